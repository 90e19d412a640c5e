//! Opcodes and status bits (page 13).

use std::fmt;

pub const BUSY: u8 = 0x80;
pub const DISPLAY_OFF: u8 = 0x20;
pub const IN_RESET: u8 = 0x10;
/// The bits that are 0 in every status.
pub const UNUSED_STATUS: u8 = !(BUSY | DISPLAY_OFF | IN_RESET);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    Display(bool),
    Column(u8),
    Page(u8),
    StartLine(u8),
    Undefined(u8),
}

impl Instruction {
    pub const fn decode(byte: u8) -> Self {
        match byte {
            0x3E | 0x3F => Self::Display(byte & 1 == 1),
            0x40..=0x7F => Self::Column(byte & 0x3F),
            0xB8..=0xBF => Self::Page(byte & 7),
            0xC0..=0xFF => Self::StartLine(byte & 0x3F),
            _ => Self::Undefined(byte),
        }
    }

    #[cfg(any(feature = "rig", test))]
    pub const fn encode(self) -> u8 {
        match self {
            Self::Display(on) => 0x3E | on as u8,
            Self::Column(column) => 0x40 | column & 0x3F,
            Self::Page(page) => 0xB8 | page & 7,
            Self::StartLine(line) => 0xC0 | line & 0x3F,
            Self::Undefined(byte) => byte,
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Display(on) => write!(f, "Display {}", if *on { "ON" } else { "OFF" }),
            Self::Column(column) => write!(f, "Set Y address (column) {column}"),
            Self::Page(page) => write!(f, "Set X address (page) {page}"),
            Self::StartLine(line) => write!(f, "Display start line {line}"),
            Self::Undefined(_) => f.write_str("undefined instruction"),
        }
    }
}
