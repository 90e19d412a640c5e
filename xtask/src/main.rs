//! The project's tasks. Any other verb goes to the rig itself.

mod campaign;
mod firmware;
mod shell;
mod toolchain;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// lcdrig's own verbs, and the tasks for working on it
#[derive(Parser)]
#[command(
    bin_name = "cargo xtask",
    after_help = "Any other verb, such as `run` or `check`, goes to lcdrig: see `cargo xtask run --help`."
)]
struct Cli {
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Rebuild the firmware image that ships inside the tool
    Firmware,
    /// Put simulated units with random faults through `qualify`
    Campaign(campaign::Args),
    #[command(external_subcommand)]
    Rig(Vec<OsString>),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().task {
        Task::Rig(words) => return lcdrig::main(["lcdrig".into()].into_iter().chain(words)),
        Task::Firmware => firmware::rebuild(),
        Task::Campaign(args) => args.run(),
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
