//! One simulated part's true timing. A good part needs less than its datasheet asks for, and gives more.

use std::collections::BTreeMap;

use lcdrig_core::{Controller, PanelSpec, Row, Time};

use crate::fault::Fault;

#[derive(Clone, Debug)]
pub struct Part {
    pub seed: u64,
    /// The shortest value of each host row with which it works.
    needs: BTreeMap<Row, Time>,
    /// For each chip.
    pub access: [Time; 2],
    /// A KS0108's for each chip; a T6963C's after data and after a command.
    pub busy: [Time; 2],
    pub output_hold: Time,
    /// A T6963C's, repeated through its address space.
    pub ram_bytes: usize,
}

fn scaled(time: Time, factor: f64) -> Time {
    Time::from_ps((time.as_ps() as f64 * factor) as i64)
}

impl Part {
    pub fn typical(spec: &PanelSpec, seed: u64) -> Self {
        Self::with_factors(spec, seed, |low, high| (low + high) / 2.0)
    }

    /// Anywhere within the datasheet's limits.
    pub fn random(spec: &PanelSpec, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self::with_factors(spec, seed, |low, high| low + (high - low) * random.f64())
    }

    fn with_factors(spec: &PanelSpec, seed: u64, mut between: impl FnMut(f64, f64) -> f64) -> Self {
        let minima = spec.timing.iter().filter_map(|(&row, limit)| Some((row, limit.min?)));
        let needs = minima.map(|(row, limit)| (row, scaled(limit, between(0.3, 0.9)))).collect();
        let access_limit = spec.limit(Row::Ddr).or(spec.limit(Row::Acc)).unwrap_or_default();
        let period = scaled(spec.clock.as_ref().map_or(Time::ZERO, |clock| clock.typical.period()), between(0.7, 1.3));
        Self {
            seed,
            needs,
            access: [(); 2].map(|()| scaled(access_limit, between(0.55, 0.9))),
            busy: if spec.controller == Controller::T6963c {
                [period * 16, period * 32]
            } else {
                [(); 2].map(|()| scaled(period, between(1.0, 3.0)))
            },
            output_hold: scaled(Time::from_ns(35), between(0.8, 1.2)),
            ram_bytes: 0x2000,
        }
    }

    pub fn need(&self, row: Row) -> Time {
        self.needs.get(&row).copied().unwrap_or_default()
    }

    pub fn with(mut self, faults: &[Fault]) -> Self {
        for fault in faults {
            match *fault {
                Fault::SlowAccess(time) => self.access = [time; 2],
                Fault::LongBusy(time) => self.busy = [time; 2],
                Fault::WeakSetup(time) => self.needs.extend([Row::Dsw, Row::Ds, Row::Sds].map(|row| (row, time))),
                _ => {}
            }
        }
        self
    }
}
