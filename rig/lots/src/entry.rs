//! What is recorded of a unit: its tests, a test that is under way, and remarks. Fields are only ever added.

use jiff::Timestamp;
use lcdrig_core::Verdict;
use lcdrig_record::unit::{Defect, Measurement, UnitRecord};
use lcdrig_record::{Instrument, KnownRule, defects};
use serde::{Deserialize, Serialize};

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
    /// Somebody has confirmed that the serial is a unit's own, although it looks like another label.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_distinct: bool,
    /// The serial under which the test began, where the operator has corrected it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scanned_as: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// The part of a unit's record that a decision needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub verdict: Verdict,
    /// Every electrical test that the module allows was made, and none has failed.
    pub is_tested: bool,
    pub gave_no_answer: bool,
    /// It is the glass that gave no answer.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shows_nothing: bool,
    /// A camera has read dots on the glass.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shows_patterns: bool,
    /// Each kind of defect that nobody has looked for, with the plan's reason.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waived_kinds: Vec<String>,
    pub is_inspected: bool,
    pub is_marginal: bool,
    pub defects: Vec<Defect>,
    /// The first reason for a verdict that is no pass.
    pub message: String,
    pub measurements: Vec<Measurement>,
    /// The keys of the quantities that a reading has put in doubt.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub doubted: Vec<String>,
    pub operator: String,
    pub station: String,
    pub bench: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub instruments: Vec<Instrument>,
}

impl From<&UnitRecord> for Summary {
    fn from(record: &UnitRecord) -> Self {
        let mut defects = defects::electrical(&record.findings);
        if let Some(inspection) = &record.inspection {
            defects.extend_from_slice(&inspection.defects);
        }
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
            shows_nothing: KnownRule::NothingShows.is_among(&record.findings),
            shows_patterns: record.shows_patterns(),
            waived_kinds: record
                .waived_kinds
                .iter()
                .map(|kind| format!("{} ({})", kind.code, kind.reason))
                .collect(),
            // An unfinished inspection is on the record for its defects alone.
            is_inspected: record.inspection.is_some()
                && record.not_inspected.is_empty()
                && !KnownRule::NeedsInspection.is_among(&record.findings),
            is_marginal: record.is_marginal,
            defects,
            message: reason
                .map(|finding| finding.message.clone())
                .unwrap_or_default(),
            measurements: record.measurements.clone(),
            doubted: record
                .requirements
                .iter()
                .filter(|requirement| requirement.is_doubted)
                .map(|requirement| requirement.id.clone())
                .collect(),
            operator: record.operator.clone(),
            station: record.station.clone(),
            bench: record.bench.name.clone(),
            instruments: record.bench.instruments.clone(),
        }
    }
}

/// A finished test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub id: String,
    pub time: Timestamp,
    #[serde(flatten)]
    pub request: Request,
    #[serde(flatten)]
    pub summary: Summary,
}

/// What is known of a test while it is under way. If the test never ends, the latest of these stands for it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The id that the finished test's entry gets.
    pub test: String,
    pub request: Request,
    pub defects: Vec<Defect>,
    pub operator: String,
    pub station: String,
}

/// A note or a photo on a unit's defect.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Remark {
    pub serial: String,
    pub defect: Defect,
    /// No test had found this defect, so the remark is its evidence.
    pub is_new: bool,
    pub note: String,
    /// The SHA-256 by which the store has the photo.
    pub photo: Option<String>,
    pub by: String,
}

impl Remark {
    /// `None` for what is neither a JPEG nor a PNG.
    pub fn media_type(photo: &[u8]) -> Option<&'static str> {
        match photo {
            [0xFF, 0xD8, 0xFF, ..] => Some("image/jpeg"),
            [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
            _ => None,
        }
    }
}
