//! A picture as it is read back from the RAM.

use lcdrig_core::controller::Byte;
use lcdrig_core::{Dot, Image, Size};

/// Bytes that are being read back, and where their dots lie.
#[derive(Clone, Default)]
pub struct ReadBack {
    /// Each byte's address in the module, its place in the transcript, and what was written there.
    pub bytes: Vec<(usize, usize, Byte)>,
    /// For each dot, row by row: its index in `bytes`, and its bit.
    pub dots: Vec<(usize, usize)>,
    pub size: Size,
}

impl ReadBack {
    fn picture(&self, byte: impl Fn(usize, Byte) -> u8) -> Image {
        Image::from_fn(self.size, |x, y| {
            let (index, bit) = self.dots[y * self.size.width + x];
            let (_, place, written) = self.bytes[index];
            written.bit(bit).map_or(Dot::Unknown, |_| {
                (byte(place, written) >> bit & 1 == 1).into()
            })
        })
    }

    pub fn written(&self) -> Image {
        self.picture(|_, written| written.value)
    }

    /// For reads that were cut short: the bytes that are missing are taken to hold what was written.
    pub fn read_so_far(&self, data: &[u8]) -> Image {
        self.picture(|place, written| data.get(place).copied().unwrap_or(written.value))
    }

    /// A dot that was never written is unknown, whatever the RAM holds. `None` if the reads were cut short.
    pub fn read(&self, data: &[u8]) -> Option<Image> {
        self.bytes
            .iter()
            .all(|&(_, place, _)| place < data.len())
            .then(|| self.picture(|place, _| data[place]))
    }
}
