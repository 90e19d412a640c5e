//! A lot as CSV: one row for each test.

use crate::{Entry, LotReport};

/// A spreadsheet would run a formula, drop leading zeros or see a date. An apostrophe in front keeps it text.
fn text(text: &str) -> String {
    let is_plain = text.chars().next().is_none_or(char::is_alphabetic)
        && !["true", "false"].contains(&text.to_lowercase().as_str());
    let is_date_like = text.len() <= 12 && text.ends_with(|c: char| c.is_ascii_digit()) && {
        let months = [
            "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
        ];
        months
            .iter()
            .any(|month| text.to_lowercase().starts_with(month))
    };
    if is_plain && !is_date_like {
        text.into()
    } else {
        format!("'{text}")
    }
}

/// With a byte-order mark, without which Excel does not take it for UTF-8.
pub fn csv(report: &LotReport) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer("\u{FEFF}".as_bytes().to_vec());
    let titles = [
        "lot",
        "bench_kind",
        "serial",
        "time",
        "verdict",
        "unit_counts_as",
        "defects",
        "marginal",
        "message",
        "retest_reason",
        "operator",
        "station",
        "bench",
    ];
    let measured = report
        .parameters
        .iter()
        .map(|parameter| text(&format!("{} [{}]", parameter.id, parameter.unit)));
    let states: std::collections::HashMap<_, _> = report
        .units
        .iter()
        .map(|unit| (&unit.serial, unit.state()))
        .collect();
    let row = |Entry {
                   time,
                   request,
                   summary,
                   ..
               }: &Entry| {
        let defects: Vec<_> = summary
            .defects
            .iter()
            .map(|defect| defect.code.as_str())
            .collect();
        let state = if request.is_reference {
            "reference"
        } else {
            states[&request.serial]
        };
        let first = [
            &report.lot.name,
            &format!("{:?}", report.lot.kind).to_lowercase(),
            &request.serial,
        ]
        .map(|cell| text(cell));
        let verdict = summary.verdict.to_string();
        let defects = defects.join(" ");
        let reason = request.reason.as_deref().unwrap_or_default();
        let rest = [
            verdict.as_str(),
            state,
            &defects,
            if summary.is_marginal { "yes" } else { "no" },
            &summary.message,
            reason,
            &summary.operator,
            &summary.station,
            &summary.bench,
        ];
        let value = |id: &str| {
            summary
                .measurements
                .iter()
                .find(|measured| measured.id == id)
                .map_or(String::new(), |measured| measured.value().to_string())
        };
        first
            .into_iter()
            .chain([format!("{time:.0}")])
            .chain(rest.map(text))
            .chain(
                report
                    .parameters
                    .iter()
                    .map(|parameter| value(&parameter.id)),
            )
            .collect::<Vec<_>>()
    };
    let titles = titles.map(String::from).into_iter().chain(measured);
    writer
        .write_record(titles)
        .expect("rows are written to memory");
    for entry in &report.entries {
        writer
            .write_record(row(entry))
            .expect("rows are written to memory");
    }
    writer.into_inner().expect("rows are written to memory")
}
