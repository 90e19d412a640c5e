//! The Pico's pins. The lowest carry the bus, each line on the number of its bit in `Levels`.

use serde::{Deserialize, Serialize};

/// How a fixture is wired. PIO moves a group of lines together only if their pins are neighbours, so a seventh control
/// line takes GPIO 14, and the data lines' direction makes way for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pinout {
    /// Up to six control lines, on GPIO 8 to 13.
    Narrow,
    /// Seven, on GPIO 8 to 14.
    Wide,
}

impl Pinout {
    /// The fixture for a bus that uses these bits of `Levels`. `None` if no fixture has so many lines.
    pub const fn for_lines(lines: u16) -> Option<Self> {
        match lines >> 14 {
            0 => Some(Self::Narrow),
            1 => Some(Self::Wide),
            _ => None,
        }
    }

    /// The number of pins that carry the bus, from GPIO 0 up.
    pub const fn bus_pins(self) -> u8 {
        match self {
            Self::Narrow => 14,
            Self::Wide => 15,
        }
    }

    /// The pins of the control lines, as a mask.
    pub const fn control(self) -> u16 {
        (1 << self.bus_pins()) - 0x100
    }

    /// The pin that carries the line with this bit of `Levels`.
    pub const fn pin_of(self, bit: u8) -> u8 {
        bit
    }

    /// The pin for the data lines' direction: high chooses the write buffer, and low the read buffer.
    pub const fn data_direction(self) -> u8 {
        match self {
            Self::Narrow => 14,
            Self::Wide => 18,
        }
    }
}

/// Low enables the data buffer that the direction pin chooses. A resistor pulls it up.
pub const DATA_DISABLE: u8 = 15;
/// Low enables the control lines' buffer. A resistor pulls it up.
pub const CONTROL_DISABLE: u8 = 16;
/// High switches the panel's supply on. A resistor pulls it down.
pub const POWER: u8 = 17;
/// High switches the negative supply and the backlight on. A resistor pulls it down. A fixture may leave it open.
pub const AUXILIARY: u8 = 19;

/// The pins that make the fixture safe when they are released, in the order in which to do it. `DISCHARGE_US` passes
/// before the last.
pub const GUARDS: [u8; 4] = [AUXILIARY, DATA_DISABLE, CONTROL_DISABLE, POWER];

/// How long VDD stays on after the lines and `AUXILIARY` have gone off. The negative supply has to discharge in this time.
pub const DISCHARGE_US: u32 = 50_000;

/// The address of a pin's GPIO_CTRL register (RP2040 datasheet, 2.19.6.1).
pub const fn control_register(pin: u8) -> u32 {
    0x4001_4004 + 8 * pin as u32
}

/// Selects no function, so that the pad floats and the fixture's resistors decide.
pub const RELEASED: u32 = 0x1F;
