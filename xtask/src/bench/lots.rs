//! The time and the memory that large lots and large stores take. Their tests are copies of one real test.

use std::path::Path;

use lcdrig_lots::{Lot, Progress, Store, worklist};

use super::{Bench, best, time_and_memory, timed};
use crate::shell::Result;

const UNITS: usize = 1250;
const LOTS: usize = 80;

fn list(units: usize) -> String {
    let rows: String = (0..units)
        .map(|number| format!("S{number:06},ok\n"))
        .collect();
    format!("serial,visual\n{rows}")
}

/// Adds a lot whose units have all been tested from `list`.
fn fill(store: &Store, name: &str, units: usize) -> Result {
    let seed = store.report(&store.lot("seed")?)?;
    let entry = &seed.entries[0];
    let (_, record) = store.packed_record(&entry.id)?;
    let lot = Lot {
        id: Lot::new_id(),
        name: name.into(),
        ..seed.lot.clone()
    };
    let rows = worklist::parse("list", &list(units), &lot.defect_list())?.rows;
    Ok(store.transaction(|| {
        store.open_lot(&lot)?;
        for row in rows {
            let progress = Progress {
                test: Lot::new_id(),
                request: row.request,
                ..Progress::default()
            };
            store.note_progress(&lot, &progress)?;
            store.add_test(&lot, &progress, entry.summary.clone(), &record)?;
        }
        Ok(())
    })?)
}

impl Bench {
    pub fn lots(&self) -> Result {
        self.lcdrig(
            "lot open seed --panel YM12864J --supplier S --size 500000 --store lots.sqlite",
        )
        .stdout_null()
        .run()?;
        self.lcdrig("lot test seed --serial 1 --visual ok --store lots.sqlite")
            .stdout_null()
            .unchecked()
            .run()?;
        let folder: &Path = self.folder.path();
        let store = Store::open(&folder.join("lots.sqlite"), false)?;
        for number in 0..LOTS - 10 {
            fill(&store, &format!("L{number}"), UNITS)?;
        }
        fill(&store, "large", 10 * UNITS)?;
        std::fs::write(folder.join("L40.csv"), list(UNITS))?;
        std::fs::write(folder.join("large.csv"), list(10 * UNITS))?;
        let seconds =
            |line: &str| best(|| timed(self.lcdrig(&format!("{line} --store lots.sqlite"))));
        for (title, line) in [
            ("status", "lot status L40"),
            ("report", "lot report L40 --html lot.html"),
        ] {
            let seconds = seconds(line)?;
            self.row(
                &format!("`lot {title}`, 1,250 units in a store of 100,000"),
                &format!("{seconds:.2} s"),
                "",
                "",
                "1 s",
                seconds <= 1.0,
            );
        }
        let passing = seconds("lot test large --list large.csv")?;
        self.row(
            "Passing over 12,500 tested rows",
            &format!("{passing:.2} s"),
            "",
            "",
            "2 s",
            passing < 2.0,
        );
        self.slower(
            "The same",
            passing,
            "1,250 rows",
            seconds("lot test L40 --list L40.csv")?,
            12.0,
        );
        let (small, _) = time_and_memory(self.lcdrig("lot export L40 --json --store lots.sqlite"))?;
        let (large, megabytes) =
            time_and_memory(self.lcdrig("lot export large --json --store lots.sqlite"))?;
        self.slower(
            "`lot export --json`, 12,500 units",
            large,
            "1,250 units",
            small,
            12.0,
        );
        self.row(
            "Its peak memory",
            &format!("{megabytes:.0} MB"),
            "",
            "",
            "under 100 MB",
            megabytes < 100.0,
        );
        Ok(())
    }
}
