//! `lcdrig completions` prints a shell's completions.

use clap::CommandFactory;
use lcdrig_core::Verdict;

use crate::cli::{Cli, Outcome, output};

/// Print completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  lcdrig completions bash > ~/.local/share/bash-completion/completions/lcdrig"
)]
pub struct Args {
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "lcdrig", &mut script);
        output::print(&String::from_utf8_lossy(&script)).map(|()| Verdict::Pass)
    }
}
