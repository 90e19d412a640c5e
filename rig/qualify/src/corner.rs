//! Each host timing at the datasheet's minimum, and below it until the unit fails.

use lcdrig_core::{Blame, Finding, Row, Time};
use lcdrig_record::unit::{Corner, Measurement};
use lcdrig_scenario::timing::{Timing, clocks, time_of};

use crate::exercise::{self, stating};
use crate::probe::{Probe, REJECT, Result, fault};

fn applied(probe: &Probe, row: Row) -> u16 {
    let limit = probe.spec().limit(row).unwrap_or_default() + probe.context.skew;
    clocks(if row == Row::Rd { limit.max(exercise::usable_read(probe)) } else { limit })
}

/// The shortest value in `range` with which the unit works, given that it works at the end of it.
/// `None` if it does not recover from a failure.
fn need(probe: &mut Probe, row: Row, range: std::ops::RangeInclusive<u16>) -> Result<Option<Measurement>> {
    let (mut lowest, mut works, mut fails) = (*range.start(), *range.end(), range.start().checked_sub(1));
    while lowest < works {
        let middle = (lowest + works) / 2;
        match exercise::survives(probe, &stating(probe, &[(row, time_of(middle))]))? {
            Ok(Some(true)) => works = middle,
            Ok(outcome) => (lowest, fails) = (middle + 1, outcome.map_or(fails, |_| Some(middle))),
            Err(()) => return Ok(None),
        }
    }
    let (limit, skew) = (&probe.spec().timing[&row], probe.context.skew);
    let (low, high) = (
        fails.map_or(Time::ZERO, |fails| (time_of(fails) - skew).max(Time::ZERO)).as_ns(),
        (time_of(works) + skew).as_ns(),
    );
    let max = limit.min.unwrap_or_default().as_ns();
    let (title, is_marginal) =
        (format!("{} needed ({})", row.title(), limit.symbol), probe.context.plan.is_near(low, max));
    Ok(Some(Measurement {
        id: row.id().into(),
        title,
        unit: "ns".into(),
        low,
        high,
        min: None,
        max: Some(max),
        verdict: None,
        is_marginal,
        source: limit.source.clone(),
    }))
}

pub fn test(probe: &mut Probe, corners: &mut Vec<Corner>, measurements: &mut Vec<Measurement>) -> Result<()> {
    // A row that has failed in an earlier try stays failed.
    corners.retain(|corner| !corner.works);
    for row in Timing::host_rows(probe.spec())
        .into_iter()
        .filter(|&row| corners.iter().all(|corner| corner.id != row))
        .collect::<Vec<_>>()
    {
        let (limit, applied) = (&probe.spec().timing[&row], time_of(applied(probe, row)));
        let cannot = || {
            lcdrig_core::Problem::input(
                format!("the rig cannot make {row} = {applied}"),
                "check the spec's timing table",
            )
        };
        let works = exercise::works(probe, &stating(probe, &[(row, applied)]))?.ok_or_else(cannot)?;
        let minimum = limit.min.unwrap_or_default();
        corners.push(Corner {
            id: row,
            symbol: limit.symbol.clone(),
            limit: minimum,
            applied,
            overshoot: applied - minimum,
            works,
        });
    }
    let Some(failed) = corners.iter().find(|corner| !corner.works) else { return Ok(()) };
    let (row, first) = (failed.id, clocks(failed.applied) + 1);
    if exercise::works(probe, &stating(probe, &[(row, failed.applied)]))? == Some(true) {
        return fault(
            "intermittent",
            "",
            format!("the unit fails once with {} at its minimum, and then works", failed.symbol),
            REJECT,
        );
    }
    let longest = first + clocks(probe.roomy().resolving);
    let needed = need(probe, row, first..=longest)?.filter(|needed| needed.high < time_of(longest).as_ns());
    let needs =
        needed.as_ref().map_or(String::new(), |needed| format!(": it needs {} to {} ns", needed.low, needed.high));
    let message =
        format!("the unit fails with {} ({}) at the datasheet's {}{needs}", failed.symbol, row.title(), failed.limit);
    let place = needed.as_ref().map_or(String::new(), |needed| format!("{}ns", needed.value()));
    measurements.extend(needed.map(|needed| Measurement {
        verdict: Some(lcdrig_core::Verdict::Fail),
        is_marginal: false,
        ..needed
    }));
    if matches!(row, Row::Dsw | Row::Ds) {
        fault("weak-setup", place, message, REJECT)
    } else {
        fault("weak-timing", row, message, REJECT)
    }
}

/// A read's length is left out: what it needs is the access time.
pub fn margins(probe: &mut Probe, measurements: &mut Vec<Measurement>) -> Result<Option<Finding>> {
    for row in Timing::host_rows(probe.spec()).into_iter().filter(|&row| row != Row::Rd) {
        let Some(needed) = need(probe, row, 0..=applied(probe, row))? else {
            let message =
                format!("the unit does not recover from a deliberately short {row}, so the margins are incomplete");
            return Ok(Some(Finding::doubt(
                "no-recovery",
                Blame::Panel,
                message,
                "Qualify it again before it is used.",
            )));
        };
        measurements.retain(|earlier| earlier.id != needed.id);
        measurements.push(needed);
    }
    Ok(None)
}
