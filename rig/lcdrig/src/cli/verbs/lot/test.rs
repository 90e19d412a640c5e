//! `lcdrig lot test` tests the units of a lot that are named, listed or scanned.

use std::path::PathBuf;

use lcdrig_core::{Problem, ProblemKind, Verdict};
use lcdrig_link::interrupt;
use lcdrig_lots::worklist::{self, Row};
use lcdrig_lots::{Request, Store};
use lcdrig_record::BenchKind;
use lcdrig_report::{terminal, words};
use lcdrig_workflows::files;
use lcdrig_workflows::lots::LotBench;
use lcdrig_workflows::lots::rows::{self, Action};

use crate::cli::args::{BenchArgs, UnitArgs};
use crate::cli::output::Console;
use crate::cli::prompt::{Inspecting, Terminal, ask};
use crate::cli::{Outcome, output};

/// Test units of a lot: those that are scanned or typed, one given, or a list
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig lot test L42                                 scan serials; - is a unit that has none
  lcdrig lot test L42 --serial 0007 --reason 'no answer' --reseated
  lcdrig lot test L42 --serial GOLD --reference
  lcdrig lot test L42 --list units.csv")]
pub struct Args {
    lot: String,
    /// Test this one unit; - is a unit that has no serial
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Test the units in this CSV. Rows that were done before are passed over
    #[arg(long, value_name = "FILE", conflicts_with_all = ["serial", "reason", "reseated", "reference", "visual"])]
    list: Option<PathBuf>,
    /// Why the unit is tested again
    #[arg(long, requires = "serial")]
    reason: Option<String>,
    /// The unit gave no answer, and has been reseated
    #[arg(long, requires = "reason")]
    reseated: bool,
    /// It is a known-good unit from outside the lot, to prove the bench
    #[arg(long, requires = "serial")]
    reference: bool,
    /// Its inspection: ok, or defects. By default you are asked
    #[arg(long, value_name = "RESULT", requires = "serial")]
    visual: Option<String>,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

fn serial(text: &str) -> Result<String, Problem> {
    if text.trim() == "-" {
        Ok(String::new())
    } else {
        files::serial(text)
    }
}

impl Args {
    pub fn run(self, store: &Store, json: bool) -> Outcome {
        if self.serial.is_none() {
            self.unit.refuse_readings(
                "every unit that is listed or scanned",
                "test the one unit with --serial, give the list a column for it",
            )?;
        }
        let config = self.bench.config()?;
        let mut bench = LotBench::new(
            store.lot(&self.lot)?,
            config.clone(),
            &self.unit.settings(self.bench.retries),
        )?;
        store.report(&bench.lot)?.admit(&Request {
            is_reference: true,
            ..Request::default()
        })?;
        let _lock = self.bench.lock(&config)?;
        let has_rig_fault = match (&self.serial, &self.list) {
            (Some(given), _) => {
                let request = Request {
                    serial: serial(given)?,
                    reason: self.reason,
                    is_reseated: self.reseated,
                    is_reference: self.reference,
                    source: None,
                };
                test(
                    &mut bench,
                    store,
                    Row {
                        request,
                        inspection: self.visual.as_deref().map(str::parse).transpose()?,
                        faults: Vec::new(),
                        other_cells: Vec::new(),
                    },
                    json,
                )?
            }
            (None, Some(path)) => list(
                &mut bench,
                store,
                worklist::parse(
                    &path.file_name().unwrap_or_default().to_string_lossy(),
                    &files::read_text(path)?,
                )?,
                json,
            )?,
            (None, None) => scan(&mut bench, store, json)?,
        };
        let verdict = super::show(&store.report(&bench.lot)?, json)?;
        Ok(if has_rig_fault {
            verdict.max(Verdict::RigFault)
        } else {
            verdict
        })
    }
}

/// Says whether it ended in a rig fault.
fn test(bench: &mut LotBench, store: &Store, row: Row, json: bool) -> Result<bool, Problem> {
    let asks = bench.lot.visual_waiver.is_none() && !row.request.is_reference;
    let inspecting = match row.inspection {
        Some(inspection) => Inspecting::Already(inspection),
        None if asks => Inspecting::Asked,
        None => Inspecting::Not,
    };
    let mut operator = Terminal::new(inspecting, bench.tester.session.backend.clone());
    bench
        .tester
        .given
        .add_cells(&row.other_cells, &bench.tester.context.setup.spec)?;
    let (_, record) = bench.test(store, row.request, &row.faults, &mut operator)?;
    let line = terminal::banner(
        record.verdict,
        bench.lot.kind == BenchKind::Virtual,
        &format!("{}{}", record.serial, words::verdict_remark(&record)),
    );
    if json {
        output::say(line.trim_end())
    } else {
        output::print(&line)?
    }
    interrupt::check().map(|()| record.verdict == Verdict::RigFault)
}

pub fn list(
    bench: &mut LotBench,
    store: &Store,
    rows: Vec<Row>,
    json: bool,
) -> Result<bool, Problem> {
    rows::check(&rows, &store.report(&bench.lot)?, &Console)?;
    let mut has_rig_fault = false;
    for row in rows {
        if let Action::PassOver(remark) = rows::action(&row, &store.report(&bench.lot)?)? {
            if let Some(remark) = remark {
                output::say(&format!(
                    "Passed over: {}.",
                    lcdrig_core::text::printable(&remark)
                ));
            }
            continue;
        }
        let seat = || {
            ask(&format!(
                "Seat {}, and press Enter:",
                lcdrig_core::text::printable(if row.request.serial.is_empty() {
                    "the next unit"
                } else {
                    &row.request.serial
                })
            ))
        };
        if bench.tester.session.backend.is_seated_by_hand() && seat()?.is_none() {
            break;
        }
        has_rig_fault |= test(bench, store, row, json)?;
    }
    Ok(has_rig_fault)
}

fn scan(bench: &mut LotBench, store: &Store, json: bool) -> Result<bool, Problem> {
    let mut has_rig_fault = false;
    loop {
        let report = store.report(&bench.lot)?;
        let next = report.next_drawn().map_or(String::new(), |serial| {
            format!(
                " The next drawn is {}.",
                lcdrig_core::text::printable(serial)
            )
        });
        let Some(answer) = ask(&format!(
            "The panel is off.{next} Seat a unit and scan its serial (Ctrl-D ends):"
        ))?
        else {
            return Ok(has_rig_fault);
        };
        if answer.is_empty() {
            continue;
        }
        let mut one = || {
            let mut request = Request {
                serial: serial(&answer)?,
                ..Request::default()
            };
            if report.is_repeat(&request) {
                // A second scan of the same label is no reason.
                request.reason = ask("It has been tested already. Type a reason to test it again (start with `reseated` if you did), or nothing:")?.filter(|reason| *reason != answer);
                request.is_reseated = request
                    .reason
                    .as_ref()
                    .is_some_and(|reason| reason.to_lowercase().starts_with("reseated"));
            }
            test(
                bench,
                store,
                Row {
                    request,
                    inspection: None,
                    faults: Vec::new(),
                    other_cells: Vec::new(),
                },
                json,
            )
        };
        match one() {
            Err(problem) if problem.kind != ProblemKind::Rig => output::explain(&problem),
            tested => has_rig_fault |= tested?,
        }
    }
}
