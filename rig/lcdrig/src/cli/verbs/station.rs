//! `lcdrig station` serves the operator's page until it is stopped.

use lcdrig_core::Verdict;

use crate::cli::args::{BenchArgs, StoreArgs, UnitArgs};
use crate::cli::{Outcome, output};
use crate::station::{self, Setup};

/// Serve the operator's page on this computer
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  lcdrig station --operator night-shift     then open http://127.0.0.1:8064"
)]
pub struct Args {
    /// The port on 127.0.0.1; 0 takes any free one
    #[arg(long, default_value_t = 8064)]
    port: u16,
    #[command(flatten)]
    store: StoreArgs,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        self.unit.refuse_readings(
            "every unit at the station",
            "name its key in the lot's plan to be asked for it",
        )?;
        let config = self.bench.config()?;
        let _lock = self.bench.lock(&config)?;
        let setup = Setup {
            config,
            store: self.store.path()?,
            test: self.unit.settings(self.bench.retries),
        };
        station::serve(setup, self.port, |address| {
            output::print(&format!("The station is at http://{address}\n"))
        })?;
        Ok(Verdict::Pass)
    }
}
