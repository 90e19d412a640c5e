//! Two host timings against each other.

use lcdrig_core::{Finding, Problem, Row, Time};
use lcdrig_scenario::timing::{clocks, time_of};
use lcdrig_wire::host::Bench;

use crate::Context;
use crate::exercise::{self, stating};
use crate::unit::{Stop, UnitUnderTest, fault};

/// Up to `points` values in whole steps, with both ends.
pub fn axis(from: Time, to: Time, points: u16) -> Vec<Time> {
    let from = clocks(from);
    let to = clocks(to);
    let span = u32::from(to.saturating_sub(from));
    let steps = u32::from(points.max(2) - 1).min(span);
    (0..=steps)
        .map(|step| time_of(from + (span * step / steps.max(1)) as u16))
        .collect()
}

/// Notes whether the unit works at each point of one row of the plot. Gives a finding for a unit that does not recover.
///
/// Points that `points` holds already are not tried again, so that a retry cannot turn a failure into a pass.
pub fn row(
    context: &Context,
    bench: &mut dyn Bench,
    x: (Row, &[Time]),
    y: (Row, Time),
    points: &mut Vec<Option<bool>>,
) -> Result<Option<Finding>, Problem> {
    let mut unit = UnitUnderTest::new(context, bench);
    match try_points(&mut unit, x, y, points) {
        Ok(()) => unit.check_rig().map(|()| None),
        Err(Stop::Fault(fault)) => Ok(Some(fault.1)),
        Err(Stop::Rig(problem)) => Err(problem),
    }
}

fn try_points(
    unit: &mut UnitUnderTest,
    x: (Row, &[Time]),
    y: (Row, Time),
    points: &mut Vec<Option<bool>>,
) -> crate::unit::Result<()> {
    for &value in &x.1[points.len()..] {
        let works = exercise::works(unit, &stating(unit, &[(x.0, value), y]))?;
        points.push(works);
        if works == Some(false) && !exercise::recovers(unit)? {
            let message = "the unit does not work even at a relaxed timing";
            return fault("no-recovery", "", message, "Run `lcdrig qualify` on it.");
        }
    }
    Ok(())
}

/// Whether the datasheet promises that a part works with this value.
pub fn is_legal(context: &Context, row: Row, value: Time) -> bool {
    value >= least_legal(context, row)
}

/// The shortest value that the rig can make and that is sure to meet the limit at the panel.
pub fn at_limit(context: &Context, row: Row) -> Time {
    time_of(clocks(least_legal(context, row)))
}

fn least_legal(context: &Context, row: Row) -> Time {
    let spec = &context.setup.spec;
    let least = spec.limit(row).unwrap_or_default() + context.skew;
    let read = spec.limit(Row::Acc).unwrap_or_default()
        + context.round_trip.1
        + lcdrig_scenario::timing::STEP;
    if row == Row::Rd {
        least.max(read)
    } else {
        least
    }
}
