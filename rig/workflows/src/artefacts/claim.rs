//! Keeps other writers away from an output folder's files: another process, or a report with an unlucky name.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::Path;

use lcdrig_core::Problem;

use super::earlier::EARLIER;
use super::{JOURNAL, QUALIFICATIONS, RECORD};
use crate::Observer;
use crate::files;

/// It is never deleted, since two processes could then lock two files of one name.
const LOCK: &str = ".lcdrig.lock";

/// The operating system holds the lock until the file is closed, so it dies with its holder.
pub fn lock(folder: &Path, observer: &dyn Observer) -> Result<File, Problem> {
    let path = folder.join(LOCK);
    // NFS locks only what is open for writing, but another user's file may allow only reading.
    let file = File::options()
        .append(true)
        .create(true)
        .open(&path)
        .or_else(|error| File::open(&path).map_err(|_| files::cannot_write(folder, &error)))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Problem::input(
            format!(
                "the folder {} is in use by another lcdrig",
                folder.display()
            ),
            "give another --out, or wait until that one has ended",
        )),
        Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Unsupported => {
            observer.note(&format!(
                "{} cannot be locked, so let no other lcdrig use it meanwhile.",
                folder.display()
            ));
            Ok(file)
        }
        Err(TryLockError::Error(error)) => Err(Problem::input(
            format!("cannot lock {}: {error}", path.display()),
            "give an --out on a file system that has locks",
        )),
    }
}

/// Refuses a report that would take the place of evidence: a record in any folder, or what is kept in this one.
pub fn check_report(report: &Path, folder: Option<&Path>) -> Result<(), Problem> {
    let real = files::resolve(report);
    let name = real.file_name().unwrap_or_default();
    let is_record = [RECORD, JOURNAL, LOCK]
        .iter()
        .any(|kept| name.eq_ignore_ascii_case(kept));
    if is_record || folder.is_some_and(|folder| is_kept(&real, &files::resolve(folder))) {
        return Err(Problem::input(
            format!(
                "the report {} would take the place of a record or its files",
                report.display()
            ),
            "give the report another name, such as junit.xml or report.html",
        ));
    }
    Ok(())
}

fn is_kept(path: &Path, folder: &Path) -> bool {
    let Ok(name) = path.strip_prefix(folder) else {
        return folder.starts_with(path);
    };
    let extension = name.extension().unwrap_or_default();
    path == folder
        || name.starts_with(EARLIER)
        || QUALIFICATIONS.iter().any(|kept| name == Path::new(kept))
        || ["sr", "vcd", "png"].iter().any(|kept| extension == *kept)
}
