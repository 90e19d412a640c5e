//! A user's firmware on a bench: left to itself, or playing scenarios through the agent.

mod through;
mod watch;

use lcdrig_core::analysis::Policy;
use lcdrig_core::{Blame, Finding, Image, Problem, ProblemKind, Time, Verdict};
use lcdrig_link::{Firmware, Target, interrupt};
use lcdrig_record::run::{ModuleRun, ScenarioResult};
use lcdrig_scenario::Outcome;

pub use through::Through;

use crate::artefacts::Artefacts;
use crate::bench::Session;
use crate::runner;
use watch::Watch;

pub enum Task {
    Alone { golden: Option<Image>, until: Option<String> },
    Scenarios(Vec<Through>),
}

pub struct Guest {
    pub firmware: Firmware,
    pub chip: String,
    pub policy: Policy,
    pub task: Task,
    pub time_limit: Time,
}

impl Guest {
    pub fn run(&self, mut session: Session, artefacts: &Artefacts) -> Result<ModuleRun, Problem> {
        let (spec, mut scenarios, mut findings) = (session.setup.spec.clone(), Vec::new(), Vec::new());
        let count = if let Task::Scenarios(scenarios) = &self.task { scenarios.len() } else { 1 };
        for index in 0..count {
            let play = |session: &mut Session| match &self.task {
                Task::Alone { golden, until } => self.alone(session, golden.as_ref(), until.as_deref()),
                Task::Scenarios(scenarios) => scenarios[index].play(self, session),
            };
            match session.attempt(&self.firmware.name, play, |_| None) {
                Ok(Outcome { mut result, edges }) => {
                    artefacts.keep(&spec.name, spec.controller, &mut result, &edges)?;
                    scenarios.push(result);
                }
                Err(problem) if problem.kind == ProblemKind::Rig => {
                    findings.push(problem.to_finding());
                    break;
                }
                Err(problem) => return Err(problem),
            }
        }
        findings.extend(session.simulation.is_some().then(watch::approximate_timing));
        Ok(runner::conclude(session, &self.policy, scenarios, findings))
    }

    fn alone(&self, session: &mut Session, golden: Option<&Image>, until: Option<&str>) -> Result<Outcome, Problem> {
        let (mut watch, mut remote) = Watch::start(self, session, golden.cloned())?;
        remote.call(Target::run)?;
        let mut result = ScenarioResult::new("firmware", Verdict::Pass);
        let complaint = loop {
            interrupt::check().and_then(|()| watch.poll())?;
            let (stop, log) = remote.call(|target| {
                let stop = target.has_stopped()?;
                target.try_rtt().and_then(|_| target.follow_log()).map(|()| (stop, target.log()))
            })?;
            let is_late = watch.elapsed()? >= self.time_limit;
            let has_logged = until.is_some_and(|text| log.iter().any(|line| line.message.contains(text)));
            session.log = log;
            match (stop, until) {
                _ if has_logged => break None,
                (Some(false), _) => break Some("the processor has locked up".into()),
                (Some(true), None) => break None,
                (Some(true), Some(text)) => {
                    break Some(format!("the firmware stops at a breakpoint without logging \"{text}\""));
                }
                (None, text) if is_late => {
                    break text.map(|text| format!("the firmware has not logged \"{text}\" in {}", self.time_limit));
                }
                (None, _) => {}
            }
        };
        result.findings.extend(
            complaint.map(|message| Finding::error("firmware", Blame::Host, message, "Look at its log in the record.")),
        );
        watch.finish(result)
    }
}
