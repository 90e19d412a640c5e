//! One simulated part's true timing. A good part needs less than its datasheet asks for, and gives more.

use std::collections::BTreeMap;

use lcdrig_core::{PanelSpec, Row, Time};

use crate::Simulated;
use crate::fault::Fault;

pub const USUAL_EXTERNAL_RAM: usize = 0x2000;

/// Picks a factor between two bounds.
pub type Between<'a> = &'a mut dyn FnMut(f64, f64) -> f64;

#[derive(Clone)]
pub struct Part {
    pub(crate) controller: &'static dyn Simulated,
    pub seed: u64,
    /// The shortest value of each host row with which it works.
    needs: BTreeMap<Row, Time>,
    /// For each chip.
    pub access: Vec<Time>,
    /// As its controller's `busy_times` gives them.
    pub busy: Vec<Time>,
    pub output_hold: Time,
    /// For a controller that has no RAM of its own. It repeats through the address space.
    pub external_ram_bytes: usize,
}

pub fn scaled(time: Time, factor: f64) -> Time {
    Time::from_ps((time.as_ps() as f64 * factor) as i64)
}

impl Part {
    pub fn typical(controller: &'static dyn Simulated, spec: &PanelSpec, seed: u64) -> Self {
        Self::with_factors(controller, spec, seed, |low, high| (low + high) / 2.0)
    }

    /// Anywhere within the datasheet's limits.
    pub fn random(controller: &'static dyn Simulated, spec: &PanelSpec, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self::with_factors(controller, spec, seed, |low, high| {
            low + (high - low) * random.f64()
        })
    }

    fn with_factors(
        controller: &'static dyn Simulated,
        spec: &PanelSpec,
        seed: u64,
        mut between: impl FnMut(f64, f64) -> f64,
    ) -> Self {
        let minima = spec
            .timing
            .iter()
            .filter_map(|(&row, limit)| Some((row, limit.min?)));
        let needs = minima
            .map(|(row, limit)| (row, scaled(limit, between(0.3, 0.9))))
            .collect();
        let access_limit = spec.access_time();
        let period = scaled(
            spec.clock
                .as_ref()
                .map_or(Time::ZERO, |clock| clock.typical.period()),
            between(0.7, 1.3),
        );
        Self {
            controller,
            seed,
            needs,
            access: (0..spec.chips().max(2))
                .map(|_| scaled(access_limit, between(0.55, 0.9)))
                .collect(),
            busy: controller.busy_times(spec, period, &mut between),
            output_hold: scaled(Time::from_ns(35), between(0.8, 1.2)),
            external_ram_bytes: USUAL_EXTERNAL_RAM,
        }
    }

    pub fn need(&self, row: Row) -> Time {
        self.needs.get(&row).copied().unwrap_or_default()
    }

    pub fn with(mut self, faults: &[Fault]) -> Self {
        for fault in faults {
            match *fault {
                Fault::SlowAccess(time) => self.access.fill(time),
                Fault::LongBusy(time) => self.busy.fill(time),
                Fault::WeakSetup(time) => self
                    .needs
                    .extend([Row::Dsw, Row::Ds, Row::Sds].map(|row| (row, time))),
                _ => {}
            }
        }
        self
    }
}
