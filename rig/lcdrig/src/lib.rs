//! A hardware-in-the-loop test rig for 128x64 LCD modules.
//!
//! This crate is the `lcdrig` command, and has no public Rust interface. To test a driver in `cargo test`, use
//! `lcdrig-sim`.

mod artefacts;

#[doc(hidden)]
pub mod campaign;
mod cli;
mod compare;
mod doctor;
mod files;
mod guest;
mod lots;
mod project;
mod runner;
mod station;
mod unit;

#[doc(hidden)]
pub use cli::main;
