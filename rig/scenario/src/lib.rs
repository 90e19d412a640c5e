//! Scenarios: their files, the bus operations that they stand for, and their playing on any bench.
//!
//! A controller's folder turns steps into its own instructions, through [`driver::Driven`].
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod compile;
pub mod driver;
pub mod file;
mod intended;
mod pattern;
mod play;
mod script;

mod capture_check;
pub mod timing;

pub use compile::{Compiled, Goldens};
pub use pattern::Pattern;
pub use play::{Outcome, Use, merge_timing, play};
pub use script::{PATIENCE, Recorder, Script, Stall, Transcript};
