//! A lot as its ledger leaves it. Every report and every decision is drawn from this.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use lcdrig_core::{Problem, text};
use lcdrig_record::unit::{Class, Defect};
use lcdrig_record::{Instrument, sha256};
use serde::{Deserialize, Serialize};

use crate::ledger::{Act, Event, Ledger};
use crate::units::Places;
use crate::{
    Change, ClassDecision, Closing, Correction, Dated, Decision, Disposition, Entry, Lot,
    Parameter, Progress, Remark, Unit, decision, evidence, names, statistics, units,
};

const FORMAT_VERSION: u32 = 1;

/// What can be said of a lot without its tests.
#[derive(Clone, Debug)]
pub struct Outline {
    /// As amended.
    pub lot: Lot,
    pub closing: Option<Closing>,
    pub is_cancelled: bool,
}

/// The closing that stands. Of several, from stores that closed apart, the first with the hardest decision does.
pub(crate) fn closing_in(ledger: &Ledger) -> Option<(&Event, &Closing)> {
    let voided = ledger.voided();
    let standing = ledger
        .events()
        .iter()
        .filter(|event| !voided.contains(event.id.as_str()));
    let closings = standing.filter_map(|event| match &event.act {
        Act::Closed(closing) => Some((event, closing)),
        _ => None,
    });
    closings.min_by_key(|(_, closing)| std::cmp::Reverse(closing.decision()))
}

impl Outline {
    /// `None` if the ledger has no opening.
    pub(crate) fn of(ledger: &Ledger) -> Option<Self> {
        let mut lot = ledger.events().iter().find_map(|event| match &event.act {
            Act::Opened(lot) => Some(Lot::clone(lot)),
            _ => None,
        })?;
        let changes = ledger.changes();
        for change in &changes {
            if let Change::Amend(amendment) = change {
                amendment.apply(&mut lot);
            }
        }
        Some(Self {
            lot,
            closing: closing_in(ledger).map(|(_, closing)| closing.clone()),
            is_cancelled: changes.contains(&&Change::Cancel),
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename = "lot")]
pub struct LotReport {
    pub version: u32,
    pub tool_version: String,
    pub decision: Decision,
    /// It is undecided until an engineer gives a disposition.
    #[serde(default)]
    pub is_held: bool,
    #[serde(default)]
    pub disposition: Option<Disposition>,
    #[serde(default)]
    pub is_cancelled: bool,
    pub classes: Vec<ClassDecision>,
    /// The share of the units that count which have no defect.
    pub yield_percent: Option<f64>,
    /// Each kind of defect with its class and the units that have it, the commonest first.
    pub pareto: Vec<(String, Class, u32)>,
    pub parameters: Vec<Parameter>,
    pub lot: Lot,
    pub closing: Option<Closing>,
    /// The hash of the closing, which covers every entry before it.
    #[serde(default)]
    pub seal: Option<String>,
    /// The ids of the entries that the closing does not cover: merges and tests that ended after it bring them.
    #[serde(default)]
    pub after_closing: Vec<String>,
    /// What has come in since has overturned a decision that was signed, in this store or in one that was merged.
    #[serde(default)]
    pub is_overturned: bool,
    /// It changes whenever anything is added to the lot.
    #[serde(default)]
    pub revision: String,
    pub units: Vec<Unit>,
    /// Every finished test as it was recorded, also those that have been voided.
    pub entries: Vec<Arc<Entry>>,
    /// The tests that are under way, or that were broken off.
    #[serde(default)]
    pub unfinished: Vec<Dated<Progress>>,
    #[serde(default)]
    pub remarks: Vec<Dated<Remark>>,
    #[serde(default)]
    pub corrections: Vec<Dated<Correction>>,
    /// The defects that were marked during a test and taken back before its end, by the test's entry.
    #[serde(default)]
    pub withdrawn: BTreeMap<String, Vec<Defect>>,
    /// The ids of the entries that no longer count.
    #[serde(default)]
    pub voided: Vec<String>,
    #[serde(skip)]
    pub(crate) places: Places,
    /// The keys of the known-good units' serials.
    #[serde(skip)]
    pub(crate) references: HashSet<String>,
    /// Each with its id: also those that have been reopened, and those of stores that closed the lot apart.
    #[serde(default)]
    pub closings: Vec<(String, Closing)>,
}

fn pareto(units: &[Unit]) -> Vec<(String, Class, u32)> {
    let mut counts = BTreeMap::<_, u32>::new();
    for defect in units.iter().flat_map(|unit| &unit.defects) {
        *counts
            .entry((defect.code.clone(), defect.class))
            .or_default() += 1;
    }
    let mut pareto: Vec<_> = counts
        .into_iter()
        .map(|((code, class), count)| (code, class, count))
        .collect();
    pareto.sort_by_key(|&(_, class, count)| (std::cmp::Reverse(count), class));
    pareto
}

impl LotReport {
    /// `after_closing` are the events that the closing does not cover.
    pub(crate) fn new(outline: Outline, ledger: &Ledger, after_closing: &[&Event]) -> Self {
        let Outline {
            lot,
            closing,
            is_cancelled,
        } = outline;
        let signed = closing.as_ref().map(|closing| closing.decision());
        let recorded = evidence::recorded(ledger);
        let mut unfinished = Vec::new();
        for event in recorded.iter().map(|evidence| evidence.event) {
            if let Act::Testing(progress) = &event.act {
                unfinished.push(event.dated(&**progress));
            }
        }
        let evidence = evidence::corrected(ledger, recorded);
        let (units, places) = units::units(
            &lot,
            &evidence,
            closing.is_some() && after_closing.is_empty(),
        );
        let mut classes = decision::classes(&lot, &units);
        let mut disposition = decision::disposition(&ledger.changes(), &classes, &units);
        // A closed lot keeps the decision that was signed, whatever a later version would make of it, unless what has
        // come in since speaks against the lot.
        if let Some(closing) = &closing
            && (after_closing.is_empty() || signed >= Some(Decision::of(&classes, disposition)))
        {
            classes = closing.classes.clone();
            disposition = closing.disposition;
        }
        let decision = if is_cancelled {
            Decision::Undecided
        } else {
            Decision::of(&classes, disposition)
        };
        let voided: HashSet<&str> = ledger.voided();
        let mut report = Self {
            version: FORMAT_VERSION,
            tool_version: env!("CARGO_PKG_VERSION").into(),
            decision,
            is_held: decision == Decision::Undecided
                && !is_cancelled
                && classes.iter().any(|class| class.is_held),
            disposition,
            is_cancelled,
            classes,
            yield_percent: None,
            pareto: pareto(&units),
            parameters: statistics::parameters(&units),
            lot,
            closing,
            seal: closing_in(ledger).map(|(event, _)| event.hash.clone()),
            after_closing: after_closing.iter().map(|event| event.id.clone()).collect(),
            revision: sha256(ledger.heads().concat().as_bytes()),
            units,
            entries: Vec::new(),
            unfinished,
            remarks: Vec::new(),
            corrections: Vec::new(),
            voided: Vec::new(),
            is_overturned: false,
            withdrawn: evidence::withdrawn(ledger),
            places,
            references: evidence
                .iter()
                .filter(|evidence| evidence.is_reference())
                .map(|evidence| names::serial_key(evidence.serial))
                .collect(),
            closings: Vec::new(),
        };
        for event in ledger.events() {
            let is_void = voided.contains(event.id.as_str());
            match &event.act {
                Act::Tested(entry) => report.entries.push(entry.clone()),
                Act::Remarked(remark) => report.remarks.push(event.dated(&**remark)),
                Act::Corrected(correction) => report.corrections.push(event.dated(&**correction)),
                Act::Closed(closing) => {
                    report.closings.push((event.id.clone(), closing.clone()));
                    report.is_overturned |= !is_void && closing.decision() != decision;
                }
                Act::Opened(_) | Act::Testing(_) => {}
            }
            if is_void {
                report.voided.push(event.id.clone());
            }
        }
        let counting = report.counting().count();
        let good = report
            .counting()
            .filter(|unit| unit.defects.is_empty())
            .count();
        report.yield_percent = (counting > 0).then(|| 100.0 * good as f64 / counting as f64);
        report
    }

    /// `None` if the JSON is of another kind.
    pub fn parse(json: &str) -> Option<Result<Self, Problem>> {
        let value: serde_json::Value = serde_json::from_str(json).ok()?;
        if value["kind"] != "lot" {
            return None;
        }
        let damaged = |error| {
            Problem::input(
                format!("the lot's record is damaged: {error}"),
                "export it again",
            )
        };
        let version = value["version"]
            .as_u64()
            .and_then(|version| version.try_into().ok())
            .unwrap_or(0);
        Some(
            text::check_version(version, FORMAT_VERSION)
                .and_then(|()| serde_json::from_value(value).map_err(damaged)),
        )
    }

    /// The units that are known to be good or bad.
    pub fn counting(&self) -> impl Iterator<Item = &Unit> {
        self.units
            .iter()
            .filter(|unit| unit.needs.is_none() || unit.has_failed())
    }

    /// The unit that has been recorded under exactly this spelling.
    pub fn unit(&self, serial: &str) -> Option<&Unit> {
        self.places
            .by_serial
            .get(serial)
            .map(|&place| &self.units[place])
    }

    /// The unit that this serial is, or is a near-duplicate of.
    pub fn unit_like(&self, serial: &str) -> Option<&Unit> {
        self.unit(serial)
            .or_else(|| Some(&self.units[*self.places.by_key.get(&names::serial_key(serial))?]))
    }

    /// The unit that an entry counts for. A voided test, or a known-good unit's, has none.
    pub fn unit_of(&self, entry: &str) -> Option<&Unit> {
        self.units
            .iter()
            .find(|unit| unit.entries.iter().any(|id| id == entry))
    }

    pub fn unit_named(&self, serial: &str) -> Result<&Unit, Problem> {
        self.unit_like(serial)
            .filter(|unit| !unit.entries.is_empty())
            .ok_or_else(|| {
                Problem::input(
                    format!("the lot {} has no test of {serial}", self.lot.name),
                    "`lcdrig lot export` lists its units",
                )
            })
    }

    /// The next drawn unit that has had no test.
    pub fn next_drawn(&self) -> Option<&str> {
        self.lot.draw.as_ref()?;
        self.units
            .iter()
            .find(|unit| unit.tests == 0)
            .map(|unit| unit.serial.as_str())
    }

    /// Each with the number of tests that it took part in.
    pub fn instruments(&self) -> BTreeMap<&Instrument, usize> {
        let mut instruments = BTreeMap::new();
        for instrument in self
            .entries
            .iter()
            .flat_map(|entry| &entry.summary.instruments)
        {
            *instruments.entry(instrument).or_default() += 1;
        }
        instruments
    }
}
