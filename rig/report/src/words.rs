//! Phrases that every kind of report shares.

use lcdrig_core::analysis::{RowResult, RowVerdict};
use lcdrig_core::{Finding, Time, Verdict};

pub fn verdict(verdict: Verdict, is_simulated: bool) -> String {
    verdict.to_string().to_uppercase() + if is_simulated { " (simulated)" } else { "" }
}

pub fn limit(row: &RowResult) -> String {
    format!("{} {}", if row.id.is_maximum() { "≤" } else { "≥" }, row.limit)
}

pub fn time(time: Option<Time>) -> String {
    time.map_or("-".into(), |time| time.to_string())
}

pub fn margin(margin: Option<Time>) -> String {
    margin.map_or("-".into(), |margin| format!("{}{margin}", if margin >= Time::ZERO { "+" } else { "" }))
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Why a row does not pass, as a sentence.
pub fn reason(row: &RowResult) -> Option<String> {
    let name = format!("{} ({})", row.symbol, row.id.title());
    match row.verdict {
        RowVerdict::Fail => {
            let place = row.waveform.as_ref().map_or(String::new(), |worst| format!(", the worst at {}", worst.from));
            let share = format!("{} of {}", row.beyond_limit, row.count);
            Some(format!("{name} is {}, and must be {}: {share} miss it{place}.", time(row.worst()), limit(row)))
        }
        RowVerdict::Inconclusive => {
            let rate =
                row.settling_rate.map_or(String::new(), |rate| format!(" Sample at {rate} or more to settle it."));
            let waiver = row.waiver.as_ref().map_or(String::new(), |reason| format!(" Waived: {reason}"));
            Some(format!(
                "{name} is not settled: {}.{rate}{waiver}",
                row.note.as_deref().unwrap_or("no reason is recorded")
            ))
        }
        _ => None,
    }
}

/// The rows that took no part in the verdict.
pub fn unmeasured(rows: &[RowResult]) -> Vec<String> {
    let kinds =
        [(RowVerdict::NotSeen, "Not seen"), (RowVerdict::NotMeasurable, "Not measurable with a logic analyser")];
    let sentence = |(verdict, title): (RowVerdict, &str)| {
        let symbols: Vec<_> = rows.iter().filter(|row| row.verdict == verdict).map(|row| row.symbol.as_str()).collect();
        (!symbols.is_empty()).then(|| format!("{title}: {}.", symbols.join(", ")))
    };
    kinds.into_iter().filter_map(sentence).collect()
}

/// How often and where, in brackets; or nothing.
pub fn occurrence(finding: &Finding) -> String {
    match (finding.count, finding.first) {
        (0 | 1, None) => String::new(),
        (0 | 1, Some(time)) => format!(" (at {time})"),
        (count, None) => format!(" ({count} times)"),
        (count, Some(time)) => format!(" ({count} times, first at {time})"),
    }
}
