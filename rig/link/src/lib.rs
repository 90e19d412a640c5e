//! Flashes a target with probe-rs and talks to it over RTT, with a deadline on every call.
//!
//! This crate serves lcdrig's own crates and may change in any release.

pub mod agent;
mod firmware;
pub mod interrupt;
mod log;
mod mcu;
mod remote;
mod rig;
mod salvage;
mod speed;

pub use firmware::Firmware;
pub use mcu::{CrashWatch, Stop, Target};
pub use remote::{Opener, Options, Remote};
pub use rig::Link;
pub use salvage::Reopener;
