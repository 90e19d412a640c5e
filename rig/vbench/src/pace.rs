//! The thread that owns the chip, and how its time relates to the wall clock's.
//!
//! A wait for the host runs no faster than real time, and work at most three times as fast, so that the host's
//! keep-alives mean what they do on a real bench. A wait that is being sampled runs far slower, since idle samples cost
//! as much as any others.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use lcdrig_core::Time;

use crate::analyser::Tap;
use crate::chip::clocks_in;
use crate::dap::Dap;

const SLICE: Time = Time::from_us(50);
/// Long enough for the firmware to notice a transfer.
const AFTER_TRANSFER: Time = Time::from_us(2);
const WORK_SPEEDUP: u32 = 3;
/// Wall time that has gone unused for longer than this is not made up for.
const LONGEST_LAG: Duration = Duration::from_millis(50);
const SAMPLED_SLOWDOWN: f64 = 10.0;

pub type Job = Box<dyn FnOnce(&mut Emulator) + Send>;

pub struct Emulator {
    pub dap: Dap,
    pub tap: Arc<Tap>,
}

impl Emulator {
    /// Says whether the chip only waits.
    pub fn run(&mut self, time: Time) -> bool {
        let chip = &mut self.dap.chip;
        let waits = chip.run(clocks_in(time));
        let now = chip.now();
        self.tap.publish(chip.fixture(), now);
        waits
    }

    /// In lockstep, time passes only when a job runs it.
    pub fn serve(mut self, jobs: &Receiver<Job>, is_in_lockstep: bool) {
        let mut waits = true;
        let mut waited_until = Instant::now();
        let mut worked_until = Instant::now();
        loop {
            // A wait with no time to wait would still spin and yield.
            let rest = Duration::from_millis(if is_in_lockstep { 1000 } else { 1 });
            let job = if waits || worked_until > Instant::now() {
                jobs.recv_timeout(rest).map_err(|error| match error {
                    RecvTimeoutError::Timeout => TryRecvError::Empty,
                    RecvTimeoutError::Disconnected => TryRecvError::Disconnected,
                })
            } else {
                jobs.try_recv()
            };
            match job {
                Ok(job) => job(&mut self),
                Err(TryRecvError::Disconnected) => return,
                Err(TryRecvError::Empty) => {}
            }
            if is_in_lockstep {
                continue;
            }
            let now = Instant::now();
            let owed = now.duration_since(waited_until).min(LONGEST_LAG);
            if waits && owed >= Duration::from_micros(500) {
                waits = self.wait(owed);
                waited_until = now;
            } else if waits {
                waits = self.run(AFTER_TRANSFER);
            } else if worked_until <= now {
                worked_until = worked_until.max(now - LONGEST_LAG)
                    + Duration::from_nanos(SLICE.as_ns() as u64) / WORK_SPEEDUP;
                waits = self.run(SLICE);
                waited_until = now;
            }
        }
    }

    /// Says whether the chip has waited for all of it.
    fn wait(&mut self, wall_time: Duration) -> bool {
        let slowdown = if self.tap.is_sampled() {
            SAMPLED_SLOWDOWN
        } else {
            1.0
        };
        let mut owed = Time::from_ns((wall_time.as_nanos() as f64 / slowdown) as i64);
        while owed > Time::ZERO {
            if !self.run(owed.min(SLICE * 10)) {
                return false;
            }
            owed -= SLICE * 10;
        }
        true
    }
}
