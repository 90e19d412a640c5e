//! `lcdrig lot demo` takes a small simulated lot from its opening to its decision.

use std::path::PathBuf;

use lcdrig_bench::Config;
use lcdrig_core::Problem;
use lcdrig_lots::{Store, worklist};
use lcdrig_record::defects::DefectList;
use lcdrig_report::html;
use lcdrig_workflows::files;
use lcdrig_workflows::lots::{LotBench, Opening};

use crate::cli::args::{StoreArgs, UnitArgs};
use crate::cli::output::Console;

const UNITS: &str = "serial,visual,faults
0001,ok,\n0002,ok,\n0003,ok,stuck-bit\n0004,ok,\n0005,bubble,\n0006,ok,
0007,ok,\n0008,ok,slow-access\n0009,ok,\n0010,ok,\n0011,ok,data-short\n0012,ok,";

/// Run a small simulated lot with a few bad units
#[derive(clap::Args)]
pub struct Args {
    /// Write the lot's report
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Args {
    /// It is always simulated, and is kept only in a store that is named.
    pub fn run(self, store: &StoreArgs, json: bool) -> Result<(), Problem> {
        let store = match &store.store {
            Some(path) => Store::open(path, true)?,
            None => Store::temporary()?,
        };
        let unit = UnitArgs::default();
        let mut config = Config::default_virtual();
        let list = worklist::parse("the demonstration", UNITS, &DefectList::shipped())?;
        config.remove_analyser();
        let opening = Opening {
            name: "demo".into(),
            supplier: "a simulation".into(),
            size: Some(list.rows.len() as u32),
            ..Opening::default()
        };
        let lot = opening.open(
            &store,
            &config,
            &lcdrig_controllers::shipped_spec("YM12864J")?,
            unit.operator(),
            &Console,
        )?;
        super::test::list(
            &mut LotBench::new(lot.clone(), config, &unit.settings(0))?,
            &store,
            list,
            &[],
            json,
        )?;
        let report = store.close(&lot, &unit.operator(), None)?;
        if let Some(path) = &self.html {
            files::write(path, html::lot(&report, &html::Photos::new()).as_bytes())?;
        }
        super::show(&report, json).map(drop)
    }
}
