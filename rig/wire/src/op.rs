//! The operations that a batch is made of.

use serde::{Deserialize, Serialize};

use crate::pins::Pinout;
use crate::{Cycle, March, Shape};

/// A bus as PIO plays it. Both serial buses take the same program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PioBus {
    Motorola6800,
    Intel8080,
    Serial,
}

impl PioBus {
    /// The lines that go to the opposite level when their hold time ends, so that nothing but the stated timing
    /// lets a cycle work.
    pub const fn held_lines(self) -> u16 {
        match self {
            Self::Motorola6800 => 0x06FF,
            Self::Intel8080 => 0x08FF,
            Self::Serial => 0x0400,
        }
    }
}

/// A status read, and the bits that it has to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ready {
    pub lines: u8,
    pub mask: u8,
    pub value: u8,
}

/// Where a byte goes to or comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Port {
    /// The control lines that differ from their idle levels during the strobe. Bit 0 is GPIO 8.
    pub lines: u8,
    /// Polled before each byte.
    pub ready: Option<Ready>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Op<'a> {
    /// Loads the bus's program, switches the supply on, waits, and enables the control lines at these levels
    /// together with the negative supply and the backlight.
    PowerOn {
        bus: PioBus,
        pinout: Pinout,
        idle: u16,
        settle_us: u32,
    },
    PowerOff,
    Shape(Cycle, Shape),
    /// How long a poll may last.
    Patience {
        us: u32,
    },
    /// Puts a status read directly before each polled access, so that the time between two strobes is PIO's alone.
    LeadIn(bool),
    /// New idle levels.
    Idle(u16),
    /// Turns these control lines over for the length of the pulse's shape.
    Pulse {
        lines: u8,
    },
    Delay {
        us: u32,
    },
    Poll(Ready),
    Write {
        port: Port,
        bytes: &'a [u8],
    },
    Fill {
        port: Port,
        byte: u8,
        count: u16,
    },
    /// Replies with the bytes.
    Read {
        port: Port,
        count: u16,
    },
    /// Reads one byte for each of these, which is first left on the bus: a panel that does not answer gives it back.
    ChargedRead {
        port: Port,
        charges: &'a [u8],
    },
    /// Writes a byte and polls. Replies with two 32-bit times in microseconds, between which the busy time lies.
    TimeBusy {
        port: Port,
        byte: u8,
        ready: Ready,
    },
    March(March),
}

/// The operations in a batch. `None` stands for bytes that are no operation, and is the last item.
pub fn ops(mut batch: &[u8]) -> impl Iterator<Item = Option<Op<'_>>> {
    core::iter::from_fn(move || {
        if batch.is_empty() {
            return None;
        }
        let (op, rest) =
            postcard::take_from_bytes(batch).map_or((None, &[][..]), |(op, rest)| (Some(op), rest));
        batch = rest;
        Some(op)
    })
}
