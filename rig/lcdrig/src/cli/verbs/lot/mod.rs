//! `lcdrig lot` opens, reports on and closes the lots in a store.

mod demo;
mod open;
mod test;

use std::path::PathBuf;

use lcdrig_core::{Problem, Verdict};
use lcdrig_lots::sampling::{Level, Origin, Severity};
use lcdrig_lots::{LotReport, Store, export};
use lcdrig_report::terminal::{self, Table};
use lcdrig_report::{html, lot_words};
use lcdrig_workflows::files;
use lcdrig_workflows::lots::Opening;
use serde_json::json;

use crate::cli::args::{BenchArgs, StoreArgs, UnitArgs};
use crate::cli::{Outcome, output};
use open::{OpeningArgs, parse_level, parse_severity};

/// Sample a lot, test its units, and accept or reject it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig lot demo
  lcdrig lot open L42 --panel YM12864J --supplier Acme --size 500
  lcdrig lot test L42                  scan unit after unit
  lcdrig lot close L42 && lcdrig lot report L42 --html L42.html

For a lot, exit status 0 is accept, 1 reject and 4 undecided.")]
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
    /// Look a sampling plan up in MIL-STD-105E
    Plan {
        /// The units in the lot
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        size: u32,
        /// 0.65 or 1.5
        #[arg(long)]
        aql: f64,
        /// normal, tightened or reduced
        #[arg(long, default_value = "normal", value_parser = parse_severity)]
        severity: Severity,
        /// I, II or III
        #[arg(long, default_value = "II", value_parser = parse_level)]
        level: Level,
    },
    /// Open a lot
    Open {
        /// The module or a spec file; by default the bench's
        #[arg(long, value_name = "P")]
        panel: Option<String>,
        #[command(flatten)]
        opening: Box<OpeningArgs>,
        #[command(flatten)]
        bench: BenchArgs,
        #[command(flatten)]
        unit: UnitArgs,
    },
    Test(test::Args),
    /// Say accept, reject or how many more are needed
    Status {
        lot: String,
    },
    /// Sign the decision. The lot is read-only from then on
    Close {
        lot: String,
        /// Who signs; by default the user
        #[arg(long, value_name = "NAME")]
        by: Option<String>,
    },
    /// Write the lot's report, or one unit's
    Report {
        lot: String,
        /// The HTML file to write
        #[arg(long, value_name = "FILE")]
        html: PathBuf,
        /// Report on this unit's latest test
        #[arg(long, value_name = "S")]
        serial: Option<String>,
    },
    /// Print every test as CSV, or with --json the lot with every record
    Export {
        lot: String,
    },
    /// List the lots
    List,
    /// Take other machines' stores in
    Merge {
        #[arg(required = true)]
        stores: Vec<PathBuf>,
    },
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
        let report_of = |lot: &str| {
            store
                .open(false)
                .and_then(|store| Ok((store.report(&store.lot(lot)?)?, store)))
        };
        match verb {
            Verb::Plan {
                size,
                aql,
                severity,
                level,
            } => plan(
                size,
                Origin {
                    level,
                    severity,
                    aql,
                },
                json,
            )?,
            Verb::Open {
                panel,
                opening,
                bench,
                unit,
            } => {
                let (config, spec) = bench.one(panel.as_ref())?;
                let store = store.open(true)?;
                let lot = Opening::from(*opening).open(&store, &config, &spec, unit.operator())?;
                show(&store.report(&lot)?, json)?;
            }
            Verb::Test(args) => return args.run(&store.open(false)?, json),
            Verb::Status { lot } => return show(&report_of(&lot)?.0, json),
            Verb::Close { lot, by } => {
                let store = store.open(false)?;
                return show(
                    &store.close(
                        &store.lot(&lot)?,
                        &by.unwrap_or_else(|| UnitArgs::default().operator()),
                    )?,
                    json,
                );
            }
            Verb::Report { lot, html, serial } => {
                files::keep_apart(&[Some(&store.path()?)], &[Some(&html)])?;
                let (report, store) = report_of(&lot)?;
                let page = match serial {
                    Some(serial) => unit_page(&store, &report, &serial)?,
                    None => html::lot(&report),
                };
                files::write(&html, page.as_bytes())?;
            }
            Verb::Export { lot } if json => {
                let (report, store) = report_of(&lot)?;
                let records = report
                    .entries
                    .iter()
                    .map(|entry| Ok((entry.id.clone(), json!(store.record(&entry.id)?))))
                    .collect::<Result<_, Problem>>()?;
                let mut document = json!(report);
                document["records"] = serde_json::Value::Object(records);
                output::print_json(&document)?;
            }
            Verb::Export { lot } => {
                output::print(&String::from_utf8_lossy(&export::csv(&report_of(&lot)?.0)))?
            }
            Verb::List => list(&store.open(false)?, json)?,
            Verb::Merge { stores } => merge(&store.open(true)?, &stores)?,
            Verb::Demo(args) => args.run(&store, json)?,
        }
        Ok(Verdict::Pass)
    }
}

fn plan(size: u32, origin: Origin, json: bool) -> Result<(), Problem> {
    let sample = origin.sample(size)?;
    let letter = origin.letter(size);
    if json {
        return output::print_json(
            &json!({"n": sample.n, "ac": sample.ac, "re": sample.re, "letter": letter}),
        );
    }
    let units = if sample.n == size {
        format!("all {size} units")
    } else {
        format!("{} of the {size} units", sample.n)
    };
    output::print(&format!(
        "Letter {letter}: test {units}. Accept with up to {} defective, and reject with {}.\n",
        sample.ac, sample.re
    ))
}

fn unit_page(store: &Store, report: &LotReport, serial: &str) -> Result<String, Problem> {
    let untested = || {
        Problem::input(
            format!("the lot has no test of {serial}"),
            "`lcdrig lot export` lists its units",
        )
    };
    store
        .record(
            &report
                .entries
                .iter()
                .rfind(|entry| entry.request.serial == serial)
                .ok_or_else(untested)?
                .id,
        )
        .map(|record| html::render(&record))
}

fn list(store: &Store, json: bool) -> Result<(), Problem> {
    let mut table = Table::new(&[
        "lot", "module", "supplier", ">size", "opened", "decision", "",
    ]);
    let mut listed = Vec::new();
    for lot in store.lots()? {
        // A closed lot's decision needs none of its entries.
        let report = store.closing(&lot)?.map_or_else(
            || store.report(&lot),
            |closing| Ok(LotReport::new(lot.clone(), Vec::new(), Some(closing))),
        )?;
        let state = if report.closing.is_some() {
            "closed"
        } else {
            "open"
        };
        table.row([
            &lot.name,
            &lot.spec.name,
            &lot.supplier,
            &lot.size,
            &lot.opened.strftime("%F"),
            &lot_words::decision(&report),
            &state,
        ]);
        listed.push(json!({
            "id": lot.id,
            "name": lot.name,
            "panel": lot.spec.name,
            "supplier": lot.supplier,
            "size": lot.size,
            "bench_kind": lot.kind,
            "decision": report.decision,
            "state": state,
        }));
    }
    if json {
        output::print_json(&listed)
    } else {
        output::print(&table.to_string())
    }
}

fn merge(store: &Store, others: &[PathBuf]) -> Result<(), Problem> {
    let mut conflicts = Vec::new();
    for path in others {
        let merged = store.merge(path)?;
        output::say(&format!(
            "{}: {} new lots, {} new tests",
            path.display(),
            merged.lots,
            merged.entries
        ));
        conflicts.extend(merged.conflicts);
    }
    if conflicts.is_empty() {
        return Ok(());
    }
    let cause = format!(
        "not merged, because one store closed them without tests that the other holds: {}",
        conflicts.join(", ")
    );
    Err(Problem::input(
        cause,
        "keep both stores, and compare the lots' exports; everything else is merged",
    ))
}
