//! The thread that works the bench, with the page as its operator.

use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use lcdrig_bench::Backend;
use lcdrig_core::{Problem, Size};
use lcdrig_link::interrupt;
use lcdrig_lots::{Lot, Request, Store};
use lcdrig_qualify::{Quantity, Reading};
use lcdrig_record::unit::Inspection;
use lcdrig_scenario::Pattern;
use lcdrig_workflows::lots::LotBench;
use lcdrig_workflows::qualify::{Inspected, Operator, Show, inspect_each};

use super::{Live, Phase, Station};

pub struct Order {
    pub lot: Lot,
    pub request: Request,
    pub faults: Vec<String>,
}

fn wait<T>(inbox: &Receiver<T>) -> Result<T, Problem> {
    loop {
        interrupt::check()?;
        if let Ok(message) = inbox.recv_timeout(Duration::from_millis(50)) {
            return Ok(message);
        }
    }
}

pub(super) fn work(
    station: &Station,
    store: &Store,
    orders: &Receiver<Order>,
    answers: &Receiver<String>,
) {
    let mut kept: Option<LotBench> = None;
    while let Ok(Order {
        lot,
        request,
        faults,
    }) = wait(orders)
    {
        let test = || {
            let setup = &station.setup;
            let inspects = lot.visual_waiver.is_none() && !request.is_reference;
            let bench = match kept.take() {
                Some(bench) if bench.lot.id == lot.id => bench,
                _ => LotBench::new(lot, setup.config.clone(), &setup.test)?,
            };
            let bench = kept.insert(bench);
            let size = bench.tester.context.setup.spec.size;
            let backend = bench.tester.session.backend.clone();
            bench.test(
                store,
                request,
                &faults,
                &mut Page {
                    station,
                    answers,
                    inspects,
                    size,
                    backend,
                },
            )
        };
        let trouble = test().err();
        let mut live = station.live();
        *live = Live {
            trouble,
            question: live.question,
            ..Live::default()
        };
    }
}

struct Page<'a> {
    station: &'a Station,
    answers: &'a Receiver<String>,
    inspects: bool,
    size: Size,
    backend: Arc<dyn Backend>,
}

impl Page<'_> {
    fn ask(&self, phase: Phase) -> Result<String, Problem> {
        let mut live = self.station.live();
        live.phase = phase;
        live.question += 1;
        drop(live);
        wait(self.answers)
    }
}

impl Operator for Page<'_> {
    fn progress(&mut self, stage: &str, done: usize, all: usize) {
        self.station.live().phase = Phase::Testing {
            stage: stage.into(),
            done,
            all,
        };
    }

    fn measure(&mut self, quantity: &Quantity) -> Result<Option<Reading>, Problem> {
        let answer = self.ask(Phase::Measuring {
            title: quantity.title.clone(),
            unit: quantity.unit.clone(),
            quantity: Box::new(quantity.clone()),
        })?;
        quantity.read(&answer).map(Some)
    }

    fn inspect(&mut self, patterns: &[Pattern], show: Show) -> Result<Inspected, Problem> {
        if !self.inspects {
            return Ok(Inspected::Not);
        }
        inspect_each(patterns, |index, pattern| {
            show(pattern)?;
            let simulated = self.backend.simulated_glass()?;
            let mut live = self.station.live();
            live.expected = Some(pattern.image(self.size));
            live.simulated = simulated;
            drop(live);
            let phase = Phase::Inspecting {
                pattern: pattern.name(),
                number: index + 1,
                all: patterns.len(),
            };
            self.ask(phase)?.parse::<Inspection>().map(Some)
        })
    }
}
