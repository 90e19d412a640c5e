//! `lcdrig bless` makes goldens, and shows each one that changes.

use jiff::Timestamp;
use lcdrig_core::{Problem, Verdict};
use lcdrig_record::Record;
use lcdrig_report::terminal;
use lcdrig_workflows::bless::{Blessing, Written};
use lcdrig_workflows::run::{self, Runner};

use crate::cli::args::BenchArgs;
use crate::cli::output::Console;
use crate::cli::{Outcome, output};

/// Write the scenarios' goldens, and show what changed
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lcdrig bless scenarios/menu.json --panel LG128642")]
pub struct Args {
    /// Files, folders or names; by default all in scenarios/
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// A module or a spec file; by default the bench's, or all five
    #[arg(long, value_name = "P")]
    panel: Vec<String>,
    #[command(flatten)]
    bench: BenchArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        let started = Timestamp::now();
        let benches = self.bench.all(&self.panel)?;
        let [(config, specs)] = &benches[..] else {
            return Err(Problem::input(
                "this verb works one bench",
                "give --bench once",
            ));
        };
        let blessing = Blessing::plan(&self.scenarios, config, specs, &Console)?;
        let _lock = self.bench.lock(config)?;
        let runner = Runner {
            retries: self.bench.retries,
            artefacts: None,
            observer: &Console,
        };
        let record = run::record(started, runner.run(&blessing.jobs)?);
        let Some(goldens) = blessing.write(&record, &Console, show)? else {
            let record = Record::Run(record);
            let printed = output::print(&terminal::render(&record));
            output::say("No golden is written from a run like this.");
            return output::outcome(record.verdict(), vec![printed]);
        };
        output::print(&format!(
            "{goldens} goldens are as the scenarios draw them.\n"
        ))?;
        Ok(Verdict::Pass)
    }
}

fn show(golden: Written) -> Result<(), Problem> {
    let path = golden.path.display();
    let mut shown = match golden.earlier {
        Some(earlier) => format!(
            "changed: {path}, in {} dots\n{}",
            golden.image.mismatches(earlier).count(),
            terminal::difference("now", golden.image, earlier)
        ),
        None => format!(
            "new: {path}\n{}",
            terminal::glass(golden.snapshot, golden.image)
        ),
    };
    if let Some(shared) = golden.kept_shared {
        shown += &format!(
            "That is the {}'s own golden. {} stays for other modules.\n",
            golden.panel,
            shared.display()
        );
    }
    output::print(&shown)
}
