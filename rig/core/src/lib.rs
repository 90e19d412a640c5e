//! Panel specs, bus analysis and controller models for lcdrig. Nothing here does I/O.
//!
//! This crate serves lcdrig's own crates and may change in any release. Use what `lcdrig-sim` re-exports.

pub mod analysis;
pub mod controllers;
pub mod image;
mod problem;
mod signal;
pub mod spec;
pub mod text;
mod time;
pub mod vcd;
mod verdict;

pub use image::{Dot, Image, ImageFormat};
pub use problem::{Place, Problem, ProblemKind};
pub use signal::{Controller, Drive, Edge, Levels, Signal};
pub use spec::{PanelSpec, Row};
pub use time::{BadQuantity, Rate, Time};
pub use verdict::{Blame, Finding, Severity, Verdict, Weight};
