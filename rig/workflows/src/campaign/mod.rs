//! Many simulated units with random faults through `qualify`, to count its escapes and its false rejects.

mod draw;
pub mod supply;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread;

use jiff::Timestamp;
use lcdrig_bench::{Config, Session};
use lcdrig_core::{Problem, Row, Verdict};
use lcdrig_fixture::{Direct, Fixture};
use lcdrig_panel::Panel;
use lcdrig_qualify::{Identity, Qualifier, STAGES};
use lcdrig_record::unit::UnitRecord;
use lcdrig_record::{Header, Kind};
use lcdrig_scenario::driver;
use lcdrig_wire::host::Bench;

use crate::Observer;
use crate::{files, qualify};
use draw::Unit;

#[derive(Clone, Copy)]
pub struct Size {
    pub faulty: u64,
    pub good: u64,
    /// One unit in this many also goes through the emulator.
    pub emulated_one_in: u64,
    pub seed: u64,
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub units: u64,
    /// Faulty units that passed, or good ones that did not.
    pub wrong_verdicts: u64,
    pub named: u64,
    /// Named as another fault that no bus test can tell from it.
    pub named_alike: u64,
}

#[derive(Default)]
pub struct Results {
    /// By fault; good units are under `none`.
    pub tallies: BTreeMap<&'static str, Tally>,
    pub measurements: u64,
    pub emulated: u64,
    /// Each wrong verdict, each measurement that misses the truth and each difference of the emulator's.
    pub failures: Vec<String>,
    pub misnamed: Vec<String>,
}

impl Results {
    /// Of the permanent faults.
    pub fn named_percent(&self) -> f64 {
        let permanent = || {
            self.tallies
                .iter()
                .filter(|(name, _)| !["none", "intermittent"].contains(name))
                .map(|(_, tally)| tally)
        };
        100.0 * permanent().map(|tally| tally.named).sum::<u64>() as f64
            / permanent().map(|tally| tally.units).sum::<u64>().max(1) as f64
    }

    fn add(&mut self, unit: &Unit, record: &UnitRecord, emulated: Option<&UnitRecord>) {
        let tally = self.tallies.entry(unit.kind).or_default();
        let said = record
            .diagnoses
            .first()
            .map(|diagnosis| (diagnosis.kind.as_str(), diagnosis.place.as_str()));
        tally.units += 1;
        if (record.verdict == Verdict::Pass) != unit.fault.is_none() {
            tally.wrong_verdicts += 1;
            self.failures
                .push(format!("{unit}: {} {said:?}", record.verdict));
        }
        match said {
            None if unit.fault.is_none() => {}
            Some((kind, place)) if unit.is_named(kind, place) => tally.named += 1,
            Some((kind, _)) if unit.looks_like(kind) => tally.named_alike += 1,
            _ => self.misnamed.push(format!("{unit}: {said:?}")),
        }
        for record in [record].into_iter().chain(emulated) {
            for (measured, truth) in record
                .measurements
                .iter()
                .filter_map(|measured| Some((measured, unit.truth(&measured.id)?)))
            {
                let truth = truth.as_ns()
                    / if measured.id.starts_with(Row::Busy.id()) {
                        1000.0
                    } else {
                        1.0
                    };
                self.measurements += 1;
                if !(measured.low..=measured.high).contains(&truth) {
                    self.failures.push(format!(
                        "{unit}: {} is {truth}, and was measured as {} to {}",
                        measured.id, measured.low, measured.high
                    ));
                }
            }
        }
        if let Some(emulated) = emulated {
            self.emulated += 1;
            let outcome = |record: &UnitRecord| {
                (
                    record.verdict,
                    record.diagnoses.first().map(|diagnosis| {
                        (
                            diagnosis.kind.clone(),
                            unit.is_named(&diagnosis.kind, &diagnosis.place),
                        )
                    }),
                )
            };
            if outcome(emulated) != outcome(record) {
                self.failures.push(format!(
                    "{unit}: the emulator gives {:?}, and the direct bench {:?}",
                    outcome(emulated),
                    outcome(record)
                ));
            }
        }
    }
}

pub fn run(size: Size, observer: &dyn Observer) -> Result<Results, Problem> {
    in_parallel(size, observer, |number, results| {
        let unit = Unit::draw(size.seed, number, number < size.faulty)?;
        let is_emulated = fastrand::Rng::with_seed(size.seed).u64(..size.emulated_one_in)
            == number % size.emulated_one_in;
        let record = test(&unit, false)?;
        let emulated = if is_emulated {
            Some(test(&unit, true)?)
        } else {
            None
        };
        results
            .lock()
            .expect("no holder panics")
            .add(&unit, &record, emulated.as_ref());
        Ok(())
    })
}

/// Gives each unit's number to `test`, on all processors.
fn in_parallel(
    size: Size,
    observer: &dyn Observer,
    test: impl Fn(u64, &Mutex<Results>) -> Result<(), Problem> + Sync,
) -> Result<Results, Problem> {
    let numbers = Mutex::new(0..size.faulty + size.good);
    let results = Mutex::new(Results::default());
    let progress = observer.progress(size.faulty + size.good);
    let next = || numbers.lock().expect("no holder panics").next();

    let work = || {
        while let Some(number) = next() {
            test(number, &results)?;
            progress.advance();
        }
        Ok::<(), Problem>(())
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..thread::available_parallelism().map_or(1, usize::from))
            .map(|_| scope.spawn(work))
            .collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().expect("no worker panics"))
    })?;

    Ok(results.into_inner().expect("no holder panics"))
}

/// The default plan with the margins, so that every good unit's set-up time is measured too.
fn test(unit: &Unit, is_emulated: bool) -> Result<UnitRecord, Problem> {
    let mut config = Config::default_virtual();
    config.remove_analyser();
    let mut plan = files::read_plan("quick")?;
    let started = Timestamp::now();
    plan.margins = true;
    let context = qualify::context(&config, &unit.spec, plan)?;

    let panel = || Panel::new(&unit.spec, unit.part.clone(), unit.fault.as_slice());
    let mut direct = Direct::new(Fixture::new(panel()), false);
    let mut session = Session::simulating(&config, &unit.spec, panel());
    let bench: &mut dyn Bench = if is_emulated {
        session.connect()?
    } else {
        &mut direct
    };
    driver::power_on(&context.setup, bench)?;
    let mut qualifier = Qualifier::new(&context);
    for stage in STAGES {
        if qualifier.reason_to_skip(stage).is_none() {
            qualifier.run(stage, bench)?;
        }
    }

    Ok(qualifier.finish(Identity {
        header: Header::since(started, Kind::Unit),
        serial: String::new(),
        operator: String::new(),
        station: String::new(),
        bench: session.info.clone(),
        firmware: None,
        attempts: Vec::new(),
        log: Vec::new(),
    }))
}
