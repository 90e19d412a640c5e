//! `faults`

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Verb {}

impl Verb {
    pub fn run(self) -> Outcome {
        match self {}
    }
}
