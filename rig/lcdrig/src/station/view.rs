//! The JSON that the station's page is drawn from: the test under way, and the lots.

use base64::prelude::{BASE64_STANDARD, Engine};
use lcdrig_core::{Image, Problem, Verdict};
use lcdrig_lots::{Entry, LotReport};
use lcdrig_panel::fault::CATALOGUE;
use lcdrig_record::defects::KINDS;
use lcdrig_report::{html, lot_words, words};
use serde_json::{Value, json};

use super::Station;

pub fn problem(problem: &Problem) -> Value {
    json!({"cause": words::sentence(&problem.cause), "next_step": words::sentence(&problem.next_step)})
}

/// What a test is doing now. It reads nothing from the store.
pub(super) fn live(station: &Station) -> Value {
    let live = station.live();
    let picture = |image: &Image| {
        format!(
            "data:image/png;base64,{}",
            BASE64_STANDARD.encode(html::glass_png(image))
        )
    };
    json!({
        "phase": live.phase,
        "serial": live.serial,
        "question": live.question,
        "expected": live.expected.as_ref().map(picture),
        "simulated": live.simulated.as_ref().map(picture),
        "trouble": live.trouble.as_ref().map(problem),
    })
}

fn last(entry: &Entry, report: &LotReport) -> Value {
    let summary = &entry.summary;
    let unit = report
        .units
        .iter()
        .find(|unit| unit.serial == entry.request.serial);
    let advice = match (summary.verdict, unit.and_then(|unit| unit.needs.as_ref())) {
        (Verdict::RigFault, Some(needs)) if summary.gave_no_answer => {
            format!("This does not count against the unit yet. It needs {needs}.")
        }
        (Verdict::RigFault, _) => {
            "This is the rig's fault, not the unit's. Call an engineer if it comes again.".into()
        }
        (_, Some(needs)) => format!("It still needs {needs}."),
        (Verdict::Pass, _) if unit.is_some_and(|unit| !unit.defects.is_empty()) => {
            "It failed an earlier test, and that counts.".into()
        }
        (Verdict::Pass, _) if summary.is_marginal => "It is marginal.".into(),
        _ => String::new(),
    };
    let message = (!summary.message.is_empty()).then(|| words::sentence(&summary.message));
    json!({
        "id": entry.id,
        "serial": entry.request.serial,
        "verdict": summary.verdict,
        "word": words::verdict(summary.verdict, false),
        "message": message,
        "advice": advice,
    })
}

/// The lots, and this station's own with its last verdict.
pub(super) fn lots(station: &Station) -> Result<Value, Problem> {
    let store = station.store();
    let config = &station.setup.config;
    let name = station.setup.test.station.as_str();
    let mut open = Vec::new();
    for lot in store
        .lots()?
        .into_iter()
        .rev()
        .filter(|lot| lot.kind == config.file.kind)
    {
        if store.closing(&lot)?.is_none() {
            let title = format!("{}: {} from {}", lot.name, lot.spec.name, lot.supplier);
            open.push(json!({"id": lot.id, "title": title}));
        }
    }
    let current = match store.station_lot(name)? {
        Some(lot) if lot.kind == config.file.kind => Some(current_lot(&store.report(&lot)?, name)),
        _ => None,
    };
    let panels: Vec<_> = config
        .modules(&[])?
        .into_iter()
        .map(|spec| spec.name)
        .collect();
    Ok(json!({
        "is_simulated": !config.is_real(),
        "who": format!("{} at {name}", station.setup.test.operator),
        "panels": panels,
        "defects": KINDS,
        "open": open,
        "current": current,
    }))
}

/// The lot that this station is working on.
fn current_lot(report: &LotReport, station: &str) -> Value {
    let spec = report.lot.spec.module(lcdrig_controllers::all());
    let faults = CATALOGUE
        .iter()
        .filter(|entry| {
            spec.as_ref().is_ok_and(|spec| {
                entry
                    .default_for(lcdrig_controllers::simulated(spec), spec)
                    .is_some()
            })
        })
        .map(|entry| entry.name);
    let latest = report
        .entries
        .iter()
        .rfind(|entry| entry.summary.station == station);
    json!({
        "title": lot_words::subject(report),
        "decision": report.decision,
        "word": lot_words::decision(report),
        "classes": report.classes.iter().map(lot_words::class).collect::<Vec<_>>(),
        "is_closed": report.closing.is_some(),
        "next": report.next_drawn(),
        "faults": faults.collect::<Vec<_>>(),
        "last": latest.map(|entry| last(entry, report)),
    })
}
