//! The thread that owns the chip, and how its time relates to the wall clock's.
//!
//! Work runs as fast as it can. A wait never runs ahead of real time, so that the host's keep-alives mean what they
//! do on a real bench; and far slower while it is being sampled, since idle samples cost as much as any others.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use lcdrig_core::Time;

use crate::analyser::Tap;
use crate::chip::clocks_in;
use crate::dap::Dap;

const SLICE: Time = Time::from_us(50);
/// After a transfer, enough for the firmware to notice it.
const GLANCE: Time = Time::from_us(2);
/// A wait makes up for this much of the time by which work has fallen behind: a small part of a keep-alive's life.
const ARREARS: Duration = Duration::from_millis(250);
const SAMPLED_ARREARS: Duration = Duration::from_millis(5);
const SAMPLED_SLOWDOWN: f64 = 10.0;

pub type Job = Box<dyn FnOnce(&mut Machine) + Send>;

pub struct Machine {
    pub dap: Dap,
    pub tap: Arc<Tap>,
}

impl Machine {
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
        let (mut waits, mut paid_until) = (true, Instant::now());
        loop {
            // A wait with no time to wait would still spin and yield.
            let rest = Duration::from_millis(if is_in_lockstep { 1000 } else { 1 });
            let job = match waits {
                true => jobs.recv_timeout(rest).map_err(|error| error == RecvTimeoutError::Disconnected),
                false => jobs.try_recv().map_err(|error| error == TryRecvError::Disconnected),
            };
            match job {
                Ok(job) => job(&mut self),
                Err(is_disconnected) if is_disconnected => return,
                Err(_) => {}
            }
            if is_in_lockstep {
                continue;
            }
            let now = Instant::now();
            let (time, unpaid) = (
                if waits { GLANCE } else { SLICE },
                now.duration_since(paid_until).min(if self.tap.is_sampled() { SAMPLED_ARREARS } else { ARREARS }),
            );
            if waits && unpaid >= Duration::from_micros(500) {
                let slowdown = if self.tap.is_sampled() { SAMPLED_SLOWDOWN } else { 1.0 };
                let mut owed = Time::from_ns((unpaid.as_nanos() as f64 / slowdown) as i64);
                while waits && owed > Time::ZERO {
                    waits = self.run(owed.min(SLICE * 10));
                    owed -= SLICE * 10;
                }
                paid_until = now - Duration::from_nanos(owed.max(Time::ZERO).as_ns() as u64);
            } else {
                paid_until += if waits { Duration::ZERO } else { Duration::from_nanos(SLICE.as_ns() as u64) };
                paid_until = paid_until.min(now);
                waits = self.run(time);
            }
        }
    }
}
