//! A lot on a bench, for the command line and the station alike.

mod evidence;
mod open_test;
mod opening;
mod plans;
pub mod rows;

use std::sync::Arc;

use lcdrig_bench::Config;
use lcdrig_core::{PanelSpec, Problem};
use lcdrig_lots::{Entry, Lot, Progress, Request, Store};
use lcdrig_qualify::Plan;
use lcdrig_record::BenchKind;
use lcdrig_record::unit::{Class, Defect, Inspection};
use lcdrig_scenario::driver::Contrast;

pub use evidence::{failed_records, unit_record};
pub use open_test::OpenTest;
pub use opening::{CompanyPlan, Opening};
pub use plans::{Wishes, amend};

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
        } else if config.is_real()
            && !config
                .panel
                .as_ref()
                .is_some_and(|wired| wired.is_wired_like(&spec))
        {
            let cause = format!(
                "the bench {} is not wired for the {} that the lot was opened with",
                config.file.name, lot.spec.name
            );
            return Err(Problem::input(
                cause,
                "use a bench whose `panel` is that module, with the same pins and supply",
            ));
        }
        check_metered_limits(&config, &spec)?;
        if let Some((ratio, volume)) = lot.contrast {
            config.file.contrast = Some(Contrast { ratio, volume });
        }
        let plan = Plan::parse("the lot's plan", &lot.test_plan)?;
        let tester = Tester::with_defects(&config, &spec, plan, settings, lot.defect_list())?;
        Ok(Self { lot, tester })
    }

    /// Enters the test in the lot, with the defects that are known beforehand. Nothing is powered yet.
    pub fn begin<'a>(
        &mut self,
        store: &'a Store,
        request: Request,
        faults: &[String],
        seen: Option<&Inspection>,
    ) -> Result<OpenTest<'a>, Problem> {
        let mut defects = seen.map(|seen| seen.defects.clone()).unwrap_or_default();
        if self.tester.given.has_failure() {
            defects.push(Defect {
                code: "out-of-limits".into(),
                class: Class::Major,
            });
        }
        let progress = Progress {
            test: String::new(),
            request,
            defects,
            operator: self.tester.operator.clone(),
            station: self.tester.station.clone(),
        };
        let progress = store.transaction(|| {
            let progress = store.begin(&self.lot, progress)?;
            self.tester.session.seat(&progress.request.serial, faults)?;
            Ok(progress)
        })?;
        Ok(OpenTest::new(store, self.lot.clone(), progress))
    }

    /// When this returns, the panel is off and the record is on the disk. Only then may its verdict be shown.
    pub fn test(
        &mut self,
        test: &OpenTest,
        operator: &mut dyn Operator,
    ) -> Result<Arc<Entry>, Problem> {
        let request = test.request();
        self.tester.is_reseated = request.is_reseated;
        let record = self.tester.test(&request.serial, operator, None)?;
        test.finish(record)
    }
}

/// A lot keeps the spec that it was opened with. A meter must not judge by a limit that has since been found not to apply.
fn check_metered_limits(config: &Config, spec: &PanelSpec) -> Result<(), Problem> {
    let Some(wired) = config
        .panel
        .as_ref()
        .filter(|wired| wired.name == spec.name)
    else {
        return Ok(());
    };
    let limits = |spec: &PanelSpec, key: &str| spec.dc.get(key).map(|limit| (limit.min, limit.max));
    match config
        .file
        .meters
        .keys()
        .find(|key| limits(wired, key) != limits(spec, key))
    {
        Some(key) => Err(Problem::input(
            format!(
                "the lot was opened with other limits for {key} than the bench's {} has",
                spec.name
            ),
            format!("finish this lot with no [meters.{key}] in the bench file"),
        )),
        None => Ok(()),
    }
}
