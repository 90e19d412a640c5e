//! A loop over RAM cells, which runs in the firmware and reports only what differs.

use serde::{Deserialize, Serialize};

use crate::Port;

/// The byte that belongs in each cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Background {
    pub byte: u8,
    /// Mixes the cell's number in, so that cells one address bit apart differ.
    pub is_addressed: bool,
}

impl Background {
    #[inline]
    pub fn at(self, cell: u16) -> u8 {
        if self.is_addressed { self.byte ^ cell as u8 ^ (cell >> 8) as u8 } else { self.byte }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    Send(u8),
    /// The low six bits of the cell's number, ORed into this opcode.
    SendColumn(u8),
    /// The background, XORed with this.
    SendPattern(u8),
    /// A read whose byte does not count.
    Discard,
    /// A charged read that has to give the background, XORed with this.
    Expect(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct March {
    pub first: u16,
    pub count: u16,
    pub is_descending: bool,
    pub background: Background,
    /// Done for each cell.
    pub steps: [Option<(Port, Step)>; 10],
}

/// A read that differed. A march replies with the 32-bit number of them, then with up to `LISTED` of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miss {
    pub cell: u16,
    pub step: u8,
    pub read: u8,
}

impl Miss {
    pub const LISTED: u32 = 128;

    pub fn to_bytes(self) -> [u8; 4] {
        let [low, high] = self.cell.to_le_bytes();
        [low, high, self.step, self.read]
    }

    pub fn from_bytes([low, high, step, read]: [u8; 4]) -> Self {
        Self { cell: u16::from_le_bytes([low, high]), step, read }
    }
}
