//! What a decoder makes of the edges: one transaction for each byte across the bus.

use serde::{Deserialize, Serialize};

use crate::Time;
use crate::controller::Byte;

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
    /// The chips that take it, with bit 0 for the first.
    pub chips: u8,
}
