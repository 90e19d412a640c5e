//! The campaign of simulated units, with its progress on the terminal, for the repository's own tasks and tests.

use lcdrig_core::Problem;

pub use lcdrig_workflows::campaign::{Results, Size, Tally};

use crate::cli::output::Console;

pub fn run(size: Size) -> Result<Results, Problem> {
    lcdrig_workflows::campaign::run(size, &Console)
}

/// Every unit goes through the emulator.
pub fn run_on_supply(size: Size) -> Result<Results, Problem> {
    lcdrig_workflows::campaign::supply::run(size, &Console)
}
