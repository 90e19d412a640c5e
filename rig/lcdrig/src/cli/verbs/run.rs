//! `lcdrig run`

use std::path::PathBuf;

use jiff::Timestamp;
use lcdrig_bench::{Config, Session};
use lcdrig_core::{PanelSpec, Problem, Verdict};
use lcdrig_record::run::{ModuleRun, RunRecord, ScenarioResult};
use lcdrig_record::{Header, Kind, Record};

use crate::cli::args::{BenchArgs, GuestArgs, OutputArgs, PolicyArgs};
use crate::cli::{Outcome, output};
use crate::files;
use crate::project::{self, Found, Scenario};
use crate::runner::{Job, Runner};

/// Why `--only` or `--skip` leaves a scenario out. Records hold this text, and `--rerun` goes by it.
const FILTERED: &str = "left out by a filter";

/// Flash the firmware, play scenarios, capture the bus and judge it all
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig run                                     every scenario, on all five modules if the bench is virtual
  lcdrig run patterns --panel GB12864F --fault stuck-bit
  lcdrig run --bench a.toml --bench b.toml --require-real --junit junit.xml
  lcdrig run --firmware app.elf --panel YM12864J --golden menu.png")]
pub struct Args {
    /// Files, folders or names; by default all in scenarios/, or else the shipped ones
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// A module or a spec file; by default the bench's, or all five
    #[arg(long, value_name = "P")]
    panel: Vec<String>,
    /// Play only the scenarios whose names have this in them
    #[arg(long, value_name = "TEXT")]
    only: Vec<String>,
    /// Leave out the scenarios whose names have this in them
    #[arg(long, value_name = "TEXT")]
    skip: Vec<String>,
    /// Play only what did not pass in this record, or was left out of it by a filter
    #[arg(long, value_name = "RECORD")]
    rerun: Option<PathBuf>,
    #[command(flatten)]
    guest: GuestArgs,
    #[command(flatten)]
    bench: BenchArgs,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        if self.guest.firmware.is_some() {
            return self.run_guest();
        }
        let started = Timestamp::now();
        let benches = self.bench.all(&self.panel)?;
        let jobs = self.jobs(&benches)?;
        let _locks = benches
            .iter()
            .map(|(config, _)| self.bench.lock(config))
            .collect::<Result<Vec<_>, _>>()?;
        let artefacts = self.outputs.artefacts("run")?;
        let modules = Runner {
            retries: self.bench.retries,
            artefacts: Some(&artefacts),
            progress: output::progress(),
        }
        .run(&jobs)?;
        let verdict = Verdict::of_all(modules.iter().map(|module| module.verdict));
        self.outputs.deliver(
            &Record::Run(RunRecord {
                header: Header::since(started, Kind::Run),
                verdict,
                modules,
            }),
            &artefacts,
        )
    }

    fn run_guest(&self) -> Outcome {
        if self.panel.iter().any(|panel| *panel != self.panel[0]) {
            return Err(Problem::input(
                "--firmware drives one module, and --panel names more",
                "run it once for each",
            ));
        }
        self.outputs.keep_apart_from(self.guest.firmware.as_ref())?;
        let started = Timestamp::now();
        let (config, spec) = self.bench.one(self.panel.first())?;
        let guest = self.guest.guest(
            &self.scenarios,
            &config,
            &spec,
            self.policy
                .policy(config.file.policy.clone(), std::slice::from_ref(&spec))?,
        )?;
        let _lock = self.bench.lock(&config)?;
        let artefacts = self.outputs.artefacts("run")?;
        let module = guest.run(
            Session::bare(&config, &spec, self.bench.retries)?,
            &artefacts,
        )?;
        self.outputs.deliver(
            &Record::Run(RunRecord {
                header: Header::since(started, Kind::Run),
                verdict: module.verdict,
                modules: vec![module],
            }),
            &artefacts,
        )
    }

    fn jobs(&self, benches: &[(Config, Vec<PanelSpec>)]) -> Result<Vec<Job>, Problem> {
        let Found {
            scenarios,
            left_out,
        } = project::find(&self.scenarios, benches[0].0.folder())?;
        for scenario in &scenarios {
            self.outputs.keep_apart_from(scenario.path.as_ref())?;
        }
        for (config, _) in benches {
            self.outputs.keep_apart_from(config.path.as_ref())?;
        }
        self.outputs.keep_apart_from(self.rerun.as_ref())?;
        let earlier = match self.rerun.as_deref().map(files::read_record).transpose()? {
            Some(Record::Run(record)) => Some(record.modules),
            Some(_) => {
                return Err(Problem::input(
                    "--rerun is given a record of another verb",
                    "give the record of a `run`",
                ));
            }
            None => None,
        };
        self.check_filters(&scenarios, earlier.as_deref())?;
        let mut jobs = Vec::new();
        for (config, specs) in benches {
            let policy = self.policy.policy(config.file.policy.clone(), specs)?;
            for spec in specs {
                let mut chosen = Vec::new();
                let mut skipped = Vec::new();
                for scenario in &scenarios {
                    if !scenario.parsed.is_for(spec.controller) {
                        // A suite is meant to serve several controllers, but one that was asked for by name is missed.
                        if !self.scenarios.is_empty() {
                            skipped.push((scenario.name().into(), "it is for another controller"));
                        }
                    } else if earlier
                        .as_deref()
                        .is_some_and(|earlier| !is_to_rerun(earlier, spec, scenario))
                    {
                        skipped.push((scenario.name().into(), "left out by --rerun"));
                    } else if self.passes_filters(scenario) {
                        chosen.push(scenario.compile(&config.setup(spec), false)?);
                    } else {
                        skipped.push((scenario.name().into(), FILTERED));
                    }
                }
                skipped.extend(
                    left_out
                        .iter()
                        .map(|path| (path.display().to_string(), project::NOT_TAKEN)),
                );
                jobs.push(Job {
                    scenarios: chosen,
                    skipped,
                    group: if benches.len() > 1 {
                        format!("{}-{}", config.file.name, spec.name)
                    } else {
                        spec.name.clone()
                    },
                    config: config.clone(),
                    spec: spec.clone(),
                    policy: policy.clone(),
                });
            }
        }
        let (idle, jobs): (Vec<_>, Vec<_>) =
            jobs.into_iter().partition(|job| job.scenarios.is_empty());
        if jobs.is_empty() {
            let next_step = if earlier.is_some() {
                "give the scenarios and the modules that did not pass in that record, and check the filters"
            } else {
                "check the filters, and each scenario's `controllers`"
            };
            return Err(Problem::input(
                "no scenario is left to play on these modules",
                next_step,
            ));
        }
        for job in idle {
            output::say(&format!(
                "The {} is not tested: no scenario is left to play on it.",
                job.spec.name
            ));
        }
        Ok(jobs)
    }

    fn passes_filters(&self, scenario: &Scenario) -> bool {
        let has = |parts: &[String]| parts.iter().any(|part| scenario.name().contains(part));
        (self.only.is_empty() || has(&self.only)) && !has(&self.skip)
    }

    /// Refuses a filter that asks for a scenario which is not there, since the rest might pass without it.
    fn check_filters(
        &self,
        scenarios: &[Scenario],
        earlier: Option<&[ModuleRun]>,
    ) -> Result<(), Problem> {
        let names = || scenarios.iter().map(Scenario::name);
        if let Some(part) = self
            .only
            .iter()
            .find(|part| !names().any(|name| name.contains(*part)))
        {
            let cause = format!("--only {part} matches no scenario");
            return Err(Problem::input(
                cause,
                lcdrig_core::text::suggest(part, names()),
            ));
        }
        if earlier.is_some_and(|modules| modules.iter().flat_map(to_rerun).next().is_none()) {
            return Err(Problem::input(
                "nothing failed in that record, and no filter left a scenario out, so there is nothing to rerun",
                "leave out --rerun to play the scenarios again",
            ));
        }
        let mut wanted = earlier.unwrap_or_default().iter().flat_map(to_rerun);
        match wanted.find(|result| !names().any(|name| name == result.name)) {
            Some(missing) if self.scenarios.is_empty() => Err(Problem::input(
                format!(
                    "the scenario {} did not pass in that record, and is not among those here",
                    missing.name
                ),
                "give the scenarios' files or names too",
            )),
            _ => Ok(()),
        }
    }
}

fn is_to_rerun(earlier: &[ModuleRun], spec: &PanelSpec, scenario: &Scenario) -> bool {
    let own = earlier
        .iter()
        .filter(|module| module.panel.name == spec.name);
    own.flat_map(to_rerun)
        .any(|result| result.name == scenario.name())
}

/// The scenarios that did not pass, and those that a filter left out. Where the module did not pass for a reason
/// outside its scenarios, that is all of them.
fn to_rerun(module: &ModuleRun) -> impl Iterator<Item = &ScenarioResult> {
    let played = module
        .scenarios
        .iter()
        .filter(|result| !result.is_left_out());
    let is_explained = module.verdict == Verdict::Pass
        || played.clone().any(|result| result.verdict != Verdict::Pass);
    let filtered = module
        .scenarios
        .iter()
        .filter(|result| result.skipped.as_deref() == Some(FILTERED));
    played
        .filter(move |result| !is_explained || result.verdict != Verdict::Pass)
        .chain(filtered)
}
