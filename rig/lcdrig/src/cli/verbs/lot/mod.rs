//! `lcdrig lot` opens, tests, corrects, closes and reports on the lots in a store.

mod correct;
mod demo;
mod documents;
mod open;
mod scan;
mod stores;
mod test;

use lcdrig_core::Verdict;
use lcdrig_lots::LotReport;
use lcdrig_report::terminal;

use crate::cli::args::{StoreArgs, UnitArgs};
use crate::cli::{Outcome, output};

/// Sample a lot, test its units, and accept or reject it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig lot demo
  lcdrig lot open L42 --panel YM12864J --supplier Acme --size 500
  lcdrig lot test L42                  scan unit after unit
  lcdrig lot close L42 && lcdrig lot report L42 --html L42.html

For a lot, exit status 0 is accept, 1 reject, and 4 undecided, held or cancelled.")]
pub struct Args {
    #[command(subcommand)]
    verb: Verb,
    #[command(flatten)]
    store: StoreArgs,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Verb {
    Plan(open::PlanArgs),
    Open(Box<open::Args>),
    Test(Box<test::Args>),
    /// Say accept, reject or what is still needed
    Status {
        lot: String,
    },
    /// Sign the decision, and seal the lot
    Close {
        lot: String,
        /// Who signs; by default the user
        #[arg(long, value_name = "NAME")]
        by: Option<String>,
    },
    #[command(flatten)]
    Document(documents::Verb),
    #[command(flatten)]
    Correction(Box<correct::Verb>),
    #[command(flatten)]
    Store(stores::Verb),
    Demo(demo::Args),
}

fn show(report: &LotReport, json: bool) -> Outcome {
    if json {
        output::print_json(report)?;
    } else {
        output::print(&terminal::lot(report))?;
    }
    Ok(report.decision.verdict())
}

impl Args {
    pub fn run(self) -> Outcome {
        let Self { verb, store, json } = self;
        match verb {
            Verb::Plan(args) => args.run(json)?,
            Verb::Open(args) => args.run(&store, json)?,
            Verb::Test(args) => return args.run(&store.open(false)?, json),
            Verb::Status { lot } => return show(&store.lot(&lot)?.1, json),
            Verb::Close { lot, by } => {
                let (store, report) = store.lot(&lot)?;
                let by = by.unwrap_or_else(|| UnitArgs::default().operator());
                return show(&store.close(&report.lot, &by, None)?, json);
            }
            Verb::Document(verb) => verb.run(&store, json)?,
            Verb::Correction(verb) => return verb.run(&store, json),
            Verb::Store(verb) => return verb.run(&store, json),
            Verb::Demo(args) => args.run(&store, json)?,
        }
        Ok(Verdict::Pass)
    }
}
