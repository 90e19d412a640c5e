//! Two host timings against each other.

use lcdrig_core::{Blame, Finding, Problem, Row, Time};
use lcdrig_scenario::timing::{clocks, time_of};
use lcdrig_wire::host::Bench;

use crate::Context;
use crate::exercise::{self, stating};
use crate::probe::{Probe, Stop};

/// Up to `points` values in whole steps, with both ends.
pub fn axis(from: Time, to: Time, points: u16) -> Vec<Time> {
    let (from, to) = (clocks(from), clocks(to));
    let span = u32::from(to.saturating_sub(from));
    let steps = u32::from(points.max(2) - 1).min(span);
    (0..=steps).map(|step| time_of(from + (span * step / steps.max(1)) as u16)).collect()
}

/// Whether the unit works at each point of one row of the plot. The error is a unit that does not recover.
pub fn row(
    context: &Context,
    bench: &mut dyn Bench,
    x: (Row, &[Time]),
    y: (Row, Time),
) -> Result<Result<Vec<Option<bool>>, Finding>, Problem> {
    let (mut probe, mut points) = (Probe::new(context, bench), Vec::new());
    for &value in x.1 {
        let timing = stating(&probe, &[(x.0, value), y]);
        match exercise::survives(&mut probe, &timing) {
            Ok(Ok(works)) => points.push(works),
            Ok(Err(())) => {
                return Ok(Err(Finding::error(
                    "no-recovery",
                    Blame::Panel,
                    "the unit does not work even at a relaxed timing",
                    "Run `lcdrig qualify` on it.",
                )));
            }
            Err(Stop::Fault(fault)) => return Ok(Err(fault.1)),
            Err(Stop::Rig(problem)) => return Err(problem),
        }
    }
    Ok(Ok(points))
}

/// Whether the datasheet promises that a part works with this value.
pub fn is_legal(context: &Context, row: Row, value: Time) -> bool {
    let (spec, reads) = (&context.setup.spec, context.round_trip.1 + lcdrig_scenario::timing::STEP);
    let least = spec.limit(row).unwrap_or_default() + context.skew;
    value >= if row == Row::Rd { least.max(spec.limit(Row::Acc).unwrap_or_default() + reads) } else { least }
}
