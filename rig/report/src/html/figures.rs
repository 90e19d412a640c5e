//! Pictures of the glass, histograms, the map of RAM and the shmoo plot.

use base64::prelude::{BASE64_STANDARD, Engine};
use lcdrig_core::analysis::RowResult;

use lcdrig_core::{Dot, Image, Size, Time};
use lcdrig_record::sweep::{Axis, ShmooRecord};
use lcdrig_record::unit::{BadCell, Measurement};

use super::page::{Drawing, Mark};
use crate::words;

/// Backlight, dark dot, unknown dot, faded dot, and a dot that is wrongly dark or wrongly blank.
const PALETTE: [u8; 18] = [
    196, 214, 132, 32, 46, 38, 150, 150, 160, 170, 188, 116, 200, 20, 20, 30, 80, 220,
];

fn png(size: Size, colour: impl Fn(usize, usize) -> u8) -> Vec<u8> {
    let mut bytes = Vec::new();
    let dots = size.places().map(|(x, y)| colour(x, y)).collect::<Vec<_>>();
    let mut encoder = png::Encoder::new(&mut bytes, size.width as u32, size.height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(&PALETTE[..]);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&dots))
        .expect("a picture is written to memory");
    bytes
}

/// In the colours of a yellow-green module.
pub fn glass_png(image: &Image) -> Vec<u8> {
    png(image.size(), |x, y| image.get(x, y) as u8)
}

fn framed(size: Size, png: &[u8]) -> Drawing {
    let width = size.width as f64 * 2.0;
    let height = size.height as f64 * 2.0;
    let mut drawing = Drawing::new(width as u32 + 8, height as u32 + 8);
    drawing.rectangle("bezel", 0.0, 0.0, width + 8.0, height + 8.0);
    drawing.marks.push(Mark::Picture(
        [4.0, 4.0, width, height],
        BASE64_STANDARD.encode(png),
    ));
    drawing
}

pub fn glass(image: &Image) -> Drawing {
    framed(image.size(), &glass_png(image))
}

/// A few dots are hard to find, so each of them is boxed.
pub fn difference(actual: &Image, golden: &Image) -> Drawing {
    let size = actual.size().covering(golden.size());
    let mut drawing = framed(
        size,
        &png(size, |x, y| {
            match (actual.get(x, y), golden.is_dark(x, y)) {
                (Dot::Unknown, _) => 2,
                (Dot::Dark, true) => 3,
                (Dot::Dark, false) => 4,
                (Dot::Blank, true) => 5,
                (Dot::Blank, false) => 0,
            }
        }),
    );
    if actual.mismatches(golden).count() <= 12 {
        for (x, y) in actual.mismatches(golden) {
            drawing.rectangle(
                "limit",
                x as f64 * 2.0 - 3.0,
                y as f64 * 2.0 - 3.0,
                16.0,
                16.0,
            );
        }
    }
    drawing
}

/// Bars from one place to another, both from 0 to 1, with a limit's place and name and the names of the two ends.
fn bars(bars: &[(f64, f64, f64)], limits: &[(f64, String)], ends: [String; 2]) -> Drawing {
    let mut drawing = Drawing::new(480, 76);
    let x = |place: f64| 20.0 + place * 440.0;
    let tallest = bars
        .iter()
        .fold(f64::MIN_POSITIVE, |tallest, bar| bar.2.max(tallest));
    for &(from, to, height) in bars {
        let height = (height / tallest * 42.0).max(2.0);
        drawing.rectangle(
            "bar",
            x(from),
            58.0 - height,
            (x(to) - x(from) - 1.0).max(3.0),
            height,
        );
    }
    drawing.line("axis", (x(0.0), 58.0), (x(1.0) + 3.0, 58.0));
    for (place, name) in limits {
        drawing.line("limit", (x(*place), 14.0), (x(*place), 62.0));
        drawing.label(
            if *place > 0.5 { "red end" } else { "red" },
            x(*place),
            10.0,
            name,
        );
    }
    let [low, high] = ends;
    drawing.label("", x(0.0), 73.0, low);
    drawing.label("end", x(1.0), 73.0, high);
    drawing
}

/// Both axes are logarithmic, so that one bad interval in a million still shows.
pub fn histogram(row: &RowResult) -> Option<Drawing> {
    let low = row.min?.min(row.limit);
    let high = row.max?.max(row.limit);
    let log = |time: Time| (time.as_ns().max(0.0) + 1.0).ln();
    let place = |time: Time| (log(time) - log(low)) / (log(high) - log(low)).max(1e-9);
    let heights: Vec<_> = row
        .histogram
        .iter()
        .map(|bin| (place(bin.from), place(bin.to), (bin.count as f64).ln_1p()))
        .collect();
    let mut drawing = bars(
        &heights,
        &[(place(row.limit), words::limit(row))],
        [low.to_string(), high.to_string()],
    );
    drawing.label(
        "middle",
        240.0,
        73.0,
        format!(
            "{}, on logarithmic axes",
            words::counted(row.count, "interval")
        ),
    );
    (!heights.is_empty()).then_some(drawing)
}

/// Values against their limits.
pub fn distribution(values: &[f64], min: Option<f64>, max: Option<f64>, unit: &str) -> Drawing {
    const BINS: f64 = 40.0;
    let all = || values.iter().copied().chain(min).chain(max);
    let low = all().fold(f64::INFINITY, f64::min);
    let high = all().fold(f64::NEG_INFINITY, f64::max);
    let place = |value: f64| (value - low) / (high - low).max(1e-9);
    let name = |value: f64| format!("{} {unit}", words::number(value));
    let count = |bin: f64| {
        values
            .iter()
            .filter(|&&value| (place(value) * BINS).floor().min(BINS - 1.0) == bin)
            .count() as f64
    };
    let heights: Vec<_> = (0..BINS as u32)
        .map(f64::from)
        .map(|bin| (bin / BINS, (bin + 1.0) / BINS, count(bin)))
        .filter(|bar| bar.2 > 0.0)
        .collect();
    let limits: Vec<_> = [(min, "≥"), (max, "≤")]
        .into_iter()
        .filter_map(|(limit, sign)| Some((place(limit?), format!("{sign} {}", name(limit?)))))
        .collect();
    bars(&heights, &limits, [name(low), name(high)])
}

/// A bar for each name, as long as its share of the whole.
pub fn shares(rows: &[(String, f64, String)], limit: Option<&str>) -> Drawing {
    let mut drawing = Drawing::new(620, rows.len() as u32 * 20 + 18);
    let full = 240.0;
    for ((name, share, value), y) in rows.iter().zip((16..).step_by(20).map(f64::from)) {
        let width = share.clamp(0.004, 1.15) * full;
        drawing.label("end", 226.0, y + 11.0, name);
        drawing.rectangle("bar", 232.0, y, width, 14.0);
        drawing.label("", 238.0 + width.max(full), y + 11.0, value);
    }
    if let Some(limit) = limit {
        drawing.line(
            "limit",
            (232.0 + full, 13.0),
            (232.0 + full, f64::from(drawing.size.1)),
        );
        drawing.label("red middle", 232.0 + full, 10.0, limit);
    }
    drawing
}

/// A value for each lot, in order, with a named level to hold them against. Each point is its lot's name, its value,
/// and whether the lot is marked as bad.
pub fn trend(
    points: &[(&str, Option<f64>, bool)],
    level: Option<(f64, String)>,
    unit: &str,
) -> Drawing {
    const MOST_NAMES: usize = 5;
    let mut drawing = Drawing::new(480, 150);
    let values = || {
        points
            .iter()
            .filter_map(|point| point.1)
            .chain(level.as_ref().map(|level| level.0))
    };
    let low = values().fold(0.0, f64::min);
    let high = values().fold(low + 1e-9, f64::max);
    let x = |index: usize| 70.0 + (index as f64 + 0.5) / points.len() as f64 * 400.0;
    let y = |value: f64| 125.0 - (value - low) / (high - low) * 108.0;
    drawing.line("axis", (70.0, y(low)), (470.0, y(low)));
    drawing.line("axis", (70.0, y(low)), (70.0, y(high)));
    for value in [low, high] {
        drawing.label(
            "end",
            66.0,
            y(value) + 4.0,
            format!("{} {unit}", words::number(value)),
        );
    }
    if let Some((value, name)) = &level {
        drawing.line("limit", (70.0, y(*value)), (470.0, y(*value)));
        drawing.label("red end", 470.0, y(*value) - 4.0, name);
    }
    let mut previous = None;
    for (index, &(name, value, is_bad)) in points.iter().enumerate() {
        if index % points.len().div_ceil(MOST_NAMES) == 0 {
            drawing.label("middle", x(index), 143.0, format!("{name:.12}"));
        }
        let Some(value) = value else {
            continue;
        };
        let point = (x(index), y(value));
        if let Some(previous) = previous.replace(point) {
            drawing.line("trace", previous, point);
        }
        drawing.rectangle(
            if is_bad { "red" } else { "bar" },
            point.0 - 4.0,
            point.1 - 4.0,
            8.0,
            8.0,
        );
    }
    drawing
}

pub fn margins(measurements: &[Measurement]) -> Option<Drawing> {
    let timed = measurements
        .iter()
        .filter(|measured| measured.min.is_none());
    let rows: Vec<_> = timed
        .filter_map(|measured| {
            Some((
                measured.title.clone(),
                measured.value() / measured.max?,
                words::measured(measured),
            ))
        })
        .collect();
    (!rows.is_empty()).then(|| shares(&rows, Some("the datasheet's limit")))
}

pub fn ram_map(bytes: usize, cells: &[BadCell]) -> Drawing {
    let columns = if bytes <= 1024 {
        64
    } else {
        (bytes / 64).clamp(64, 512)
    };
    let rows = bytes.div_ceil(columns);
    let side = 640.0 / columns as f64;
    let mut drawing = Drawing::new(690, (rows as f64 * side) as u32 + 20);
    drawing.rectangle("cell", 44.0, 4.0, 640.0, rows as f64 * side);
    for row in (0..rows).step_by(rows.div_ceil(8).max(1)) {
        drawing.label(
            "end",
            38.0,
            13.0 + row as f64 * side,
            format!("{:04X}", row * columns),
        );
    }
    for cell in cells {
        drawing.rectangle(
            "red",
            44.0 + (cell.address % columns) as f64 * side,
            4.0 + (cell.address / columns) as f64 * side,
            side.max(4.0),
            side.max(4.0),
        );
    }
    drawing.label(
        "",
        44.0,
        f64::from(drawing.size.1) - 2.0,
        format!("{columns} addresses to a row"),
    );
    drawing
}

pub fn shmoo(record: &ShmooRecord) -> Drawing {
    let columns = record.x.values.len().max(1) as f64;
    let rows = record.y.values.len().max(1) as f64;
    let mut drawing = Drawing::new(680, 440);
    let width = 600.0 / columns;
    let height = 380.0 / rows;
    let x = |column: f64| 70.0 + column * width;
    let y = |row: f64| 400.0 - row * height;
    for (row, points) in record.works.iter().enumerate() {
        for (column, works) in points.iter().enumerate() {
            let class = works.map_or("cell", |works| if works { "works" } else { "fails" });
            drawing.rectangle(
                class,
                x(column as f64),
                y(row as f64 + 1.0),
                width - 1.0,
                height - 1.0,
            );
            if *works == Some(false) {
                drawing.label(
                    "red middle",
                    x(column as f64 + 0.5),
                    y(row as f64 + 0.5) + 3.0,
                    "×",
                );
            }
        }
    }
    let ticks = |axis: &Axis| {
        axis.values
            .iter()
            .enumerate()
            .step_by(axis.values.len().div_ceil(12).max(1))
            .map(|(index, value)| (index as f64 + 0.5, words::number(value.as_ns())))
            .collect::<Vec<_>>()
    };
    for (column, text) in ticks(&record.x) {
        drawing.label("middle", x(column), 414.0, text);
    }
    for (row, text) in ticks(&record.y) {
        drawing.label("end", 64.0, y(row) + 4.0, text);
    }
    let first_legal = |axis: &Axis| axis.values.partition_point(|&value| value < axis.limit) as f64;
    let column = first_legal(&record.x);
    let row = first_legal(&record.y);
    drawing.line("limit", (x(column), y(row)), (x(column), y(rows)));
    drawing.line("limit", (x(column), y(row)), (x(columns), y(row)));
    drawing.label("middle", 370.0, 434.0, format!("{} in ns", record.x.name));
    drawing.label("", 4.0, 12.0, format!("{} in ns", record.y.name));
    drawing
}
