//! The watchdog's counter and registers. It takes its tick to be a microsecond, as the SDK and rp2040-hal set it.

use super::timer::CLOCKS_PER_US;

/// The offset of TICK, which rp2040-emu has. The registers before it are here.
pub const TICK: u32 = 0x2C;
const CTRL: u32 = 0x00;
const LOAD: u32 = 0x04;
const REASON: u32 = 0x08;
const SCRATCH: u32 = 0x0C;

const TRIGGER: u32 = 1 << 31;
const ENABLE: u32 = 1 << 30;
const PAUSES: u32 = 7 << 24;
const PAUSE_DBG0: u32 = 1 << 25;
const COUNT: u32 = 0x00FF_FFFF;

const BY_TIMER: u32 = 1;
const BY_FORCE: u32 = 2;

pub struct Watchdog {
    /// The clock at which it runs out, which is never while it is disabled.
    pub due: u64,
    /// The clocks that were left when it was last loaded or disabled.
    left: u64,
    control: u32,
    reason: u32,
    scratch: [u32; 8],
}

impl Default for Watchdog {
    fn default() -> Self {
        Self {
            due: u64::MAX,
            left: 0,
            control: PAUSES,
            reason: 0,
            scratch: [0; 8],
        }
    }
}

impl Watchdog {
    pub fn is_running(&self) -> bool {
        self.control & ENABLE != 0
    }

    fn left_at(&self, clock: u64) -> u64 {
        if self.is_running() {
            self.due.saturating_sub(clock)
        } else {
            self.left
        }
    }

    /// A debugger holds core 0 for this long.
    pub fn pause(&mut self, clocks: u64) {
        if self.control & PAUSE_DBG0 != 0 {
            self.due = self.due.saturating_add(clocks);
        }
    }

    /// Notes why it has run out, and stops.
    pub fn expire(&mut self) {
        self.reason = if self.control & TRIGGER == 0 {
            BY_TIMER
        } else {
            BY_FORCE
        };
        self.control &= PAUSES;
        self.left = 0;
        self.due = u64::MAX;
    }

    pub fn read(&self, offset: u32, clock: u64) -> u32 {
        match offset {
            CTRL => self.control | (self.left_at(clock) * 2 / CLOCKS_PER_US) as u32,
            REASON => self.reason,
            SCRATCH..TICK => self.scratch[(offset - SCRATCH) as usize / 4],
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, clock: u64) {
        self.left = self.left_at(clock);
        match offset {
            CTRL => self.control = value & (TRIGGER | ENABLE | PAUSES),
            // It counts down twice in each tick (erratum RP2040-E1).
            LOAD => self.left = u64::from(value & COUNT) * CLOCKS_PER_US / 2,
            SCRATCH..TICK => self.scratch[(offset - SCRATCH) as usize / 4] = value,
            _ => {}
        }
        self.due = if self.control & TRIGGER != 0 {
            clock
        } else if self.is_running() {
            clock + self.left
        } else {
            u64::MAX
        };
    }
}
