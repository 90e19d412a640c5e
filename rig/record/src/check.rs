//! The record of `check`: one capture and its analysis.

use std::collections::BTreeMap;

use lcdrig_core::analysis::Analysis;
use serde::{Deserialize, Serialize};

use crate::{Header, PanelInfo};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CaptureInfo {
    pub file: String,
    pub format: String,
    /// Each signal's channel, or `low` or `high`.
    pub map: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheckRecord {
    #[serde(flatten)]
    pub header: Header,
    pub panel: PanelInfo,
    pub capture: CaptureInfo,
    #[serde(flatten)]
    pub analysis: Analysis,
}
