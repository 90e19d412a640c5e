//! One unit's report, headed by how the unit stands in its lot.

use lcdrig_core::Verdict;
use lcdrig_lots::{Change, LotReport, Unit};
use lcdrig_record::unit::UnitRecord;

use super::page::{Block, Page, line, tone};
use super::parts::section;
use super::{Photos, lot, records};
use crate::lot_words;
use crate::unit_standing::Standing;

/// Every entry on a unit, the voided ones and the corrections too, and its photos. `log` is the lot's.
pub fn entries(
    report: &LotReport,
    unit: &Unit,
    log: &[[String; 4]],
    photos: &Photos,
) -> Vec<Block> {
    let mut ids: Vec<&String> = unit.entries.iter().collect();
    ids.extend(
        report
            .entries
            .iter()
            .filter(|entry| {
                report.voided.contains(&entry.id) && entry.request.serial == unit.serial
            })
            .map(|entry| &entry.id),
    );
    for correction in &report.corrections {
        if let Change::Void { entries }
        | Change::Rename { entries, .. }
        | Change::Reclassify { entries, .. } = &correction.content.change
            && entries.iter().any(|entry| ids.contains(&entry))
        {
            ids.push(&correction.id);
        }
    }
    let own = log
        .iter()
        .filter(|[short, ..]| ids.iter().any(|id| id.starts_with(short)));
    let lines = own.map(|[id, time, _, what]| line("", [id, time, what]));
    vec![
        Block::Table(&["Entry", "Time", ""], lines.collect()),
        lot::photos(report, photos, |id| unit.entries.contains(id)),
    ]
}

pub fn page(
    report: &LotReport,
    unit: Option<&Unit>,
    record: Option<(&str, &UnitRecord)>,
    photos: &Photos,
) -> Page {
    let lot = &report.lot;
    let entry = record.and_then(|(id, _)| report.entries.iter().find(|entry| entry.id == id));
    let standing = unit
        .map(Standing::of_unit)
        .or(entry.map(|entry| Standing::after(entry, report)));
    let mut page = lot::empty_page(report);
    page.blocks.push(Block::Facts(vec![
        ("Lot", lot.name.clone()),
        ("Supplier", lot.supplier.clone()),
        ("Order", lot.order.clone()),
        ("Date code", lot.date_code.clone()),
        ("The lot's decision", lot_words::decision(report)),
        (
            "The unit counts as",
            unit.map_or("no part of the lot", Unit::state).into(),
        ),
    ]));
    if let Some(unit) = unit {
        page.blocks.extend(section(
            "Everything on this unit",
            entries(report, unit, &lot_words::log(report), photos),
        ));
    }
    if let Some((id, record)) = record {
        let test = records::unit(record);
        page.blocks.push(Block::Heading(format!(
            "The test {id:.8}: {}",
            test.verdict
        )));
        page.blocks
            .extend(test.reasons.into_iter().map(Block::Text));
        page.blocks.extend(test.blocks);
    }
    if let Some(standing) = standing {
        page.subject = format!("{} {}, in lot {}", lot.spec.name, standing.serial, lot.name);
        page.verdict = if page.notice.is_some() {
            format!("{} (simulated)", standing.word)
        } else {
            standing.word
        };
        page.tone = tone(standing.verdict.unwrap_or(Verdict::Inconclusive));
        page.reasons = standing.remarks;
    }
    page
}
