//! How a chip's inputs catch a level, and how its outputs give one.

use lcdrig_core::{Levels, Time};

use super::Output;

/// The lines inside the module, and how long each has stood.
#[derive(Default)]
pub struct Pins {
    pub now: Time,
    pub before: u16,
    pub levels: u16,
    changed: [Time; 16],
}

impl Pins {
    pub fn standing(now: Time, levels: Levels) -> Self {
        Self {
            now,
            before: levels.0,
            levels: levels.0,
            changed: [now; 16],
        }
    }

    #[inline]
    pub fn advance(&mut self, now: Time, levels: Levels) {
        self.now = now;
        self.before = self.levels;
        self.levels = levels.0;
    }

    /// Called after the chip has seen this instant, so that a latch still finds the earlier change.
    #[inline]
    pub fn remember(&mut self) {
        let mut moved = self.moved();
        while moved != 0 {
            self.changed[moved.trailing_zeros() as usize] = self.now;
            moved &= moved - 1;
        }
    }

    #[inline]
    pub fn moved(&self) -> u16 {
        self.before ^ self.levels
    }

    #[inline]
    pub fn rose(&self, mask: u16) -> bool {
        self.moved() & self.levels & mask != 0
    }

    #[inline]
    pub fn fell(&self, mask: u16) -> bool {
        self.moved() & self.before & mask != 0
    }

    #[inline]
    pub fn stood_for(&self, mask: u16) -> Time {
        self.now - self.changed[mask.trailing_zeros() as usize]
    }

    /// The levels as a latch sees them now: a line that has not stood for the set-up time still shows its last one.
    #[inline]
    pub fn settled(&self, mut mask: u16, setup: Time) -> u16 {
        let mut levels = self.before & mask;
        let since = self.now - setup;
        while mask != 0 {
            let line = mask & mask.wrapping_neg();
            let changed = self.changed[line.trailing_zeros() as usize];
            // A change on the edge itself misses both set-up and hold, and is latched either way by chance.
            let is_old = changed == self.now
                && (self.now.as_ps() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 63 == 1;
            levels ^= if changed > since && !is_old { line } else { 0 };
            mask ^= line;
        }
        levels
    }
}

/// Levels that have been latched, and that a change within the hold time can still upset.
#[derive(Clone, Copy)]
pub struct Latched {
    pub levels: u16,
    pub at: Time,
}

impl Latched {
    /// `holds` pairs groups of lines with their hold times. True once nothing can upset it any more.
    #[inline]
    pub fn hold(&mut self, pins: &Pins, holds: [(u16, Time); 2]) -> bool {
        let mut is_safe = true;
        for (mask, hold) in holds {
            if pins.now - self.at < hold {
                // `Pins::settled` has dealt with a change on the edge itself.
                let upset = if pins.now == self.at {
                    0
                } else {
                    pins.moved() & mask
                };
                self.levels = self.levels & !upset | pins.levels & upset;
                is_safe = false;
            }
        }
        is_safe
    }
}

/// A chip's data outputs, which go on driving for a moment after a read.
#[derive(Default)]
pub struct OutputDriver {
    byte: Option<u8>,
    release: Option<Time>,
}

impl OutputDriver {
    /// `byte` is what a read in progress gives by now.
    #[inline]
    pub fn drive(&mut self, now: Time, byte: Option<u8>, hold: Time, wake: Time) -> Output {
        if byte.is_some() {
            self.byte = byte;
            self.release = None;
        } else if self.byte.is_some() && now >= *self.release.get_or_insert(now + hold) {
            self.byte = None;
            self.release = None;
        }
        let wake = self.release.map_or(wake, |release| release.min(wake));
        Output {
            byte: self.byte.unwrap_or(0),
            driven: if self.byte.is_some() { 0xFF } else { 0 },
            wake,
        }
    }
}
