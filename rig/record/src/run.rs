//! The record of `run`.

use lcdrig_core::analysis::{Comparison, Counts, Frames, Policy, Resolution, RowResult};
use lcdrig_core::{Finding, Image, Time, Verdict};
use serde::{Deserialize, Serialize};

use crate::{BenchInfo, BenchKind, FirmwareInfo, Header, LogLine, PanelInfo};

/// Where a picture comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Evidence {
    /// The panel's RAM.
    ReadBack,
    /// The captured bus, through the model. It says nothing about the unit.
    Replayed,
}

impl std::fmt::Display for Evidence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(if *self == Self::ReadBack { "read-back" } else { "replayed" })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub name: String,
    pub evidence: Evidence,
    pub image: Image,
    /// `None` while goldens are being made.
    pub comparison: Option<Comparison>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScenarioResult {
    pub name: String,
    pub verdict: Verdict,
    /// Of the scenario's file and its goldens.
    pub sha256: String,
    /// Why it was not run. It then counts as a rig fault or not at all, as its verdict says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
    #[serde(rename = "bus_time_ns")]
    pub bus_time: Time,
    pub resolution: Option<Resolution>,
    pub transactions: Counts,
    pub frames: Frames,
    pub timing: Vec<RowResult>,
    pub snapshots: Vec<Snapshot>,
    pub findings: Vec<Finding>,
    /// The capture's file, from the record's folder.
    pub capture: Option<String>,
}

impl ScenarioResult {
    pub fn new(name: &str, verdict: Verdict) -> Self {
        Self {
            name: name.into(),
            verdict,
            sha256: String::new(),
            skipped: None,
            bus_time: Time::ZERO,
            resolution: None,
            transactions: Counts::default(),
            frames: Frames::default(),
            timing: Vec::new(),
            snapshots: Vec::new(),
            findings: Vec::new(),
            capture: None,
        }
    }
}

/// A try that the rig spoiled, and that was therefore made again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub task: String,
    pub fault: Finding,
}

/// One module on one bench.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModuleRun {
    pub panel: PanelInfo,
    pub verdict: Verdict,
    pub bench: BenchInfo,
    pub firmware: Option<FirmwareInfo>,
    pub policy: Policy,
    /// Each row over all scenarios.
    pub timing: Vec<RowResult>,
    pub scenarios: Vec<ScenarioResult>,
    /// Those that belong to no one scenario.
    pub findings: Vec<Finding>,
    pub attempts: Vec<Attempt>,
    pub log: Vec<LogLine>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunRecord {
    #[serde(flatten)]
    pub header: Header,
    pub verdict: Verdict,
    pub modules: Vec<ModuleRun>,
}

impl RunRecord {
    pub fn is_simulated(&self) -> bool {
        self.modules.iter().any(|module| module.bench.kind == BenchKind::Virtual)
    }
}
