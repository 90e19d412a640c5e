//! What can be wrong with a simulated panel.

mod catalogue;

use lcdrig_core::{Signal, Time};

pub use catalogue::{CATALOGUE, Entry, FaultKind};

/// One bit of the RAM. Addresses count through the first chip, and then through the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub address: usize,
    pub bit: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    StuckBit(Cell, bool),
    /// The cell cannot change to this level.
    Transition(Cell, bool),
    /// The victim flips whenever the aggressor goes from 0 to 1.
    Coupling {
        aggressor: Cell,
        victim: Cell,
    },
    /// This address bit is stuck at 0.
    AddressAlias(u8),
    /// The cell falls to this level when it has not been written for this long.
    Retention(Cell, bool, Time),
    /// The line is cut, and floats to this level inside.
    DataOpen(Signal, bool),
    DataShort(Signal, Signal),
    ControlOpen(Signal, bool),
    DeadChip(usize),
    /// Each chip answers when the other is selected, because the selects have the other polarity.
    InvertedSelects,
    /// The chips are alike, so only the glass shows this.
    CrossedSelects,
    SlowAccess(Time),
    LongBusy(Time),
    StuckBusy(usize),
    /// The data set-up time that the part needs.
    WeakSetup(Time),
    NoReset,
    /// One data read in this many has a wrong bit.
    Intermittent(u32),
    NoPanel,
    /// The line is shorted to ground or to VDD at the connector, whether or not a module is there.
    RailShort(Signal, bool),
    /// The cell is stuck while VDD is near this end of its range.
    SupplyBit(Cell, bool, SupplyEnd),
    /// Read data comes this late while VDD is near this end of its range.
    SupplyAccess(Time, SupplyEnd),
    /// The logic draws this many microamperes more.
    Leak(u32),
    /// The backlight draws this many microamperes.
    BacklightCurrent(u32),
}

/// One end of a module's supply range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SupplyEnd {
    Low,
    High,
}
