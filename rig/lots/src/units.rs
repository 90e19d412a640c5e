//! What the evidence on each unit comes to. A defect that any test of a unit finds counts: a retest never clears one.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use lcdrig_core::Verdict;
use lcdrig_record::unit::{Class, Defect, Inspection, Measurement};
use serde::{Deserialize, Serialize};

use crate::evidence::Evidence;
use crate::{Entry, Lot, names};

pub const DEAD: &str = "dead";

/// What a unit lacks before it counts in every class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Need {
    #[serde(rename = "a test")]
    Test,
    #[serde(rename = "an inspection")]
    Inspection,
    #[serde(rename = "a reseat and a retest")]
    Reseat,
    #[serde(rename = "a known-good unit's test on the same bench")]
    Reference,
    #[serde(rename = "a retest, after a rig fault")]
    RetestAfterRigFault,
    #[serde(rename = "a retest that settles it")]
    Retest,
}

impl std::fmt::Display for Need {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unit {
    pub serial: String,
    /// The finished ones.
    pub tests: usize,
    /// The gravest comes first.
    pub defects: Vec<Defect>,
    pub is_marginal: bool,
    pub needs: Option<Need>,
    pub message: String,
    /// The ids of the tests, finished or not, and the remarks that count for it.
    #[serde(default)]
    pub entries: Vec<String>,
    #[serde(skip)]
    pub finished: Vec<Arc<Entry>>,
}

impl Unit {
    pub fn is_defective(&self, class: Class) -> bool {
        self.defects.iter().any(|defect| defect.class == class)
    }

    pub fn counts_for(&self, class: Class) -> bool {
        self.needs.is_none() || self.is_defective(class)
    }

    /// It has a critical or a major defect.
    pub fn has_failed(&self) -> bool {
        self.defects
            .iter()
            .any(|defect| defect.class <= Class::Major)
    }

    /// It gave no answer, and is not known to be dead or alive.
    pub fn is_suspect(&self) -> bool {
        matches!(self.needs, Some(Need::Reseat | Need::Reference))
    }

    pub fn state(&self) -> &'static str {
        match self.defects.first().map(|defect| defect.class) {
            Some(Class::Critical) => "critical",
            Some(Class::Major) => "major",
            _ if self.needs.is_some() => "open",
            Some(Class::Minor) => "minor",
            None => "good",
        }
    }

    /// Each from the first test that has it.
    pub fn measurements(&self) -> Vec<&Measurement> {
        let mut first = Vec::<&Measurement>::new();
        for measured in self
            .finished
            .iter()
            .flat_map(|entry| &entry.summary.measurements)
        {
            if first.iter().all(|earlier| earlier.id != measured.id) {
                first.push(measured);
            }
        }
        first
    }
}

/// Where each unit is among a lot's units.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Places {
    /// By each spelling that has been recorded.
    pub by_serial: HashMap<String, usize>,
    pub by_key: HashMap<String, usize>,
}

/// Silent, silent again after a reseat, and the next known-good unit on that bench passes.
fn is_dead(own: &[Arc<Entry>], references: &[&Arc<Entry>]) -> bool {
    for (index, reseated) in own.iter().enumerate() {
        let was_silent = || {
            own[..index]
                .iter()
                .any(|entry| entry.summary.gave_no_answer)
        };
        if !(reseated.request.is_reseated && reseated.summary.gave_no_answer && was_silent()) {
            continue;
        }
        // Where it was the glass that showed nothing, the bench is proved only by a glass that shows something.
        let can_prove = |reference: &Entry| {
            reference.time > reseated.time
                && reference.summary.bench == reseated.summary.bench
                && (reference.summary.is_inspected
                    || reference.summary.shows_patterns
                    || reference.summary.gave_no_answer
                    || !reseated.summary.shows_nothing)
        };
        let Some(proof) = references.iter().find(|reference| can_prove(reference)) else {
            continue;
        };
        let has_answered = own[index..].iter().any(|entry| {
            entry.time < proof.time
                && entry.summary.is_tested
                && (entry.summary.is_inspected
                    || entry.summary.shows_patterns
                    || !reseated.summary.shows_nothing)
        });
        if proof.summary.is_tested && proof.summary.defects.is_empty() && !has_answered {
            return true;
        }
    }
    false
}

/// A test with a doubtful reading, if no test has read the same quantity beyond doubt.
fn unsettled(tests: &[Arc<Entry>]) -> Option<&Arc<Entry>> {
    let is_settled = |key: &String| {
        let is_its_value = |measured: &Measurement| {
            measured.id == *key
                && measured
                    .taken
                    .as_ref()
                    .is_none_or(|taken| taken.not_judged.is_none())
        };
        let mut summaries = tests.iter().map(|entry| &entry.summary);
        summaries.any(|summary| {
            !summary.doubted.contains(key) && summary.measurements.iter().any(is_its_value)
        })
    };
    tests
        .iter()
        .find(|entry| !entry.summary.doubted.iter().all(is_settled))
}

fn need(unit: &Unit, lot: &Lot, is_settled: bool) -> Option<Need> {
    let tests = &unit.finished;
    let is_inspected =
        lot.visual_waiver.is_some() || tests.iter().any(|entry| entry.summary.is_inspected);
    let is_tested = tests.iter().any(|entry| entry.summary.is_tested);
    if unit.has_failed() {
        // Until somebody has looked at it, it is not known to be free of the other classes' defects.
        return (!is_inspected && !is_settled).then_some(Need::Inspection);
    }
    let Some(last) = tests.last() else {
        return Some(Need::Test);
    };
    if last.summary.gave_no_answer {
        let is_reseated = last.request.is_reseated
            && tests
                .iter()
                .filter(|entry| entry.summary.gave_no_answer)
                .count()
                > 1;
        Some(if is_reseated {
            Need::Reference
        } else {
            Need::Reseat
        })
    } else if is_tested && unsettled(tests).is_none() {
        (!is_inspected).then_some(Need::Inspection)
    } else if last.summary.verdict == Verdict::RigFault {
        Some(Need::RetestAfterRigFault)
    } else {
        Some(Need::Retest)
    }
}

fn unit(serial: &str, own: &[&Evidence], references: &[&Arc<Entry>]) -> Unit {
    let mut finished: Vec<_> = own
        .iter()
        .filter_map(|evidence| evidence.entry().cloned())
        .collect();
    finished.sort_by_key(|entry| entry.time);
    let mut found = Inspection::default();
    for evidence in own {
        found.add(evidence.defects.iter().cloned());
    }
    if is_dead(&finished, references) {
        found.add([Defect {
            code: DEAD.into(),
            class: Class::Major,
        }]);
    }
    let decisive: Vec<_> = match found.defects.first() {
        Some(gravest) if gravest.code != DEAD => finished
            .iter()
            .filter(|entry| entry.summary.defects.contains(gravest))
            .collect(),
        _ => unsettled(&finished)
            .or(finished.last())
            .filter(|entry| entry.summary.defects.is_empty())
            .into_iter()
            .collect(),
    };
    let mut messages: Vec<_> = decisive
        .iter()
        .map(|entry| entry.summary.message.as_str())
        .collect();
    messages.dedup();
    Unit {
        serial: serial.into(),
        tests: finished.len(),
        is_marginal: finished.iter().any(|entry| entry.summary.is_marginal),
        needs: None,
        message: messages.join("; "),
        defects: found.defects,
        entries: own
            .iter()
            .map(|evidence| evidence.event.id.clone())
            .collect(),
        finished,
    }
}

/// The units, in the order of the draw or else of their first tests.
///
/// Spellings that differ only as near-duplicates do are one unit, unless somebody has said otherwise: stores that have
/// worked apart could not ask. A lot `is_settled` once it is closed on all that is known.
pub fn units(lot: &Lot, evidence: &[Evidence], is_settled: bool) -> (Vec<Unit>, Places) {
    let drawn: Vec<&str> = lot
        .draw
        .iter()
        .flat_map(|draw| &draw.serials)
        .map(String::as_str)
        .collect();
    let confirmed = evidence.iter().filter(|evidence| {
        evidence
            .request()
            .is_some_and(|request| request.is_distinct)
    });
    let confirmed: HashSet<&str> = confirmed.map(|evidence| evidence.serial).collect();
    let mut places = Places::default();
    let mut groups = Vec::<(&str, Vec<&Evidence>)>::new();
    let mut references = Vec::new();
    let mut joinable = HashMap::new();
    let listed = drawn.iter().map(|serial| (*serial, None));
    for (serial, evidence) in listed.chain(
        evidence
            .iter()
            .map(|evidence| (evidence.serial, Some(evidence))),
    ) {
        if let Some(reference) = evidence.filter(|evidence| evidence.is_reference()) {
            references.extend(reference.entry());
            continue;
        }
        let place = *places.by_serial.entry(serial.into()).or_insert_with(|| {
            let key = names::serial_key(serial);
            let mut place = groups.len();
            if !confirmed.contains(serial) {
                let first = *joinable.entry(key.clone()).or_insert(place);
                if evidence.is_some() {
                    place = first;
                }
            }
            places.by_key.entry(key).or_insert(place);
            place
        });
        if place == groups.len() {
            groups.push((serial, Vec::new()));
        }
        groups[place].1.extend(evidence);
    }
    references.sort_by_key(|entry| entry.time);
    let mut units = Vec::new();
    for (serial, own) in groups {
        let mut unit = unit(serial, &own, &references);
        unit.needs = need(&unit, lot, is_settled);
        units.push(unit);
    }
    (units, places)
}
