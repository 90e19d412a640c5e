//! When each line moves in a bus cycle, in clocks from the cycle's start.

use serde::{Deserialize, Serialize};

/// The system clock is 125 MHz.
pub const CLOCK_NS: u32 = 8;

/// The kinds of cycle, each of which has its own shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cycle {
    Write,
    Read,
    /// A status read that waits for a chip.
    Poll,
    /// The wait between two polls.
    Pause,
    /// A pulse on the reset line.
    Pulse,
    /// Leaves a byte on the data bus, with no strobe.
    Charge,
    /// The shortest cycle that there is.
    Idle,
}

impl Cycle {
    pub const COUNT: usize = 7;
}

/// The time for which a group of lines shows a cycle's levels. It lasts at least two clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    pub start: u16,
    pub end: u16,
}

impl Window {
    pub const SHORTEST: Self = Self { start: 0, end: 2 };

    fn word(self, lag: u16) -> u32 {
        u32::from(self.start + lag) | u32::from(self.end - self.start - 2) << 16
    }

    fn fits(self, end: u16) -> bool {
        self.end <= end && self.end.checked_sub(self.start) >= Some(2)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parallel {
    pub strobe: Window,
    pub address: Window,
    pub data: Window,
    /// When the data pins are read, with the input synchroniser allowed for.
    pub sample: u16,
    /// When the data transceiver is disabled.
    pub end: u16,
    pub drives_data: bool,
}

impl Parallel {
    /// From one cycle's end to the start of one that is already queued.
    pub const TURN_ROUND: u16 = 15;
    /// The data transceiver is enabled this long before a cycle's start.
    pub const ENABLE_LEAD: u16 = 5;
    pub const LATEST_SAMPLE: u16 = 1020;
    pub const LATEST_END: u16 = 8191;
    pub const LONGEST_REST: u16 = 4095;

    /// Lengthens the cycle whose leading word this is, if the word can hold that.
    #[inline(always)]
    pub fn with_rest(word: u32, rest: u16) -> u32 {
        word.checked_add(u32::from(rest & Self::LONGEST_REST) << 19)
            .unwrap_or(word)
    }

    pub const fn idle(end: u16) -> Self {
        Self {
            strobe: Window::SHORTEST,
            address: Window::SHORTEST,
            data: Window::SHORTEST,
            sample: 0,
            end,
            drives_data: false,
        }
    }
}

/// One byte in SPI mode 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Serial {
    pub first_fall: u16,
    pub low: u16,
    pub high: u16,
    /// When the first bit is valid. SI shows its opposite for the rest of the period.
    pub first_bit: Window,
    pub address: Window,
    pub select: Window,
}

impl Serial {
    /// The shortest first and second part of a clock period.
    pub const SHORTEST_PARTS: (u16, u16) = (3, 4);
    pub const LONGEST_PART: u16 = 1023;

    pub const fn idle(end: u16) -> Self {
        let shortest = Window::SHORTEST;
        let select = Window { start: 0, end };
        Self {
            first_fall: 0,
            low: 3,
            high: 4,
            first_bit: Window { start: 0, end: 3 },
            address: shortest,
            select,
        }
    }

    fn parts(&self) -> [(u16, u16, u16); 2] {
        let valid = self.first_bit.end.saturating_sub(self.first_bit.start);
        [
            (self.first_fall, self.low, self.high),
            (
                self.first_bit.start,
                valid,
                self.low.saturating_add(self.high).saturating_sub(valid),
            ),
        ]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Parallel(Parallel),
    Serial(Serial),
}

impl Shape {
    /// Whether the PIO programs can make it.
    pub fn is_playable(&self) -> bool {
        match self {
            Self::Parallel(shape) => {
                [shape.strobe, shape.address, shape.data]
                    .iter()
                    .all(|window| window.fits(shape.end))
                    && shape.sample <= Parallel::LATEST_SAMPLE
                    && (shape.sample + 4..=Parallel::LATEST_END).contains(&shape.end)
            }
            Self::Serial(shape) => {
                let fits =
                    |part: u16, shortest: u16| (shortest..=Serial::LONGEST_PART).contains(&part);
                let (first_min, second_min) = Serial::SHORTEST_PARTS;
                shape.parts().iter().all(|&(lead, first, second)| {
                    lead < 4096 && fits(first, first_min) && fits(second, second_min)
                }) && [shape.address, shape.select]
                    .iter()
                    .all(|window| window.fits(u16::MAX))
            }
        }
    }

    /// From its start to the earliest start of the next cycle.
    pub fn clocks(&self) -> u32 {
        match self {
            Self::Parallel(shape) => u32::from(shape.end + Parallel::TURN_ROUND),
            Self::Serial(shape) => {
                let bits = u32::from(shape.first_fall.max(shape.first_bit.start))
                    + 8 * u32::from(shape.low + shape.high);
                bits.max(shape.address.end.max(shape.select.end).into()) + 10
            }
        }
    }

    /// The first word for each state machine. The shape has to be playable.
    pub fn words(&self) -> [u32; 4] {
        match self {
            Self::Parallel(shape) => {
                let lead = if shape.drives_data { 0x1FF } else { 0 }
                    | u32::from(shape.sample + 3) << 9
                    | u32::from(shape.end - shape.sample - 4) << 19;
                // The three windows are started on successive clocks.
                [
                    shape.strobe.word(2),
                    shape.address.word(1),
                    shape.data.word(0),
                    lead,
                ]
            }
            Self::Serial(shape) => {
                let [clock, data] = shape.parts().map(|(lead, first, second)| {
                    u32::from(lead) | u32::from(first - 3) << 12 | u32::from(second - 4) << 22
                });
                [clock, data, shape.address.word(0), shape.select.word(0)]
            }
        }
    }
}
