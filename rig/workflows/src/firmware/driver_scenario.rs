//! Plays a scenario as calls of a user's driver, through the agent in their firmware.

use std::time::Duration;

use lcdrig_bench::file::duration;
use lcdrig_bench::{Config, Session};
use lcdrig_core::analysis::compare_pictures;
use lcdrig_core::{Blame, Finding, Image, PanelSpec, Problem, Time, Verdict};
use lcdrig_link::agent::{Answer, Call};
use lcdrig_record::KnownRule;
use lcdrig_record::run::{Evidence, ScenarioResult, SkipReason, Snapshot};
use lcdrig_scenario::file::{ControllerName, Origin, Step};
use lcdrig_scenario::{Goldens, Outcome};

use super::{Execution, FirmwareTest};
use crate::Observer;
use crate::project::{GoldenUse, Scenario};

enum Action {
    Init,
    Draw(Image),
    Wait(Time),
    Snapshot {
        name: String,
        golden: Option<Image>,
        reads_back: bool,
    },
}

pub struct DriverScenario {
    name: String,
    sha256: String,
    /// `None` if it has steps that a driver's three functions cannot take.
    actions: Option<Vec<Action>>,
}

/// Appends the actions for these steps, and says whether all of them could be turned into actions.
fn translate(
    steps: &[Step],
    spec: &PanelSpec,
    files: &dyn Goldens,
    actions: &mut Vec<Action>,
) -> Result<bool, Problem> {
    for step in steps {
        actions.push(match step {
            Step::Init | Step::Reset => Action::Init,
            Step::Draw(pattern) => Action::Draw(pattern.image(spec.size)),
            Step::Image(path) => Action::Draw(files.image(path)?),
            Step::Wait(time) => Action::Wait(time.0),
            Step::Snapshot { name, from } => Action::Snapshot {
                name: name.clone(),
                golden: files.golden(name)?,
                reads_back: !matches!(from, Some(Origin::Replayed)),
            },
            Step::Repeat { times, steps } => {
                for _ in 0..times.0 {
                    if !translate(steps, spec, files, actions)? {
                        return Ok(false);
                    }
                }
                continue;
            }
            Step::On(branches) => {
                if let Some(steps) = branches.get(&ControllerName::of(spec.controller))
                    && !translate(steps, spec, files, actions)?
                {
                    return Ok(false);
                }
                continue;
            }
            _ => return Ok(false),
        });
    }
    Ok(true)
}

impl DriverScenario {
    pub fn new(
        scenario: &Scenario,
        config: &Config,
        spec: &PanelSpec,
        observer: &dyn Observer,
    ) -> Result<Self, Problem> {
        let sha256 = scenario
            .compile(&config.setup(spec), GoldenUse::Compare, observer)?
            .sha256;
        let file = &scenario.parsed.scenario;
        let mut actions = vec![Action::Init];
        let is_playable = file.timing.is_empty()
            && file.intended.is_empty()
            && translate(
                &file.steps,
                spec,
                &*scenario.files(spec, GoldenUse::Compare, observer),
                &mut actions,
            )?;
        Ok(Self {
            name: scenario.name().into(),
            sha256,
            actions: is_playable.then_some(actions),
        })
    }

    pub fn is_playable(&self) -> bool {
        self.actions.is_some()
    }

    /// Its entry in the record if the rig gives up before it.
    pub fn unplayed(&self) -> ScenarioResult {
        ScenarioResult::not_played(&self.name, SkipReason::RigFault)
    }

    pub fn play(&self, test: &FirmwareTest, session: &mut Session) -> Result<Outcome, Problem> {
        let mut result = ScenarioResult {
            sha256: self.sha256.clone(),
            ..ScenarioResult::new(&self.name, Verdict::Pass)
        };
        let Some(actions) = &self.actions else {
            return Ok(Outcome {
                result: ScenarioResult {
                    skipped: Some(SkipReason::OwnCommands),
                    ..result
                },
                edges: Vec::new(),
            });
        };
        let mut execution = Execution::start(test, session, None)?;
        let longest = duration(test.time_limit) * session.backend.pace().driver_slowness;
        let ending = perform(
            actions,
            &mut execution,
            &session.setup.spec,
            longest,
            &mut result,
        );
        execution.finish(result, ending, session)
    }
}

/// Goes on until the driver fails. `longest` is the time that one of its functions may take.
fn perform(
    actions: &[Action],
    execution: &mut Execution,
    spec: &PanelSpec,
    longest: Duration,
    result: &mut ScenarioResult,
) -> Result<(), Problem> {
    let mut answer = execution.greet_agent(longest)?;
    let mut has_drawn = false;
    for action in actions {
        match action {
            _ if matches!(answer, Answer::Failed(_)) => break,
            Action::Init => answer = execution.call(Call::Init, longest)?,
            Action::Draw(image) => {
                // So that a dot which the driver leaves out cannot be right by chance.
                if !std::mem::replace(&mut has_drawn, true) {
                    answer = execution.call(
                        Call::Draw(&Image::from_fn(spec.size, |x, y| !image.is_dark(x, y))),
                        longest,
                    )?;
                }
                if !matches!(answer, Answer::Failed(_)) {
                    answer = execution.call(Call::Draw(image), longest)?;
                }
            }
            Action::Wait(time) => {
                let end = execution.monitor.clock.elapsed()? + *time;
                while execution.monitor.clock.elapsed()? < end {
                    execution.poll()?;
                }
            }
            Action::Snapshot {
                name,
                golden,
                reads_back,
            } => {
                let replayed = execution.monitor.picture()?;
                if !replayed.assumed.is_empty() {
                    let assumed = replayed.assumed.join(", ");
                    result.findings.push(Finding::doubt(
                        KnownRule::PictureUnproved.id(),
                        Blame::Rig,
                        format!("{name}: the picture assumes what the driver never set: {assumed}"),
                        "Pulse the reset line in init.",
                    ));
                }
                snapshot(
                    result,
                    name,
                    Evidence::Replayed,
                    replayed.image,
                    golden.as_ref(),
                    spec,
                );
                answer = if *reads_back {
                    execution.call(Call::Read, longest)?
                } else {
                    Answer::Done
                };
                if let Answer::Picture(image) = &answer {
                    snapshot(
                        result,
                        name,
                        Evidence::ReadBack,
                        image.clone(),
                        golden.as_ref(),
                        spec,
                    );
                }
            }
        }
    }
    if let Answer::Failed(what) = answer {
        result.findings.push(Finding::error(
            "firmware",
            Blame::Host,
            format!("the driver fails: {what}"),
            "Look at its log, and at the capture.",
        ));
    }
    Ok(())
}

fn snapshot(
    result: &mut ScenarioResult,
    name: &str,
    evidence: Evidence,
    image: Image,
    golden: Option<&Image>,
    spec: &PanelSpec,
) {
    let mut comparison = None;
    if let Some(golden) = golden {
        let (compared, finding) = compare_pictures(&image, golden, spec, Blame::Host);
        comparison = Some(compared);
        if let Some(mut finding) = finding {
            finding.message = format!("{name} ({evidence}): {}", finding.message);
            result.findings.push(finding);
        }
    }
    result.snapshots.push(Snapshot {
        name: name.into(),
        evidence,
        image,
        comparison,
    });
}
