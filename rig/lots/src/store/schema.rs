//! The tables. A store's version is the number of these steps that it has had; a new version appends a step.

/// "LCDR"
pub const APPLICATION_ID: u32 = 0x4C43_4452;

pub const MIGRATIONS: &[&str] = &["
CREATE TABLE lots (id TEXT PRIMARY KEY, name TEXT NOT NULL, opened TEXT NOT NULL, lot TEXT NOT NULL) STRICT;
CREATE INDEX lots_by_name ON lots (name);
CREATE TABLE entries (id TEXT PRIMARY KEY, lot TEXT NOT NULL REFERENCES lots, entry TEXT NOT NULL) STRICT;
CREATE INDEX entries_by_lot ON entries (lot);
-- Gzipped JSON, kept apart so that a lot's status reads none of it.
CREATE TABLE records (id TEXT PRIMARY KEY REFERENCES entries, record BLOB NOT NULL) STRICT;
CREATE TABLE closings (lot TEXT PRIMARY KEY REFERENCES lots, closing TEXT NOT NULL) STRICT;
-- Which lot each station is working on. It is not merged.
CREATE TABLE stations (name TEXT PRIMARY KEY, lot TEXT NOT NULL REFERENCES lots) STRICT;

CREATE TRIGGER closed_lot BEFORE INSERT ON entries WHEN EXISTS (SELECT 1 FROM closings WHERE lot = NEW.lot)
    BEGIN SELECT RAISE(ABORT, 'the lot is closed'); END;
CREATE TRIGGER lots_stay BEFORE UPDATE ON lots BEGIN SELECT RAISE(ABORT, 'a lot never changes'); END;
CREATE TRIGGER entries_stay BEFORE UPDATE ON entries BEGIN SELECT RAISE(ABORT, 'an entry never changes'); END;
CREATE TRIGGER entries_last BEFORE DELETE ON entries BEGIN SELECT RAISE(ABORT, 'an entry is never deleted'); END;
CREATE TRIGGER records_stay BEFORE UPDATE ON records BEGIN SELECT RAISE(ABORT, 'a record never changes'); END;
CREATE TRIGGER records_last BEFORE DELETE ON records BEGIN SELECT RAISE(ABORT, 'a record is never deleted'); END;
CREATE TRIGGER closings_stay BEFORE UPDATE ON closings BEGIN SELECT RAISE(ABORT, 'the lot is closed'); END;
CREATE TRIGGER closings_last BEFORE DELETE ON closings BEGIN SELECT RAISE(ABORT, 'the lot is closed'); END;
"];
