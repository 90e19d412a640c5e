//! What the user states about a capture and about how to judge it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Rule;
use crate::{Image, Rate, Row, Time};

/// A project's departures from the default weights. It goes on the record whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Policy {
    /// Rules that only warn.
    pub allow: BTreeSet<Rule>,
    /// Rules that fail.
    pub deny: BTreeSet<Rule>,
    /// Rows that have to be seen.
    pub require: BTreeSet<Row>,
    /// Rows that may be inconclusive, each with its reason.
    pub waive: BTreeMap<Row, String>,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The most by which two channels' delays differ.
    pub skew: Time,
    /// The controller's clock, if it is known.
    pub clock: Option<Rate>,
    pub policy: Policy,
    pub golden: Option<Image>,
    /// Lines that were neither captured nor stated.
    pub absent: u16,
    /// Keep transactions for `Analyzer::take_transactions`.
    pub list_transactions: bool,
    /// Keep pictures for `Analyzer::take_frames`.
    pub draw_frames: bool,
}
