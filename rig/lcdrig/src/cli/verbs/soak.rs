//! `lcdrig soak`

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use jiff::Timestamp;
use lcdrig_bench::Session;
use lcdrig_core::analysis::RowResult;
use lcdrig_core::{Blame, Finding, Problem, ProblemKind, Time, Verdict, Weight};
use lcdrig_record::run::ScenarioResult;
use lcdrig_record::sweep::{SoakEvent, SoakRecord};
use lcdrig_record::{Header, Kind, Record};
use lcdrig_scenario::driver::Setup;
use lcdrig_scenario::{Use, merge_timing, play};

use crate::artefacts::{Artefacts, JOURNAL, RECORD};
use crate::cli::args::{BenchArgs, OutputArgs, UnitArgs};
use crate::cli::{Outcome, output};
use crate::files;
use crate::project::Scenario;
use crate::unit::Tester;
use crate::unit::prompt::{Looking, Terminal};

/// Beyond these, events go only to the journal, and attempts are dropped oldest first.
const KEPT: usize = 200;

/// Cycle patterns and read them back for hours. The same command resumes after a stop
#[derive(clap::Args)]
#[command(mut_arg("out", |out| out.required(true)), after_help = "Example:
  lcdrig soak --serial A7 --duration 240h --condition '60 °C, 90 % RH' --out soak-A7")]
pub struct Args {
    /// The module or a spec file; by default the bench's
    #[arg(long, value_name = "P")]
    panel: Option<String>,
    /// The unit's serial number
    #[arg(long, value_name = "S")]
    serial: String,
    /// The time under test, such as 96h
    #[arg(long, value_name = "TIME")]
    duration: Time,
    /// How often the bus is captured and its timing checked
    #[arg(long, value_name = "TIME", default_value = "10min")]
    check_every: Time,
    /// What is recorded with each error
    #[arg(long, value_name = "TEXT", default_value = "not stated")]
    condition: String,
    /// A file that holds the condition, and is read at each error
    #[arg(long, value_name = "FILE")]
    condition_file: Option<PathBuf>,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
    #[command(flatten)]
    outputs: OutputArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        self.unit.refuse_readings(
            "both ends of a soak",
            "give a reading to `lcdrig qualify` at each end",
        )?;
        if self.duration <= Time::ZERO {
            return Err(Problem::input(
                "a soak that lasts no time tests nothing",
                "give a --duration such as 96h",
            ));
        }
        self.outputs.keep_apart_from(self.condition_file.as_ref())?;
        if let Some(path) = &self.condition_file {
            files::read_text(path)?;
        }
        let (config, spec) = self.bench.one(self.panel.as_ref())?;
        let serial = files::serial(&self.serial)?;
        let mut tester = self.unit.tester(
            &config,
            &spec,
            files::read_plan("quick")?,
            self.bench.retries,
        )?;
        let _lock = self.bench.lock(&config)?;
        let artefacts = self.outputs.artefacts_to_resume()?;
        let panel = (&spec).into();
        let path = artefacts.folder.join(RECORD);
        let mut record = match path
            .exists()
            .then(|| files::read_record(&path))
            .transpose()?
        {
            Some(Record::Soak(record))
                if (&record.serial, &record.panel, record.bench.kind)
                    == (&serial, &panel, config.file.kind) =>
            {
                *record
            }
            Some(_) => {
                return Err(Problem::input(
                    format!("{} is the record of something else", path.display()),
                    "give another --out",
                ));
            }
            None => {
                let (elapsed_s, starts, cycles, timing_checks, errors, planned_s) =
                    Default::default();
                let (events, timing, before, after, findings, attempts) = Default::default();
                let header = Header::since(Timestamp::now(), Kind::Soak);
                let verdict = Verdict::Inconclusive;
                let bench = tester.session.info.clone();
                SoakRecord {
                    header,
                    verdict,
                    serial,
                    panel,
                    bench,
                    planned_s,
                    elapsed_s,
                    starts,
                    cycles,
                    timing_checks,
                    errors,
                    events,
                    timing,
                    before,
                    after,
                    findings,
                    attempts,
                }
            }
        };
        take_over_journal(&mut record, &artefacts.folder.join(JOURNAL))?;
        let is_starting = record.cycles == 0;
        record
            .findings
            .retain(|finding| outlives_a_restart(finding, is_starting));
        record.planned_s = self.duration.as_secs();
        record.starts = record.starts + 1;
        let ending = match self.soak(&mut tester, &mut record, &artefacts) {
            Err(problem) if problem.kind != ProblemKind::Rig && record.verdict != Verdict::Fail => {
                return Err(problem);
            }
            Err(problem) => {
                record.findings.push(
                    Problem {
                        next_step: format!("{}; the same command resumes", problem.next_step),
                        ..problem
                    }
                    .to_finding(),
                );
                Verdict::RigFault
            }
            Ok(verdict) => verdict,
        };
        tester.session.power_off();
        conclude(&mut record, ending);
        self.outputs
            .deliver(&Record::Soak(Box::new(record)), &artefacts)
    }

    fn soak(
        &self,
        tester: &mut Tester,
        record: &mut SoakRecord,
        artefacts: &Artefacts,
    ) -> Result<Verdict, Problem> {
        if record.cycles == 0 && qualify(tester, record, artefacts, "before")? == Verdict::Fail {
            return Ok(Verdict::Fail);
        }
        let patterns = Scenario::shipped()
            .into_iter()
            .find(|scenario| scenario.name() == "patterns")
            .expect("a test plays the shipped patterns");
        let setup = &tester.context.setup;
        let policy = &tester.context.policy;
        let bar = output::progress();
        let watched = patterns.compile(setup, false)?;
        let unwatched = patterns
            .compile(
                &Setup {
                    sampling: None,
                    ..setup.clone()
                },
                false,
            )?
            .uncaptured();
        let mut lap = Instant::now();
        let mut checked = None::<Instant>;
        let mut saved = Instant::now();
        bar.set_length(record.planned_s as u64);
        while record.elapsed_s < record.planned_s {
            let is_check = setup.sampling.is_some()
                && checked.is_none_or(|checked| {
                    checked.elapsed().as_secs_f64() >= self.check_every.as_secs()
                });
            let (scenario, purpose) = if is_check {
                (&watched, Use::Bus)
            } else {
                (&unwatched, Use::Panel)
            };
            let result = tester.session.attempt(
                "a cycle",
                |session: &mut Session| {
                    Ok(play(scenario, session.powered()?, policy, purpose).result)
                },
                ScenarioResult::rig_fault_in_unit_test,
            );
            record.attempts.append(&mut tester.session.attempts);
            record
                .attempts
                .drain(..record.attempts.len().saturating_sub(KEPT));
            tester.session.log.clear();
            let result = result.and_then(|result| {
                result.rig_fault_in_unit_test().map_or(Ok(result), |fault| {
                    Err(Problem::rig(fault.message, fault.next_step))
                })
            })?;
            record.cycles = record.cycles + 1;
            record.elapsed_s = record.elapsed_s
                + std::mem::replace(&mut lap, Instant::now())
                    .elapsed()
                    .as_secs_f64();
            let has_failed = result.verdict == Verdict::Fail;
            if has_failed {
                self.note_error(record, &result, artefacts)?;
            }
            if result.error_of(Blame::Rig).is_some() {
                tester.session.disconnect();
            }
            for doubt in result
                .findings
                .iter()
                .filter(|finding| finding.weight() == Weight::Doubt)
            {
                if record
                    .findings
                    .iter()
                    .all(|earlier| earlier.rule != doubt.rule)
                {
                    record.findings.push(doubt.clone());
                }
            }
            if is_check {
                let earlier = ScenarioResult {
                    timing: std::mem::take(&mut record.timing),
                    ..ScenarioResult::new("", Verdict::Pass)
                };
                (record.timing, record.timing_checks, checked) = (
                    merge_timing(&mut [earlier, result], policy),
                    record.timing_checks + 1,
                    Some(Instant::now()),
                );
            }
            if has_failed || record.cycles == 1 || saved.elapsed().as_secs() >= 10 {
                conclude(record, Verdict::Inconclusive);
                saved = artefacts.write_record(record).map(|_| Instant::now())?;
            }
            bar.set_position(record.elapsed_s as u64);
        }
        bar.finish_and_clear();
        qualify(tester, record, artefacts, "after")
    }

    fn note_error(
        &self,
        record: &mut SoakRecord,
        result: &ScenarioResult,
        artefacts: &Artefacts,
    ) -> Result<(), Problem> {
        let row = || {
            Finding::error(
                "timing",
                Blame::Panel,
                result
                    .timing
                    .iter()
                    .filter_map(lcdrig_report::words::reason)
                    .collect::<Vec<_>>()
                    .join(" "),
                "Qualify the unit.",
            )
        };
        let finding = result
            .findings
            .iter()
            .find(|finding| finding.verdict() == Verdict::Fail)
            .cloned()
            .unwrap_or_else(row);
        let condition = match self.condition_file.as_deref().map(files::read_text) {
            None => self.condition.clone(),
            Some(Ok(text)) => format!("{:.200}", text.trim()),
            Some(Err(problem)) => format!("{} ({problem})", self.condition),
        };
        let event = SoakEvent {
            time: Timestamp::now(),
            cycle: record.cycles,
            condition,
            finding,
        };
        let path = artefacts.folder.join(JOURNAL);
        let line = format!("{}\n", serde_json::json!(event));
        record.errors += 1;
        record
            .events
            .extend((record.events.len() < KEPT).then_some(event));
        // The record comes first, since it is what the next start goes on from.
        conclude(record, Verdict::Inconclusive);
        artefacts.write_record(record)?;
        File::options()
            .append(true)
            .create(true)
            .open(&path)
            .and_then(|mut journal| {
                journal
                    .write_all(line.as_bytes())
                    .and_then(|()| journal.sync_data())
            })
            .map_err(|error| files::cannot_write(&path, &error))
    }
}

/// Counts the errors that the journal has and the record lacks, as when an older copy of the record was put back.
fn take_over_journal(record: &mut SoakRecord, path: &Path) -> Result<(), Problem> {
    if !path.exists() {
        return Ok(());
    }
    let unreadable = |error| {
        Problem::input(
            format!("cannot read {}: {error}", path.display()),
            "make it readable",
        )
    };
    let mut errors = 0;
    for line in BufReader::new(File::open(path).map_err(unreadable)?).split(b'\n') {
        let line = line.map_err(unreadable)?;
        if line.trim_ascii().is_empty() {
            continue;
        }
        errors += 1;
        // A line that a power cut has torn still counts.
        if record.events.len() < KEPT
            && let Ok(event) = serde_json::from_slice::<SoakEvent>(&line)
            && record
                .events
                .iter()
                .all(|known| (known.time, known.cycle) != (event.time, event.cycle))
        {
            record.events.push(event);
        }
    }
    if errors <= record.errors {
        return Ok(());
    }
    if record.starts == 0 {
        return Err(Problem::input(
            format!(
                "{} holds errors of a soak whose record is gone",
                path.display()
            ),
            "put that record back, or give another --out",
        ));
    }
    record.findings.push(Finding::error(
        "errors-not-recorded",
        Blame::Panel,
        format!(
            "{JOURNAL} holds errors that the record lacked: {errors} against {}",
            record.errors
        ),
        "They count against the unit. Look at them there.",
    ));
    record.errors = errors;
    conclude(record, Verdict::Inconclusive);
    Ok(())
}

/// A failure always does. So does a doubt, unless it comes from a qualification that the next start makes again.
fn outlives_a_restart(finding: &Finding, is_starting: bool) -> bool {
    match finding.verdict() {
        Verdict::Fail => true,
        Verdict::Inconclusive => !is_starting && !finding.message.starts_with("after the soak"),
        Verdict::Pass | Verdict::RigFault => false,
    }
}

fn conclude(record: &mut SoakRecord, ending: Verdict) {
    let errors = (record.errors > 0).then_some(Verdict::Fail);
    let parts = record
        .findings
        .iter()
        .map(Finding::verdict)
        .chain(record.timing.iter().map(RowResult::weight));
    record.verdict = Verdict::of_all(parts.chain(errors).chain([ending]));
    record.header.finished = Timestamp::now();
}

fn qualify(
    tester: &mut Tester,
    record: &mut SoakRecord,
    artefacts: &Artefacts,
    when: &str,
) -> Result<Verdict, Problem> {
    let unit = tester.test(
        &record.serial,
        &mut Terminal::new(Looking::Not, tester.session.backend.clone()),
        None,
    )?;
    let stored = artefacts.write_file(
        &format!("{when}.json"),
        serde_json::json!(unit).to_string().as_bytes(),
    );
    if let Some(fault) = unit
        .findings
        .iter()
        .find(|finding| finding.verdict() == Verdict::RigFault)
        .filter(|_| unit.verdict == Verdict::RigFault)
    {
        return Err(Problem::rig(&fault.message, &fault.next_step));
    }
    *if when == "before" {
        &mut record.before
    } else {
        &mut record.after
    } = unit.measurements;
    let has_doubt = unit
        .findings
        .iter()
        .any(|finding| finding.verdict() == Verdict::Inconclusive);
    if unit.verdict == Verdict::Inconclusive && !has_doubt {
        record.findings.push(Finding::doubt(
            "unsettled",
            Blame::Rig,
            format!("{when} the soak, the unit's test was inconclusive"),
            format!("Its record is {when}.json in the soak's folder."),
        ));
    }
    record
        .findings
        .extend(unit.findings.into_iter().map(|mut finding| {
            finding.message = format!("{when} the soak, {}", finding.message);
            finding
        }));
    conclude(record, Verdict::Inconclusive);
    if unit.verdict == Verdict::Fail {
        artefacts.write_record(record)?;
    }
    stored.map(|()| unit.verdict)
}
