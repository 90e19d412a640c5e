//! What every record starts with, and the parts that several kinds share.

use jiff::Timestamp;
use jiff::civil::Date;
use lcdrig_core::{PanelSpec, Rate, Time};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The newest version of the record format.
pub const FORMAT_VERSION: u32 = 1;

/// Which verb left a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// `check`: one capture.
    Check,
    /// `run`: scenarios on a bench.
    Run,
    /// `qualify`: one unit.
    Unit,
    /// `shmoo`: a sweep of two timings.
    Shmoo,
    /// `soak`: an endurance test.
    Soak,
    /// `inspect`: photos of a glass.
    Inspect,
}

impl Kind {
    /// The verb that leaves such a record.
    pub fn verb(self) -> &'static str {
        match self {
            Self::Check => "check",
            Self::Run => "run",
            Self::Unit => "qualify",
            Self::Shmoo => "shmoo",
            Self::Soak => "soak",
            Self::Inspect => "inspect",
        }
    }
}

/// The keys that every record has at its top level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// Which verb left it.
    pub kind: Kind,
    /// The format's version.
    pub version: u32,
    /// The version of lcdrig that wrote it.
    pub tool_version: String,
    /// When the work began.
    pub started: Timestamp,
    /// When it ended.
    pub finished: Timestamp,
}

impl Header {
    /// The header of a record whose work ends now.
    pub fn since(started: Timestamp, kind: Kind) -> Self {
        let tool_version = env!("CARGO_PKG_VERSION").into();
        Self {
            kind,
            version: FORMAT_VERSION,
            tool_version,
            started,
            finished: Timestamp::now(),
        }
    }
}

/// The type of module that was judged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PanelInfo {
    /// Its part number.
    pub name: String,
    /// Its controller.
    pub controller: String,
    /// A hash of the spec's content, whatever its layout and comments.
    pub spec_sha256: String,
}

impl From<&PanelSpec> for PanelInfo {
    fn from(spec: &PanelSpec) -> Self {
        let content = serde_json::to_vec(spec).expect("a spec has only text keys");
        Self {
            name: spec.name.clone(),
            controller: spec.controller.name().into(),
            spec_sha256: sha256(&content),
        }
    }
}

/// Whether hardware took part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BenchKind {
    /// Hardware.
    Real,
    /// A simulation.
    Virtual,
}

/// The bench that a result came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BenchInfo {
    /// The name in its file, or `virtual`.
    pub name: String,
    /// Whether hardware took part.
    pub kind: BenchKind,
    /// The debug probe.
    pub probe: String,
    /// How the bus was sampled, such as `sigrok-cli, fx2lafw` or `in process`; `None` with no analyser.
    pub analyser: Option<String>,
    /// The analyser's rate.
    #[serde(rename = "samplerate_hz")]
    pub samplerate: Option<Rate>,
    /// The skew between lines that the bench states.
    #[serde(rename = "skew_ns")]
    pub skew: Time,
    /// The faults that were injected into a simulation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<String>,
    /// The instruments that the bench file identifies, or that take part with no identity.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub instruments: Vec<Instrument>,
    /// VDD, as the supply was set or as the bench file states it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub supply_v: Option<f64>,
    /// The identity of the programmable supply that gave it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub supply: Option<String>,
}

/// An instrument of a bench, and its calibration.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Instrument {
    /// What it does on the bench, such as `analyser` or `supply_current`.
    pub role: String,
    /// Its make and its serial or asset number; `None` if the bench file does not say.
    pub id: Option<String>,
    /// When it was last calibrated.
    pub calibrated: Option<Date>,
    /// The last day on which that calibration holds.
    pub due: Option<Date>,
    /// That day had passed when the work was done.
    pub is_overdue: bool,
}

impl std::fmt::Display for Instrument {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}: {}",
            self.role,
            self.id.as_deref().unwrap_or("not identified")
        )?;
        match self.calibrated.zip(self.due) {
            Some((calibrated, due)) if self.is_overdue => {
                write!(f, ", calibrated on {calibrated} and OVERDUE since {due}")
            }
            Some((calibrated, due)) => write!(f, ", calibrated on {calibrated} and due on {due}"),
            None => write!(f, ", with no calibration on record"),
        }
    }
}

/// The firmware that drove the bus.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FirmwareInfo {
    /// What it is: the rig's own and its version, or a user's file.
    pub name: String,
    /// A hash of its ELF file.
    pub sha256: String,
    /// Whether it had to be flashed; the target may have held it already.
    pub flashed: bool,
}

/// One line of the firmware's log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogLine {
    /// Its level, if it has one.
    pub level: Option<String>,
    /// Its text.
    pub message: String,
}

impl LogLine {
    /// Whether the firmware logged it at its highest level.
    pub fn is_error(&self) -> bool {
        self.level.as_deref() == Some("error")
    }
}

/// The SHA-256 of some bytes, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}
