//! Scenarios: their files, the rig's drivers that turn them into bus operations, and their playing on any bench.
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod compile;
pub mod driver;
pub mod file;
mod intended;
mod pattern;
mod play;
mod script;
pub mod shipped;
pub mod timing;
mod witness;

pub use compile::{Compiled, Goldens};
pub use pattern::Pattern;
pub use play::{Outcome, Use, merge_timing, play};
pub use script::{Recorder, Script, Stall, Transcript};
