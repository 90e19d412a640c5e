//! Plays scenarios on benches, side by side, into one record.

use std::sync::Mutex;
use std::thread;

use indicatif::ProgressBar;
use lcdrig_core::analysis::{Policy, RowResult};
use lcdrig_core::{Blame, Finding, PanelSpec, Problem, ProblemKind, Verdict};
use lcdrig_record::run::{ModuleRun, ScenarioResult};
use lcdrig_scenario::{Compiled, Outcome, Use, driver, merge_timing, play};

use crate::artefacts::Artefacts;
use crate::bench::{Config, Session};

/// One module on one bench, ready to be played.
pub struct Job {
    pub config: Config,
    pub spec: PanelSpec,
    pub policy: Policy,
    pub scenarios: Vec<Compiled>,
    /// Scenarios that a filter left out.
    pub skipped: Vec<String>,
    /// The folder of its artefacts.
    pub group: String,
}

pub struct Runner<'a> {
    pub retries: u32,
    pub artefacts: Option<&'a Artefacts>,
    pub progress: ProgressBar,
}

impl Runner<'_> {
    /// Real benches all run at once. Virtual ones share the processors.
    pub fn run(&self, jobs: &[Job]) -> Result<Vec<ModuleRun>, Problem> {
        let real = jobs.iter().filter(|job| job.config.is_real()).count();
        let (queue, done) = (Mutex::new(jobs.iter().enumerate()), Mutex::new(Vec::new()));
        let next = || queue.lock().expect("no holder panics").next();
        self.progress.set_length(jobs.iter().map(|job| job.scenarios.len() as u64).sum());
        thread::scope(|scope| {
            for _ in 0..real + thread::available_parallelism().map_or(1, usize::from) {
                scope.spawn(|| {
                    while let Some((index, job)) = next() {
                        let module = self.module(job);
                        done.lock().expect("no holder panics").push((index, module));
                    }
                });
            }
        });
        self.progress.finish_and_clear();
        let mut done = done.into_inner().expect("no holder panics");
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, module)| module).collect()
    }

    fn module(&self, job: &Job) -> Result<ModuleRun, Problem> {
        let (mut session, mut scenarios) = (Session::new(&job.config, &job.spec, self.retries)?, Vec::new());
        let mut findings = match self.play_all(job, &mut session, &mut scenarios) {
            Err(problem) if problem.kind != ProblemKind::Rig => return Err(problem),
            played => Vec::from_iter(played.unwrap_or_else(|problem| Some(problem.to_finding()))),
        };
        findings.extend(session.power_off());
        let unplayed = job.scenarios[scenarios.len()..]
            .iter()
            .map(|scenario| (&scenario.name, Verdict::RigFault, "the rig could not go on"));
        let left_out = unplayed.chain(job.skipped.iter().map(|name| (name, Verdict::Pass, "left out by a filter")));
        scenarios.extend(left_out.map(|(name, verdict, why)| ScenarioResult {
            skipped: Some(why.into()),
            ..ScenarioResult::new(name, verdict)
        }));
        if !job.spec.controller.is_readable() {
            findings.push(write_only());
        }
        Ok(conclude(session, &job.policy, scenarios, findings))
    }

    fn play_all(
        &self,
        job: &Job,
        session: &mut Session,
        results: &mut Vec<ScenarioResult>,
    ) -> Result<Option<Finding>, Problem> {
        if session.is_silent()? {
            return Ok(Some(driver::no_answer()));
        }
        for scenario in &job.scenarios {
            self.progress.set_message(format!("{} {}", job.spec.name, scenario.name));
            let work = |session: &mut Session| Ok(play(scenario, session.powered()?, &job.policy, Use::Bus));
            let Outcome { mut result, edges } =
                session.attempt(&scenario.name, work, |outcome| spoiler(&outcome.result))?;
            let kept = self
                .artefacts
                .map_or(Ok(()), |artefacts| artefacts.keep(&job.group, job.spec.controller, &mut result, &edges));
            let (is_spoiled, has_rig_fault) = (
                result.verdict == Verdict::RigFault,
                result.findings.iter().any(|finding| finding.verdict() == Verdict::RigFault),
            );
            results.push(result);
            kept?;
            self.progress.inc(1);
            if is_spoiled {
                break;
            } else if has_rig_fault {
                session.disconnect();
            }
        }
        Ok(None)
    }
}

/// One module's verdict, from its scenarios, their timing taken together and the findings beside them.
pub fn conclude(
    session: Session,
    policy: &Policy,
    mut scenarios: Vec<ScenarioResult>,
    findings: Vec<Finding>,
) -> ModuleRun {
    let timing = merge_timing(&mut scenarios, policy);
    let verdicts = scenarios.iter().map(|scenario| scenario.verdict).chain(timing.iter().map(RowResult::weight));
    let verdict = Verdict::of_all(verdicts.chain(findings.iter().map(Finding::verdict)));
    let Session { setup, info: bench, firmware, attempts, log, .. } = session;
    let (panel, policy) = ((&setup.spec).into(), policy.clone());
    ModuleRun { panel, verdict, bench, firmware, policy, timing, scenarios, findings, attempts, log }
}

/// A result with a failure in it stands, whatever else went wrong: it is never tried again.
pub fn spoiler(result: &ScenarioResult) -> Option<Finding> {
    result
        .findings
        .iter()
        .find(|finding| finding.verdict() == Verdict::RigFault)
        .filter(|_| result.verdict == Verdict::RigFault)
        .cloned()
}

fn write_only() -> Finding {
    let message =
        "this module cannot be read: its pictures are replayed from the bus, and an empty socket would look the same";
    Finding::warning(
        "write-only",
        Blame::Rig,
        message,
        "To judge the unit, look at it: `lcdrig qualify` shows the patterns.",
    )
}
