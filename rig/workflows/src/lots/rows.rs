//! Which rows of a list are tested. No row is passed over with evidence that the lot does not have.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use lcdrig_core::text::printable;
use lcdrig_core::{PanelSpec, Problem};
use lcdrig_link::interrupt;
use lcdrig_lots::worklist::{List, Row};
use lcdrig_lots::{Entry, LotReport, Question, names};
use lcdrig_qualify::{Reading, quantities};

use crate::Observer;
use crate::qualify::given::{self, Given};

pub enum Action {
    Test,
    /// This very row has been tested before. It comes with whatever the operator should know of that.
    Done(Option<String>),
    /// With the reason.
    PassOver(String),
}

/// Holds the rows of a list against a lot.
pub struct Sorter {
    spec: PanelSpec,
    /// The tests that were made of lists' rows, by those rows.
    done: HashMap<String, Arc<Entry>>,
}

impl Sorter {
    pub fn new(report: &LotReport) -> Result<Self, Problem> {
        let done = report
            .entries
            .iter()
            .filter_map(|entry| Some((entry.request.source.clone()?, entry.clone())));
        Ok(Self {
            spec: report.lot.spec.module(lcdrig_controllers::all())?,
            done: done.collect(),
        })
    }

    /// Refuses a list that cannot be worked through, before any unit is tested. `ignored` are titles of columns.
    pub fn check(
        &self,
        list: List,
        report: &LotReport,
        ignored: &[String],
        observer: &dyn Observer,
    ) -> Result<Vec<Row>, Problem> {
        let mut rows = list.rows;
        let unread = self.leave_out_columns(&mut rows, ignored)?;
        let mut spellings = HashMap::<String, Vec<String>>::new();
        for row in &mut rows {
            interrupt::check()?;
            let request = &row.request;
            let serial = &request.serial;
            if !serial.is_empty() && !request.is_reference {
                let alike = spellings.entry(names::serial_key(serial)).or_default();
                if alike.contains(serial) && request.reason.is_none() {
                    return Err(Problem::input(
                        format!("the list names {serial} twice, with no reason for a retest"),
                        "list each unit once, or fill in a `reason` column in its later row",
                    ));
                }
                if let Some(known) = alike.first()
                    && !alike.contains(serial)
                    && !request.is_distinct
                    && report.unit(serial).is_none()
                {
                    return Err(Question::NearDuplicate(known.clone()).refusal(serial));
                }
                alike.push(serial.clone());
            }
            // A list may cover the whole delivery. Only the drawn units are its sample, but any known defect counts.
            let has_defect = row
                .inspection
                .as_ref()
                .is_some_and(|seen| !seen.defects.is_empty())
                || readings(row, &self.spec)?.has_failure_or_doubt();
            if has_defect && report.question(request) == Ok(Some(Question::Undrawn)) {
                row.request.reason =
                    Some("the list gives it a defect or a doubtful reading".into());
            }
            self.action(row, report)?;
        }
        for line in list.left_out {
            observer.note(&printable(&line));
        }
        for title in unread {
            observer.note(&format!(
                "The list's column `{}` is not read.",
                printable(&title)
            ));
        }
        Ok(rows)
    }

    /// Gives the titles of those that were left out. A column that is neither understood nor ignored may hold defects.
    fn leave_out_columns(
        &self,
        rows: &mut [Row],
        ignored: &[String],
    ) -> Result<BTreeSet<String>, Problem> {
        let titles: BTreeSet<String> = rows
            .iter()
            .flat_map(|row| &row.other_cells)
            .map(|(title, _)| title.clone())
            .collect();
        let (unread, read): (BTreeSet<_>, BTreeSet<_>) = titles.into_iter().partition(|title| {
            ignored
                .iter()
                .any(|ignored| ignored.eq_ignore_ascii_case(title))
        });
        if let Some(title) = read
            .iter()
            .find(|title| given::column(title, &self.spec).is_none())
        {
            let keys: Vec<_> = quantities(&self.spec)
                .into_iter()
                .map(|quantity| quantity.key)
                .collect();
            return Err(Problem::input(
                format!("the list's column `{title}` is not understood"),
                format!(
                    "call it visual, reason, note or a measurement ({}); or leave it unread with --ignore-column",
                    keys.join(", ")
                ),
            ));
        }
        for row in rows {
            row.other_cells.retain(|(title, _)| !unread.contains(title));
        }
        Ok(unread)
    }

    pub fn action(&self, row: &Row, report: &LotReport) -> Result<Action, Problem> {
        let request = &row.request;
        let readings = readings(row, &self.spec)?;
        if let Some(entry) = request
            .source
            .iter()
            .chain(&row.old_source)
            .find_map(|source| self.done.get(source))
        {
            let serial = &entry.request.serial;
            if report.voided.contains(&entry.id) {
                return Ok(Action::PassOver(format!(
                    "the test that was made of the row for {serial} is void; to test it again, correct the row or give it a `reason`"
                )));
            }
            let new_note = (request.note.is_some() && request.note != entry.request.note).then(|| format!("{serial} has been tested already, and the list's note on it is not recorded"));
            return Ok(Action::Done(compare(&readings, entry)?.or(new_note)));
        }
        if !request.serial.is_empty()
            && !request.is_reference
            && report.unit_like(&request.serial).is_none()
        {
            report.check_pattern(&request.serial)?;
        }
        let problem = match report.question(request) {
            Ok(None) => return Ok(Action::Test),
            Ok(Some(Question::Undrawn)) => {
                return Ok(Action::PassOver(
                    Question::Undrawn.refusal(&request.serial).cause,
                ));
            }
            Ok(Some(Question::Repeat)) => Question::Repeat.refusal(&request.serial),
            Ok(Some(question)) => return Err(question.refusal(&request.serial)),
            Err(problem) => problem,
        };
        let has_defects = row
            .inspection
            .as_ref()
            .is_some_and(|seen| !seen.defects.is_empty());
        if has_defects || readings.iter().next().is_some() || request.note.is_some() {
            let cause = format!(
                "{}, so the readings, defects or note in the row for `{}` would be lost",
                problem.cause, request.serial
            );
            return Err(Problem { cause, ..problem });
        }
        Ok(Action::PassOver(problem.cause))
    }
}

fn readings(row: &Row, spec: &PanelSpec) -> Result<Given, Problem> {
    let mut readings = Given::default();
    readings
        .add_cells(&row.other_cells, spec)
        .map_err(|problem| Problem {
            cause: format!(
                "in the list's row for `{}`, {}",
                row.request.serial, problem.cause
            ),
            ..problem
        })?;
    Ok(readings)
}

/// A row's `source` does not cover its readings, so they are held against those of the test that was made of it.
fn compare(readings: &Given, entry: &Entry) -> Result<Option<String>, Problem> {
    let serial = &entry.request.serial;
    let mut unrecorded = Vec::new();
    for (quantity, reading) in readings.iter() {
        let recorded = entry
            .summary
            .measurements
            .iter()
            .find(|measured| measured.id == quantity.key);
        match (reading, recorded) {
            // The last digit may differ after a change of unit, or a trip through JSON.
            (Reading::Value(value), Some(recorded))
                if (value - recorded.value()).abs() <= value.abs() * 1e-9 => {}
            // Older stores took no readings from lists, and their lists still have to resume.
            (Reading::Value(value), None) if quantity.allows(*value) => {
                unrecorded.push(quantity.key.as_str())
            }
            // It has left the unit open already.
            (Reading::Implausible(_), None) if !entry.summary.is_tested => {}
            _ => {
                return Err(Problem::input(
                    format!(
                        "{serial} has been tested already, and not with the list's reading of {}",
                        quantity.key
                    ),
                    "to test it again with that reading, give its row a new `reason`",
                ));
            }
        }
    }
    if unrecorded.is_empty() {
        return Ok(None);
    }
    let keys = unrecorded.join(" and ");
    Ok(Some(format!(
        "{serial} has been tested already; the list's {keys} is within its limits, and is not recorded"
    )))
}
