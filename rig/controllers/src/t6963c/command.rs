//! Opcodes (pages 11 to 26).

use std::fmt;

use super::status;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auto {
    Off,
    Write,
    Read,
}

impl Auto {
    /// The status bits that say "ready" in this mode.
    pub const fn ready_bits(self) -> u8 {
        match self {
            Self::Off => status::READY,
            Self::Write => status::AUTO_WRITE_READY,
            Self::Read => status::AUTO_READ_READY,
        }
    }
}

/// What a single read or write does to the address pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointerMove {
    Up,
    Down,
    Stay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    CursorPointer,
    OffsetRegister,
    AddressPointer,
    TextHome,
    TextArea,
    GraphicHome,
    GraphicArea,
    /// The opcode's low nibble: how the layers combine, and bit 3 for glyphs from RAM only.
    Mode(u8),
    /// The opcode's low nibble: graphics, text, cursor and blink, from bit 3 down.
    Display(u8),
    CursorLines(u8),
    Auto(Auto),
    Write(PointerMove),
    Read(PointerMove),
    ScreenPeek,
    ScreenCopy,
    Bit {
        bit: u8,
        set: bool,
    },
    Undefined,
}

impl Command {
    pub const fn decode(byte: u8) -> Self {
        let step = match byte >> 1 & 3 {
            0 => PointerMove::Up,
            1 => PointerMove::Down,
            _ => PointerMove::Stay,
        };
        match byte {
            0x21 => Self::CursorPointer,
            0x22 => Self::OffsetRegister,
            0x24 => Self::AddressPointer,
            0x40 => Self::TextHome,
            0x41 => Self::TextArea,
            0x42 => Self::GraphicHome,
            0x43 => Self::GraphicArea,
            0x80..=0x8F if matches!(byte & 7, 0 | 1 | 3 | 4) => Self::Mode(byte & 0x0F),
            0x90..=0x9F => Self::Display(byte & 0x0F),
            0xA0..=0xA7 => Self::CursorLines((byte & 7) + 1),
            0xB0 => Self::Auto(Auto::Write),
            0xB1 => Self::Auto(Auto::Read),
            // B3, C6 and C7 are in Densitron's notes, 8.6 and 8.7.
            0xB2 | 0xB3 => Self::Auto(Auto::Off),
            0xC0..=0xC7 if byte & 1 == 0 => Self::Write(step),
            0xC0..=0xC7 => Self::Read(step),
            0xE0 => Self::ScreenPeek,
            0xE8 => Self::ScreenCopy,
            0xF0..=0xFF => Self::Bit {
                bit: byte & 7,
                set: byte & 8 != 0,
            },
            _ => Self::Undefined,
        }
    }

    /// How many data bytes have to come before it.
    pub const fn operands(self) -> usize {
        match self {
            Self::CursorPointer | Self::OffsetRegister | Self::AddressPointer => 2,
            Self::TextHome | Self::TextArea | Self::GraphicHome | Self::GraphicArea => 2,
            Self::Write(_) => 1,
            _ => 0,
        }
    }

    /// Whether a source says how long it takes.
    pub const fn has_fixed_time(self) -> bool {
        matches!(
            self,
            Self::TextHome | Self::TextArea | Self::GraphicHome | Self::GraphicArea
        ) || matches!(
            self,
            Self::Mode(_) | Self::Display(_) | Self::CursorLines(_) | Self::Auto(_)
        )
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pointer = |step| match step {
            PointerMove::Up => "increment",
            PointerMove::Down => "decrement",
            PointerMove::Stay => "keep",
        };
        match *self {
            Self::CursorPointer => f.write_str("Set cursor pointer"),
            Self::OffsetRegister => f.write_str("Set offset register"),
            Self::AddressPointer => f.write_str("Set address pointer"),
            Self::TextHome => f.write_str("Set text home address"),
            Self::TextArea => f.write_str("Set text area"),
            Self::GraphicHome => f.write_str("Set graphic home address"),
            Self::GraphicArea => f.write_str("Set graphic area"),
            Self::Mode(mode) => {
                let layers = ["OR", "EXOR", "undefined", "AND", "text attribute"]
                    [usize::from(mode & 7).min(4)];
                write!(
                    f,
                    "Mode set: {layers}, {}",
                    if mode & 8 == 0 {
                        "internal CG ROM"
                    } else {
                        "external CG RAM"
                    }
                )
            }
            Self::Display(mode) => {
                let [graphic, text, cursor, blink] =
                    [8, 4, 2, 1].map(|bit| if mode & bit == 0 { "off" } else { "on" });
                write!(
                    f,
                    "Display mode: graphic {graphic}, text {text}, cursor {cursor}, blink {blink}"
                )
            }
            Self::CursorLines(lines) => write!(f, "Cursor pattern select: {lines}-line"),
            Self::Auto(Auto::Write) => f.write_str("Set data auto write"),
            Self::Auto(Auto::Read) => f.write_str("Set data auto read"),
            Self::Auto(Auto::Off) => f.write_str("Auto reset"),
            Self::Write(step) => write!(f, "Data write and {} ADP", pointer(step)),
            Self::Read(step) => write!(f, "Data read and {} ADP", pointer(step)),
            Self::ScreenPeek => f.write_str("Screen peek"),
            Self::ScreenCopy => f.write_str("Screen copy"),
            Self::Bit { bit, set } => write!(f, "Bit {} {bit}", if set { "set" } else { "reset" }),
            Self::Undefined => f.write_str("undefined command"),
        }
    }
}
