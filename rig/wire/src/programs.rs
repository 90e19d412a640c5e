//! The PIO programs that make all bus timing.
//!
//! Each group of lines has a state machine of its own, and all start on one clock. So any edge can stand at any
//! number of clocks from an edge of another group, down to none and on either side. `Shape::words` holds the
//! arithmetic that goes with these instruction counts.

use pio::Program;

use crate::PioBus;
use crate::pins::{self, Pinout};

/// Shows one pattern for a time, then another. Takes the two times, then the two patterns.
fn window() -> Program<32> {
    pio::pio_asm!(
        "    pull block",
        "    out x, 16",
        "    out y, 16",
        "    pull block",
        "    wait 1 irq 0 rel",
        "lead:",
        "    jmp x-- lead",
        "    out pins, 16",
        "length:",
        "    jmp y-- length",
        "    out pins, 16",
        "    push noblock",
    )
    .program
}

/// Shows sixteen levels on one pin, for two times in turn. Takes the times, then the levels.
fn shift() -> Program<32> {
    pio::pio_asm!(
        "    pull block",
        "    out x, 12",
        "    out y, 10",
        "    out isr, 10",
        "    pull block",
        "    wait 1 irq 0 rel",
        "lead:",
        "    jmp x-- lead",
        "bit:",
        "    out pins, 1",
        "    mov x, y",
        "first:",
        "    jmp x-- first",
        "    out pins, 1",
        "    mov x, isr",
        "second:",
        "    jmp x-- second",
        "    jmp !osre bit",
        "    push noblock",
    )
    .program
}

/// Leads a parallel cycle: turns the data transceiver while it is disabled, starts the windows and samples the bus.
fn conductor() -> Program<32> {
    pio::pio_asm!(
        ".side_set 1",
        "    pull block     side 1 [2]",
        "    out pindirs, 8 side 1",
        "    out x, 1       side 1",
        "    jmp !x inward  side 1",
        "    set pins, 1    side 1",
        "    jmp start      side 1",
        "inward:",
        "    set pins, 0    side 1 [1]",
        "start:",
        "    out x, 10      side 1",
        "    out y, 13      side 1",
        "    irq set 0      side 0",
        "    irq set 1      side 0",
        "    irq set 2      side 0",
        "sample:",
        "    jmp x-- sample side 0",
        "    in pins, 8     side 0",
        "end:",
        "    jmp y-- end    side 0",
    )
    .program
}

/// One state machine's registers (RP2040 datasheet, 3.7).
#[derive(Clone, Copy, Debug)]
pub struct Machine {
    pub execctrl: u32,
    pub shiftctrl: u32,
    pub pinctrl: u32,
    pub entry: u8,
    /// The first pin that its patterns set.
    pub first_pin: u8,
}

/// Everything that is written to a PIO block for one bus.
pub struct Layout {
    pub instructions: [u16; 32],
    pub machines: [Machine; 4],
}

const OUT_RIGHT: u32 = 1 << 19;
const AUTOPUSH_8: u32 = 1 << 16 | 8 << 20;
const PULL_THRESHOLD_16: u32 = 16 << 25;

impl Layout {
    pub fn of(bus: PioBus, pinout: Pinout) -> Self {
        let window = window().code;
        let other = if bus == PioBus::Serial {
            shift()
        } else {
            conductor()
        }
        .code;
        let origin = window.len() as u8;
        let mut instructions = [0; 32];
        let relocated = other.iter().map(|&word| {
            if word >> 13 == 0 {
                word + u16::from(origin)
            } else {
                word
            }
        });
        for (slot, word) in instructions
            .iter_mut()
            .zip(window.iter().copied().chain(relocated))
        {
            *slot = word;
        }

        let machine =
            |entry: u8, length: usize, shiftctrl: u32, first_pin: u8, pins: u32| Machine {
                execctrl: (u32::from(entry) + length as u32 - 1) << 12 | u32::from(entry) << 7,
                shiftctrl: OUT_RIGHT | shiftctrl,
                pinctrl: pins << 20 | u32::from(first_pin),
                entry,
                first_pin,
            };
        // Only the serial bus waits for a window's last instruction, which reports its end.
        let windowed = |first_pin, pins| {
            machine(
                0,
                window.len() - usize::from(bus != PioBus::Serial),
                0,
                first_pin,
                pins,
            )
        };
        let shifted = |pin| machine(origin, other.len(), PULL_THRESHOLD_16, pin, 1);
        let mut lead = machine(origin, other.len(), AUTOPUSH_8, 0, 8);
        lead.pinctrl |= 1 << 29
            | 1 << 26
            | u32::from(pins::DATA_DISABLE) << 10
            | u32::from(pinout.data_direction()) << 5;
        let machines = match bus {
            PioBus::Motorola6800 => [
                windowed(8, 1),
                windowed(9, u32::from(pinout.bus_pins()) - 9),
                windowed(0, 8),
                lead,
            ],
            PioBus::Intel8080 => [windowed(8, 3), windowed(11, 3), windowed(0, 8), lead],
            PioBus::Serial => [shifted(8), shifted(9), windowed(10, 1), windowed(11, 3)],
        };
        Self {
            instructions,
            machines,
        }
    }
}

/// The second word of a window: its lines during the cycle, and after it. The bits beyond its lines reach no pin.
#[inline(always)]
pub fn window_patterns(first_pin: u8, during: u16, after: u16) -> u32 {
    (u32::from(during) | u32::from(after) << 16) >> first_pin
}

/// The second words for SCL and SI. SCL rests high, and SI shows each bit and then its opposite.
#[inline]
pub fn serial_patterns(during: u16, after: u16) -> (u32, u32) {
    if during & 1 << 8 != 0 {
        return (0xFFFF, if after & 1 << 9 == 0 { 0 } else { 0xFFFF });
    }
    let spread = |nibble: u16| {
        [
            0xAA, 0x6A, 0x9A, 0x5A, 0xA6, 0x66, 0x96, 0x56, 0xA9, 0x69, 0x99, 0x59, 0xA5, 0x65,
            0x95, 0x55,
        ][usize::from(nibble & 15)]
    };
    (0xAAAA, spread(during >> 4) | spread(during) << 8)
}
