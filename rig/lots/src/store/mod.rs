//! The SQLite file that holds lots. It keeps a rollback journal, so that at rest it is one file that can be copied.

mod merge;
mod schema;

use std::io::{Read, Write};
use std::path::Path;
use std::time::Duration;

use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use jiff::Timestamp;
use lcdrig_core::{Problem, text};
use lcdrig_record::Record;
use lcdrig_record::unit::{Class, UnitRecord};
use rusqlite::{Connection, ErrorCode, OpenFlags, Params, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use merge::Merged;

use crate::switching::{self, Outcome, Standing};
use crate::{Closing, Decision, Entry, Lot, LotReport, Request};
use schema::{APPLICATION_ID, MIGRATIONS};

pub struct Store {
    connection: Connection,
}

fn failure(error: rusqlite::Error) -> Problem {
    match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => Problem::rig(
            format!("the store cannot be written: {error}"),
            "free some disk space; what was stored is safe",
        ),
        Some(ErrorCode::DatabaseBusy) => Problem::rig(
            "another program keeps the store locked",
            "close it, and try again",
        ),
        Some(ErrorCode::ConstraintViolation) => Problem::input(error.to_string(), "open a new lot"),
        _ => Problem::input(
            format!("the store cannot be used: {error}"),
            "check --store and the file's permissions, or restore a backup",
        ),
    }
}

fn damaged(error: impl std::fmt::Display) -> Problem {
    Problem::input(format!("the store is damaged: {error}"), "restore a backup")
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("lots have only text keys")
}

impl Store {
    pub fn open(path: &Path, may_create: bool) -> Result<Self, Problem> {
        if !may_create && !path.is_file() {
            return Err(Problem::input(
                format!("there is no store at {}", path.display()),
                "open a lot with `lcdrig lot open`, or give --store",
            ));
        }
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        // An absolute path is never taken for `:memory:` or a URI.
        let store = Self {
            connection: Connection::open_with_flags(
                std::path::absolute(path).map_err(damaged)?,
                flags,
            )
            .map_err(failure)?,
        };
        store
            .connection
            .busy_timeout(Duration::from_secs(60))
            .map_err(failure)?;
        store
            .connection
            .execute_batch(
                "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; PRAGMA foreign_keys = ON",
            )
            .map_err(failure)?;
        if store.version()? < MIGRATIONS.len() {
            store.transaction(|| store.migrate())?;
        }
        Ok(store)
    }

    fn version(&self) -> Result<usize, Problem> {
        let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version";
        let (application, version, tables): (i64, u32, u32) = self
            .connection
            .query_row(query, [], |row| row.try_into())
            .map_err(failure)?;
        if tables > 0 && application != i64::from(APPLICATION_ID) {
            return Err(Problem::input(
                "this database is not a store of lcdrig's",
                "give another file with --store",
            ));
        }
        text::check_version(version.max(1), MIGRATIONS.len() as u32).map(|()| version as usize)
    }

    fn migrate(&self) -> Result<(), Problem> {
        let steps = MIGRATIONS[self.version()?..].concat();
        self.connection
            .execute_batch(&format!(
                "{steps}; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {}",
                MIGRATIONS.len()
            ))
            .map_err(failure)
    }

    /// All of it is stored durably, or none of it. Within another, it is a part of that one.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
        if !self.connection.is_autocommit() {
            return work();
        }
        let transaction = rusqlite::Transaction::new_unchecked(
            &self.connection,
            rusqlite::TransactionBehavior::Immediate,
        )
        .map_err(failure)?;
        let result = work()?;
        transaction.commit().map_err(failure).map(|()| result)
    }

    fn texts(&self, query: &str, parameters: impl Params) -> Result<Vec<String>, Problem> {
        self.connection
            .prepare_cached(query)
            .and_then(|mut query| query.query_map(parameters, |row| row.get(0))?.collect())
            .map_err(failure)
    }

    fn all<T: DeserializeOwned>(
        &self,
        query: &str,
        parameters: impl Params,
    ) -> Result<Vec<T>, Problem> {
        // By way of a value: with `arbitrary_precision`, fractions in flattened parts do not parse straight from text.
        let parse = |json: &String| {
            serde_json::from_str(json)
                .and_then(serde_json::from_value)
                .map_err(damaged)
        };
        self.texts(query, parameters)?.iter().map(parse).collect()
    }

    fn execute(&self, query: &str, parameters: impl Params) -> Result<(), Problem> {
        self.connection
            .prepare_cached(query)
            .and_then(|mut query| query.execute(parameters))
            .map(drop)
            .map_err(failure)
    }

    pub fn lots(&self) -> Result<Vec<Lot>, Problem> {
        self.all("SELECT lot FROM lots ORDER BY opened", [])
    }

    /// By its name or its id.
    pub fn lot(&self, name: &str) -> Result<Lot, Problem> {
        let mut lots: Vec<Lot> =
            self.all("SELECT lot FROM lots WHERE name = ?1 OR id = ?1", [name])?;
        let ids: Vec<_> = lots.iter().map(|lot| lot.id.as_str()).collect();
        match ids.len() {
            1 => Ok(lots.remove(0)),
            0 => {
                let names =
                    self.texts("SELECT name FROM lots ORDER BY opened DESC LIMIT 20", [])?;
                Err(Problem::input(
                    format!("there is no lot {name}"),
                    text::suggest(name, names.iter().map(String::as_str)),
                ))
            }
            _ => Err(Problem::input(
                format!("several merged lots are called {name}"),
                format!("give one's id: {}", ids.join(", ")),
            )),
        }
    }

    pub fn open_lot(&self, lot: &Lot) -> Result<(), Problem> {
        self.transaction(|| {
            let namesakes = self.texts("SELECT id FROM lots WHERE name = ?", [&lot.name])?;
            if !namesakes.is_empty() {
                return Err(Problem::input(
                    format!("there is a lot {} already", lot.name),
                    "choose another name",
                ));
            }
            self.execute(
                "INSERT INTO lots VALUES (?, ?, ?, ?)",
                [
                    &lot.id,
                    &lot.name,
                    &format!("{:.9}", lot.opened),
                    &json(lot),
                ],
            )
        })
    }

    pub fn closing(&self, lot: &Lot) -> Result<Option<Closing>, Problem> {
        Ok(self
            .all("SELECT closing FROM closings WHERE lot = ?", [&lot.id])?
            .pop())
    }

    fn entries(&self, lot: &Lot) -> Result<Vec<Entry>, Problem> {
        let mut entries: Vec<Entry> =
            self.all("SELECT entry FROM entries WHERE lot = ?", [&lot.id])?;
        entries.sort_by(|one, other| (one.time, &one.id).cmp(&(other.time, &other.id)));
        Ok(entries)
    }

    /// The closing is read first: once there is one, no entry can follow it.
    pub fn report(&self, lot: &Lot) -> Result<LotReport, Problem> {
        let closing = self.closing(lot)?;
        Ok(LotReport::new(lot.clone(), self.entries(lot)?, closing))
    }

    /// A test that was made is never refused, unless the lot has been closed meanwhile.
    pub fn add(
        &self,
        lot: &Lot,
        mut request: Request,
        record: &mut UnitRecord,
    ) -> Result<Entry, Problem> {
        if record.bench.kind != lot.kind {
            return Err(Problem::input(
                "virtual and real results never mix in one lot",
                "use the kind of bench that the lot was opened on",
            ));
        }
        self.transaction(|| {
            let earlier = self.entries(lot)?;
            let is_taken =
                |serial: &String| earlier.iter().any(|entry| entry.request.serial == *serial);
            if request.serial.is_empty() {
                // With the station's name, numbers stay apart when stores are merged.
                request.serial = (1..)
                    .map(|number| format!("unit-{number}@{}", record.station))
                    .find(|serial| !is_taken(serial))
                    .unwrap_or_default();
            } else if is_taken(&request.serial) && !request.is_reference {
                request
                    .reason
                    .get_or_insert("tested at two stations at once".into());
            }
            record.serial = request.serial.clone();
            // The order of entries decides which units count, so a clock that is set back must not change it.
            let time = earlier
                .last()
                .map_or(Timestamp::MIN, |last| last.time + Duration::from_nanos(1))
                .max(Timestamp::now());
            let entry = Entry {
                id: Lot::new_id(),
                time,
                request,
                summary: (&*record).into(),
            };
            self.insert(lot, &entry, &pack(record)).map(|()| entry)
        })
    }

    /// For entries that are complete as they are. `record` is gzipped JSON.
    pub fn insert(&self, lot: &Lot, entry: &Entry, record: &[u8]) -> Result<(), Problem> {
        self.transaction(|| {
            self.execute(
                "INSERT INTO entries VALUES (?, ?, ?)",
                [&entry.id, &lot.id, &json(entry)],
            )?;
            self.execute(
                "INSERT INTO records VALUES (?, ?)",
                params![entry.id, record],
            )
        })
    }

    pub fn packed_record(&self, entry: &str) -> Result<Vec<u8>, Problem> {
        self.connection
            .query_row("SELECT record FROM records WHERE id = ?", [entry], |row| {
                row.get(0)
            })
            .map_err(failure)
    }

    pub fn record(&self, entry: &str) -> Result<Record, Problem> {
        let mut json = String::new();
        GzDecoder::new(&self.packed_record(entry)?[..])
            .take(1 << 30)
            .read_to_string(&mut json)
            .map_err(damaged)?;
        Record::parse("a stored record", &json)
    }

    pub fn close(&self, lot: &Lot, by: &str) -> Result<LotReport, Problem> {
        self.transaction(|| {
            let report = self.report(lot)?;
            if report.closing.is_some() {
                return Err(Problem::input(
                    format!("the lot {} is closed already", lot.name),
                    "see `lcdrig lot status`",
                ));
            } else if report.decision == Decision::Undecided {
                return Err(Problem::input(
                    format!("the lot {} is not decided yet", lot.name),
                    "`lcdrig lot status` says which units it needs",
                ));
            }
            let closing = Closing {
                time: Timestamp::now(),
                by: by.into(),
                classes: report.classes.clone(),
            };
            self.execute(
                "INSERT INTO closings VALUES (?, ?)",
                [&lot.id, &json(&closing)],
            )
            .map(|()| LotReport {
                closing: Some(closing),
                ..report
            })
        })
    }

    /// Where the supplier of a lot like this stands, by its closed lots of the same module on the same kind of bench.
    pub fn standing(&self, like: &Lot, class: Class) -> Result<Standing, Problem> {
        let key = |lot: &Lot| {
            (
                lot.supplier.trim().to_lowercase(),
                lot.spec.name.clone(),
                lot.kind,
            )
        };
        let mut history = Vec::new();
        for lot in self
            .lots()?
            .iter()
            .filter(|lot| key(lot) == key(like) && !lot.is_resubmitted)
        {
            // A lot that the other class rejected early says nothing about this one.
            let decided = self
                .closing(lot)?
                .into_iter()
                .flat_map(|closing| closing.classes)
                .find(|decided| {
                    decided.plan.class == class && decided.decision != Decision::Undecided
                });
            history.extend(decided.and_then(|decided| {
                let is_accepted = decided.decision == Decision::Accept;
                let is_above_ac = decided.defective > decided.plan.sample.ac;
                Some(Outcome {
                    severity: decided.plan.origin?.severity,
                    is_accepted,
                    is_above_ac,
                })
            }));
        }
        Ok(switching::standing(&history))
    }

    pub fn station_lot(&self, station: &str) -> Result<Option<Lot>, Problem> {
        Ok(self
            .all(
                "SELECT lots.lot FROM stations JOIN lots ON lots.id = stations.lot WHERE stations.name = ?",
                [station],
            )?
            .pop())
    }

    pub fn set_station_lot(&self, station: &str, lot: &Lot) -> Result<(), Problem> {
        self.execute(
            "INSERT OR REPLACE INTO stations VALUES (?, ?)",
            [station, &lot.id],
        )
    }
}

fn pack(record: &UnitRecord) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer
        .write_all(json(record).as_bytes())
        .and_then(|()| packer.finish())
        .expect("a record is packed in memory")
}
