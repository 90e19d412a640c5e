//! Plays a batch through the firmware while the analyser captures it.

use lcdrig_core::{Edge, Levels, Problem, Time};
use lcdrig_link::{Link, Reopener, interrupt};
use lcdrig_wire::host::{Batch, Bench, BrokenOff, IsComplete, Played, Sampling};
use lcdrig_wire::{Op, Report};

use crate::analyser::{Acquisition, WiredAnalyser};
use crate::file::duration;

/// A batch has ended once the bus has been still for this long after its last strobe.
const STILL: Time = Time::from_us(100);

pub struct Rig {
    pub link: Link,
    reopen: Reopener,
    pub analyser: Option<WiredAnalyser>,
    /// A streaming analyser stays armed from one captured batch to the next. With it goes its last edge.
    armed: Option<(Box<dyn Acquisition>, Option<Edge>)>,
    /// How much slower than real time it may be.
    slowness: u32,
    /// Whether each chip answered when the panel was switched on. `None` while it is off.
    pub answers: Option<Vec<bool>>,
}

impl Rig {
    pub(crate) fn new(
        link: Link,
        reopen: Reopener,
        analyser: Option<WiredAnalyser>,
        slowness: u32,
    ) -> Self {
        Self {
            link,
            reopen,
            analyser,
            armed: None,
            slowness,
            answers: None,
        }
    }

    /// The analyser's lanes can be changed after this.
    pub fn disarm(&mut self) {
        self.armed = None;
    }

    /// Keeps what the panel answered in a batch whose reply is lost.
    fn broken_off(&mut self, batch: &Batch, problem: Problem) -> BrokenOff {
        let reads = |op: Op| {
            matches!(
                op,
                Op::Read { .. } | Op::ChargedRead { .. } | Op::TimeBusy { .. } | Op::March(_)
            )
        };
        self.armed = None;
        if batch.ops().any(reads) {
            self.link.salvage(problem, &self.reopen)
        } else {
            problem.into()
        }
    }

    fn collect(
        &mut self,
        report: &Report,
        is_complete: IsComplete,
        latency: Time,
    ) -> Result<Vec<Edge>, Problem> {
        let Some((armed, last)) = &mut self.armed else {
            return Ok(Vec::new());
        };
        let mut edges = Vec::from_iter(*last);
        let mut give_up = None;
        loop {
            interrupt::check()?;
            let mut samples = armed.poll()?;
            edges.append(&mut samples.edges);
            let give_up = *give_up.get_or_insert(
                samples.until + Time::from_us(report.micros.into()) * 3 / 2 + latency,
            );
            let is_still = edges
                .last()
                .is_some_and(|edge| samples.until - edge.time >= STILL);
            // An incomplete capture is handed on, to be held against what was sent.
            if is_complete(report, &edges) && is_still || samples.is_full || samples.until > give_up
            {
                *last = edges.last().copied();
                return Ok(if edges.is_empty() {
                    vec![Edge::new(Time::ZERO, Levels(0))]
                } else {
                    edges
                });
            }
        }
    }
}

impl Bench for Rig {
    fn sampling(&self) -> Option<Sampling> {
        self.analyser.as_ref().map(|analyser| analyser.sampling)
    }

    fn play(
        &mut self,
        batch: &Batch,
        longest: Time,
        capture: Option<IsComplete>,
    ) -> Result<Played, BrokenOff> {
        let longest = duration(longest) * self.slowness;
        let Some((analyser, is_complete)) = self.analyser.as_ref().zip(capture) else {
            self.armed = None;
            let (report, data) = self
                .link
                .run(batch, longest)
                .map_err(|problem| self.broken_off(batch, problem))?;
            return Ok(Played {
                report,
                data,
                edges: Vec::new(),
            });
        };
        let latency = analyser.latency;
        let reply = if analyser.sampling.window.is_some() {
            // Loading can take longer than the window lasts.
            self.armed = None;
            self.link.load(batch)?;
            self.armed = Some((analyser.arm()?, None));
            self.link.start(longest)
        } else {
            if self.armed.is_none() {
                self.armed = Some((analyser.arm()?, None));
            }
            self.link.run(batch, longest)
        };
        let (report, data) = reply.map_err(|problem| self.broken_off(batch, problem))?;
        match self.collect(&report, is_complete, latency) {
            Ok(edges) => Ok(Played {
                report,
                data,
                edges,
            }),
            Err(problem) => {
                self.armed = None;
                Err(BrokenOff {
                    problem,
                    data,
                    report: Some(report),
                })
            }
        }
    }
}
