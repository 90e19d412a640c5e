//! The lines of the three buses, and their levels over time.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Time;

/// A controller family, which fixes the bus and the instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Controller {
    /// Two KS0108 or HD61202 chips on a 6800-style bus.
    Ks0108,
    /// A T6963C on an 8080-style bus.
    T6963c,
    /// An ST7565R on its write-only serial bus.
    St7565r,
}

impl Controller {
    /// Every line of the controller's bus.
    pub fn signals(self) -> &'static [Signal] {
        use Signal::*;
        match self {
            Self::Ks0108 => &[Db0, Db1, Db2, Db3, Db4, Db5, Db6, Db7, E, Rw, Di, Cs1, Cs2, Rst],
            Self::T6963c => &[Db0, Db1, Db2, Db3, Db4, Db5, Db6, Db7, Wr, Rd, Cd, Ce, Fs, Res],
            Self::St7565r => &[Scl, Si, A0, Cs, Res],
        }
    }

    /// The bits of [`Levels`] that the bus uses.
    pub fn mask(self) -> u16 {
        self.signals().iter().fold(0, |mask, signal| mask | signal.mask())
    }

    /// The names of the lines in a mask.
    pub fn names_of(self, lines: u16) -> Vec<&'static str> {
        self.signals().iter().filter(|signal| signal.mask() & lines != 0).map(|signal| signal.name()).collect()
    }

    /// The line with exactly this name, in any case.
    pub fn signal_named(self, name: &str) -> Option<Signal> {
        self.signals().iter().copied().find(|signal| signal.name().eq_ignore_ascii_case(name))
    }

    /// Whether status and RAM can be read.
    pub fn is_readable(self) -> bool {
        self != Self::St7565r
    }
}

impl fmt::Display for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ks0108 => "KS0108",
            Self::T6963c => "T6963C",
            Self::St7565r => "ST7565R",
        })
    }
}

macro_rules! signals {
    ($($variant:ident $name:literal $bit:literal),* $(,)?) => {
        /// One line of a bus.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Signal {
            $(#[doc = concat!("`", $name, "`")] #[serde(rename = $name)] $variant,)*
        }

        impl Signal {
            /// The name that users type and read.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Its bit in [`Levels`], which is also its GPIO number on the Pico. The three buses share bits 8 to 13.
            #[inline]
            pub const fn bit(self) -> u8 {
                match self { $(Self::$variant => $bit,)* }
            }
        }
    };
}

signals! {
    Db0 "DB0" 0, Db1 "DB1" 1, Db2 "DB2" 2, Db3 "DB3" 3, Db4 "DB4" 4, Db5 "DB5" 5, Db6 "DB6" 6, Db7 "DB7" 7,
    E "E" 8, Rw "RW" 9, Di "DI" 10, Cs1 "CS1" 11, Cs2 "CS2" 12, Rst "RST" 13,
    Wr "WR" 8, Rd "RD" 9, Ce "CE" 10, Cd "CD" 11, Fs "FS" 12, Res "RES" 13,
    Scl "SCL" 8, Si "SI" 9, A0 "A0" 10, Cs "CS" 11,
}

impl Signal {
    /// The data lines, lowest first.
    pub const DATA: [Self; 8] =
        [Self::Db0, Self::Db1, Self::Db2, Self::Db3, Self::Db4, Self::Db5, Self::Db6, Self::Db7];

    /// Its bit in [`Levels`], as a mask.
    #[inline]
    pub const fn mask(self) -> u16 {
        1 << self.bit()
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
        Self { time, levels, unknown: 0 }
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
