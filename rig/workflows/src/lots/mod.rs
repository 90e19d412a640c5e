//! A lot on a bench, for the command line and the station alike.

mod opening;
pub mod rows;

use lcdrig_bench::Config;
use lcdrig_core::Problem;
use lcdrig_lots::{Entry, Lot, Request, Store};
use lcdrig_qualify::Plan;
use lcdrig_record::BenchKind;
use lcdrig_record::unit::UnitRecord;
use lcdrig_scenario::driver::Contrast;

pub use opening::Opening;

use crate::qualify::{Operator, TestSettings, Tester};

pub struct LotBench {
    pub lot: Lot,
    pub tester: Tester,
}

impl LotBench {
    pub fn new(lot: Lot, mut config: Config, settings: &TestSettings) -> Result<Self, Problem> {
        let spec = lot.spec.module(lcdrig_controllers::all())?;
        if config.file.kind != lot.kind {
            let mismatch = match lot.kind {
                BenchKind::Virtual => "simulated, and this bench is real",
                BenchKind::Real => "real, and this bench is virtual",
            };
            return Err(Problem::input(
                format!("the lot {} is {mismatch}", lot.name),
                "virtual and real results never mix: give the right --bench",
            ));
        } else if config.is_real() && config.panel.as_ref() != Some(&spec) {
            let cause = format!(
                "the bench {} is not wired for the {} that the lot was opened with",
                config.file.name, lot.spec.name
            );
            return Err(Problem::input(
                cause,
                "use a bench whose `panel` is that module, with the same spec",
            ));
        }
        if let Some((ratio, volume)) = lot.contrast {
            config.file.contrast = Some(Contrast { ratio, volume });
        }
        let plan = Plan::parse("the lot's plan", &lot.test_plan)?;
        let tester = Tester::new(&config, &spec, plan, settings)?;
        Ok(Self { lot, tester })
    }

    /// When this returns, the panel is off and the record is on the disk. Only then may its verdict be shown.
    pub fn test(
        &mut self,
        store: &Store,
        request: Request,
        faults: &[String],
        operator: &mut dyn Operator,
    ) -> Result<(Entry, UnitRecord), Problem> {
        let report = store.report(&self.lot)?;
        report.admit(&request)?;
        let serial = if request.serial.is_empty() {
            report.units.len().to_string()
        } else {
            request.serial.clone()
        };
        self.tester.session.seat(&serial, faults)?;
        let mut record = self.tester.test(&request.serial, operator, None)?;
        Ok((store.add(&self.lot, request, &mut record)?, record))
    }
}
