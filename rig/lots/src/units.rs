//! What each unit's entries come to. A defect that any test of a unit finds counts: a retest never clears one.

use std::collections::HashMap;

use lcdrig_core::Verdict;
use lcdrig_record::unit::{Class, Defect, Measurement};
use serde::{Deserialize, Serialize};

use crate::{Entry, Lot};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unit {
    pub serial: String,
    pub tests: usize,
    pub defects: Vec<Defect>,
    pub is_marginal: bool,
    /// What it still needs before it counts, if anything.
    pub needs: Option<String>,
    pub message: String,
    /// From its first test that has each.
    #[serde(skip)]
    pub measurements: Vec<Measurement>,
}

impl Unit {
    pub fn is_defective(&self, class: Class) -> bool {
        self.defects.iter().any(|defect| defect.class == class)
    }

    pub fn state(&self) -> &'static str {
        if self.is_defective(Class::Major) {
            "major"
        } else if self.needs.is_some() {
            "open"
        } else if self.is_defective(Class::Minor) {
            "minor"
        } else {
            "good"
        }
    }
}

/// Silent, silent again after a reseat, and the next known-good unit on that bench passes.
fn is_dead(own: &[&Entry], references: &[&Entry]) -> bool {
    let is_proved = |(index, reseated): (usize, &&Entry)| {
        let proof = references.iter().find(|reference| {
            reference.time > reseated.time && reference.summary.bench == reseated.summary.bench
        });
        proof.is_some_and(|proof| {
            let has_answered = own[index..]
                .iter()
                .any(|entry| entry.time < proof.time && entry.summary.is_tested);
            proof.summary.is_tested && proof.summary.defects.is_empty() && !has_answered
        }) && own[..index]
            .iter()
            .any(|entry| entry.summary.gave_no_answer)
    };
    own.iter()
        .enumerate()
        .filter(|(_, entry)| entry.request.is_reseated && entry.summary.gave_no_answer)
        .any(is_proved)
}

fn unit(lot: &Lot, serial: &str, own: &[&Entry], references: &[&Entry]) -> Unit {
    let mut defects = Vec::new();
    let mut measurements = Vec::<Measurement>::new();
    let dead = is_dead(own, references).then(|| Defect {
        code: "dead".into(),
        class: Class::Major,
    });
    for defect in own
        .iter()
        .flat_map(|entry| entry.summary.defects.clone())
        .chain(dead)
    {
        if !defects.contains(&defect) {
            defects.push(defect);
        }
    }
    for measured in own.iter().flat_map(|entry| &entry.summary.measurements) {
        if measurements.iter().all(|earlier| earlier.id != measured.id) {
            measurements.push(measured.clone());
        }
    }
    let any = |has: fn(&Entry) -> bool| own.iter().any(|entry| has(entry));
    let needs = match own.last() {
        _ if defects.iter().any(|defect| defect.class == Class::Major) => None,
        None => Some("a test"),
        Some(_) if any(|entry| entry.summary.is_tested) => (lot.visual_waiver.is_none()
            && !any(|entry| entry.summary.is_inspected))
        .then_some("an inspection"),
        Some(last) if last.summary.gave_no_answer && last.request.is_reseated && own.len() > 1 => {
            Some("a known-good unit's test on the same bench")
        }
        Some(last) if last.summary.gave_no_answer => Some("a reseat and a retest"),
        Some(last) if last.summary.verdict == Verdict::RigFault => {
            Some("a retest, after a rig fault")
        }
        Some(_) => Some("a retest that settles it"),
    };
    let decisive = own
        .iter()
        .find(|entry| !entry.summary.defects.is_empty())
        .or(own.last());
    let message = decisive
        .map(|entry| entry.summary.message.clone())
        .unwrap_or_default();
    Unit {
        serial: serial.into(),
        tests: own.len(),
        defects,
        is_marginal: any(|entry| entry.summary.is_marginal),
        needs: needs.map(String::from),
        message,
        measurements,
    }
}

/// In the order of the draw, or else of their first tests. The entries are in order of time.
pub fn units(lot: &Lot, entries: &[Entry]) -> Vec<Unit> {
    let (references, tests): (Vec<_>, Vec<_>) =
        entries.iter().partition(|entry| entry.request.is_reference);
    let drawn = lot.draw.iter().flat_map(|draw| &draw.serials);
    let mut order = Vec::new();
    let mut by_serial = HashMap::<&str, Vec<&Entry>>::new();
    for (serial, entry) in drawn.map(|serial| (serial, None)).chain(
        tests
            .into_iter()
            .map(|entry| (&entry.request.serial, Some(entry))),
    ) {
        by_serial
            .entry(serial)
            .or_insert_with(|| {
                order.push(serial);
                Vec::new()
            })
            .extend(entry);
    }
    order
        .into_iter()
        .map(|serial| unit(lot, serial, &by_serial[serial.as_str()], &references))
        .collect()
}
