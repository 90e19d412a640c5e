//! Phrases that a lot's reports share.

use lcdrig_lots::{ClassDecision, Decision, LotReport, Parameter, Unit};
use lcdrig_record::BenchKind;

use crate::words::{counted, number};

pub const RULE: &str = "A defect that any test of a unit finds counts: a retest can settle a unit, and never clears a defect. \
    Electrical failures are major, and a marginal value is no defect. Each class counts defective units over its own first n.";

pub fn decision(report: &LotReport) -> String {
    let mut notes = Vec::new();
    if report.lot.kind == BenchKind::Virtual {
        notes.push("simulated");
    }
    if report.lot.visual_waiver.is_some() {
        notes.push("electrical only");
    }
    let word = report.decision.to_string().to_uppercase();
    if notes.is_empty() {
        word
    } else {
        format!("{word} ({})", notes.join(", "))
    }
}

pub fn subject(report: &LotReport) -> String {
    format!(
        "lot {}: {} {} from {}",
        report.lot.name, report.lot.size, report.lot.spec.name, report.lot.supplier
    )
}

pub fn origin(class: &ClassDecision, size: u32) -> String {
    class.plan.origin.map_or("as given".into(), |origin| {
        format!(
            "MIL-STD-105E, level {}, letter {}, {}, AQL {}",
            origin.level,
            origin.letter(size),
            origin.severity,
            origin.aql
        )
    })
}

pub fn class(class: &ClassDecision) -> String {
    let sample = class.plan.sample;
    let found = counted(class.defective.into(), "defective unit");
    let outcome = if class.decision == Decision::Undecided {
        format!("{} more needed", class.more_needed)
    } else {
        class.decision.to_string()
    };
    format!(
        "{}: {outcome}, with {found} among {} of {} (Ac {}, Re {})",
        class.plan.class,
        sample.n - class.more_needed,
        sample.n,
        sample.ac,
        sample.re
    )
}

pub fn yield_line(report: &LotReport) -> Option<String> {
    let counting = report
        .units
        .iter()
        .filter(|unit| unit.needs.is_none())
        .count() as u64;
    let marginal = report.units.iter().filter(|unit| unit.is_marginal).count();
    report.yield_percent.map(|percent| {
        format!(
            "yield {percent:.1} % of {}; {marginal} marginal",
            counted(counting, "unit")
        )
    })
}

pub fn unit(unit: &Unit) -> String {
    let defects: Vec<_> = unit
        .defects
        .iter()
        .map(|defect| defect.code.as_str())
        .collect();
    match (&unit.needs, &defects[..]) {
        (Some(needs), _) => format!("needs {needs}"),
        (None, []) => if unit.is_marginal { "marginal" } else { "" }.into(),
        (None, _) => format!("{}: {}", defects.join(", "), unit.message),
    }
}

/// The count, the mean, the standard deviation, Ppk and the outliers.
pub fn parameter(parameter: &Parameter) -> [String; 5] {
    let with_unit = |value: f64| format!("{} {}", number(value), parameter.unit);
    let ppk = parameter.ppk.map_or("-".into(), |ppk| {
        format!(
            "{ppk:.2}{}",
            if parameter.is_below_resolution {
                " (below resolution)"
            } else {
                ""
            }
        )
    });
    let mut outliers: Vec<_> = parameter
        .outliers
        .iter()
        .take(8)
        .map(|(serial, value)| format!("{serial} ({})", number(*value)))
        .collect();
    if parameter.outliers.len() > 8 {
        outliers.push(format!("{} in all", parameter.outliers.len()));
    }
    [
        parameter.values.len().to_string(),
        with_unit(parameter.mean),
        parameter.deviation.map_or("-".into(), with_unit),
        ppk,
        outliers.join(", "),
    ]
}
