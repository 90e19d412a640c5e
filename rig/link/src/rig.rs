//! Sends requests to the rig's own firmware over RTT, and waits for their replies.

use std::time::Duration;

use lcdrig_core::Problem;
use lcdrig_record::LogLine;
use lcdrig_wire::host::{Batch, BrokenOff, framed};
use lcdrig_wire::{CLOCK_NS, Ending, PROTOCOL, Reply, Report, Request, frame};

use crate::salvage::{Reopener, salvage};
use crate::{Firmware, Opener, Options, Remote, Target};

pub(crate) const CHIP: &str = "RP2040";
const REQUESTS: &str = "requests";
const REPLIES: &str = "replies";

pub struct Link {
    pub remote: Remote,
    inbox: Vec<u8>,
    /// How many batches the firmware has been told to start.
    batches: u32,
}

fn damaged() -> Problem {
    Problem::rig(
        "an RTT frame is corrupt",
        "shorten the SWD wires, or lower the probe's `speed_khz` in the bench file",
    )
}

impl Link {
    pub fn connect(open: Opener, patience: Duration) -> Result<Self, Problem> {
        let mut remote = Remote::connect(
            open,
            Firmware::shipped(),
            &Options {
                chip: CHIP.into(),
                has_fixture: true,
                patience,
            },
        )?;
        remote.start()?;
        let mut link = Self {
            remote,
            inbox: Vec::new(),
            batches: 0,
        };
        let (protocol, clock_hz) =
            link.ask(&Request::Hello, Duration::ZERO, |reply| match reply {
                Reply::Hello { protocol, clock_hz } => Some((protocol, clock_hz)),
                _ => None,
            })?;
        if (protocol, clock_hz) != (PROTOCOL, 1_000_000_000 / CLOCK_NS) {
            let cause = format!(
                "the firmware speaks protocol {protocol} at {clock_hz} Hz, and the host {PROTOCOL} at 125 MHz"
            );
            return Err(Problem::rig(
                cause,
                "run `cargo xtask firmware`, and build lcdrig again",
            ));
        }
        link.remote.keep_alive(Some(REQUESTS));
        Ok(link)
    }

    fn ask<T>(
        &mut self,
        request: &Request,
        work: Duration,
        take: impl FnOnce(Reply) -> Option<T>,
    ) -> Result<T, Problem> {
        let too_long = || {
            Problem::rig(
                "a batch is too long for the firmware",
                "report this, with the scenario",
            )
        };
        let request = framed(request).ok_or_else(too_long)?;
        let patience = self.remote.patience;
        self.remote
            .call(move |target| target.write(REQUESTS, &request, patience))?;
        let mut reply = self
            .remote
            .receive(REPLIES, &mut self.inbox, patience + work)?;
        match frame::decode(&mut reply) {
            Some(Reply::Panicked(message)) => Err(Problem::rig(
                format!("the firmware panicked: {message}"),
                "report this, with the record",
            )),
            reply => reply.and_then(take).ok_or_else(damaged),
        }
    }

    fn until_done(
        &mut self,
        request: &Request,
        longest: Duration,
    ) -> Result<(Report, Vec<u8>), Problem> {
        self.batches = self.batches.wrapping_add(1);
        self.ask(request, longest, |reply| {
            if let Reply::Done { report, data } = reply {
                Some((report, data.into()))
            } else {
                None
            }
        })
    }

    pub fn run(&mut self, batch: &Batch, longest: Duration) -> Result<(Report, Vec<u8>), Problem> {
        self.until_done(&Request::Run(batch.bytes()), longest)
    }

    pub fn load(&mut self, batch: &Batch) -> Result<(), Problem> {
        self.ask(&Request::Load(batch.bytes()), Duration::ZERO, |reply| {
            (reply == Reply::Loaded).then_some(())
        })
    }

    pub fn start(&mut self, longest: Duration) -> Result<(Report, Vec<u8>), Problem> {
        self.until_done(&Request::Start, longest)
    }

    /// What can still be had of the batch that `run` or `start` has just failed on.
    pub fn salvage(&mut self, problem: Problem, reopen: &Reopener) -> BrokenOff {
        let salvaged = salvage(&mut self.remote, reopen, self.batches);
        // No other ending is taken over: attaching halts the core for a moment, which can use up a poll's patience.
        let report = Report {
            ending: Ending::Finished,
            ops: 0,
            strobes: 0,
            micros: 0,
        };
        BrokenOff {
            problem,
            data: salvaged.data,
            report: salvaged.is_finished.then_some(report),
        }
    }

    /// The log since the last call, as far as the probe still gives it.
    pub fn take_log(&mut self) -> Vec<LogLine> {
        let _ = self.remote.call(Target::follow_log);
        self.remote
            .call(|target| Ok(target.take_log()))
            .unwrap_or_default()
    }
}
