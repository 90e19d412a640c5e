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
        let number = |dot: Dot| match dot {
            Dot::Blank => 0,
            Dot::Dark => 1,
            Dot::Unknown => 2,
        };
        let (words, rest) = image.dots().as_chunks::<4>();
        for dots in words {
            digest.add(u32::from_le_bytes(dots.map(number)));
        }
        for &dot in rest {
            digest.add(number(dot).into());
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
        // Worked out apart from this code, over the word 0x0201 and 2047 zeros.
        let image = Image::from_fn(crate::Size::USUAL, |x, y| {
            ((x, y) != (1, 0)).then_some((x, y) == (0, 0))
        });
        assert_eq!(
            serde_json::to_string(&Digest::of_image(&image)).unwrap(),
            "\"a898f1a87f66a124\""
        );
    }
}
