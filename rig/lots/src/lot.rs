//! A lot and its entries, as they are stored. Fields are only ever added.

use std::collections::HashSet;

use jiff::Timestamp;
use lcdrig_core::spec::SpecFile;
use lcdrig_core::{Problem, Verdict};
use lcdrig_record::unit::{Class, Defect, Measurement, UnitRecord};
use lcdrig_record::{BenchKind, KnownRule, sha256};
use serde::{Deserialize, Serialize};

use crate::ClassDecision;
use crate::sampling::{Origin, Sample};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClassPlan {
    pub class: Class,
    #[serde(flatten)]
    pub sample: Sample,
    /// `None` for a plan that was given as n and Ac.
    pub origin: Option<Origin>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Draw {
    pub seed: u64,
    /// The sample, in the order in which it counts.
    pub serials: Vec<String>,
}

impl Draw {
    /// Sorts by the SHA-256 of `SEED:SERIAL`, which anyone can repeat with any tool.
    pub fn new(mut serials: Vec<String>, seed: u64, n: u32) -> Result<Self, Problem> {
        let mut seen = HashSet::new();
        if let Some(twice) = serials.iter().find(|serial| !seen.insert(*serial)) {
            return Err(Problem::input(
                format!("the serial {twice} is listed twice"),
                "list each unit once",
            ));
        }
        serials.sort_by_cached_key(|serial| sha256(format!("{seed}:{serial}").as_bytes()));
        serials.truncate(n as usize);
        Ok(Self { seed, serials })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lot {
    /// The same in every store that it is merged into.
    pub id: String,
    pub name: String,
    pub supplier: String,
    pub order: String,
    pub date_code: String,
    pub size: u32,
    pub kind: BenchKind,
    pub opened: Timestamp,
    pub opened_by: String,
    /// The spec and the test plan are kept whole, so that every unit is held to the same.
    pub spec: SpecFile,
    pub test_plan: String,
    /// The regulator ratio and the volume, where the rig sets the contrast.
    pub contrast: Option<(u8, u8)>,
    pub classes: Vec<ClassPlan>,
    /// Who approved a departure from the switching rules.
    pub approved_by: Option<String>,
    /// Why there is no inspection.
    pub visual_waiver: Option<String>,
    pub is_resubmitted: bool,
    pub draw: Option<Draw>,
}

impl Lot {
    pub fn new_id() -> String {
        uuid::Uuid::new_v4().to_string()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closing {
    pub time: Timestamp,
    pub by: String,
    pub classes: Vec<ClassDecision>,
}

/// What the operator says about a test.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    /// Empty for a unit that has none, and is to be numbered.
    pub serial: String,
    /// Why it is tested again.
    pub reason: Option<String>,
    pub is_reseated: bool,
    /// A known-good unit from outside the lot, which proves the bench.
    pub is_reference: bool,
    /// The row of a list that it came from, so that a list can be resumed.
    pub source: Option<String>,
}

/// The part of a unit's record that a decision needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub verdict: Verdict,
    /// Every electrical test that the module allows was made, and none has failed.
    pub is_tested: bool,
    pub gave_no_answer: bool,
    pub is_inspected: bool,
    pub is_marginal: bool,
    pub defects: Vec<Defect>,
    /// The first reason for a verdict that is no pass.
    pub message: String,
    pub measurements: Vec<Measurement>,
    pub operator: String,
    pub station: String,
    pub bench: String,
}

impl From<&UnitRecord> for Summary {
    fn from(record: &UnitRecord) -> Self {
        let failures = record.findings.iter().filter(|finding| {
            finding.verdict() == Verdict::Fail && !KnownRule::Visual.matches(finding)
        });
        let electrical = failures.map(|finding| Defect {
            code: finding.rule.clone(),
            class: Class::Major,
        });
        let is_open = record
            .findings
            .iter()
            .any(|finding| match KnownRule::of(finding) {
                // Older records mark no doubt, and give every one this rule.
                Some(KnownRule::Unsettled) => true,
                // The inspection is counted by itself.
                Some(KnownRule::NeedsInspection) => false,
                _ => finding.is_doubt,
            });
        let reason = record
            .findings
            .iter()
            .rev()
            .max_by_key(|finding| finding.verdict())
            .filter(|_| record.verdict != Verdict::Pass);
        Self {
            verdict: record.verdict,
            is_tested: record.electrical <= Verdict::Inconclusive && !is_open,
            gave_no_answer: record.gave_no_answer(),
            // An unfinished inspection is on the record for its defects alone.
            is_inspected: record.inspection.is_some()
                && !KnownRule::NeedsInspection.is_among(&record.findings),
            is_marginal: record.is_marginal,
            defects: electrical
                .chain(
                    record
                        .inspection
                        .iter()
                        .flat_map(|inspection| inspection.defects.clone()),
                )
                .collect(),
            message: reason
                .map(|finding| finding.message.clone())
                .unwrap_or_default(),
            measurements: record.measurements.clone(),
            operator: record.operator.clone(),
            station: record.station.clone(),
            bench: record.bench.name.clone(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub id: String,
    pub time: Timestamp,
    #[serde(flatten)]
    pub request: Request,
    #[serde(flatten)]
    pub summary: Summary,
}
