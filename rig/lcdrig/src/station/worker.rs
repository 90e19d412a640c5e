//! The thread that works the bench: it takes a scan, settles what has to be asked, and tests the unit.

use std::sync::mpsc::Receiver;
use std::time::Duration;

use lcdrig_core::Problem;
use lcdrig_link::interrupt;
use lcdrig_lots::{Lot, LotReport, Question, Request, Store};
use lcdrig_report::words;
use lcdrig_workflows::files;
use lcdrig_workflows::lots::{LotBench, OpenTest};

use super::Station;
use super::live::{Action, Choice, Order, Phase};
use super::operator::Page;

/// A unit that has been scanned, and is not being tested yet.
#[derive(Clone)]
struct Scan {
    lot: Lot,
    request: Request,
    faults: Vec<String>,
}

pub fn next(orders: &Receiver<Order>) -> Result<Order, Problem> {
    loop {
        interrupt::check()?;
        if let Ok(order) = orders.recv_timeout(Duration::from_millis(50)) {
            return Ok(order);
        }
    }
}

pub fn out_of_place() -> Problem {
    Problem::input(
        "that does not answer what the station asks now",
        "look at the page again",
    )
}

struct Worker<'a> {
    station: &'a Station,
    store: &'a Store,
    /// It is kept from unit to unit of one lot.
    bench: Option<LotBench>,
    /// The scan that the operator is being asked about.
    asked: Option<(Scan, Question)>,
}

pub(super) fn work(station: &Station, store: &Store, orders: &Receiver<Order>) {
    let mut worker = Worker {
        station,
        store,
        bench: None,
        asked: None,
    };
    while let Ok(Order { lot, action, reply }) = next(orders) {
        let notice = match (&worker.asked, &action) {
            (Some((scan, _)), Action::Enter { .. }) => Some(format!(
                "{} was not tested, since another scan came.",
                scan.request.serial
            )),
            _ => None,
        };
        let begun = worker.take(&lot, action);
        if worker.asked.is_none() && !matches!(begun, Ok(Some(_))) {
            worker.rest(false);
        }
        // A page that has gone needs no reply.
        let _ = reply.send(begun.as_ref().map(|_| notice).map_err(Problem::clone));
        if let (Ok(Some(test)), Some(bench)) = (begun, &mut worker.bench) {
            let outcome = Page::new(station, orders, &test, &bench.tester)
                .and_then(|mut page| bench.test(&test, &mut page));
            station.live().trouble = outcome.err();
            worker.rest(true);
        }
    }
}

impl<'a> Worker<'a> {
    /// A refused scan leaves the turn as it is, so that the next one is not out of date.
    fn rest(&self, has_tested: bool) {
        let mut live = self.station.live();
        if has_tested || !matches!(live.phase, Phase::Idle) {
            live.ask(Phase::Idle);
        }
        live.lot = None;
        live.serial.clear();
    }

    /// Gives the test, if one has begun.
    fn take(&mut self, lot: &str, action: Action) -> Result<Option<OpenTest<'a>>, Problem> {
        let Some(scan) = self.scan_after(lot, action)? else {
            return Ok(None);
        };
        let report = self.store.report(&scan.lot)?;
        if let Some(question) = report.question(&scan.request)? {
            let mut live = self.station.live();
            live.ask(asking(&scan.request.serial, &question, &report));
            live.lot = Some(scan.lot.id.clone());
            live.serial = scan.request.serial.clone();
            self.asked = Some((scan, question));
            return Ok(None);
        }
        let setup = &self.station.setup;
        let bench = match self.bench.take() {
            Some(bench) if bench.lot == scan.lot => bench,
            other => {
                // It may hold the probe.
                drop(other);
                LotBench::new(scan.lot, setup.config.clone(), &setup.test)?
            }
        };
        let bench = self.bench.insert(bench);
        bench.tester.operator = self.station.live().operator.clone();
        let test = bench.begin(self.store, scan.request, &scan.faults, None)?;
        let mut live = self.station.live();
        live.work();
        live.phase = Phase::Testing {
            stage: "connecting".into(),
            done: 0,
            all: 1,
        };
        live.lot = Some(test.lot.id.clone());
        live.serial = test.request().serial;
        live.is_reference = test.request().is_reference;
        live.trouble = None;
        live.own_tests.insert(test.id());
        Ok(Some(test))
    }

    /// The scan with the operator's answer in it. A refused answer leaves the question standing.
    fn scan_after(&mut self, lot: &str, action: Action) -> Result<Option<Scan>, Problem> {
        if let Action::Enter {
            text,
            is_reference,
            faults,
        } = action
        {
            self.asked = None;
            let serial = if text.trim() == "-" {
                String::new()
            } else {
                files::serial(&text)?
            };
            let request = Request {
                serial,
                is_reference,
                ..Request::default()
            };
            return Ok(Some(Scan {
                lot: self.store.lot(lot)?,
                request,
                faults,
            }));
        }
        let Some((mut scan, question)) = self.asked.clone().filter(|(scan, _)| scan.lot.id == lot)
        else {
            return Err(out_of_place());
        };
        match (action, question) {
            (Action::Cancel, _) => {
                self.asked = None;
                return Ok(None);
            }
            (
                Action::Reason {
                    reason,
                    is_reseated,
                },
                Question::Repeat | Question::Undrawn,
            ) => {
                self.store
                    .report(&scan.lot)?
                    .check_words(&reason, "reason")?;
                scan.request.reason = Some(reason.trim().into());
                scan.request.is_reseated = is_reseated;
            }
            (Action::SameUnit, Question::NearDuplicate(known)) => scan.request.serial = known,
            (Action::OwnSerial, Question::NearDuplicate(_) | Question::Label(_)) => {
                scan.request.is_distinct = true
            }
            _ => return Err(out_of_place()),
        }
        self.asked = None;
        Ok(Some(scan))
    }
}

fn asking(serial: &str, question: &Question, report: &LotReport) -> Phase {
    let choice = |label, action| Choice { label, action };
    let reason = |label, reason: &str, is_reseated| {
        choice(
            label,
            Action::Reason {
                reason: reason.into(),
                is_reseated,
            },
        )
    };
    let mut text = words::sentence(&question.refusal(serial).cause);
    let choices = match question {
        Question::Repeat => {
            let need = report.unit(serial).and_then(|unit| unit.needs);
            text = format!(
                "{serial} has been tested already{}. Why is it tested again?",
                need.map_or(String::new(), |need| format!(", and needs {need}"))
            );
            vec![
                reason("I have reseated it", "reseated in the socket", true),
                reason("The rig had a fault", "the rig had a fault", false),
                reason(
                    "Its test was not complete",
                    "the last test was not complete",
                    false,
                ),
            ]
        }
        Question::Undrawn => vec![reason(
            "It looks defective: test it outside the sample",
            "it looks defective",
            false,
        )],
        Question::NearDuplicate(_) => vec![
            choice("It is that unit", Action::SameUnit),
            choice("It is another unit", Action::OwnSerial),
        ],
        Question::Label(label) => {
            text = format!("{serial} is this lot's {label}.");
            vec![choice("It is the unit's own serial", Action::OwnSerial)]
        }
    };
    Phase::Asking {
        question: text,
        choices,
        takes_reason: matches!(question, Question::Repeat | Question::Undrawn),
    }
}
