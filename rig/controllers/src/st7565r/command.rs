//! Opcodes (pages 41 to 50).

use std::fmt;

/// A register that the second byte of a two-byte command sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    Volume,
    StaticIndicator,
    Booster,
}

impl Register {
    /// The bits of the second byte that count.
    pub const fn mask(self) -> u8 {
        if matches!(self, Self::Volume) {
            0x3F
        } else {
            0x03
        }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Volume => "Electronic volume",
            Self::StaticIndicator => "Static indicator",
            Self::Booster => "Booster ratio",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    ColumnLow(u8),
    ColumnHigh(u8),
    RegulatorRatio(u8),
    PowerControl(u8),
    StartLine(u8),
    /// The first byte of a two-byte command.
    Select(Register),
    AdcReverse(bool),
    BiasSeventh(bool),
    AllPointsOn(bool),
    Inverse(bool),
    StaticIndicatorOff,
    Display(bool),
    Page(u8),
    ComReverse(bool),
    ReadModifyWrite,
    End,
    Reset,
    Nop,
    Test,
    Undefined,
}

impl Command {
    #[inline]
    pub const fn decode(byte: u8) -> Self {
        let flag = byte & 1 == 1;
        match byte {
            0x00..=0x0F => Self::ColumnLow(byte),
            0x10..=0x1F => Self::ColumnHigh(byte & 0x0F),
            0x20..=0x27 => Self::RegulatorRatio(byte & 7),
            0x28..=0x2F => Self::PowerControl(byte & 7),
            0x40..=0x7F => Self::StartLine(byte & 0x3F),
            0x81 => Self::Select(Register::Volume),
            0xA0 | 0xA1 => Self::AdcReverse(flag),
            0xA2 | 0xA3 => Self::BiasSeventh(flag),
            0xA4 | 0xA5 => Self::AllPointsOn(flag),
            0xA6 | 0xA7 => Self::Inverse(flag),
            0xAC => Self::StaticIndicatorOff,
            0xAD => Self::Select(Register::StaticIndicator),
            0xAE | 0xAF => Self::Display(flag),
            0xB0..=0xB8 => Self::Page(byte & 0x0F),
            0xC0..=0xCF => Self::ComReverse(byte & 8 != 0),
            0xE0 => Self::ReadModifyWrite,
            0xE2 => Self::Reset,
            0xE3 => Self::Nop,
            0xEE => Self::End,
            0xF8 => Self::Select(Register::Booster),
            0xFC..=0xFF => Self::Test,
            _ => Self::Undefined,
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let switch = |on: bool| if on { "ON" } else { "OFF" };
        let direction = |reverse: bool| if reverse { "reverse" } else { "normal" };
        match *self {
            Self::ColumnLow(nibble) => write!(f, "Column address set, lower bits {nibble:X}"),
            Self::ColumnHigh(nibble) => write!(f, "Column address set, upper bits {nibble:X}"),
            Self::RegulatorRatio(step) => write!(
                f,
                "V0 regulator resistor ratio {:.1}",
                3.0 + f32::from(step) / 2.0
            ),
            Self::PowerControl(bits) => {
                let booster = switch(bits & 4 != 0);
                let regulator = switch(bits & 2 != 0);
                let follower = switch(bits & 1 != 0);
                write!(
                    f,
                    "Power control set: booster {booster}, regulator {regulator}, follower {follower}"
                )
            }
            Self::StartLine(line) => write!(f, "Display start line set {line}"),
            Self::Select(register) => write!(f, "{register} mode set"),
            Self::AdcReverse(reverse) => write!(f, "ADC select {}", direction(reverse)),
            Self::BiasSeventh(seventh) => {
                write!(f, "LCD bias set 1/{}", if seventh { 7 } else { 9 })
            }
            Self::AllPointsOn(on) => write!(f, "Display all points {}", switch(on)),
            Self::Inverse(reverse) => write!(f, "Display {}", direction(reverse)),
            Self::StaticIndicatorOff => f.write_str("Static indicator OFF"),
            Self::Display(on) => write!(f, "Display {}", switch(on)),
            Self::Page(page) => write!(f, "Page address set {page}"),
            Self::ComReverse(reverse) => write!(f, "Common output mode {}", direction(reverse)),
            Self::ReadModifyWrite => f.write_str("Read/modify/write"),
            Self::End => f.write_str("End"),
            Self::Reset => f.write_str("Reset"),
            Self::Nop => f.write_str("NOP"),
            Self::Test => f.write_str("Test"),
            Self::Undefined => f.write_str("undefined command"),
        }
    }
}
