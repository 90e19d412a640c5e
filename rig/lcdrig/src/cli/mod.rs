//! The command line: one file for each verb, and one place that turns an outcome into an exit status.

mod args;
pub mod output;
mod prompt;
mod verbs;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use lcdrig_core::{Problem, Verdict};

/// How a verb ends. One that judges nothing ends with a pass.
type Outcome = Result<Verdict, Problem>;

const EXIT_STATUS: &str =
    "Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 rig fault, 4 inconclusive.";

/// A hardware-in-the-loop test rig for monochrome graphic LCD modules
#[derive(Parser)]
#[command(name = "lcdrig", bin_name = "lcdrig", version, after_help = EXIT_STATUS, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    verb: verbs::Verb,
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
