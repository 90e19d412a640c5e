//! A short fingerprint of a picture or of a capture's traffic.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Dot, Image};

/// 64-bit FNV-1a over words. Records store it, so the way in which it is made must never change. It tells accidental
/// differences apart, and is no guard against forgery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest(u64);

impl Default for Digest {
    fn default() -> Self {
        Self(0xCBF2_9CE4_8422_2325)
    }
}

impl Digest {
    pub fn of_image(image: &Image) -> Self {
        let mut digest = Self::default();
        for dot in image.dots() {
            digest.add(match dot {
                Dot::Blank => 0,
                Dot::Dark => 1,
                Dot::Unknown => 2,
            });
        }
        digest
    }

    #[inline]
    pub(super) fn add(&mut self, word: u32) {
        self.0 = (self.0 ^ u64::from(word)).wrapping_mul(0x0100_0000_01B3);
    }
}

/// As text, since many readers of JSON round a number this large.
impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:016x}", self.0))
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        u64::from_str_radix(&text, 16)
            .map(Self)
            .map_err(|_| de::Error::custom("a digest is 16 hexadecimal digits"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pictures_digest_is_fnv_1a_of_its_dots() {
        // Worked out apart from this code, over the bytes 1, 2 and 8190 zeros.
        let image = Image::from_fn(crate::Size::USUAL, |x, y| {
            ((x, y) != (1, 0)).then_some((x, y) == (0, 0))
        });
        assert_eq!(
            serde_json::to_string(&Digest::of_image(&image)).unwrap(),
            "\"df3e247c0a5c4e1a\""
        );
    }
}
