//! The basic and the extended instruction set (pages 16 to 24).

use std::fmt;

pub const BUSY: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    Clear,
    Home,
    EntryMode {
        counts_up: bool,
        shifts: bool,
    },
    Display {
        is_on: bool,
        has_cursor: bool,
        blinks: bool,
    },
    MoveCursor {
        rightwards: bool,
    },
    ShiftDisplay {
        rightwards: bool,
    },
    /// `graphics` is `None` for the basic set, whose function set leaves G as it is.
    Function {
        is_8_bits: bool,
        graphics: Option<bool>,
    },
    GlyphAddress(u8),
    TextAddress(u8),
    Standby,
    AllowScroll(bool),
    Reverse(u8),
    Scroll(u8),
    GraphicY(u8),
    GraphicX(u8),
    /// The table has no such opcode, and it is taken to do nothing.
    Unlisted,
    /// An address beyond the RAM.
    BadAddress,
    /// Its meaning depends on the instruction set, which is not known.
    Ambiguous,
}

/// For a function set, whether it asks for 8 bits. It has the same opcodes in both sets.
pub fn width_of(byte: u8) -> Option<bool> {
    (byte & 0xE0 == 0x20).then_some(byte & 0x10 != 0)
}

impl Instruction {
    /// `awaits_x` says that the last instruction was the first half of a GDRAM address.
    pub fn decode(byte: u8, is_extended: Option<bool>, awaits_x: bool) -> Self {
        let bit = |number: u8| byte >> number & 1 == 1;
        match (byte, is_extended) {
            (0x00, _) | (0x10..=0x1F, Some(true)) => Self::Unlisted,
            // The extended set does not list it, but drivers rely on it there.
            (0x08..=0x0F, _) => Self::Display {
                is_on: bit(2),
                has_cursor: bit(1),
                blinks: bit(0),
            },
            (0x20..=0x3F, _) => Self::Function {
                is_8_bits: bit(4),
                graphics: bit(2).then_some(bit(1)),
            },
            (0xC0.., _) => Self::BadAddress,
            (_, None) => Self::Ambiguous,
            (0x01, Some(false)) => Self::Clear,
            (0x02..=0x03, Some(false)) => Self::Home,
            (0x04..=0x07, Some(false)) => Self::EntryMode {
                counts_up: bit(1),
                shifts: bit(0),
            },
            (0x10..=0x17, Some(false)) => Self::MoveCursor { rightwards: bit(2) },
            (0x18..=0x1F, Some(false)) => Self::ShiftDisplay { rightwards: bit(2) },
            (0x40..=0x7F, Some(false)) => Self::GlyphAddress(byte & 0x3F),
            (0x80..=0xBF, Some(false)) => Self::TextAddress(byte & 0x3F),
            (0x01, Some(true)) => Self::Standby,
            (0x02..=0x03, Some(true)) => Self::AllowScroll(bit(0)),
            (0x04..=0x07, Some(true)) => Self::Reverse(byte & 3),
            (0x40..=0x7F, Some(true)) => Self::Scroll(byte & 0x3F),
            (0x80..=0xBF, Some(true)) if !awaits_x => Self::GraphicY(byte & 0x3F),
            (0x80..=0x8F, Some(true)) => Self::GraphicX(byte & 0x0F),
            (0x90..=0xBF, Some(true)) => Self::BadAddress,
        }
    }

    /// Whether it puts the address counter on the first byte of a word.
    pub fn sets_address(self) -> bool {
        matches!(
            self,
            Self::Clear
                | Self::Home
                | Self::MoveCursor { .. }
                | Self::GlyphAddress(_)
                | Self::TextAddress(_)
                | Self::GraphicY(_)
                | Self::GraphicX(_)
        )
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let switch = |is_on: bool| if is_on { "on" } else { "off" };
        let side = |rightwards: bool| if rightwards { "right" } else { "left" };
        match *self {
            Self::Clear => f.write_str("Display clear"),
            Self::Home => f.write_str("Return home"),
            Self::EntryMode { counts_up, shifts } => {
                write!(
                    f,
                    "Entry mode: counting {}, shift {}",
                    if counts_up { "up" } else { "down" },
                    switch(shifts)
                )
            }
            Self::Display {
                is_on,
                has_cursor,
                blinks,
            } => {
                write!(
                    f,
                    "Display {}, cursor {}, blink {}",
                    switch(is_on),
                    switch(has_cursor),
                    switch(blinks)
                )
            }
            Self::MoveCursor { rightwards } => write!(f, "Move cursor {}", side(rightwards)),
            Self::ShiftDisplay { rightwards } => write!(f, "Shift display {}", side(rightwards)),
            Self::Function {
                is_8_bits,
                graphics,
            } => {
                write!(f, "Function set: {} bits, ", if is_8_bits { 8 } else { 4 })?;
                match graphics {
                    Some(is_on) => write!(f, "extended, graphics {}", switch(is_on)),
                    None => f.write_str("basic"),
                }
            }
            Self::GlyphAddress(word) => write!(f, "Set CGRAM address {word:02X}"),
            Self::TextAddress(word) => write!(f, "Set DDRAM address {word:02X}"),
            Self::Standby => f.write_str("Standby"),
            Self::AllowScroll(true) => f.write_str("Select scroll address (SR 1)"),
            Self::AllowScroll(false) => f.write_str("Select CGRAM address (SR 0)"),
            Self::Reverse(line) => write!(f, "Reverse line {line}"),
            Self::Scroll(rows) => write!(f, "Set scroll address {rows}"),
            Self::GraphicY(y) => write!(f, "Set GDRAM address, Y {y}"),
            Self::GraphicX(x) => write!(f, "Set GDRAM address, X {x}"),
            Self::Unlisted => f.write_str("unlisted instruction"),
            Self::BadAddress => f.write_str("address beyond the RAM"),
            Self::Ambiguous => f.write_str("instruction of a set that is not known"),
        }
    }
}
