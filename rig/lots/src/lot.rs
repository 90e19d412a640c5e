//! A lot as it is opened and closed. Fields are only ever added.

use std::collections::HashMap;

use jiff::Timestamp;
use lcdrig_core::Problem;
use lcdrig_core::spec::SpecFile;
use lcdrig_record::defects::{DefectList, Kind};
use lcdrig_record::unit::Class;
use lcdrig_record::{BenchKind, sha256};
use serde::{Deserialize, Serialize};

use crate::sampling::{Origin, Sample};
use crate::{ClassDecision, Decision, Disposition, names};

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
        let mut seen = HashMap::new();
        for serial in &serials {
            if let Some(earlier) = seen.insert(names::serial_key(serial), serial) {
                let spelling = if earlier == serial {
                    String::new()
                } else {
                    format!(", once as {earlier}")
                };
                return Err(Problem::input(
                    format!("the serial {serial} is listed twice{spelling}"),
                    "list each unit once",
                ));
            }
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
    /// A regular expression that every serial has to match as a whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial_pattern: Option<String>,
    /// The name of the company's plan that it was opened by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quality_plan: Option<String>,
    /// That plan's own kinds of defect.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub defect_kinds: Vec<Kind>,
}

impl Lot {
    pub fn new_id() -> String {
        uuid::Uuid::new_v4().to_string()
    }

    pub fn defect_list(&self) -> DefectList {
        DefectList::with(&self.defect_kinds)
    }

    pub fn largest_sample(&self) -> u32 {
        self.classes
            .iter()
            .map(|plan| plan.sample.n)
            .max()
            .unwrap_or(0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closing {
    pub time: Timestamp,
    pub by: String,
    pub classes: Vec<ClassDecision>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disposition: Option<Disposition>,
}

impl Closing {
    pub fn decision(&self) -> Decision {
        Decision::of(&self.classes, self.disposition)
    }
}
