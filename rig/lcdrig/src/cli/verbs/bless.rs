//! `lcdrig bless`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use lcdrig_core::{Dot, Image, PanelSpec, Problem, Verdict, Weight};
use lcdrig_record::run::{Evidence, ModuleRun, RunRecord, ScenarioResult};
use lcdrig_record::{Header, Kind, Record};
use lcdrig_report::terminal;

use crate::cli::args::BenchArgs;
use crate::cli::{Outcome, output};
use crate::files;
use crate::project::{self, Scenario, golden_paths};
use crate::runner::{Job, Runner};

/// Write the scenarios' goldens, and show what changed
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lcdrig bless scenarios/menu.json --panel LG128642")]
pub struct Args {
    /// Files, folders or names; by default all in scenarios/
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// A module or a spec file; by default the bench's, or all five
    #[arg(long, value_name = "P")]
    panel: Vec<String>,
    #[command(flatten)]
    bench: BenchArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        let started = Timestamp::now();
        let benches = self.bench.all(&self.panel)?;
        let [(config, specs)] = &benches[..] else {
            return Err(Problem::input(
                "this verb works one bench",
                "give --bench once",
            ));
        };
        let scenarios = project::scenarios(&self.scenarios, config.folder())?;
        if scenarios.iter().any(|scenario| scenario.path.is_none()) {
            return Err(Problem::input(
                "the shipped scenarios' goldens are inside the tool",
                "run `lcdrig init` for copies of your own",
            ));
        }
        let mut jobs = Vec::new();
        for spec in specs {
            let fitting = scenarios
                .iter()
                .filter(|scenario| scenario.parsed.is_for(spec.controller));
            let scenarios: Vec<_> = fitting
                .map(|scenario| scenario.compile(&config.setup(spec), true))
                .collect::<Result<_, _>>()?;
            let (config, spec, policy) = (config.clone(), spec.clone(), config.file.policy.clone());
            jobs.extend((!scenarios.is_empty()).then(|| Job {
                config,
                spec,
                policy,
                scenarios,
                skipped: Vec::new(),
                group: String::new(),
            }));
        }
        let _lock = self.bench.lock(config)?;
        let modules = Runner {
            retries: self.bench.retries,
            artefacts: None,
            progress: output::progress(),
        }
        .run(&jobs)?;
        let verdict = Verdict::of_all(modules.iter().map(|module| module.verdict));
        let lacks_picture = modules
            .iter()
            .flat_map(|module| &module.scenarios)
            .any(has_doubtful_picture);
        if verdict > Verdict::Inconclusive || lacks_picture || modules.is_empty() {
            let record = Record::Run(RunRecord {
                header: Header::since(started, Kind::Run),
                verdict,
                modules,
            });
            let printed = output::print(&terminal::render(&record));
            output::say("No golden is written from a run like this.");
            return output::outcome(verdict, vec![printed]);
        }
        if verdict == Verdict::Inconclusive {
            output::say(
                "The run is inconclusive, but not about these pictures. `lcdrig run` says why.",
            );
        }
        let pictures = pictures(&scenarios, &modules)?;
        let is_blessed = |module: &PanelSpec| specs.iter().any(|spec| spec.name == module.name);
        let reach = if PanelSpec::all_built_in().iter().all(is_blessed) {
            Reach::AllModules
        } else {
            Reach::SomeModules
        };
        for ((folder, snapshot), images) in &pictures {
            write(folder, snapshot, images, reach)?;
        }
        output::print(&format!(
            "{} goldens are as the scenarios draw them.\n",
            pictures.len()
        ))?;
        Ok(Verdict::Pass)
    }
}

/// A replayed picture is only as sure as its capture.
fn has_doubtful_picture(scenario: &ScenarioResult) -> bool {
    let is_replayed = scenario
        .snapshots
        .iter()
        .any(|snapshot| snapshot.evidence == Evidence::Replayed);
    let mut doubts = scenario
        .findings
        .iter()
        .filter(|finding| finding.weight() == Weight::Doubt);
    doubts.any(|doubt| is_replayed || doubt.rule == "picture-unproved")
}

/// By golden folder and name: each module's picture.
type Pictures<'a> = BTreeMap<(PathBuf, &'a str), Vec<(&'a str, &'a Image)>>;

fn pictures<'a>(scenarios: &[Scenario], modules: &'a [ModuleRun]) -> Result<Pictures<'a>, Problem> {
    let mut pictures = Pictures::new();
    for (panel, result) in modules.iter().flat_map(|module| {
        module
            .scenarios
            .iter()
            .map(|result| (module.panel.name.as_str(), result))
    }) {
        let folder = scenarios
            .iter()
            .find(|scenario| scenario.name() == result.name)
            .and_then(Scenario::golden_folder)
            .unwrap_or_default();
        for snapshot in &result.snapshots {
            let images = pictures
                .entry((folder.clone(), &snapshot.name))
                .or_default();
            let which = format!("{} of {} on the {panel}", snapshot.name, result.name);
            if let unwritten @ 1.. = snapshot.image.count(Dot::Unknown) {
                return Err(Problem::input(
                    format!("the snapshot {which} has {unwritten} dots that were never written"),
                    "start with {\"draw\": \"blank\"}",
                ));
            } else if images
                .iter()
                .any(|&(other, image)| other == panel && *image != snapshot.image)
            {
                return Err(Problem::input(
                    format!("two different pictures are both the snapshot {which}"),
                    "give each its own name",
                ));
            }
            images.push((panel, &snapshot.image));
        }
    }
    Ok(pictures)
}

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    AllModules,
    /// Others may be held against a shared golden, so one that exists stays as it is.
    SomeModules,
}

/// The first module's picture is the shared golden, if that is new or all modules are blessed. A module that differs
/// from the shared golden, or has had its own, gets its own.
fn write(
    folder: &Path,
    snapshot: &str,
    images: &[(&str, &Image)],
    reach: Reach,
) -> Result<(), Problem> {
    let mut may_replace_shared = reach == Reach::AllModules;
    for &(panel, image) in images {
        let [own, shared] = golden_paths(folder, snapshot, panel);
        let held_against = if own.exists() { &own } else { &shared };
        let mut path = &own;
        if !own.exists() {
            if may_replace_shared || !shared.exists() {
                path = &shared;
            }
            may_replace_shared = false;
        }
        let mut shown = match files::read_image(held_against) {
            Ok(old) if old == *image => continue,
            Ok(old) => format!(
                "changed: {}, in {} dots\n{}",
                path.display(),
                image.mismatches(&old).count(),
                terminal::difference("now", image, &old)
            ),
            Err(_) => format!(
                "new: {}\n{}",
                path.display(),
                terminal::glass(snapshot, image)
            ),
        };
        if path != held_against {
            shown += &format!(
                "That is the {panel}'s own golden. {} stays for other modules.\n",
                shared.display()
            );
        }
        files::write_image(path, image)?;
        output::print(&shown)?;
    }
    Ok(())
}
