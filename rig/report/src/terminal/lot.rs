//! Draws a lot's decision, statistics and notable units for the terminal.

use lcdrig_core::text::printable;
use lcdrig_lots::LotReport;
use lcdrig_record::BenchKind;

use super::Table;
use super::parts::{line, style};
use crate::lot_words;

const LISTED_UNITS: usize = 25;

pub fn lot(report: &LotReport) -> String {
    let mut text = if report.lot.kind == BenchKind::Virtual {
        line("This lot is simulated: its results come from the virtual bench.")
    } else {
        String::new()
    };
    text.extend(report.classes.iter().map(|class| {
        line(format!(
            "{}; {}",
            lot_words::class(class),
            lot_words::origin(class, report.lot.size)
        ))
    }));
    text.extend(lot_words::yield_line(report).map(line));
    let pareto: Vec<_> = report
        .pareto
        .iter()
        .map(|(code, class, count)| format!("{count} {code} ({class})"))
        .collect();
    if !pareto.is_empty() {
        text += &line(format!("defects: {}", pareto.join(", ")));
    }
    if !report.parameters.is_empty() {
        let mut table = Table::new(&["parameter", ">n", ">mean", ">deviation", ">Ppk", "outliers"]);
        for parameter in &report.parameters {
            let [count, mean, deviation, ppk, outliers] = lot_words::parameter(parameter);
            table.row([&parameter.title, &count, &mean, &deviation, &ppk, &outliers]);
        }
        text += &format!("\n{table}");
    }
    let notable: Vec<_> = report
        .units
        .iter()
        .filter(|unit| unit.state() != "good")
        .collect();
    if !notable.is_empty() {
        let mut table = Table::new(&["unit", "counts as", ""]);
        for unit in notable.iter().take(LISTED_UNITS) {
            table.row([&unit.serial, &unit.state(), &lot_words::unit(unit)]);
        }
        text += &format!("\n{table}");
        if notable.len() > LISTED_UNITS {
            text += &line(format!(
                "and {} more; --json lists them all",
                notable.len() - LISTED_UNITS
            ));
        }
    }
    let style = style(report.decision.verdict()).bold();
    let closed = report.closing.as_ref().map_or(String::new(), |closing| {
        format!(", closed by {}", closing.by)
    });
    text + &format!(
        "\n{style}{}{style:#}  {}\n",
        lot_words::decision(report),
        printable(&(lot_words::subject(report) + &closed))
    )
}
