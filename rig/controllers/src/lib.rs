//! The controllers, one folder each, and the only list of them.
//!
//! A folder holds everything that is particular to its controller: opcodes, model, rules, simulated part, the rig's
//! driver, unit tests, goldens and the specs of its modules. The engines see it only through their traits.
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod entry;
mod ks0108;
mod st7565r;
mod st7920;
#[cfg(feature = "rig")]
pub mod suite;
mod t6963c;

pub use entry::*;

const LIST: &[Entry] = &[ks0108::ENTRY, t6963c::ENTRY, st7565r::ENTRY, st7920::ENTRY];
