//! What the decoders take in and give out.

use serde::{Deserialize, Serialize};

use super::Findings;
use crate::controllers::{Byte, ks0108, st7565r, t6963c};
use crate::{Controller, Levels, PanelSpec, Signal, Time};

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
    /// Also the data and address lines that became, or ceased to be, undefined.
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

    /// Accounts for an access that is still under way where the capture ends, with the lines at these levels.
    fn finish(&mut self, levels: Levels, end: Time, out: &mut Findings);

    /// Whether only later edges can tell what this change is.
    #[inline]
    fn needs_lookahead(&self, _change: &Change, _skew: Time) -> bool {
        false
    }
}

/// What each line of a bus is for.
#[derive(Clone)]
pub(crate) struct Roles {
    pub is_serial: bool,
    /// The lines that pulse for each byte or bit. The first of them is the one that writes.
    pub strobes: &'static [Signal],
    pub strobe_mask: u16,
    pub selects: &'static [Signal],
    pub select_mask: u16,
    pub reset: Signal,
    /// The line that tells commands from data.
    pub address: Signal,
    /// The line that has to move for a write to follow a read.
    pub write: Option<Signal>,
    pub serial_data: Option<Signal>,
    /// The mask of the line that sets the dots to a byte, if there is one.
    pub font_select: u16,
    /// The levels of a bus at rest. A line that is not captured stands at its level here.
    pub idle: u16,
    /// The shortest strobe that the module allows.
    pub shortest_strobe: Time,
}

impl Roles {
    pub fn of(spec: &PanelSpec) -> Self {
        match spec.controller {
            Controller::Ks0108 => ks0108::roles(spec),
            Controller::T6963c => t6963c::roles(spec),
            Controller::St7565r => st7565r::roles(spec),
        }
    }

    /// The lines that decide whether the chip takes an access at all.
    pub fn gates(&self) -> u16 {
        self.strobe_mask | self.select_mask | self.reset.mask()
    }

    /// The gates that are away from their idle levels.
    pub fn active(&self, levels: Levels) -> u16 {
        (levels.0 ^ self.idle) & self.gates()
    }

    pub fn is_strobing(&self, active: u16) -> bool {
        active & self.strobe_mask != 0 && active & self.select_mask != 0
    }
}
