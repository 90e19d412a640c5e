//! The registers. PIO0, the timers, the watchdog and the pins are modelled here; rp2040-emu has the rest.

use std::collections::BTreeSet;

use lcdrig_fixture::{Fixture, Pads};
use rp2040_emu::Bus;

use super::debug::AIRCR;
use super::pads::Pins;
use super::pio::{FSTAT, Pio};
use super::time_of;
use super::timer::{ARMED, SysTick, Timer};
use super::watchdog::{TICK, Watchdog};

const PIO0: u32 = 0x5020_0000;
const TIMER: u32 = 0x4005_4000;
const RESETS: u32 = 0x4000_C000;
const WATCHDOG: u32 = 0x4005_8000;
const PSM_WDSEL: u32 = 0x4001_0008;
const SYSTICK: u32 = 0xE000_E010;
const ALIASES: u32 = 0x3000;

pub struct Peripherals {
    pub clock: u64,
    pub others: Bus,
    pub pins: Pins,
    pub pio: Pio,
    pub timer: Timer,
    pub fault: Option<u32>,
    /// The processor has changed something, or read something that may differ the next time.
    pub has_side_effect: bool,
    /// What the processor has used that reaches no pin here.
    pub missing: BTreeSet<&'static str>,
    /// The processor has asked for its own reset.
    pub is_reset_requested: bool,
    systick: SysTick,
    pub watchdog: Watchdog,
    /// PIO has run every clock before this one, which a skipped wait can put ahead of the processor.
    pio_clock: u64,
    /// FSTAT as it was until then.
    earlier_status: u32,
    /// FSTAT and ARMED as the processor last read them.
    polled: (Option<u32>, Option<u32>),
    others_clock: u64,
}

impl Peripherals {
    pub fn new(fixture: Fixture, skips: bool) -> Self {
        Self {
            clock: 0,
            others: Bus::new(),
            pins: Pins::new(fixture),
            pio: Pio::new(skips),
            timer: Timer::default(),
            fault: None,
            has_side_effect: true,
            missing: BTreeSet::new(),
            is_reset_requested: false,
            systick: SysTick::default(),
            watchdog: Watchdog::default(),
            pio_clock: 0,
            earlier_status: 0,
            polled: (None, None),
            others_clock: 0,
        }
    }

    /// The watchdog is left as it is, since only power-on and the RUN pin are sure to reset it.
    pub fn reset(&mut self) {
        self.catch_up();
        self.others = Bus::new();
        self.pio = Pio::new(self.pio.shared.skips);
        self.timer = Timer::default();
        self.systick = SysTick::default();
        self.rewire();
    }

    #[inline]
    fn step_pio(&mut self) {
        let clock = self.pio.next;
        self.pio.step(&mut || self.pins.inputs(clock));
        self.pins.drive(clock + 1, self.pio.shared.outputs);
    }

    #[inline]
    fn catch_up(&mut self) {
        while self.pio.next < self.clock {
            self.step_pio();
        }
        self.pio_clock = self.pio_clock.max(self.clock);
    }

    /// Brings the fixture up to the processor's time.
    pub fn settle(&mut self) {
        self.catch_up();
        self.pins.run_until(time_of(self.clock));
    }

    /// Whether PSM's WDSEL has the watchdog reset RESETS, SIO and core 0, and so all that is emulated.
    pub fn watchdog_resets_all(&mut self) -> bool {
        const ALL: u32 = 1 << 3 | 1 << 14 | 1 << 15;
        self.others.read32(PSM_WDSEL) & ALL == ALL
    }

    pub fn forget_polls(&mut self) {
        self.has_side_effect = false;
        self.polled = (None, None);
    }

    /// The first clock, up to `end`, at which a poll since `forget_polls` could give another value.
    pub fn next_change(&mut self, end: u64) -> u64 {
        let end = match self.polled.1 {
            Some(armed) if armed != self.timer.armed(self.clock) => return self.clock,
            Some(_) => end.min(self.timer.next_alarm(self.clock)),
            None => end,
        };
        let Some(status) = self.polled.0 else {
            return end;
        };
        self.earlier_status = status;
        while self.pio.status == status {
            if self.pio.next >= end {
                return end;
            }
            self.pio_clock = self.pio.next + 1;
            self.step_pio();
        }
        self.pio_clock.max(self.clock)
    }

    #[inline(always)]
    pub fn never_faults(address: u32) -> bool {
        matches!(address & !(ALIASES | 0xFFF), PIO0 | TIMER)
    }

    #[inline]
    pub fn read(&mut self, address: u32) -> u32 {
        let (value, polled) = if address == PIO0 + FSTAT {
            self.catch_up();
            (
                if self.clock < self.pio_clock {
                    self.earlier_status
                } else {
                    self.pio.status
                },
                &mut self.polled.0,
            )
        } else if address == TIMER + ARMED {
            (self.timer.armed(self.clock), &mut self.polled.1)
        } else {
            return self.read_other(address);
        };
        self.has_side_effect |= polled
            .replace(value)
            .is_some_and(|earlier| earlier != value);
        value
    }

    fn read_other(&mut self, address: u32) -> u32 {
        self.has_side_effect = true;
        match address & !(ALIASES | 0xFFF) {
            _ if address & !0xF == PIO0 + 0x20 => {
                self.catch_up();
                self.pio.drain(address as usize / 4 % 4, self.pio_clock)
            }
            TIMER => self.timer.read(address & 0xFFF, self.clock),
            WATCHDOG if address & 0xFFF < TICK => self.watchdog.read(address & 0xFFF, self.clock),
            PIO0 => {
                self.catch_up();
                self.pio.read(address & 0xFFF, self.pio_clock)
            }
            _ if address & !0xF == SYSTICK => self.systick.read(address & 0xF, self.clock),
            _ => {
                self.catch_up();
                self.others.gpio_in = self.pins.inputs(self.clock);
                self.delegate(address, |others| others.read32(address))
            }
        }
    }

    #[inline]
    pub fn write(&mut self, address: u32, value: u32) {
        self.has_side_effect = true;
        self.catch_up();
        if address & !0xF == PIO0 + 0x10 {
            return self
                .pio
                .feed(address as usize / 4 % 4, value, self.pio_clock);
        }
        self.write_other(address, value);
    }

    #[inline(never)]
    fn write_other(&mut self, address: u32, value: u32) {
        let mut aliased = || match address & ALIASES {
            0x0000 => value,
            0x1000 => self.read_other(address) ^ value,
            0x2000 => self.read_other(address) | value,
            _ => self.read_other(address) & !value,
        };
        match address & !(ALIASES | 0xFFF) {
            TIMER => {
                let value = aliased();
                self.timer.write(address & 0xFFF, value, self.clock);
            }
            WATCHDOG if address & 0xFFF < TICK => {
                let value = aliased();
                self.watchdog.write(address & 0xFFF, value, self.clock);
            }
            PIO0 => {
                let value = aliased();
                let clock = self.pio_clock;
                self.pio.write(address & 0xFFF, value, clock, &mut || {
                    self.pins.inputs(clock)
                });
                self.pins.drive(clock, self.pio.shared.outputs);
            }
            _ if address & !0xF == SYSTICK => {
                self.systick.write(address & 0xF, value, self.clock);
                if self.systick.would_interrupt() {
                    self.missing.insert("SysTick's interrupt");
                }
            }
            _ if address == AIRCR && value & 0xFFFF_0004 == 0x05FA_0004 => {
                self.is_reset_requested = true
            }
            block => {
                self.missing.extend(missing_part(address, value));
                self.delegate(address, |others| others.write32(address, value));
                if block == RESETS {
                    self.follow_resets();
                }
                if block == 0xD000_0000 {
                    self.drive()
                } else {
                    self.rewire()
                }
            }
        }
    }

    fn delegate<T: Default>(&mut self, address: u32, access: impl FnOnce(&mut Bus) -> T) -> T {
        if !matches!(address >> 24, 0x14..=0x18 | 0x40 | 0x50 | 0xD0 | 0xE0) {
            self.fault = Some(address);
            return T::default();
        }
        self.others.advance_lazy_scheduled(
            self.clock - std::mem::replace(&mut self.others_clock, self.clock),
        );
        let result = access(&mut self.others);
        self.fault = self.others.bus_fault().then_some(address);
        self.others.clear_bus_fault();
        self.others.pending_cache_invalidations.clear();
        result
    }

    fn follow_resets(&mut self) {
        let held = self.others.read32(RESETS);
        if held & 1 << 5 != 0 {
            self.others.io_bank0.ctrl.fill(lcdrig_wire::pins::RELEASED);
        }
        if held & 1 << 10 != 0 {
            self.pio = Pio::new(self.pio.shared.skips);
        }
    }

    fn rewire(&mut self) {
        let pins = |is_one: &dyn Fn(usize) -> bool| {
            (0..30).filter(|&pin| is_one(pin)).map(|pin| 1 << pin).sum()
        };
        [self.pins.sio_owns, self.pins.pio_owns] =
            [5, 6].map(|function| pins(&|pin| self.others.io_bank0.ctrl[pin] & 0x1F == function));
        // OUTOVER, OEOVER and INOVER of a pin on the panel's bus.
        if self.others.io_bank0.ctrl[..14]
            .iter()
            .any(|control| control & 0x3_3300 != 0)
        {
            self.missing.insert("GPIO overrides");
        }
        self.pins.set_pull_ups(
            self.pio_clock,
            pins(&|pin| self.others.pads_bank0.pads[pin] & 8 != 0),
        );
        self.drive();
    }

    fn drive(&mut self) {
        self.pins.sio = Pads {
            levels: self.others.sio.gpio_out,
            enabled: self.others.sio.gpio_oe,
        };
        self.pins.drive(self.pio_clock, self.pio.shared.outputs);
    }
}

fn missing_part(address: u32, value: u32) -> Option<&'static str> {
    Some(match address {
        0x4003_4000..0x4003_C000 => "UART",
        0x4003_C000..0x4004_4000 => "SPI",
        0x4004_4000..0x4004_C000 => "I2C",
        0x4004_C000..0x4005_0000 => "ADC",
        0x4005_0000..0x4005_4000 => "PWM",
        0x4005_C000..0x4006_0000 => "RTC",
        0x5011_0000..0x5012_0000 => "USB",
        0x5000_0000..0x5010_0000 => "DMA",
        0x5030_0000..0x5040_0000 => "PIO1",
        0xD000_0054 => "the second core",
        0xE000_E100 if value != 0 => "interrupts",
        // SYSCFG's PROC0_NMI_MASK, plainly and through its aliases that set bits, and ICSR's NMIPENDSET.
        0x4000_4000 | 0x4000_5000 | 0x4000_6000 if value != 0 => "the non-maskable interrupt",
        0xE000_ED04 if value >> 31 == 1 => "the non-maskable interrupt",
        _ => return None,
    })
}
