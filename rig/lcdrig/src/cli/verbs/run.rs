//! `lcdrig run`

use std::path::PathBuf;

use jiff::Timestamp;
use lcdrig_core::{PanelSpec, Problem, Verdict};
use lcdrig_record::run::RunRecord;
use lcdrig_record::{Header, Kind, Record};

use crate::bench::{Config, Session};
use crate::cli::args::{BenchArgs, GuestArgs, OutputArgs, PolicyArgs};
use crate::cli::{Outcome, output};
use crate::files;
use crate::project::{self, Scenario};
use crate::runner::{Job, Runner};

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
    /// Play only what did not pass in this record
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
        let (started, benches) = (Timestamp::now(), self.bench.all(&self.panel)?);
        let jobs = self.jobs(&benches)?;
        let _locks = benches.iter().map(|(config, _)| self.bench.lock(config)).collect::<Result<Vec<_>, _>>()?;
        let artefacts = self.outputs.artefacts("run")?;
        let modules = Runner { retries: self.bench.retries, artefacts: Some(&artefacts), progress: output::progress() }
            .run(&jobs)?;
        let verdict = Verdict::of_all(modules.iter().map(|module| module.verdict));
        self.outputs.deliver(
            &Record::Run(RunRecord { header: Header::since(started, Kind::Run), verdict, modules }),
            &artefacts,
        )
    }

    fn run_guest(&self) -> Outcome {
        if self.panel.iter().any(|panel| *panel != self.panel[0]) {
            return Err(Problem::input("--firmware drives one module, and --panel names more", "run it once for each"));
        }
        let (started, (config, spec)) = (Timestamp::now(), self.bench.one(self.panel.first())?);
        let guest = self.guest.guest(
            &self.scenarios,
            &config,
            &spec,
            self.policy.policy(config.file.policy.clone(), std::slice::from_ref(&spec))?,
        )?;
        let (_lock, artefacts) = (self.bench.lock(&config)?, self.outputs.artefacts("run")?);
        let module = guest.run(Session::bare(&config, &spec, self.bench.retries)?, &artefacts)?;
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
        let scenarios = project::scenarios(&self.scenarios, benches[0].0.folder())?;
        let earlier = match self.rerun.as_deref().map(files::read_record).transpose()? {
            Some(Record::Run(record)) => Some(record.modules),
            Some(_) => {
                return Err(Problem::input("--rerun is given a record of another verb", "give the record of a `run`"));
            }
            None => None,
        };
        let is_chosen = |spec: &PanelSpec, scenario: &Scenario| {
            let (name, has) =
                (scenario.name(), |parts: &[String]| parts.iter().any(|part| scenario.name().contains(part)));
            let mut results = earlier
                .iter()
                .flatten()
                .filter(|module| module.panel.name == spec.name)
                .flat_map(|module| &module.scenarios);
            (self.only.is_empty() || has(&self.only))
                && !has(&self.skip)
                && (earlier.is_none() || results.any(|result| result.name == name && result.verdict != Verdict::Pass))
        };
        let mut jobs = Vec::new();
        for (config, specs) in benches {
            let policy = self.policy.policy(config.file.policy.clone(), specs)?;
            for spec in specs {
                let fitting = scenarios.iter().filter(|scenario| scenario.parsed.is_for(spec.controller));
                let (chosen, skipped): (Vec<_>, Vec<_>) = fitting.partition(|scenario| is_chosen(spec, scenario));
                jobs.push(Job {
                    scenarios: chosen
                        .iter()
                        .map(|scenario| scenario.compile(&config.setup(spec), false))
                        .collect::<Result<_, _>>()?,
                    skipped: skipped.iter().map(|scenario| scenario.name().into()).collect(),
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
        jobs.retain(|job| !job.scenarios.is_empty());
        if jobs.is_empty() {
            return Err(Problem::input(
                "no scenario is left to play on these modules",
                "check the filters, and each scenario's `controllers`",
            ));
        }
        Ok(jobs)
    }
}
