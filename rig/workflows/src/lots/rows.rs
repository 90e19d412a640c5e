//! Which rows of a list are tested. No row is passed over with evidence that the lot does not have.

use std::collections::{BTreeSet, HashSet};

use lcdrig_core::text::printable;
use lcdrig_core::{PanelSpec, Problem};
use lcdrig_lots::worklist::Row;
use lcdrig_lots::{Entry, LotReport};
use lcdrig_qualify::Reading;

use crate::Observer;
use crate::qualify::given::{self, Given};

pub enum Action {
    Test,
    /// With what the operator should know of it.
    PassOver(Option<String>),
}

/// Refuses a list that cannot be worked through before any unit is tested, and names the columns left unread.
pub fn check(rows: &[Row], report: &LotReport, observer: &dyn Observer) -> Result<(), Problem> {
    let mut serials = HashSet::new();
    let spec = report.lot.spec.module(lcdrig_controllers::all())?;
    let mut unread = BTreeSet::new();
    for row in rows {
        let request = &row.request;
        let is_repeat =
            !request.serial.is_empty() && !request.is_reference && !serials.insert(&request.serial);
        if is_repeat && request.reason.is_none() {
            return Err(Problem::input(
                format!(
                    "the list names {} twice, with no reason for a retest",
                    request.serial
                ),
                "list each unit once, or fill in a `reason` column in its later row",
            ));
        }
        action(row, report)?;
        let titles = row.other_cells.iter().map(|(title, _)| title);
        unread.extend(titles.filter(|title| given::column(title, &spec).is_none()));
    }
    for title in unread {
        observer.note(&format!(
            "The list's column `{}` is not read.",
            printable(title)
        ));
    }
    Ok(())
}

pub fn action(row: &Row, report: &LotReport) -> Result<Action, Problem> {
    let readings = readings(row, &report.lot.spec.module(lcdrig_controllers::all())?)?;
    if let Some(entry) = report
        .entries
        .iter()
        .find(|entry| entry.request.source == row.request.source)
    {
        return compare(&readings, entry).map(Action::PassOver);
    }
    let Err(problem) = report.admit(&row.request) else {
        return Ok(Action::Test);
    };
    let has_defects = row
        .inspection
        .as_ref()
        .is_some_and(|seen| !seen.defects.is_empty());
    let has_readings = readings.iter().next().is_some();
    // A list may cover the whole delivery, of which only the drawn units count.
    let is_undrawn = report
        .lot
        .draw
        .as_ref()
        .is_some_and(|draw| !draw.serials.contains(&row.request.serial));
    if (has_defects || has_readings) && !is_undrawn {
        let cause = format!(
            "{}, so the readings or defects in the row for `{}` would be lost",
            problem.cause, row.request.serial
        );
        return Err(Problem { cause, ..problem });
    }
    Ok(Action::PassOver(Some(problem.cause)))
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
