//! `cargo xtask campaign` puts simulated units with random faults through `qualify`, and prints how often it is right.

use std::time::Instant;

use lcdrig::campaign::{self, Size, Tally};

use crate::shell::Result;

#[derive(clap::Args)]
pub struct Args {
    /// Draw faults that show only at a supply corner or in a current
    #[arg(long)]
    supply: bool,
    /// Draw faults of the glass, for a simulated camera to find
    #[arg(long, conflicts_with = "supply")]
    glasses: bool,
    #[arg(long, default_value_t = 510)]
    faulty: u64,
    #[arg(long, default_value_t = 100)]
    good: u64,
    /// One unit in this many also goes through the emulator
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..))]
    emulated_one_in: u64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Args {
    pub fn run(self) -> Result {
        let Self {
            supply,
            glasses,
            faulty,
            good,
            emulated_one_in,
            seed,
        } = self;
        if glasses {
            return crate::glasses::run(faulty, good, seed);
        }
        let started = Instant::now();
        let run = if supply {
            campaign::run_on_supply
        } else {
            campaign::run
        };
        let results = run(Size {
            faulty,
            good,
            emulated_one_in,
            seed,
        })?;
        println!(
            "| Fault | Units | Wrong verdicts | Kind and place named | Named as a look-alike |\n|---|--:|--:|--:|--:|"
        );
        for (name, tally) in &results.tallies {
            let Tally {
                units,
                wrong_verdicts,
                named,
                named_alike,
            } = tally;
            println!("| `{name}` | {units} | {wrong_verdicts} | {named} | {named_alike} |");
        }
        println!(
            "\n{:.1} % of the permanent faults are named in kind and place.",
            results.named_percent()
        );
        println!(
            "{} measurements were held against the truth, and {} units went through the emulator too.",
            results.measurements, results.emulated
        );
        println!("It took {:.0} s.", started.elapsed().as_secs_f64());
        for unit in &results.misnamed {
            println!("misnamed: {unit}");
        }
        for failure in &results.failures {
            println!("FAILED: {failure}");
        }
        if results.failures.is_empty() && results.named_percent() >= 95.0 {
            Ok(())
        } else {
            Err("the campaign has failed".into())
        }
    }
}
