//! `lcdrig faults` lists the faults that the virtual bench can be given.

use lcdrig_core::{Controller, Verdict};
use lcdrig_report::terminal::Table;
use lcdrig_sim::fault::CATALOGUE;
use lcdrig_vbench::RigFault;

use crate::cli::{Outcome, output};

/// List the faults that --fault can put into the virtual bench
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  lcdrig qualify --panel YM12864J --serial 1 --fault data-short=DB0:DB1"
)]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        let mut panel = Table::new(&["fault", "value", "KS0108", "T6963C", "ST7565R", "effect"]);
        for entry in &CATALOGUE {
            let default = |controller| {
                entry
                    .default_for(controller)
                    .map_or("-", |value| if value.is_empty() { "yes" } else { value })
            };

            panel.row([
                &entry.name,
                &entry.syntax,
                &default(Controller::Ks0108),
                &default(Controller::T6963c),
                &default(Controller::St7565r),
                &entry.effect,
            ]);
        }
        let mut rig = Table::new(&["fault", "default", "effect"]);
        for fault in RigFault::ALL.iter() {
            rig.row([
                &fault.name(),
                &if fault.is_lasting() { "always" } else { "1" },
                &fault.effect(),
            ])
        }
        output::print(&format!(
            "Faults of the panel, with each controller's default value. A KS0108's address is 512 x (chip - 1) + 64 x page + column.\n\
             An ST7565R cannot be read, so its faults show only on the glass.\n\n{panel}\n\
             Faults of the rig. The value is how many times it strikes, or `always`.\n\n{rig}"
        ))?;
        Ok(Verdict::Pass)
    }
}
