//! A module as data: its controller, pinout, polarities, glass and limits. `docs/panels.md` describes the file.

mod load;
mod row;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use load::{BUILT_IN, FORMAT_VERSION};
pub use row::Row;

use crate::{Controller, Rate, Signal, Time};

/// Everything that the rig knows about one type of module.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PanelSpec {
    /// The file format's version.
    pub version: u32,
    /// The part number.
    pub name: String,
    /// The controller family.
    pub controller: Controller,
    /// The document that the limits come from.
    pub datasheet: String,
    /// The level at which a chip select is active. Only KS0108 modules have a choice.
    pub chip_select: Polarity,
    /// What each pin is, from pin 1 up: a [`Signal`]'s name, or any other label.
    pub pins: Vec<String>,
    /// What can destroy the module when it is wired.
    #[serde(default)]
    pub hazards: Vec<String>,
    /// The logic supply and its input levels.
    pub supply: Supply,
    /// How the controller's outputs reach the dots.
    #[serde(default)]
    pub glass: Glass,
    /// The controller's clock, from which its busy time follows. The ST7565R is never busy and has none.
    pub clock: Option<Clock>,
    /// The timing table. Every measurable row of the controller is present.
    pub timing: BTreeMap<Row, Limit>,
    /// Limits that take a meter, by an id of the spec's own choice.
    #[serde(default)]
    pub dc: BTreeMap<String, DcLimit>,
}

/// The level at which a line is active.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Polarity {
    /// High selects.
    ActiveHigh,
    /// Low selects.
    ActiveLow,
}

/// The logic supply, in volts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Supply {
    /// The lowest that is allowed.
    pub min_v: f64,
    /// The usual.
    pub typical_v: f64,
    /// The highest that is allowed.
    pub max_v: f64,
    /// The lowest input level that counts as high, at the usual supply.
    pub input_high_v: f64,
    /// The highest input level that counts as low, at the usual supply.
    pub input_low_v: f64,
    /// The table that says so.
    pub source: String,
}

/// How the controller's outputs reach the dots. Each key concerns one controller.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Glass {
    /// KS0108: CS1 selects the right half, not the left.
    pub cs1_is_right: bool,
    /// T6963C: FS high gives 8 dots a byte, not 6.
    pub fs_high_is_8_dots: bool,
    /// T6963C: the columns that the chip is strapped to scan.
    pub scanned_columns: u8,
    /// ST7565R: the lowest segment output that is bonded.
    pub first_segment: u8,
    /// ST7565R: the lowest segment is at the right edge.
    pub segments_from_right: bool,
    /// ST7565R: COM0 is at the bottom, so that an upright picture takes the reversed scan.
    pub commons_from_bottom: bool,
    /// ST7565R: the bias that the glass is made for. The driver's is held against it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bias: Option<Bias>,
    /// ST7565R: the LCD voltages come from outside the chip, so its own power circuits may stay off.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub powered_externally: bool,
}

/// The ratio of the steps in the LCD's drive voltages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Bias {
    /// 1/7.
    #[serde(rename = "1/7")]
    Seventh,
    /// 1/9.
    #[serde(rename = "1/9")]
    Ninth,
}

impl std::fmt::Display for Bias {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Seventh => "1/7",
            Self::Ninth => "1/9",
        })
    }
}

impl Default for Glass {
    fn default() -> Self {
        Self {
            cs1_is_right: false,
            fs_high_is_8_dots: false,
            scanned_columns: 32,
            first_segment: 0,
            segments_from_right: false,
            commons_from_bottom: false,
            bias: None,
            powered_externally: false,
        }
    }
}

/// The range in which the controller's clock can lie. A module that states its clock has all three equal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clock {
    /// The slowest: it gives the longest legal busy time.
    pub slowest: Rate,
    /// The one that is assumed for warnings.
    pub typical: Rate,
    /// The fastest: it gives the shortest possible busy time.
    pub fastest: Rate,
    /// Where the figures come from.
    pub source: String,
}

/// One row of a timing table. It has the bound that [`Row::is_maximum`] calls for, and not the other.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    /// The datasheet's own symbol.
    pub symbol: String,
    /// The least that is allowed.
    #[serde(rename = "min_ns", skip_serializing_if = "Option::is_none")]
    pub min: Option<Time>,
    /// The most that is allowed.
    #[serde(rename = "max_ns", skip_serializing_if = "Option::is_none")]
    pub max: Option<Time>,
    /// The table that says so.
    pub source: String,
}

/// A limit that takes a meter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DcLimit {
    /// The datasheet's own symbol.
    pub symbol: String,
    /// What is measured.
    pub title: String,
    /// The unit of the three figures.
    pub unit: String,
    /// The least that is allowed.
    pub min: Option<f64>,
    /// The usual value, which is no limit.
    pub typical: Option<f64>,
    /// The most that is allowed.
    pub max: Option<f64>,
    /// The table that says so.
    pub source: String,
}

impl PanelSpec {
    /// A row's limit, be it a minimum or a maximum; `None` for a row that the module does not have.
    pub fn limit(&self, row: Row) -> Option<Time> {
        self.timing.get(&row).and_then(|limit| limit.min.or(limit.max))
    }

    /// The row with this id or, failing that, this datasheet symbol.
    pub fn row_named(&self, name: &str) -> Option<Row> {
        let busy = self.clock.as_ref().map(|_| Row::Busy);
        let by_id = self.timing.keys().copied().chain(busy).find(|row| row.id() == name);
        by_id.or_else(|| self.timing.iter().find(|(_, limit)| limit.symbol == name).map(|(row, _)| *row))
    }

    /// The number of the module's pin that carries a line.
    pub fn pin_of(&self, signal: Signal) -> Option<usize> {
        self.pins.iter().position(|label| label == signal.name()).map(|index| index + 1)
    }

    /// Whether a chip select at this level is active.
    #[inline]
    pub fn selects(&self, high: bool) -> bool {
        high == (self.chip_select == Polarity::ActiveHigh)
    }
}
