//! Takes another machine's store in. Everything has an id of its own and never changes, so a merge is a union.

use std::path::Path;

use lcdrig_core::Problem;
use rusqlite::{Connection, params};

use super::{Store, failure};

#[derive(Debug, Default, PartialEq)]
pub struct Merged {
    pub lots: usize,
    pub entries: usize,
    /// Lots that were left as they are, because one store closed them without all that the other holds.
    pub conflicts: Vec<String>,
}

fn column(connection: &Connection, query: &str, lot: &str) -> rusqlite::Result<Vec<String>> {
    connection
        .prepare_cached(query)?
        .query_map([lot], |row| row.get(0))?
        .collect()
}

impl Store {
    pub fn merge(&self, path: &Path) -> Result<Merged, Problem> {
        let other = Self::open(path, false)?;
        let mut merged = Merged::default();
        let lots = other.lots()?;
        self.transaction(|| {
            for lot in &lots {
                self.merge_lot(&other.connection, &lot.id, &lot.name, &mut merged)
                    .map_err(failure)?;
            }
            Ok(())
        })?;
        Ok(merged)
    }

    fn merge_lot(
        &self,
        theirs: &Connection,
        lot: &str,
        name: &str,
        merged: &mut Merged,
    ) -> rusqlite::Result<()> {
        const ENTRIES: &str = "SELECT id FROM entries WHERE lot = ?";
        const CLOSING: &str = "SELECT closing FROM closings WHERE lot = ?";
        let ours = &self.connection;
        let their_closing = column(theirs, CLOSING, lot)?.pop();
        let our_closing = column(ours, CLOSING, lot)?.pop();
        let their_entries = column(theirs, ENTRIES, lot)?;
        let our_entries = std::collections::HashSet::<_>::from_iter(column(ours, ENTRIES, lot)?);
        let new: Vec<_> = their_entries
            .iter()
            .filter(|id| !our_entries.contains(*id))
            .collect();
        let we_have_more = our_entries.len() + new.len() > their_entries.len();
        if our_closing.is_some() && !new.is_empty()
            || their_closing.is_some() && our_closing.is_none() && we_have_more
        {
            merged.conflicts.push(name.into());
            return Ok(());
        }
        let (opened, json): (String, String) =
            theirs.query_row("SELECT opened, lot FROM lots WHERE id = ?", [lot], |row| {
                row.try_into()
            })?;
        merged.lots += ours.execute(
            "INSERT OR IGNORE INTO lots VALUES (?, ?, ?, ?)",
            [lot, name, &opened, &json],
        )?;
        for id in new {
            let query = "SELECT entry, record FROM entries JOIN records USING (id) WHERE id = ?";
            let (entry, record): (String, Vec<u8>) = theirs
                .prepare_cached(query)?
                .query_row([id], |row| row.try_into())?;
            merged.entries += ours
                .prepare_cached("INSERT INTO entries VALUES (?, ?, ?)")?
                .execute([id, lot, &entry])?;
            ours.prepare_cached("INSERT INTO records VALUES (?, ?)")?
                .execute(params![id, record])?;
        }
        if let Some(closing) = their_closing {
            ours.execute(
                "INSERT OR IGNORE INTO closings VALUES (?, ?)",
                [lot, &closing],
            )?;
        }
        Ok(())
    }
}
