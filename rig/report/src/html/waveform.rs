//! A row's worst case, drawn like the datasheet's timing figure.

use lcdrig_core::analysis::{RowResult, Waveform};
use lcdrig_core::{Levels, Row, Signal, Time};

use lcdrig_core::controller::Interface;

use super::page::{Drawing, Mark};

const LEFT: f64 = 44.0;
const RIGHT: f64 = 476.0;
const LANE: f64 = 19.0;

/// The lines that the figure for this row shows, with the data bus as one. `ever_high` are those that its edges show high.
fn lanes(controller: &str, row: Row, ever_high: u16) -> Option<Vec<(&'static str, u16)>> {
    let controller = lcdrig_controllers::all()
        .iter()
        .find(|known| known.name() == controller)?;
    let interfaces = controller.interfaces();
    let has_row = |interface: &&Interface| interface.rows.iter().any(|(known, _)| *known == row);
    let interface = interfaces.iter().find(has_row).unwrap_or(&interfaces[0]);
    let mut lanes = Vec::new();
    for line in interface.signals {
        // A record does not say how many selects its module has, and one that is not there is never high.
        let is_absent = interface
            .selects
            .iter()
            .skip(2)
            .any(|select| select == line)
            && line.mask() & ever_high == 0;
        let is_reset = line.mask() == Signal::RES.mask();
        if !line.is_data() && *line != Signal::FS && !is_absent && is_reset == row.is_reset() {
            lanes.push((line.name(), line.mask()));
        }
    }
    if !interface.bus.is_serial() && !row.is_reset() {
        lanes.push(("DB", Levels::DATA_MASK));
    }
    Some(lanes)
}

pub fn draw(controller: &str, row: &RowResult) -> Option<Drawing> {
    let Waveform { from, to, edges } = row.waveform.as_ref()?;
    let ever_high = edges
        .iter()
        .fold(0, |ever_high, (_, levels)| ever_high | levels);
    let lanes = lanes(controller, row.name.row, ever_high)?;
    let length = (*to - *from)
        .max(row.limit.min((*to - *from).max(Time::from_ns(1)) * 12))
        .max(Time::from_ns(8));
    // A set-up time counts back from its edge, and all others count on from theirs.
    let limit_at = if matches!(
        row.name.row,
        Row::As | Row::Dsw | Row::Cds | Row::Ds | Row::Sas | Row::Sds | Row::Css
    ) {
        *to - row.limit
    } else {
        *from + row.limit
    };
    let start = if limit_at < *from {
        *to - length
    } else {
        *from
    } - length * 2 / 3;
    let x = |time: Time| {
        (LEFT + (time - start).as_ns() / (length * 7 / 3).as_ns() * (RIGHT - LEFT))
            .clamp(LEFT, RIGHT)
    };
    let bottom = 18.0 + lanes.len() as f64 * LANE;
    let mut drawing = Drawing::new(480, bottom as u32 + 16);
    drawing.rectangle(
        "interval",
        x(*from),
        14.0,
        (x(*to) - x(*from)).max(1.5),
        bottom - 14.0,
    );
    drawing.label(
        "middle",
        (x(*from) + x(*to)) / 2.0,
        10.0,
        format!("{} {}", row.symbol, *to - *from),
    );
    for ((name, mask), top) in lanes
        .into_iter()
        .zip((0..).map(|lane| 20.0 + f64::from(lane) * LANE))
    {
        drawing.label("end", LEFT - 6.0, top + 10.0, name);
        let runs: Vec<_> = edges
            .chunk_by(|one, next| (one.1 ^ next.1) & mask == 0)
            .map(|run| (x(run[0].0), run[0].1 & mask))
            .collect();
        let ends = runs.iter().skip(1).map(|run| run.0).chain([RIGHT]);
        let mut path = String::new();
        for ((begin, value), end) in runs
            .iter()
            .copied()
            .zip(ends)
            .filter(|((begin, _), end)| end > begin)
        {
            if mask == Levels::DATA_MASK {
                let middle = top + 6.0;
                let slope = ((end - begin) / 2.0).min(2.0);
                path += &format!(
                    "M{begin:.1} {middle}l{slope:.1} -6H{:.1}l{slope:.1} 6l{:.1} 6H{:.1}z",
                    end - slope,
                    -slope,
                    begin + slope
                );
                if end - begin > 22.0 {
                    drawing.label(
                        "middle",
                        (begin + end) / 2.0,
                        top + 10.0,
                        format!("{value:02X}"),
                    );
                }
            } else {
                path += &format!(
                    "{}{begin:.1} {}H{end:.1}",
                    if path.is_empty() { 'M' } else { 'L' },
                    if value == 0 { top + 12.0 } else { top }
                );
            }
        }
        drawing.marks.push(Mark::Path("trace", path));
    }
    if (LEFT + 1.0..RIGHT).contains(&x(limit_at)) {
        drawing.line("limit", (x(limit_at), 14.0), (x(limit_at), bottom + 2.0));
        drawing.label(
            "red middle",
            x(limit_at),
            bottom + 13.0,
            format!("limit {}", row.limit),
        );
    }
    Some(drawing)
}
