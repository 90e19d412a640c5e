//! The versioned records that lcdrig leaves. Every report is drawn from one of them.
//!
//! The JSON is stable (`docs/records.md`); these Rust types serve lcdrig's own crates and may change in any release.

pub mod check;
pub mod compare;
mod header;
pub mod run;
pub mod unit;

pub use header::{BenchInfo, BenchKind, FORMAT_VERSION, FirmwareInfo, Header, Kind, LogLine, PanelInfo, sha256};
