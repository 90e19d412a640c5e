//! The parts of a soak in which the unit is off: storage, and the rest at room temperature.

use std::thread;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lcdrig_core::{Blame, Finding, Problem, Time, Verdict};
use lcdrig_link::interrupt;
use lcdrig_record::sweep::{SoakEnd, SoakRecord};

use super::{Soak, conclude};
use crate::Observer;
use crate::artefacts::Artefacts;

const SEAT_IT: &str = "Seat it after that time, and run the same command again.";
const BETWEEN_READINGS: Duration = Duration::from_millis(100);

fn after(start: Timestamp, time: Time) -> Timestamp {
    start
        .checked_add(SignedDuration::from_secs_f64(time.as_secs()))
        .unwrap_or(Timestamp::MAX)
}

/// It is marked as the second qualification's, so that the next start drops it.
fn not_due(what: &str, due: Timestamp, next_step: &str) -> Finding {
    Finding::doubt(
        "not-due",
        Blame::Rig,
        SoakEnd::After.mark(&format!(
            "the unit has yet to be tested: {what} until {due:.0}"
        )),
        next_step,
    )
}

impl Soak {
    /// Gives whether the unit may be tested again now. It never may in the start that has seen it go into storage.
    pub(super) fn store(
        &self,
        record: &mut SoakRecord,
        artefacts: &Artefacts,
        observer: &dyn Observer,
    ) -> Result<bool, Problem> {
        let is_first_start = record.stored_since.is_none();
        let since = *record.stored_since.get_or_insert(Timestamp::now());
        let end = after(since, self.duration);
        let was_over = Timestamp::now() >= end;
        let stored_s = || {
            Timestamp::now()
                .min(end)
                .duration_since(since)
                .as_secs_f64()
                .max(0.0)
        };
        if is_first_start || !was_over {
            let next_step = if record.recovery_s > 0.0 {
                "Take it out after that time, and run the same command at once to start its rest."
            } else {
                SEAT_IT
            };
            record
                .findings
                .push(not_due("it is stored", end, next_step));
        }
        // Only a chamber's readings are a reason to stay.
        if self.condition_file.is_some() && !was_over {
            let progress = observer.progress(record.planned_s as u64);
            let mut saved_conditions = 0;
            while Timestamp::now() < end {
                record.elapsed_s = stored_s();
                self.note_condition(record);
                if record.conditions.len() > saved_conditions {
                    saved_conditions = record.conditions.len();
                    conclude(record, Verdict::Inconclusive);
                    artefacts.write_record(record)?;
                }
                progress.reach(record.elapsed_s as u64);
                interrupt::check()?;
                thread::sleep(BETWEEN_READINGS);
            }
        }
        record.elapsed_s = stored_s();
        if !was_over {
            record.resting_since = None;
        }
        Ok(was_over && !is_first_start)
    }
}

/// The rest begins with the first start that finds the time under test over.
pub fn has_rested(record: &mut SoakRecord) -> bool {
    let since = *record.resting_since.get_or_insert(Timestamp::now());
    let due = after(since, Time::from_ms((record.recovery_s * 1e3) as i64));
    let has_rested = record.recovery_s <= 0.0 || Timestamp::now() >= due;
    if !has_rested {
        record
            .findings
            .push(not_due("it has to rest at room temperature", due, SEAT_IT));
    }
    has_rested
}
