//! `lcdrig schema` prints the JSON Schema that editors check scenarios by.

use lcdrig_core::Verdict;

use crate::cli::{Outcome, output};

/// Print the JSON Schema of a scenario
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lcdrig schema > scenario.schema.json")]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        output::print(&lcdrig_scenario::file::schema(lcdrig_controllers::all()))
            .map(|()| Verdict::Pass)
    }
}
