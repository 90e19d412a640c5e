//! The analyser on a bus that somebody else's firmware drives.

use std::time::Instant;

use lcdrig_core::analysis::{Analysis, Analyzer, Policy, RowVerdict, Settings};
use lcdrig_core::controllers::Picture;
use lcdrig_core::{Blame, Edge, Finding, Image, Problem, Severity, Time, Verdict};
use lcdrig_link::{Options, Remote, interrupt};
use lcdrig_record::run::{Evidence, ScenarioResult, Snapshot};
use lcdrig_scenario::Outcome;
use lcdrig_vbench::VirtualBench;

use super::Guest;
use crate::bench::file::duration;
use crate::bench::{Analyser, Armed, Session};

/// The rest is judged, and not saved.
const MOST_EDGES_KEPT: usize = 2_000_000;
/// The emulator's instructions take up to twice the chip's clocks, and the chip's cache adds some that it has not.
const CPU_DOUBT: i64 = 2;

pub fn approximate_timing() -> Finding {
    let message = "the emulator's CPU timing is approximate, so a host row within a factor of 2 of its limit is inconclusive; it takes the clock for 125 MHz";
    Finding::warning("approximate-timing", Blame::Rig, message, "Settle such rows on a real bench.")
}

pub struct Watch {
    // Dropped before the analyser whose server it reads.
    armed: Armed,
    analyser: Analyser,
    analyzer: Analyzer,
    policy: Policy,
    edges: Vec<Edge>,
    seen: Time,
    is_full: bool,
    simulation: Option<VirtualBench>,
    /// The moment of arming, on the wall and on a simulation's clock.
    began: (Instant, Time),
}

impl Watch {
    /// Leaves the target halted at its reset, with the analyser armed.
    pub fn start(guest: &Guest, session: &mut Session, golden: Option<Image>) -> Result<(Self, Remote), Problem> {
        let options = Options {
            chip: guest.chip.clone(),
            has_fixture: false,
            patience: duration(session.config.file.probe.patience),
        };
        let remote = Remote::connect(session.opener(), guest.firmware.clone(), &options)?;
        session.firmware.get_or_insert(remote.firmware.clone());
        let analyser = session
            .open_analyser()?
            .ok_or_else(|| Problem::input("this bench has no analyser", "add one to the bench file"))?;
        let policy = Policy { require: Default::default(), ..guest.policy.clone() };
        let analyzer = Analyzer::new(
            &session.setup.spec,
            Settings { skew: analyser.sampling.skew, policy: policy.clone(), golden, ..Settings::default() },
        );
        let (armed, simulation) = (analyser.arm()?, session.simulation.clone());
        let began = (
            Instant::now(),
            simulation.as_ref().map(VirtualBench::observe).transpose()?.map_or(Time::ZERO, |observed| observed.now),
        );
        Ok((
            Self {
                armed,
                analyser,
                analyzer,
                policy,
                edges: Vec::new(),
                seen: Time::ZERO,
                is_full: false,
                simulation,
                began,
            },
            remote,
        ))
    }

    pub fn elapsed(&self) -> Result<Time, Problem> {
        let wall = Time::from_us(self.began.0.elapsed().as_micros() as i64);
        self.simulation.as_ref().map_or(Ok(wall), |simulation| Ok(simulation.observe()?.now - self.began.1))
    }

    pub fn poll(&mut self) -> Result<(), Problem> {
        let samples = self.armed.poll()?;
        self.analyzer.feed(&samples.edges);
        self.edges.extend(samples.edges.iter().take(MOST_EDGES_KEPT - self.edges.len()));
        (self.seen, self.is_full) = (samples.until, samples.is_full);
        Ok(())
    }

    /// The glass as of now, once the samples have caught up.
    pub fn picture(&mut self) -> Result<Picture, Problem> {
        let now = self.elapsed()?;
        // The count of samples starts a little before the clock does.
        while self.seen < now + self.analyser.latency / 4 && !self.is_full {
            interrupt::check().and_then(|()| self.poll())?;
        }
        if self.seen < now {
            return Err(Problem::rig(
                format!("the capture is short: the analyser holds {} of {now}", self.seen),
                "use a lower rate, or an analyser that streams",
            ));
        }
        Ok(self.analyzer.picture())
    }

    pub fn finish(mut self, mut result: ScenarioResult) -> Result<Outcome, Problem> {
        result.bus_time = self.elapsed()?;
        self.picture()?;
        let mut analysis = self.analyzer.finish(self.analyser.sampling.resolution);
        if let Some(observed) = self.simulation.as_ref().map(VirtualBench::observe).transpose()? {
            allow_for_emulation(&mut analysis, &self.policy);
            analysis.findings.extend(observed.hazards.into_iter().map(|fight| {
                Finding::warning(
                    &fight.rule,
                    Blame::Host,
                    "the firmware drives the data bus while the panel does",
                    "Make the pins inputs before a read.",
                )
            }));
            if !observed.missing.is_empty() {
                analysis
                    .findings
                    .iter_mut()
                    .chain(&mut result.findings)
                    .for_each(|finding| finding.severity = Severity::Warning);
                let message =
                    format!("the firmware uses what the virtual bench lacks: {}", observed.missing.join(", "));
                analysis.findings.push(Finding::warning(
                    "not-emulated",
                    Blame::Rig,
                    message,
                    "Judge it on a real bench.",
                ));
                analysis.verdict = Verdict::Inconclusive;
            }
        }
        let snapshot = Snapshot {
            name: "end".into(),
            evidence: Evidence::Replayed,
            image: analysis.image,
            comparison: analysis.comparison,
        };
        result.snapshots.extend(result.snapshots.is_empty().then_some(snapshot));
        result.findings.append(&mut analysis.findings);
        result.verdict =
            Verdict::of_all(result.findings.iter().map(Finding::verdict).chain([result.verdict, analysis.verdict]));
        (result.resolution, result.transactions, result.frames, result.timing) =
            (Some(analysis.resolution), analysis.transactions, analysis.frames, analysis.timing);
        Ok(Outcome { result, edges: self.edges })
    }
}

fn allow_for_emulation(analysis: &mut Analysis, policy: &Policy) {
    for row in analysis.timing.iter_mut().filter(|row| row.side == Blame::Host) {
        if row.bounds.is_some_and(|(least, most)| least < row.limit * CPU_DOUBT && most * CPU_DOUBT >= row.limit) {
            (row.verdict, row.settling_rate, row.waiver) =
                (RowVerdict::Inconclusive, None, policy.waive.get(&row.id).cloned());
            row.note = Some("the emulated CPU's timing is too approximate for it".into());
        }
    }
    let doubt = (analysis.verdict == Verdict::Inconclusive).then_some(Verdict::Inconclusive);
    let parts = analysis.timing.iter().map(|row| row.weight()).chain(analysis.findings.iter().map(Finding::verdict));
    analysis.verdict =
        Verdict::of_all(parts.chain(doubt).chain(analysis.comparison.as_ref().map(|comparison| comparison.verdict)));
}
