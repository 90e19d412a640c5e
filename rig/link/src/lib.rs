//! Flashes a target with probe-rs and talks to it over RTT, with a deadline on every call.
//!
//! This crate serves lcdrig's own crates and may change in any release.

pub mod agent;
mod firmware;
pub mod interrupt;
mod log;
mod remote;
mod rig;
mod salvage;
mod target;

pub use firmware::Firmware;
pub use remote::{Opener, Options, Remote};
pub use rig::Link;
pub use salvage::Reopener;
pub use target::{CrashWatch, Stop, Target};
