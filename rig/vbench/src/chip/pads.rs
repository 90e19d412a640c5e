//! The pins: who owns each, the fixture behind them, and the synchroniser in front of the inputs.

use lcdrig_core::Time;
use lcdrig_fixture::{Fixture, Pads};

use super::time_of;

const REMEMBERED: usize = 8;

pub struct Pins {
    pub fixture: Fixture,
    /// The pins given to SIO and to PIO0, and those with a pull-up.
    pub sio_owns: u32,
    pub pio_owns: u32,
    pub pulled_up: u32,
    pub sio: Pads,
    outward: Pads,
    wake: Time,
    /// The latest changes of the pads' levels, the newest at `newest`.
    history: [(Time, u32); REMEMBERED],
    newest: usize,
}

impl Pins {
    pub fn new(fixture: Fixture) -> Self {
        let sio = Pads::default();
        let outward = Pads::default();
        let history = [(-Time::MAX, 0); REMEMBERED];
        Self {
            fixture,
            sio_owns: 0,
            pio_owns: 0,
            pulled_up: 0,
            sio,
            outward,
            wake: Time::MAX,
            history,
            newest: 0,
        }
    }

    #[inline]
    fn update(&mut self, now: Time) {
        let (inward, wake) = self.fixture.update(now, self.outward);
        let levels = self.outward.levels
            | (inward.levels | self.pulled_up & !inward.enabled) & !self.outward.enabled;
        self.wake = wake;
        self.newest = (self.newest + 1) % REMEMBERED;
        self.history[self.newest] = (now, levels);
    }

    /// Lets the fixture do what it does before that time.
    #[inline]
    pub fn run_until(&mut self, time: Time) {
        while self.wake < time {
            self.update(self.wake);
        }
    }

    /// The outputs as they stand when this clock begins.
    #[inline]
    pub fn drive(&mut self, clock: u64, [pio_levels, pio_directions]: [u32; 2]) {
        let enabled = self.sio.enabled & self.sio_owns | pio_directions & self.pio_owns;
        let outward = Pads {
            levels: (self.sio.levels & self.sio_owns | pio_levels & self.pio_owns) & enabled,
            enabled,
        };
        if outward != self.outward {
            self.refresh(clock, outward);
        }
    }

    fn refresh(&mut self, clock: u64, outward: Pads) {
        let now = time_of(clock).max(self.history[self.newest].0);
        self.run_until(now);
        self.outward = outward;
        self.update(now);
    }

    pub fn set_pull_ups(&mut self, clock: u64, pulled_up: u32) {
        self.pulled_up = pulled_up;
        self.refresh(clock, self.outward);
    }

    /// What an instruction in this clock reads: the pads of one clock before it began, through two flip-flops.
    pub fn inputs(&mut self, clock: u64) -> u32 {
        let then = time_of(clock.saturating_sub(1));
        self.run_until(then + Time::from_ps(1));
        let mut changes = (0..REMEMBERED)
            .map(|back| self.history[(self.newest + REMEMBERED - back) % REMEMBERED]);
        changes
            .find(|&(time, _)| time <= then)
            .unwrap_or(self.history[self.newest])
            .1
    }
}
