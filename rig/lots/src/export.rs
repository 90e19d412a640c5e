//! A lot as CSV, with a row for each test, and as JSON with every record.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Write;

use jiff::Timestamp;
use lcdrig_core::Problem;
use lcdrig_record::BenchKind;
use lcdrig_record::unit::Defect;
use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};

use crate::{LotReport, Request, Store, Summary, Unit};

const TITLES: [&str; 13] = [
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
/// They come after the measurements, since columns are only ever added at the end.
const LAST_TITLES: [&str; 4] = ["entry", "counts_for", "unit_defects", "note"];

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

fn codes(defects: &[Defect]) -> String {
    let codes: Vec<_> = defects.iter().map(|defect| defect.code.as_str()).collect();
    codes.join(" ")
}

/// A finished test; or an unfinished one or a remark, which have no summary.
struct Row<'a> {
    id: &'a str,
    time: Timestamp,
    request: &'a Request,
    verdict: String,
    defects: &'a [Defect],
    operator: &'a str,
    station: &'a str,
    summary: Option<&'a Summary>,
}

impl Row<'_> {
    fn cells(&self, report: &LotReport, unit: Option<&Unit>) -> Vec<String> {
        let request = self.request;
        let state = match unit {
            Some(unit) => unit.state(),
            None if request.is_reference => "reference",
            None => "void",
        };
        let kind = if report.lot.kind == BenchKind::Real {
            "real"
        } else {
            "virtual"
        };
        let mut cells = Vec::from([&report.lot.name, kind, &request.serial].map(text));
        cells.push(format!("{:.0}", self.time));
        cells.extend(
            [
                self.verdict.as_str(),
                state,
                &codes(self.defects),
                if self.summary.is_some_and(|summary| summary.is_marginal) {
                    "yes"
                } else {
                    "no"
                },
                self.summary.map_or("", |summary| &summary.message),
                request.reason.as_deref().unwrap_or_default(),
                self.operator,
                self.station,
                self.summary.map_or("", |summary| &summary.bench),
            ]
            .map(text),
        );
        for parameter in &report.parameters {
            let mut measurements = self
                .summary
                .iter()
                .flat_map(|summary| &summary.measurements);
            let measured = measurements.find(|measured| measured.id == parameter.id);
            cells.push(measured.map_or(String::new(), |measured| measured.value().to_string()));
        }
        cells.extend(
            [
                self.id,
                unit.map_or("", |unit| &unit.serial),
                &unit.map_or(String::new(), |unit| codes(&unit.defects)),
                request.note.as_deref().unwrap_or_default(),
            ]
            .map(text),
        );
        cells
    }
}

/// With a byte-order mark, without which Excel does not take it for UTF-8.
pub fn csv(report: &LotReport) -> Vec<u8> {
    let mut rows = Vec::new();
    for entry in &report.entries {
        let summary = &entry.summary;
        rows.push(Row {
            id: &entry.id,
            time: entry.time,
            request: &entry.request,
            verdict: summary.verdict.to_string(),
            defects: &summary.defects,
            operator: &summary.operator,
            station: &summary.station,
            summary: Some(summary),
        });
    }
    for test in &report.unfinished {
        let progress = &test.content;
        rows.push(Row {
            id: &test.id,
            time: test.time,
            request: &progress.request,
            verdict: "unfinished".into(),
            defects: &progress.defects,
            operator: &progress.operator,
            station: &progress.station,
            summary: None,
        });
    }
    let remarked: Vec<_> = report
        .remarks
        .iter()
        .map(|remark| Request {
            serial: remark.content.serial.clone(),
            note: Some(remark.content.note.clone()),
            ..Request::default()
        })
        .collect();
    for (remark, request) in report.remarks.iter().zip(&remarked) {
        rows.push(Row {
            id: &remark.id,
            time: remark.time,
            request,
            verdict: "remark".into(),
            defects: std::slice::from_ref(&remark.content.defect),
            operator: &remark.content.by,
            station: "",
            summary: None,
        });
    }
    rows.sort_by_key(|row| row.time);
    let mut units = HashMap::new();
    for unit in &report.units {
        units.extend(unit.entries.iter().map(|id| (id.as_str(), unit)));
    }
    let mut titles = Vec::from(TITLES.map(String::from));
    titles.extend(
        report
            .parameters
            .iter()
            .map(|parameter| text(&format!("{} [{}]", parameter.id, parameter.unit))),
    );
    titles.extend(LAST_TITLES.map(String::from));
    let mut writer = csv::Writer::from_writer("\u{FEFF}".as_bytes().to_vec());
    writer
        .write_record(titles)
        .expect("rows are written to memory");
    for row in rows {
        writer
            .write_record(row.cells(report, units.get(row.id).copied()))
            .expect("rows are written to memory");
    }
    writer.into_inner().expect("rows are written to memory")
}

/// The records by their entries' ids. Each is read as it is written, so that only one is in memory at a time.
struct Records<'a> {
    store: &'a Store,
    report: &'a LotReport,
    failure: RefCell<Option<Problem>>,
}

impl Serialize for Records<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for entry in &self.report.entries {
            let record = self.store.record(&entry.id).map_err(|problem| {
                self.failure.replace(Some(problem));
                S::Error::custom("a record cannot be read")
            })?;
            map.serialize_entry(&entry.id, &record)?;
        }
        map.end()
    }
}

/// The outer error is the store's, and the inner one the writer's.
pub fn json(
    store: &Store,
    report: &LotReport,
    out: &mut dyn Write,
) -> Result<std::io::Result<()>, Problem> {
    #[derive(Serialize)]
    struct Document<'a> {
        #[serde(flatten)]
        report: &'a LotReport,
        records: &'a Records<'a>,
    }
    let records = Records {
        store,
        report,
        failure: RefCell::default(),
    };
    let mut out = std::io::BufWriter::with_capacity(1 << 16, out);
    let written = serde_json::to_writer_pretty(
        &mut out,
        &Document {
            report,
            records: &records,
        },
    );
    match records.failure.take() {
        Some(problem) => Err(problem),
        None => Ok(written
            .map_err(Into::into)
            .and_then(|()| writeln!(out))
            .and_then(|()| out.flush())),
    }
}
