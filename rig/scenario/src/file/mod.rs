//! The scenario file. Its doc comments are the published schema's descriptions.

mod json;
mod unique;
mod values;

use std::collections::BTreeMap;

use lcdrig_core::Problem;
use schemars::JsonSchema;
use serde::Deserialize;

pub use json::Source;
pub use values::{Duration, Number, number};

use crate::Pattern;

pub const FORMAT_VERSION: u32 = 1;

/// A script for lcdrig. Comments and trailing commas are allowed.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// For editors.
    #[serde(rename = "$schema", default)]
    pub schema: String,
    /// The format's version: 1.
    pub version: u32,
    /// What it shows.
    #[serde(default)]
    pub description: String,
    /// The controllers that it is for. By default, all.
    #[serde(default)]
    pub controllers: Vec<Controller>,
    /// Whether the rig's initialisation follows the reset that starts every scenario.
    #[serde(default = "yes")]
    pub init: bool,
    /// Rules that it breaks on purpose.
    #[serde(default)]
    pub intended: Vec<String>,
    /// Host timing from the start, by row.
    #[serde(default)]
    pub timing: BTreeMap<String, Duration>,
    pub steps: Vec<Step>,
}

fn yes() -> bool {
    true
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Controller {
    Ks0108,
    T6963c,
    St7565r,
}

impl From<lcdrig_core::Controller> for Controller {
    fn from(controller: lcdrig_core::Controller) -> Self {
        [Self::Ks0108, Self::T6963c, Self::St7565r][controller as usize]
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Step {
    /// Pulses the reset line.
    Reset,
    /// Sets the controller up, and switches the display on.
    Init,
    /// Draws a pattern over the whole screen.
    Draw(Pattern),
    /// Draws a 128x64 PNG or PBM file. The path counts from the scenario's folder.
    Image(String),
    /// A command in words, such as "start-line 8".
    Command(String),
    /// Command bytes.
    Raw(Vec<Number<u8>>),
    /// Data bytes.
    Data(Vec<Number<u8>>),
    /// One data byte many times.
    Fill { byte: Number<u8>, count: Number<u16> },
    /// Reads data bytes, which have to be these.
    Expect(Vec<Number<u8>>),
    /// Reads this many data bytes, and ignores them.
    Discard(Number<u16>),
    /// Reads the status, whose bits in `mask` have to be those of `value`.
    ExpectStatus { value: Number<u8>, mask: Option<Number<u8>> },
    /// Which KS0108 chips the next steps address.
    Select(Chips),
    /// Sets a T6963C's FS line for 6 or 8 dots to a byte.
    FontWidth(Number<u8>),
    /// Does nothing for a time.
    Wait(Duration),
    /// Host timing from here on, by row. Rows that are left out go back to the rig's choice.
    Timing(BTreeMap<String, Duration>),
    /// Whether the status is polled before each access.
    Poll(bool),
    /// Whether the bus is captured and judged.
    Capture(bool),
    /// The same steps several times.
    Repeat { times: Number<u16>, steps: Vec<Step> },
    /// Steps for each controller.
    On(BTreeMap<Controller, Vec<Step>>),
    /// Holds a picture against the golden of this name.
    Snapshot { name: String, from: Option<Origin> },
}

impl Step {
    /// Whether the step itself makes a strobe or a reset.
    pub(crate) fn uses_the_bus(&self) -> bool {
        match self {
            Self::Reset
            | Self::Init
            | Self::Draw(_)
            | Self::Image(_)
            | Self::Command(_)
            | Self::Raw(_)
            | Self::Data(_)
            | Self::Fill { .. }
            | Self::Expect(_)
            | Self::Discard(_)
            | Self::ExpectStatus { .. }
            | Self::Snapshot { .. } => true,
            Self::Select(_)
            | Self::FontWidth(_)
            | Self::Wait(_)
            | Self::Timing(_)
            | Self::Poll(_)
            | Self::Capture(_)
            | Self::Repeat { .. }
            | Self::On(_) => false,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Chips {
    Cs1 = 1,
    Cs2 = 2,
    Both = 3,
}

/// By default, read back where the RAM can be read, and replayed elsewhere.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// The panel's RAM.
    ReadBack,
    /// The glass, as the captured bus would leave it.
    Replayed,
}

/// A scenario with its text, for pointing at mistakes.
#[derive(Clone)]
pub struct Parsed {
    pub name: String,
    pub source: Source,
    pub scenario: Scenario,
}

impl Parsed {
    pub fn new(name: &str, file: &str, text: &str) -> Result<Self, Problem> {
        let source = Source::new(file, text);
        Ok(Self { name: name.into(), scenario: source.parse(FORMAT_VERSION)?, source })
    }

    pub fn is_for(&self, controller: lcdrig_core::Controller) -> bool {
        self.scenario.controllers.is_empty() || self.scenario.controllers.contains(&controller.into())
    }
}

pub fn schema() -> String {
    serde_json::to_string_pretty(&schemars::schema_for!(Scenario)).expect("a schema is JSON") + "\n"
}
