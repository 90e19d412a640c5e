//! The tables. A new store is made as version 1 and migrated like an old one, so that both end up the same.

/// "LCDR"
pub const APPLICATION_ID: u32 = 0x4C43_4452;
pub const VERSION: u32 = 2;

pub const VERSION_1: &str = "
CREATE TABLE lots (id TEXT PRIMARY KEY, name TEXT NOT NULL, opened TEXT NOT NULL, lot TEXT NOT NULL) STRICT;
CREATE TABLE entries (id TEXT PRIMARY KEY, lot TEXT NOT NULL REFERENCES lots, entry TEXT NOT NULL) STRICT;
CREATE TABLE records (id TEXT PRIMARY KEY REFERENCES entries, record BLOB NOT NULL) STRICT;
CREATE TABLE closings (lot TEXT PRIMARY KEY REFERENCES lots, closing TEXT NOT NULL) STRICT;
CREATE TABLE stations (name TEXT PRIMARY KEY, lot TEXT NOT NULL REFERENCES lots) STRICT;
";

pub const LEDGER: &str = "
-- `hash` is the SHA-256 of `event`, and `link` that of the link before it followed by `hash`.
CREATE TABLE ledger (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, lot TEXT NOT NULL, kind TEXT NOT NULL,
    event TEXT NOT NULL, hash TEXT NOT NULL, link TEXT NOT NULL
) STRICT;
CREATE INDEX ledger_by_lot ON ledger (lot, number);
CREATE INDEX ledger_by_kind ON ledger (kind);
-- Gzipped records and photos, kept apart so that a lot's status reads none of them.
CREATE TABLE attachments (hash TEXT PRIMARY KEY, bytes BLOB NOT NULL) STRICT;
-- Where the ledger ends, so that the loss of its last rows shows.
CREATE TABLE tip (number INTEGER NOT NULL, link TEXT NOT NULL) STRICT;
INSERT INTO tip VALUES (0, '');
-- What each station starts with. It is no evidence, and is not merged.
CREATE TABLE station_states (name TEXT PRIMARY KEY, state TEXT NOT NULL) STRICT;

CREATE TRIGGER ledger_stays BEFORE UPDATE ON ledger BEGIN SELECT RAISE(ABORT, 'an entry never changes'); END;
CREATE TRIGGER ledger_lasts BEFORE DELETE ON ledger BEGIN SELECT RAISE(ABORT, 'an entry is never deleted'); END;
CREATE TRIGGER attachments_stay BEFORE UPDATE ON attachments BEGIN SELECT RAISE(ABORT, 'a record never changes'); END;
CREATE TRIGGER attachments_last BEFORE DELETE ON attachments BEGIN SELECT RAISE(ABORT, 'a record is never deleted'); END;
";

pub const END_OF_VERSION_1: &str = "
INSERT INTO station_states SELECT name, json_object('lot', lot) FROM stations;
DROP TABLE stations;
DROP TABLE closings;
DROP TABLE records;
DROP TABLE entries;
DROP TABLE lots;
";
