//! A byte on the serial bus.

use lcdrig_core::Row;
use lcdrig_wire::{Cycle, Serial, Shape, Window};

use super::{Expected, Rows, Shapes, clocks, time_of};

pub fn shapes(rows: &Rows) -> Option<Shapes> {
    if [
        Row::Scyc,
        Row::Slw,
        Row::Shw,
        Row::Sds,
        Row::Sdh,
        Row::Sas,
        Row::Sah,
        Row::Css,
        Row::Csh,
    ]
    .iter()
    .any(|&row| rows.get(row) > 2046)
    {
        return None;
    }
    let room = Serial::SHORTEST_PARTS.1;
    let cycle = rows.stated(Row::Scyc);
    let stated = (rows.stated(Row::Slw), rows.stated(Row::Shw));
    let usual_cycle = rows
        .get(Row::Scyc)
        .max(rows.get(Row::Sds) + rows.get(Row::Sdh) + room);
    let rest_of = |part: u16, row| match cycle {
        Some(cycle) => cycle.checked_sub(part),
        None => Some(rows.get(row).max(usual_cycle.saturating_sub(part))),
    };
    let (low, high) = match stated {
        (Some(low), Some(high)) => cycle
            .is_none_or(|cycle| cycle == low + high)
            .then_some((low, high))?,
        (Some(low), None) => (low, rest_of(low, Row::Shw)?),
        (None, Some(high)) => (rest_of(high, Row::Slw)?, high),
        (None, None) => cycle
            .map_or(Some(rows.get(Row::Slw)), |cycle| Some(cycle / 2))
            .and_then(|low| Some((low, rest_of(low, Row::Shw)?)))?,
    };
    let has_room = rows.get(Row::Sds) + rows.get(Row::Sdh) + room <= low + high;
    let time_for = |row| {
        if has_room {
            rows.get(row)
        } else {
            rows.tight(row)
        }
    };
    let setup = time_for(Row::Sds);
    let hold = time_for(Row::Sdh);

    // CS is high for long enough to be seen, and falls before the clock does.
    let gap = clocks(rows.timing.resolving).min(2046);
    let select = rows
        .stated(Row::Css)
        .unwrap_or(rows.get(Row::Css).max(low + gap.max(2)));
    let first_rise = gap
        + select
            .max(low)
            .max(setup)
            .max(rows.get(Row::Sas).saturating_sub(7 * (low + high)));
    let last_rise = first_rise + 7 * (low + high);
    let byte = Serial {
        first_fall: first_rise - low,
        low,
        high,
        first_bit: Window {
            start: first_rise - setup,
            end: first_rise + hold,
        },
        address: Window {
            start: rows.stated(Row::Sas).map_or(0, |setup| last_rise - setup),
            end: last_rise + rows.get(Row::Sah),
        },
        select: Window {
            start: first_rise - select,
            end: last_rise + rows.get(Row::Csh),
        },
    };
    let shapes = vec![
        (Cycle::Write, Shape::Serial(byte)),
        (Cycle::Pulse, Shape::Serial(Serial::idle(rows.reset()))),
    ];
    Some(Shapes {
        shapes,
        leads_in: false,
        expected: Expected {
            strobes: vec![time_of(low), time_of(high)],
            ..Expected::default()
        },
    })
}
