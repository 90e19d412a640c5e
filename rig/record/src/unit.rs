//! The record of `qualify`: one unit's stages, measurements, diagnoses and inspection.

use std::collections::BTreeMap;

use lcdrig_core::analysis::RowResult;
use lcdrig_core::{Finding, RowName, Time, Verdict};
use serde::{Deserialize, Serialize};

use crate::glass::{CameraInfo, GlassResult, NotInspected};
use crate::run::{Attempt, ScenarioResult};
use crate::{BenchInfo, FirmwareInfo, Header, KnownRule, LogLine, PanelInfo};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    pub name: String,
    /// `None` if it was not run.
    pub verdict: Option<Verdict>,
    /// What it found, or why it was not run.
    pub summary: String,
    #[serde(rename = "bus_time_ns")]
    pub bus_time: Time,
    /// With the host's and the probe's share. Where a simulated probe has a cost, it is on the simulation's clock.
    #[serde(rename = "wall_time_ns")]
    pub wall_time: Time,
}

/// A value that lies between two bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    /// A row's id or a DC limit's key, with the chip after a slash where there are two.
    pub id: String,
    pub title: String,
    pub unit: String,
    pub low: f64,
    pub high: f64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// `None` for a margin, which never enters the unit's verdict.
    pub verdict: Option<Verdict>,
    pub is_marginal: bool,
    /// Where the limit comes from.
    pub source: String,
    /// `None` for what the rig has measured through the bus, at the bench's usual supply.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub taken: Option<Taken>,
}

/// How a value was come by.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Taken {
    pub origin: Origin,
    /// The instrument's identity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instrument: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub supply_v: Option<f64>,
    /// What was taken off the reading for the fixture's own current, in the value's unit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixture_share: Option<f64>,
    /// Why it was not held against its limit, although it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_judged: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// A person gave it: at a prompt, in a flag or in a list.
    TypedIn,
    /// A command under `[measure]` printed it.
    Command,
    /// lcdrig read an instrument, or timed the bus.
    Instrument,
}

impl Taken {
    pub fn by(origin: Origin) -> Self {
        Self {
            origin,
            instrument: None,
            supply_v: None,
            fixture_share: None,
            not_judged: None,
        }
    }
}

impl Measurement {
    pub fn value(&self) -> f64 {
        (self.low + self.high) / 2.0
    }

    pub fn uncertainty(&self) -> f64 {
        (self.high - self.low) / 2.0
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Requirement {
    pub id: String,
    pub title: String,
    /// What the datasheet asks for, in words.
    pub limit: String,
    pub source: String,
    pub status: Verification,
    /// `None` if it was not verified, or if the datasheet gives only a typical value.
    pub verdict: Option<Verdict>,
    /// How it was verified, or why it was not.
    pub note: String,
    /// A reading has put it in doubt, which only another reading can settle.
    #[serde(
        rename = "doubted",
        default,
        skip_serializing_if = "std::ops::Not::not"
    )]
    pub is_doubted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verification {
    Verified,
    TypedIn,
    NotVerified,
}

impl std::fmt::Display for Verification {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Verified => "verified",
            Self::TypedIn => "typed in",
            Self::NotVerified => "not verified",
        })
    }
}

/// One host row at its minimum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Corner {
    #[serde(flatten)]
    pub name: RowName,
    pub symbol: String,
    #[serde(rename = "limit_ns")]
    pub limit: Time,
    /// What PIO made. It overshoots the limit by the rounding and the skew.
    #[serde(rename = "applied_ns")]
    pub applied: Time,
    #[serde(rename = "overshoot_ns")]
    pub overshoot: Time,
    pub works: bool,
}

/// A RAM byte with bits that read wrongly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BadCell {
    pub address: usize,
    pub bits: u8,
    /// In the datasheet's terms.
    pub place: String,
}

/// What is wrong with a unit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnosis {
    /// A fault's name as `lcdrig faults` has it, or another word where none fits.
    pub kind: String,
    /// The fault's value as `--fault` would take it, as far as the tests settle it.
    pub place: String,
}

/// The gravest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Class {
    Critical,
    Major,
    Minor,
}

impl std::fmt::Display for Class {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Critical => "critical",
            Self::Major => "major",
            Self::Minor => "minor",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Defect {
    pub code: String,
    pub class: Class,
}

impl std::fmt::Display for Defect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({})", self.code, self.class)
    }
}

/// Somebody has looked at the glass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Inspection {
    /// None means that it looks right.
    pub defects: Vec<Defect>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnitRecord {
    #[serde(flatten)]
    pub header: Header,
    pub verdict: Verdict,
    /// The verdict without the inspection. For a module that cannot be read it is at best inconclusive.
    pub electrical: Verdict,
    pub is_marginal: bool,
    pub serial: String,
    pub operator: String,
    pub station: String,
    pub panel: PanelInfo,
    pub bench: BenchInfo,
    pub firmware: Option<FirmwareInfo>,
    pub plan: String,
    pub plan_sha256: String,
    /// Of each scenario with its goldens.
    pub goldens_sha256: BTreeMap<String, String>,
    /// The regulator ratio and the volume, where the rig sets the contrast.
    pub contrast: Option<(u8, u8)>,
    pub stages: Vec<Stage>,
    pub diagnoses: Vec<Diagnosis>,
    pub findings: Vec<Finding>,
    pub measurements: Vec<Measurement>,
    pub corners: Vec<Corner>,
    pub ram_bytes: Option<usize>,
    pub bad_cells: Vec<BadCell>,
    /// The limits for which there is no value, each with the reason.
    pub unmeasured: Vec<String>,
    /// Every requirement in the spec, and whether this test has verified it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub requirements: Vec<Requirement>,
    pub inspection: Option<Inspection>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub camera: Option<CameraInfo>,
    /// What the camera has found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub glass: Option<GlassResult>,
    /// The kinds of defect that the camera has left to a person, and that nobody has looked at.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_inspected: Vec<NotInspected>,
    /// The kinds that nobody has looked at because the plan says so, each with its reason.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waived_kinds: Vec<NotInspected>,
    /// What the analyser saw.
    pub timing: Vec<RowResult>,
    pub scenarios: Vec<ScenarioResult>,
    pub attempts: Vec<Attempt>,
    pub log: Vec<LogLine>,
}

impl UnitRecord {
    pub fn bus_time(&self) -> Time {
        self.stages.iter().map(|stage| stage.bus_time).sum()
    }

    /// Whether a camera has read dots on the glass.
    pub fn shows_patterns(&self) -> bool {
        self.glass
            .iter()
            .flat_map(|glass| &glass.photos)
            .any(|photo| photo.image.is_some())
    }

    pub fn gave_no_answer(&self) -> bool {
        KnownRule::NoAnswer.is_among(&self.findings)
            || KnownRule::NothingShows.is_among(&self.findings)
    }
}
