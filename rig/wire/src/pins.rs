//! The Pico's pins. GPIO 0 to 13 carry the bus, each line on the number of its bit in `Levels`.

pub const BUS_LINES: u8 = 14;
/// The data transceiver's direction: high is towards the panel.
pub const DATA_DIRECTION: u8 = 14;
/// Low enables the data transceiver. A resistor pulls it up.
pub const DATA_DISABLE: u8 = 15;
/// Low enables the control transceiver. A resistor pulls it up.
pub const CONTROL_DISABLE: u8 = 16;
/// High switches the panel's supply on. A resistor pulls it down.
pub const POWER: u8 = 17;

/// The pins that make the fixture safe when they are released, in the order in which to do it.
pub const GUARDS: [u8; 3] = [DATA_DISABLE, CONTROL_DISABLE, POWER];

/// The address of a pin's GPIO_CTRL register (RP2040 datasheet, 2.19.6.1).
pub const fn control_register(pin: u8) -> u32 {
    0x4001_4004 + 8 * pin as u32
}

/// Selects no function, so that the pad floats and the fixture's resistors decide.
pub const RELEASED: u32 = 0x1F;
