//! The lines that a bus can have, and their levels over time.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Time;

/// One line of a bus. A controller whose datasheet has another name for a line makes its own with [`Signal::called`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal {
    bit: u8,
    name: &'static str,
    spellings: &'static Spellings,
}

/// The names that people give to a line's channel, in lower case: the usual ones, then those that count only when no
/// channel has a usual one.
pub type Spellings = [&'static [&'static str]; 2];

const NO_SPELLINGS: &Spellings = &[&[], &[]];
const RESET_SPELLINGS: &Spellings = &[&["rst", "res", "reset"], &["rstb", "rest"]];

impl Signal {
    pub const DB0: Self = Self::new(0, "DB0", NO_SPELLINGS);
    pub const DB1: Self = Self::new(1, "DB1", NO_SPELLINGS);
    pub const DB2: Self = Self::new(2, "DB2", NO_SPELLINGS);
    pub const DB3: Self = Self::new(3, "DB3", NO_SPELLINGS);
    pub const DB4: Self = Self::new(4, "DB4", NO_SPELLINGS);
    pub const DB5: Self = Self::new(5, "DB5", NO_SPELLINGS);
    pub const DB6: Self = Self::new(6, "DB6", NO_SPELLINGS);
    pub const DB7: Self = Self::new(7, "DB7", NO_SPELLINGS);
    /// The data lines, lowest first.
    pub const DATA: [Self; 8] = [
        Self::DB0,
        Self::DB1,
        Self::DB2,
        Self::DB3,
        Self::DB4,
        Self::DB5,
        Self::DB6,
        Self::DB7,
    ];

    // The 6800-style bus.
    pub const E: Self = Self::new(8, "E", &[&["e", "en", "enable"], &["ena", "strobe"]]);
    pub const RW: Self = Self::new(9, "RW", &[&["rw", "rnw", "rwn"], &["wr"]]);
    pub const DI: Self = Self::new(10, "DI", &[&["di", "rs"], &["dc", "a0", "cd"]]);
    pub const CS1: Self = Self::new(11, "CS1", &[&["cs1", "csa"], &["csl", "csel1", "ce1"]]);
    pub const CS2: Self = Self::new(12, "CS2", &[&["cs2", "csb"], &["csr", "csel2", "ce2"]]);
    pub const RST: Self = Self::new(13, "RST", RESET_SPELLINGS);
    pub const CS3: Self = Self::new(14, "CS3", &[&["cs3", "csc"], &["csel3", "ce3"]]);
    pub const CS4: Self = Self::new(15, "CS4", &[&["cs4", "csd"], &["csel4", "ce4"]]);

    // The 8080-style bus.
    pub const WR: Self = Self::new(8, "WR", &[&["wr", "write"], &["we"]]);
    pub const RD: Self = Self::new(9, "RD", &[&["rd", "read"], &["oe"]]);
    pub const CE: Self = Self::new(10, "CE", &[&["ce"], &["cs"]]);
    pub const CD: Self = Self::new(11, "CD", &[&["cd"], &["dc", "a0", "rs"]]);
    pub const FS: Self = Self::new(12, "FS", &[&["fs", "fs1"], &["font", "fontselect", "fsel"]]);
    pub const RES: Self = Self::RST.called("RES");

    // The serial buses.
    pub const SCL: Self = Self::new(8, "SCL", &[&["scl", "sck", "sclk"], &["clk", "clock"]]);
    pub const SI: Self = Self::new(
        9,
        "SI",
        &[
            &["si", "mosi", "sda", "sid", "sdi", "copi"],
            &["din", "data"],
        ],
    );
    pub const A0: Self = Self::new(10, "A0", &[&["a0", "dc", "rs", "cd"], &["di"]]);
    pub const CS: Self = Self::new(
        11,
        "CS",
        &[&["cs", "ss", "cs1"], &["ce", "csel", "enable", "cs0"]],
    );

    const fn new(bit: u8, name: &'static str, spellings: &'static Spellings) -> Self {
        Self {
            bit,
            name,
            spellings,
        }
    }

    /// The same line under another name.
    pub const fn called(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// The same line, for which people have other channel names.
    pub const fn spelt(self, spellings: &'static Spellings) -> Self {
        Self { spellings, ..self }
    }

    /// The name that users type and read.
    pub const fn name(self) -> &'static str {
        self.name
    }

    pub const fn spellings(self) -> Spellings {
        *self.spellings
    }

    /// Its bit in [`Levels`]. Records store levels, so a line's bit never changes. The buses share bits 8 to 13.
    #[inline(always)]
    pub const fn bit(self) -> u8 {
        self.bit
    }

    /// Its bit in [`Levels`], as a mask.
    #[inline(always)]
    pub const fn mask(self) -> u16 {
        1 << self.bit
    }

    /// Whether it is one of DB0 to DB7.
    pub const fn is_data(self) -> bool {
        self.mask() & Levels::DATA_MASK != 0
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The electrical level of every line, each at its [`Signal::bit`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Levels(pub u16);

impl Levels {
    /// The bits of DB0 to DB7.
    pub const DATA_MASK: u16 = 0xFF;

    /// Whether the line is high.
    #[inline]
    pub const fn is_high(self, signal: Signal) -> bool {
        self.0 & signal.mask() != 0
    }

    /// The same levels with one line set.
    #[inline]
    pub const fn with(self, signal: Signal, high: bool) -> Self {
        Self(self.0 & !signal.mask() | (high as u16) << signal.bit())
    }

    /// The byte on DB0 to DB7.
    #[inline]
    pub const fn data(self) -> u8 {
        self.0 as u8
    }

    /// The same levels with this byte on DB0 to DB7.
    #[inline]
    pub const fn with_data(self, byte: u8) -> Self {
        Self(self.0 & !Self::DATA_MASK | byte as u16)
    }
}

/// The state of the bus from one moment on. In a stream, times rise strictly, and the first edge is the initial state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edge {
    /// When the lines took these levels.
    pub time: Time,
    /// The levels. Those of the lines in `unknown` mean nothing.
    pub levels: Levels,
    /// The lines whose level is not known (`x` or `z`).
    pub unknown: u16,
}

impl Edge {
    /// An edge at which every level is known.
    #[inline]
    pub const fn new(time: Time, levels: Levels) -> Self {
        Self {
            time,
            levels,
            unknown: 0,
        }
    }
}

/// What one side puts on the lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Drive {
    /// The levels; meaningless outside `enabled`.
    pub levels: Levels,
    /// The lines that are driven.
    pub enabled: u16,
}
