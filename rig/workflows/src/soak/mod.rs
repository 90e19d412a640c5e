//! An endurance test: qualifies a unit, cycles patterns on it for hours, and qualifies it again.
//!
//! The record in the output folder is kept up to date, and a soak that was stopped goes on from it.

mod ends;
mod terms;
mod waiting;

use crate::run::sweep;
use ends::qualify;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use jiff::Timestamp;
use lcdrig_bench::Session;
use lcdrig_controllers::suite;
use lcdrig_core::analysis::RowResult;
use lcdrig_core::spec::ReliabilityTest;
use lcdrig_core::{Blame, Finding, PanelSpec, Problem, ProblemKind, Time, Verdict, Weight, text};
use lcdrig_record::run::ScenarioResult;
use lcdrig_record::sweep::{Condition, SoakEnd, SoakEvent, SoakRecord};
use lcdrig_record::{Header, Kind, PanelInfo, Record};
use lcdrig_scenario::driver::Setup;
use lcdrig_scenario::{Use, merge_timing, play};

use crate::artefacts::{Artefacts, JOURNAL, RECORD};
use crate::qualify::{Operator, Tester};
use crate::{Observer, files, project};

/// Beyond these, events go only to the journal, and attempts are dropped oldest first.
const KEPT: usize = 200;

/// How long a unit is soaked, and under what condition.
pub struct Soak {
    /// The time under test, over all starts.
    pub duration: Time,
    /// How often the bus is captured and its timing checked.
    pub check_every: Time,
    /// For the record. By default it is the one that an earlier start has stated.
    pub condition: Option<String>,
    /// A file that holds the condition, and is read again and again.
    pub condition_file: Option<PathBuf>,
    /// The unit is stored, and is off between the two qualifications.
    pub is_unpowered: bool,
    /// How long it rests at room temperature before the second. By default it is what an earlier start has asked for.
    pub recovery: Option<Time>,
    /// The duration and the rest may be shorter than an earlier start has asked for.
    pub may_cut_short: bool,
    /// The id of the spec's reliability test, if it is one.
    pub test: Option<String>,
}

/// One of the spec's reliability tests.
pub fn reliability_test<'a>(id: &str, spec: &'a PanelSpec) -> Result<&'a ReliabilityTest, Problem> {
    spec.reliability.get(id).ok_or_else(|| {
        let next_step = if spec.reliability.is_empty() {
            "its datasheet has none: give --duration and --condition".into()
        } else {
            text::suggest(id, spec.reliability.keys().map(String::as_str))
        };
        Problem::input(
            format!("the {} has no reliability test `{id}`", spec.name),
            next_step,
        )
    })
}

impl Soak {
    /// Refuses what would only come to light once the soak is under way.
    pub fn check(&self) -> Result<(), Problem> {
        if self.duration <= Time::ZERO {
            return Err(Problem::input(
                "a soak that lasts no time tests nothing",
                "give a --duration such as 96h",
            ));
        }
        if let Some(path) = &self.condition_file {
            files::read_text(path)?;
        }
        Ok(())
    }

    /// Starts the soak, or goes on from the record among the artefacts.
    pub fn run(
        &self,
        serial: &str,
        tester: &mut Tester,
        artefacts: &Artefacts,
        operator: &mut dyn Operator,
        observer: &dyn Observer,
    ) -> Result<SoakRecord, Problem> {
        let mut record = open_record(&artefacts.folder.join(RECORD), serial, &tester.session)?;
        take_over_journal(&mut record, &artefacts.folder.join(JOURNAL))?;
        self.check_terms(&record, &artefacts.folder)?;
        if self.is_over(&record) {
            return Ok(record);
        }
        let is_starting = record.cycles == 0 && record.stored_since.is_none();
        record
            .findings
            .retain(|finding| outlives_a_restart(finding, is_starting));
        self.take_terms(&mut record, tester);
        record.starts += 1;
        if record.resting_since.is_none() {
            self.note_condition(&mut record);
        }
        let ending = match self.soak(tester, &mut record, artefacts, operator, observer) {
            Err(problem) if problem.kind != ProblemKind::Rig && record.verdict != Verdict::Fail => {
                return Err(problem);
            }
            Err(problem) => {
                record.findings.push(
                    Problem {
                        next_step: format!(
                            "{}; the same command resumes",
                            problem.next_step.trim_end_matches('.')
                        ),
                        ..problem
                    }
                    .to_finding(),
                );
                Verdict::RigFault
            }
            Ok(verdict) => verdict,
        };
        let at_power_off = tester.session.power_off();
        record.findings.extend(at_power_off);
        conclude(&mut record, ending);
        Ok(record)
    }

    fn soak(
        &self,
        tester: &mut Tester,
        record: &mut SoakRecord,
        artefacts: &Artefacts,
        operator: &mut dyn Operator,
        observer: &dyn Observer,
    ) -> Result<Verdict, Problem> {
        if record.cycles == 0
            && record.stored_since.is_none()
            && qualify(tester, record, artefacts, operator, SoakEnd::Before)? == Verdict::Fail
        {
            return Ok(Verdict::Fail);
        }
        if !self.is_unpowered {
            self.cycle(tester, record, artefacts, observer)?;
        } else if !self.store(record, artefacts, observer)? {
            return Ok(Verdict::Inconclusive);
        }
        self.check_chamber(record);
        if !waiting::has_rested(record) {
            return Ok(Verdict::Inconclusive);
        }
        qualify(tester, record, artefacts, operator, SoakEnd::After)
    }

    /// Cycles the patterns for what is left of the time.
    fn cycle(
        &self,
        tester: &mut Tester,
        record: &mut SoakRecord,
        artefacts: &Artefacts,
        observer: &dyn Observer,
    ) -> Result<(), Problem> {
        if record.elapsed_s >= record.planned_s {
            return Ok(());
        }
        record.resting_since = None;
        let patterns = suite::scenarios()
            .into_iter()
            .find(|scenario| scenario.name == "patterns")
            .expect("a test plays the shipped patterns");
        let setup = &tester.context.setup;
        let policy = &tester.context.policy;
        let captured = project::compile_shipped(&patterns, setup)?;
        let without_analyser = Setup {
            sampling: None,
            ..setup.clone()
        };
        let uncaptured = project::compile_shipped(&patterns, &without_analyser)?.uncaptured();
        let mut lap = Instant::now();
        let mut checked = None::<Instant>;
        let mut saved = Instant::now();
        let progress = observer.progress(record.planned_s as u64);
        while record.elapsed_s < record.planned_s {
            let is_check = setup.sampling.is_some()
                && checked.is_none_or(|checked| {
                    checked.elapsed().as_secs_f64() >= self.check_every.as_secs()
                });
            let scenario = if is_check { &captured } else { &uncaptured };
            let purpose = if is_check { Use::Bus } else { Use::Panel };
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
            let mut result = result?;
            if let Some(fault) = result.rig_fault_in_unit_test() {
                return Err(Problem::rig(fault.message, fault.next_step));
            }
            if is_check {
                let results = std::slice::from_mut(&mut result);
                sweep::settle(&mut tester.session, results, &mut record.findings);
            }
            record.cycles += 1;
            record.elapsed_s += std::mem::replace(&mut lap, Instant::now())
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
                record.timing = merge_timing(&mut [earlier, result], policy);
                record.timing_checks += 1;
                checked = Some(Instant::now());
            }
            if has_failed || record.cycles == 1 || saved.elapsed().as_secs() >= 10 {
                self.note_condition(record);
                conclude(record, Verdict::Inconclusive);
                artefacts.write_record(record)?;
                saved = Instant::now();
            }
            progress.reach(record.elapsed_s as u64);
        }
        drop(progress);
        self.note_condition(record);
        Ok(())
    }

    fn present_condition(&self, record: &SoakRecord) -> String {
        let earlier = record
            .conditions
            .last()
            .map(|condition| condition.text.clone());
        match self.condition_file.as_deref().map(files::read_text) {
            None => self
                .condition
                .clone()
                .or(earlier)
                .unwrap_or("not stated".into()),
            Some(Ok(text)) => format!("{:.200}", text.trim()),
            Some(Err(problem)) => format!("not known ({problem})"),
        }
    }

    /// A chamber's reading changes all the time, so a record keeps them at intervals that grow with the soak's length.
    fn note_condition(&self, record: &mut SoakRecord) {
        let text = self.present_condition(record);
        let time = Timestamp::now();
        let interval = self.duration.as_secs() / KEPT as f64;
        let is_due = |last: &Condition| {
            last.text != text
                && (self.condition_file.is_none()
                    || time.duration_since(last.time).as_secs_f64() >= interval)
        };
        if record.conditions.last().is_none_or(is_due) {
            record.conditions.push(Condition { time, text });
        }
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
                    .filter_map(lcdrig_record::words::reason)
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
        let condition = self.present_condition(record);
        let event = SoakEvent {
            time: Timestamp::now(),
            cycle: record.cycles,
            condition,
            finding,
        };
        let path = artefacts.folder.join(JOURNAL);
        let line = format!("{}\n", serde_json::json!(event));
        record.errors += 1;
        if record.events.len() < KEPT {
            record.events.push(event);
        }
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

/// The record to go on from, or a new one.
fn open_record(path: &Path, serial: &str, session: &Session) -> Result<SoakRecord, Problem> {
    let panel = PanelInfo::from(&session.setup.spec);
    if path.exists() {
        return match files::read_record(path)? {
            Record::Soak(record)
                if record.serial == serial
                    && record.panel.name == panel.name
                    && record.panel.controller == panel.controller
                    && record.bench.kind == session.info.kind =>
            {
                Ok(*record)
            }
            _ => Err(Problem::input(
                format!("{} is the record of something else", path.display()),
                "give another --out",
            )),
        };
    }
    Ok(SoakRecord {
        header: Header::since(Timestamp::now(), Kind::Soak),
        verdict: Verdict::Inconclusive,
        serial: serial.into(),
        panel,
        bench: session.info.clone(),
        conditions: Vec::new(),
        test: None,
        is_unpowered: false,
        stored_since: None,
        resting_since: None,
        required_condition: None,
        recovery_s: 0.0,
        operator: String::new(),
        planned_s: 0.0,
        elapsed_s: 0.0,
        starts: 0,
        cycles: 0,
        timing_checks: 0,
        errors: 0,
        events: Vec::new(),
        timing: Vec::new(),
        before: Vec::new(),
        after: Vec::new(),
        findings: Vec::new(),
        attempts: Vec::new(),
    })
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
        Verdict::Inconclusive => !is_starting && SoakEnd::of(finding) != Some(SoakEnd::After),
        Verdict::Pass => {
            finding.rule == terms::CHANGED
                || SoakEnd::of(finding) == Some(SoakEnd::Before) && !is_starting
        }
        Verdict::RigFault => false,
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
