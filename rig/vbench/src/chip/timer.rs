//! TIMER (RP2040 datasheet, 4.6) and SysTick, both without their interrupts.

pub const CLOCKS_PER_US: u64 = 125;
pub const ARMED: u32 = 0x20;

#[derive(Default)]
pub struct Timer {
    /// It stands still until its debug pause is cleared.
    pub is_paused: bool,
    /// The clock at which each alarm rings.
    alarms: [u64; 4],
    latched_high: u32,
}

impl Timer {
    fn micros(&self, clock: u64) -> u64 {
        if self.is_paused {
            0
        } else {
            clock / CLOCKS_PER_US
        }
    }

    pub fn next_alarm(&self, clock: u64) -> u64 {
        self.alarms
            .into_iter()
            .filter(|&due| due > clock)
            .min()
            .unwrap_or(u64::MAX)
    }

    pub fn armed(&self, clock: u64) -> u32 {
        (0..4)
            .map(|alarm| u32::from(self.alarms[alarm] > clock) << alarm)
            .sum()
    }

    pub fn read(&mut self, offset: u32, clock: u64) -> u32 {
        let micros = self.micros(clock);
        match offset {
            0x08 => self.latched_high,
            0x0C => {
                self.latched_high = (micros >> 32) as u32;
                micros as u32
            }
            ARMED => self.armed(clock),
            0x24 => (micros >> 32) as u32,
            0x28 => micros as u32,
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, clock: u64) {
        let micros = self.micros(clock);
        match offset {
            0x10..0x20 => {
                let due = (micros + u64::from(value.wrapping_sub(micros as u32))) * CLOCKS_PER_US;
                self.alarms[offset as usize / 4 % 4] = if self.is_paused { u64::MAX } else { due };
            }
            ARMED => {
                for alarm in 0..4 {
                    if value >> alarm & 1 == 1 {
                        self.alarms[alarm] = 0;
                    }
                }
            }
            0x2C => self.is_paused &= value & 6 != 0,
            _ => {}
        }
    }
}

#[derive(Default)]
pub struct SysTick {
    control: u32,
    reload: u32,
    started: u64,
    /// The wraps that COUNTFLAG has reported.
    reported: u64,
}

impl SysTick {
    /// ENABLE and TICKINT are set, and there is something to count down from.
    pub fn would_interrupt(&self) -> bool {
        self.control & 3 == 3 && self.reload != 0
    }

    pub fn read(&mut self, offset: u32, clock: u64) -> u32 {
        let ticks = if self.control & 1 == 0 {
            0
        } else {
            (clock - self.started)
                / if self.control & 4 == 0 {
                    CLOCKS_PER_US
                } else {
                    1
                }
        };
        let period = u64::from(self.reload) + 1;
        match offset {
            0 => {
                self.control
                    | u32::from(
                        std::mem::replace(&mut self.reported, ticks / period) < ticks / period,
                    ) << 16
            }
            4 => self.reload,
            8 => ((period - ticks % period) % period) as u32,
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, clock: u64) {
        if offset == 8 || offset == 0 && self.control & 1 == 0 {
            self.started = clock;
            self.reported = 0;
        }
        match offset {
            0 => self.control = value & 7,
            4 => self.reload = value & 0x00FF_FFFF,
            _ => {}
        }
    }
}
