//! Turns a store of version 1 into a ledger.
//!
//! The old texts go into the events as they are, and a test follows only its lot's opening. So copies of one store that
//! are migrated apart, with whichever tests each has by then, give the same events and can still be merged.

use lcdrig_core::Problem;
use lcdrig_record::sha256;
use serde_json::{Value, json};

use super::{Store, damaged, failure, schema};

impl Store {
    /// It has to be called in a transaction.
    pub(super) fn migrate(&self) -> Result<(), Problem> {
        let version = self.version()?;
        let batch = |statements: &str| self.connection.execute_batch(statements).map_err(failure);
        if version == 0 {
            batch(schema::VERSION_1)?;
        }
        if version <= 1 {
            batch(schema::LEDGER)?;
            for lot in self.texts("SELECT id FROM lots ORDER BY opened", [])? {
                self.migrate_lot(&lot)?;
            }
            batch(schema::END_OF_VERSION_1)?;
        }
        batch(&format!(
            "PRAGMA application_id = {}; PRAGMA user_version = {}",
            schema::APPLICATION_ID,
            schema::VERSION
        ))
    }

    fn migrate_lot(&self, lot: &str) -> Result<(), Problem> {
        let opening = self
            .texts("SELECT lot FROM lots WHERE id = ?", [lot])?
            .concat();
        let header = json!({"id": lot, "lot": lot, "time": field(&opening, "opened")?, "parents": [], "attachment": null});
        let opened = self.insert(&event(&header, "opened", &opening))?;
        let mut tests = Vec::new();
        for entry in self.texts(
            "SELECT entry FROM entries WHERE lot = ? ORDER BY rowid",
            [lot],
        )? {
            let id = field(&entry, "id")?;
            let record = self.bytes("SELECT record FROM records WHERE id = ?", &id)?;
            let header = json!({"id": id, "lot": lot, "time": field(&entry, "time")?, "parents": [opened], "attachment": self.attach(&record)?});
            tests.push(self.insert(&event(&header, "tested", &entry))?);
        }
        if let Some(closing) = self
            .texts("SELECT closing FROM closings WHERE lot = ?", [lot])?
            .pop()
        {
            tests.push(opened);
            tests.sort();
            let id = sha256(format!("{lot}{closing}").as_bytes());
            let header = json!({"id": id, "lot": lot, "time": field(&closing, "time")?, "parents": tests, "attachment": null, "covers": tests.len()});
            self.insert(&event(&header, "closed", &closing))?;
        }
        Ok(())
    }
}

fn field(json: &str, key: &str) -> Result<String, Problem> {
    let value: Value = serde_json::from_str(json).map_err(damaged)?;
    value[key]
        .as_str()
        .map(String::from)
        .ok_or_else(|| damaged(format!("an entry has no {key}")))
}

/// The keys are written out, so that their order does not hang on a feature of the JSON library.
fn event(header: &Value, kind: &str, content: &str) -> String {
    let keys = ["id", "lot", "time", "parents", "attachment", "covers"];
    let fields = keys
        .map(|key| format!("\"{key}\":{},", header[key]))
        .concat();
    format!("{{{fields}\"is_migrated\":true,\"act\":{{\"{kind}\":{content}}}}}")
}
