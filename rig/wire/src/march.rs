//! A loop over RAM cells, which runs in the firmware and reports only what differs.

use serde::{Deserialize, Serialize};

use crate::{Parallel, Port};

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
        if self.is_addressed {
            self.byte ^ cell as u8 ^ (cell >> 8) as u8
        } else {
            self.byte
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    Send(u8),
    /// The low six bits of the cell's number, ORed into this opcode.
    SendColumn(u8),
    /// The next three bits, ORed into this opcode.
    SendPage(u8),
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
    /// The steps go to two chips in turn, and the bus rests only after the second.
    pub has_two_chips: bool,
    /// The most misses that the reply lists.
    pub listed: u16,
    /// Done before the first cell, and before every 64th after it.
    pub page_steps: [Option<(Port, Step)>; 6],
    /// Done for each cell.
    pub steps: [Option<(Port, Step)>; 10],
}

/// How long the bus rests after one step of a march. It follows the chip's busy time, so that one poll mostly does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rest(u16);

impl Rest {
    /// In clocks. A rest shrinks by one each time, so about one poll in this many is in vain.
    const GROWTH: u16 = 32;

    #[inline(always)]
    pub fn take(&mut self) -> u16 {
        self.0 = self.0.saturating_sub(1);
        self.0
    }

    #[inline(always)]
    pub fn lengthen(&mut self, vain_polls: u16) {
        self.0 = self
            .0
            .saturating_add(vain_polls.saturating_mul(Self::GROWTH))
            .min(Parallel::LONGEST_REST);
    }
}

impl March {
    pub const PAGE_CELLS: u16 = 64;

    pub fn accesses(&self) -> usize {
        usize::from(self.count) * self.steps.iter().flatten().count()
            + usize::from(self.count.div_ceil(Self::PAGE_CELLS))
                * self.page_steps.iter().flatten().count()
    }

    pub fn longest_reply(&self) -> usize {
        4 + 4 * usize::from(self.listed)
    }
}

/// A read that differed. A march replies with the 32-bit number of them, then with those that it lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miss {
    pub cell: u16,
    pub step: u8,
    pub read: u8,
}

impl Miss {
    pub fn to_bytes(self) -> [u8; 4] {
        let [low, high] = self.cell.to_le_bytes();
        [low, high, self.step, self.read]
    }

    pub fn from_bytes([low, high, step, read]: [u8; 4]) -> Self {
        Self {
            cell: u16::from_le_bytes([low, high]),
            step,
            read,
        }
    }
}
