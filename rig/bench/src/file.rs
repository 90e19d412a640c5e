//! The bench file. `docs/bench-file.md` describes it.

use crate::camera::{CameraFile, CameraPath};
use std::collections::BTreeMap;
use std::time::Duration;

use lcdrig_core::analysis::Policy;
use lcdrig_core::{Rate, Time};
use lcdrig_record::BenchKind;
use lcdrig_scenario::driver::Contrast;
use serde::Deserialize;

use crate::instruments::{Calibration, MeterFile, SupplyFile};

pub const FORMAT_VERSION: u32 = 1;
pub const PAGE: &str = "docs/bench-file.md";

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BenchFile {
    #[serde(rename = "version")]
    _version: u32,
    pub name: String,
    pub kind: BenchKind,
    pub panel: Option<String>,
    pub supply_v: Option<f64>,
    #[serde(default)]
    pub probe: Probe,
    pub analyser: Option<Analyser>,
    #[serde(default)]
    pub fixture: Fixture,
    pub contrast: Option<Contrast>,
    #[serde(default)]
    pub policy: Policy,
    /// By the key of the quantity that each measures.
    #[serde(default)]
    pub measure: BTreeMap<String, Meter>,
    pub supply: Option<SupplyFile>,
    pub camera: Option<CameraFile>,
    /// By the key of the quantity that each measures.
    #[serde(default)]
    pub meters: BTreeMap<String, MeterFile>,
    /// By what each does on the bench.
    #[serde(default)]
    pub instruments: BTreeMap<String, Calibration>,
    pub simulation: Option<Simulation>,
}

/// A program, with its arguments, that prints a reading.
#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "a program and its arguments as a list, or `command` and `unit`"
)]
pub enum Meter {
    Command(Vec<String>),
    WithUnit { command: Vec<String>, unit: String },
}

impl Meter {
    pub fn command(&self) -> &[String] {
        match self {
            Self::Command(command) | Self::WithUnit { command, .. } => command,
        }
    }

    /// The unit of the bare numbers that it prints, where the file states one.
    pub fn unit(&self) -> Option<&str> {
        match self {
            Self::Command(_) => None,
            Self::WithUnit { unit, .. } => Some(unit),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Probe {
    pub serial: Option<String>,
    pub speed_khz: Option<u32>,
    pub patience: Time,
}

impl Default for Probe {
    fn default() -> Self {
        Self {
            serial: None,
            speed_khz: None,
            patience: Time::from_ms(5000),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Analyser {
    pub driver: Option<String>,
    pub options: Vec<String>,
    pub samplerate: Option<Rate>,
    pub depth: Option<u64>,
    pub skew: Time,
    pub arm_delay: Time,
    pub channels: BTreeMap<String, String>,
}

impl Default for Analyser {
    fn default() -> Self {
        Self {
            driver: None,
            options: Vec::new(),
            samplerate: None,
            depth: None,
            skew: Time::ZERO,
            arm_delay: Time::from_ms(20),
            channels: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Fixture {
    /// The least and the most that a strobe and its answer take through the pads and the transceivers.
    pub round_trip: Option<(Time, Time)>,
    /// The most by which two lines' delays to the panel differ.
    pub skew: Option<Time>,
    /// What the backlight's pins are given.
    pub backlight_v: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sampler {
    /// sigrok-cli where it is installed, and else in process.
    #[default]
    Auto,
    SigrokCli,
    InProcess,
    Exact,
    None,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Simulation {
    pub analyser: Sampler,
    pub camera: CameraPath,
    pub seed: u64,
    pub faults: Vec<String>,
    /// What each round trip of the probe costs, and each byte.
    pub probe_cost: Option<(Time, Time)>,
}

impl BenchFile {
    pub fn default_virtual() -> Self {
        toml::from_str("version = 1\nname = 'virtual'\nkind = 'virtual'")
            .expect("the default is valid")
    }
}

pub fn duration(time: Time) -> Duration {
    Duration::from_secs_f64(time.as_secs().max(0.0))
}
