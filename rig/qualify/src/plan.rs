//! What `qualify` does to each unit.

use lcdrig_core::{Problem, Time, text};
use lcdrig_record::sha256;
use lcdrig_scenario::Pattern;
use serde::{Deserialize, Serialize};

use crate::Duties;

const FORMAT_VERSION: u32 = 1;
pub const BUILT_IN: [(&str, &str); 2] = [
    ("quick", include_str!("../plans/quick.toml")),
    ("full", include_str!("../plans/full.toml")),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    version: u32,
    pub name: String,
    pub backgrounds: Vec<u8>,
    pub retention: Time,
    pub least_ram_bytes: usize,
    pub margins: bool,
    pub guard_band_percent: f64,
    pub measure: Vec<String>,
    pub patterns: Vec<Pattern>,
    #[serde(default, skip_serializing_if = "Duties::is_empty")]
    pub inspection: Duties,
}

impl Plan {
    pub fn parse(file: &str, text: &str) -> Result<Self, Problem> {
        let plan: Self = text::parse_toml(file, text, FORMAT_VERSION, "docs/qualify.md")?;
        let checks = [
            (
                "backgrounds",
                (1..=16).contains(&plan.backgrounds.len()),
                "give 1 to 16 bytes",
            ),
            (
                "retention",
                (Time::from_ms(1)..=Time::from_ms(600_000)).contains(&plan.retention),
                "give 1 ms to 600 s, with the unit",
            ),
            (
                "least_ram_bytes",
                plan.least_ram_bytes <= 0x1_0000,
                "give at most 65536",
            ),
            (
                "guard_band_percent",
                (0.0..100.0).contains(&plan.guard_band_percent),
                "give 0 to 99",
            ),
            ("patterns", !plan.patterns.is_empty(), "give at least one"),
        ];
        match checks.into_iter().find(|(_, is_right, _)| !is_right) {
            Some((key, _, next_step)) => Err(Problem::input(
                format!("`{key}` is out of range"),
                next_step,
            )
            .at(file, text, text::find_toml_key(text, key))),
            None => Ok(plan),
        }
    }

    pub fn built_in(name: &str) -> Option<Self> {
        BUILT_IN
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(name, text)| Self::parse(name, text).expect("a test parses the shipped plans"))
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("a plan is plain data")
    }

    /// Of its content, whatever its layout and comments.
    pub fn sha256(&self) -> String {
        sha256(self.to_toml().as_bytes())
    }

    pub(crate) fn is_near(&self, value: f64, maximum: f64) -> bool {
        value > maximum * (1.0 - self.guard_band_percent / 100.0)
    }
}
