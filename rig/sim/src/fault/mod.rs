//! What can be wrong with a simulated panel.

mod catalogue;

use lcdrig_core::controllers::{ks0108, st7565r};
use lcdrig_core::{Controller, Signal, Time};

pub use catalogue::{CATALOGUE, Entry};

/// A KS0108's addresses count through the chip on CS1, page by page, and then through the other.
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
    /// The two chips are alike, so only the glass shows this.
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
}

/// The number of addresses in a simulated module.
pub fn ram_bytes(controller: Controller) -> usize {
    match controller {
        Controller::Ks0108 => 2 * ks0108::RAM_BYTES,
        Controller::T6963c => 0x2000,
        Controller::St7565r => st7565r::RAM_BYTES,
    }
}
