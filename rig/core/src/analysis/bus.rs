//! What the decoders take in and give out.

use serde::{Deserialize, Serialize};

use super::Findings;
use crate::controllers::Byte;
use crate::{Levels, Signal, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Access {
    Command,
    DataWrite,
    StatusRead,
    DataRead,
}

impl Access {
    pub const fn is_read(self) -> bool {
        matches!(self, Self::StatusRead | Self::DataRead)
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Command => "command",
            Self::DataWrite => "data-write",
            Self::StatusRead => "status-read",
            Self::DataRead => "data-read",
        }
    }
}

/// One byte across the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transaction {
    pub start: Time,
    /// The latching edge.
    pub end: Time,
    pub access: Access,
    pub byte: Byte,
    /// Bit 0 is the chip on CS1, or the only chip; bit 1 is the chip on CS2.
    pub chips: u8,
}

/// Everything that changes at one instant.
pub(crate) struct Change {
    pub time: Time,
    pub before: Levels,
    pub after: Levels,
    /// Also the lines that became, or ceased to be, undefined.
    pub moved: u16,
    pub unknown_before: u16,
}

impl Change {
    #[inline]
    pub fn rose(&self, signal: Signal) -> bool {
        !self.before.0 & self.after.0 & signal.mask() != 0
    }

    #[inline]
    pub fn fell(&self, signal: Signal) -> bool {
        self.before.0 & !self.after.0 & signal.mask() != 0
    }

    #[inline]
    pub fn byte_before(&self) -> Byte {
        Byte { value: self.before.data(), known: !(self.unknown_before as u8) }
    }
}

pub(crate) trait Decode {
    fn step(&mut self, change: &Change, out: &mut Findings);
}
