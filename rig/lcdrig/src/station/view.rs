//! The JSON that the station's page is drawn from: the test under way, and the lots.

use base64::prelude::{BASE64_STANDARD, Engine};
use lcdrig_bench::Config;
use lcdrig_core::{Image, PanelSpec, Problem};
use lcdrig_lots::{Decision, LotReport, Outline, Unit};
use lcdrig_panel::fault::CATALOGUE;
use lcdrig_report::unit_standing::Standing;
use lcdrig_report::{html, lot_words, words};
use lcdrig_workflows::lots::CompanyPlan;
use serde_json::{Value, json};

use super::Station;
use super::live::Live;

/// The page lists so many of a lot's units. Its report has them all.
const LISTED_UNITS: usize = 200;

pub fn problem(problem: &Problem) -> String {
    format!(
        "{} {}",
        words::sentence(&problem.cause),
        words::sentence(&problem.next_step)
    )
}

/// Those that a lot can be opened for here.
pub fn modules(config: &Config) -> Result<Vec<PanelSpec>, Problem> {
    if config.panel.is_some() {
        config.modules(&[])
    } else {
        Ok(lcdrig_controllers::shipped_specs())
    }
}

/// What the bench is doing now.
pub(super) fn live(station: &Station) -> Result<Value, Problem> {
    let length = station.store().length()?;
    let live = station.live();
    let picture = |image: &Image| {
        format!(
            "data:image/png;base64,{}",
            BASE64_STANDARD.encode(html::glass_png(image))
        )
    };
    Ok(json!({
        "turn": live.turn,
        "phase": live.phase,
        "is_waiting": live.is_waiting,
        "is_testing": live.is_testing(),
        "is_powered": live.is_powered(),
        "lot": live.lot,
        "serial": live.serial,
        "is_reference": live.is_reference,
        "operator": live.operator,
        "expected": live.expected.as_ref().map(picture),
        "simulated": live.simulated.as_ref().map(picture),
        "trouble": live.trouble.as_ref().map(problem),
        "store_length": length,
    }))
}

/// The lots, and in full the one that the page is on.
pub(super) fn lots(station: &Station, chosen: Option<&str>) -> Result<Value, Problem> {
    let setup = &station.setup;
    let config = &setup.config;
    let store = station.store();
    let mut outlines = store.outlines()?;
    outlines.retain(|outline| outline.lot.kind == config.file.kind);
    let report = outlines
        .iter()
        .find(|outline| Some(outline.lot.id.as_str()) == chosen)
        .map(|outline| store.report(&outline.lot))
        .transpose()?;
    let line = |Outline {
                    lot,
                    closing,
                    is_cancelled,
                }: &Outline| {
        let note = if *is_cancelled { " (cancelled)" } else { "" };
        json!({"id": lot.id, "title": format!("{}: {} from {}{note}", lot.name, lot.spec.name, lot.supplier), "is_open": closing.is_none() && !is_cancelled})
    };
    let plan = match CompanyPlan::find(setup.quality_plan.as_deref(), config) {
        Ok(Some(plan)) => format!("A new lot follows the quality plan {}.", plan.title),
        Ok(None) => "A new lot gets the datasheet's sampling plan.".into(),
        Err(mistake) => problem(&mistake),
    };
    Ok(json!({
        "is_simulated": !config.is_real(),
        "station": setup.test.station,
        "panels": modules(config)?.iter().map(|spec| &spec.name).collect::<Vec<_>>(),
        "plan": plan,
        "all": outlines.iter().rev().map(line).collect::<Vec<_>>(),
        "current": report.map(|report| current_lot(&report, &setup.test.station, &station.live())),
    }))
}

fn current_lot(report: &LotReport, station: &str, live: &Live) -> Value {
    let mut faults = Vec::new();
    if let Ok(spec) = report.lot.spec.module(lcdrig_controllers::all()) {
        let possible = CATALOGUE.iter().filter(|entry| {
            entry
                .default_for(lcdrig_controllers::simulated(&spec), &spec)
                .is_some()
        });
        faults.extend(possible.map(|entry| entry.name));
    }
    let classes = report
        .classes
        .iter()
        .map(|class| lot_words::class(class, report));
    let next = report
        .next_drawn()
        .map(|serial| format!("the next drawn unit is {serial}"));
    let lines: Vec<_> = classes
        .chain(lot_words::cautions(report))
        .chain(next)
        .map(|line| words::sentence(&line))
        .collect();
    let mut kinds = report.lot.defect_list().0;
    kinds.sort_by_key(|kind| kind.class);
    let is_open = report.check_open().is_ok();
    json!({
        "id": report.lot.id,
        "revision": report.revision,
        "title": lot_words::subject(report),
        "panel": report.lot.spec.name,
        "decision": report.decision,
        "word": lot_words::decision(report),
        "lines": lines,
        "is_open": is_open,
        "closed_by": report.closing.as_ref().map(|closing| &closing.by),
        "may_close": is_open && report.decision != Decision::Undecided,
        "defects": kinds,
        "faults": faults,
        "units": units(report),
        "unlisted": report.units.len().saturating_sub(LISTED_UNITS),
        "last": last(report, station, live),
    })
}

/// Those that were begun and still need something come first, then the tested ones from the latest, then the drawn.
fn units(report: &LotReport) -> Vec<Value> {
    let mut units: Vec<_> = report.units.iter().collect();
    units.sort_by_key(|unit| {
        (
            unit.entries.is_empty(),
            unit.needs.is_none(),
            std::cmp::Reverse(unit.finished.last().map(|entry| entry.time)),
        )
    });
    let line = |unit: &&Unit| {
        let text = match unit.needs {
            Some(need) => format!("needs {need}"),
            None => format!("bin: {}", Standing::of_unit(unit).bin),
        };
        json!({"serial": unit.serial, "state": unit.state(), "text": text, "entry": unit.finished.last().map(|entry| &entry.id)})
    };
    units.iter().take(LISTED_UNITS).map(line).collect()
}

/// How the unit that was last in this station's socket stands, even if its test never ended.
fn last(report: &LotReport, station: &str, live: &Live) -> Option<Value> {
    let is_own = |test: &String, time, its_station: &str| {
        live.own_tests.contains(test) || time < live.started && its_station == station
    };
    let finished = report
        .entries
        .iter()
        .rfind(|entry| is_own(&entry.id, entry.time, &entry.summary.station));
    let unfinished = report
        .unfinished
        .iter()
        .filter(|test| is_own(&test.content.test, test.time, &test.content.station))
        .max_by_key(|test| test.time);
    let (id, standing) = match unfinished {
        Some(test) if finished.is_none_or(|entry| entry.time < test.time) => (
            None,
            Standing::broken_off(&test.content.request.serial, report.unit_of(&test.id)),
        ),
        _ => (Some(&finished?.id), Standing::after(finished?, report)),
    };
    let unit = id.and_then(|id| report.unit_of(id));
    Some(json!({
        "entry": id,
        "serial": standing.serial,
        "tone": standing.verdict.map_or(json!("reference"), |verdict| json!(verdict)),
        "word": standing.word,
        "remarks": standing.remarks,
        "bin": standing.bin.to_string(),
        "defects": unit.map(|unit| &unit.defects),
    }))
}
