//! Times the virtual bench.

use std::time::Instant;

use lcdrig_core::{PanelSpec, Time};

use lcdrig_panel::Part;
use lcdrig_record::unit::UnitRecord;

use super::{Bench, best, timed};
use crate::shell::{Result, root};

const VIRTUAL: &str =
    "version = 1\nname = 'bench'\nkind = 'virtual'\n[simulation]\nanalyser = 'none'\n";

/// The least that the quick plan's RAM test can take: each access is one cycle and one busy time, and two KS0108
/// chips are busy together. March C- has 10 operations for each cell, and the addressed passes add 4.
fn least_ram_time(spec: &PanelSpec) -> f64 {
    let part = Part::typical(lcdrig_controllers::simulated(spec), spec, 0);
    let cycle = |row| spec.limit(row).unwrap_or_default();
    let pauses = Time::from_ms(200);
    let accesses = if spec.timing.contains_key(&lcdrig_core::Row::Cyc) {
        // A read and a write of one cell take five accesses.
        (part.busy[0] + cycle(lcdrig_core::Row::Cyc)) * (512 * (4 * 5 + 6))
    } else {
        let data = part.busy[0] + spec.access_time();
        let command = part.busy[1] + spec.access_time();
        ((data + command) * 8 + data * 6) * 8192
    };
    (accesses + pauses).as_secs()
}

impl Bench {
    pub(super) fn lcdrig(&self, line: &str) -> duct::Expression {
        duct::cmd(&self.lcdrig, line.split(' '))
            .dir(self.folder.path())
            .stderr_null()
    }

    /// The wall time and the record.
    fn qualify(&self, panel: &str, bench: &str) -> Result<(f64, UnitRecord)> {
        std::fs::write(self.folder.path().join("bench.toml"), bench)?;
        let started = Instant::now();
        let record = self
            .lcdrig(&format!(
                "qualify --panel {panel} --serial 1 --bench bench.toml --json"
            ))
            .read()?;
        Ok((
            started.elapsed().as_secs_f64(),
            serde_json::from_str(&record)?,
        ))
    }

    pub fn benches(&self) -> Result {
        for panel in ["YM12864J", "GB12864F"] {
            let (_, record) = self.qualify(panel, VIRTUAL)?;
            let ram = |record: &UnitRecord| {
                record
                    .stages
                    .iter()
                    .find(|stage| stage.name == "RAM")
                    .cloned()
                    .ok_or("there is no RAM stage")
            };
            let stage = ram(&record)?;
            self.slower(
                &format!("Virtual bench, RAM test, {panel}"),
                stage.wall_time.as_secs(),
                "the time simulated",
                stage.bus_time.as_secs(),
                1.0,
            );
            let (_, record) =
                self.qualify(panel, &format!("{VIRTUAL}probe_cost = ['1 ms', '10 us']"))?;
            let least = least_ram_time(&lcdrig_controllers::shipped_spec(panel)?);
            self.slower(
                &format!("Bench time of the RAM test with a slow probe, {panel}"),
                ram(&record)?.wall_time.as_secs(),
                "the panel's own times",
                least,
                1.3,
            );
        }
        let run = best(|| {
            timed(
                duct::cmd!(
                    std::env::current_exe()?,
                    "run",
                    "--out",
                    self.folder.path().join("out")
                )
                .dir(root()),
            )
        })?;
        self.row(
            "`cargo xtask run`, all five modules",
            &format!("{run:.1} s"),
            "",
            "",
            "15 s",
            run <= 15.0,
        );
        Ok(())
    }
}
