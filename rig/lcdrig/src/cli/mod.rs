//! The command line: one file for each verb, and one place that turns an outcome into an exit status.

mod output;

mod captures;
mod compare;
mod faults;
mod lot;
mod panels;
mod units;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use lcdrig_core::{Problem, Verdict};

/// How a verb ends. One that judges nothing ends with a pass.
type Outcome = Result<Verdict, Problem>;

const EXIT_STATUS: &str = "Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 rig fault, 4 inconclusive.";

/// A hardware-in-the-loop test rig for 128x64 LCD modules (KS0108, T6963C, ST7565R)
#[derive(Parser)]
#[command(name = "lcdrig", bin_name = "lcdrig", version, after_help = EXIT_STATUS, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    #[command(flatten)]
    Captures(captures::Verb),
    #[command(flatten)]
    Compare(compare::Verb),
    #[command(flatten)]
    Units(units::Verb),
    #[command(flatten)]
    Faults(faults::Verb),
    #[command(flatten)]
    Lot(lot::Verb),
    Panels(panels::Args),
}

impl Verb {
    fn run(self) -> Outcome {
        match self {
            Self::Captures(verb) => verb.run(),
            Self::Compare(verb) => verb.run(),
            Self::Units(verb) => verb.run(),
            Self::Faults(verb) => verb.run(),
            Self::Lot(verb) => verb.run(),
            Self::Panels(args) => args.run(),
        }
    }
}

/// Runs a command line, the program's name first.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    ExitCode::from(match Cli::parse_from(arguments).verb.run() {
        Ok(verdict) => verdict.exit_code(),
        Err(problem) => {
            output::explain(&problem);
            problem.exit_code()
        }
    })
}
