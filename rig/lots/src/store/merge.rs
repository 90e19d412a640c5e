//! Takes another machine's store in. An event has an id of its own and never changes, so a merge is a union, and the
//! order of merges makes no difference.

use std::collections::BTreeSet;
use std::path::Path;

use lcdrig_core::Problem;

use super::reading::event_of;
use super::{Store, failure};
use crate::LotReport;
use crate::ledger::Act;

#[derive(Debug, Default)]
pub struct Merged {
    pub lots: usize,
    pub tests: usize,
    /// Closings, corrections, remarks, and the steps of tests.
    pub others: usize,
    /// The lots that have changed, and that one store closed without all that the other holds.
    pub closed_too_soon: Vec<LotReport>,
}

impl Store {
    /// The other store is left as it is, and has to be intact.
    pub fn merge(&self, path: &Path) -> Result<Merged, Problem> {
        let folder = super::verification::scratch_folder()?;
        let other = Self::connect(path, false)?.unchanged(folder.path())?;
        if let Some(fault) = other.verification(&[])?.faults.first() {
            return Err(Problem::input(
                format!("{} has been altered: {fault}", path.display()),
                "restore a backup of it, and merge that",
            ));
        }
        self.merge_from(&other)
    }

    pub fn merge_from(&self, other: &Self) -> Result<Merged, Problem> {
        self.transaction(|| {
            let mut merged = Merged::default();
            let mut changed = BTreeSet::new();
            let mut query = other.connection.prepare("SELECT event FROM ledger ORDER BY number").map_err(failure)?;
            for text in query.query_map([], |row| row.get::<_, String>(0)).map_err(failure)? {
                let text = text.map_err(failure)?;
                let event = event_of(&text)?;
                match self.texts("SELECT hash FROM ledger WHERE id = ?", [&event.id])?.pop() {
                    Some(ours) if ours == event.hash => continue,
                    Some(_) => return Err(Problem::input(
                        format!("the two stores differ in the entry {:.8}, so one of them has been altered", event.id),
                        "keep both, and compare them with a backup; nothing was merged",
                    )),
                    None => {}
                }
                if let Some(hash) = &event.attachment {
                    self.attach(&other.attachment(hash)?)?;
                }
                self.insert(&text)?;
                match event.act {
                    Act::Opened(_) => merged.lots += 1,
                    Act::Tested(_) => merged.tests += 1,
                    _ => merged.others += 1,
                }
                changed.insert(event.lot);
            }
            for outline in self.outlines()? {
                if outline.closing.is_some() && changed.contains(&outline.lot.id) {
                    let report = self.brief_report(&outline.lot)?;
                    if !report.after_closing.is_empty() {
                        merged.closed_too_soon.push(report);
                    }
                }
            }
            Ok(merged)
        })
    }
}
