//! Moves what an earlier use has left in an output folder to `earlier/` inside it. Nothing there is ever deleted.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use lcdrig_core::{Problem, text};
use lcdrig_record::Record;
use lcdrig_record::run::ScenarioResult;

use super::{JOURNAL, QUALIFICATIONS, RECORD};
use crate::files;

pub const EARLIER: &str = "earlier";

/// The files keep their places relative to the record, so that it can still be reported and compared.
pub fn set_record_aside(folder: &Path, reports: &[&Path]) -> Result<Option<PathBuf>, Problem> {
    if !folder.join(RECORD).is_file() {
        return Ok(None);
    }
    // A record that this version cannot read is moved all the same.
    let record = files::read_record(folder).ok();
    let aside = new_folder(folder, &record.as_ref().map_or("unreadable".into(), title))?;
    let mut names = vec![PathBuf::from(RECORD)];
    names.extend(record.iter().flat_map(files_of));
    names.extend(
        reports
            .iter()
            .filter_map(|report| name_within(folder, report)),
    );
    for name in names {
        if folder.join(&name).is_file() {
            files::rename(&folder.join(&name), &aside.join(&name))?;
        }
    }
    Ok(Some(aside))
}

/// For a file that belongs to no record in the folder.
pub fn set_file_aside(folder: &Path, name: &str) -> Result<(), Problem> {
    let mut number = 1;
    loop {
        let aside = folder
            .join(EARLIER)
            .join(format!("replaced-{number}"))
            .join(name);
        if !aside.exists() {
            return files::rename(&folder.join(name), &aside);
        }
        number += 1;
    }
}

/// When it began, and what it is of.
fn title(record: &Record) -> String {
    let header = record.header();
    let title = format!(
        "{}-{}",
        header.started.strftime("%Y%m%dT%H%M%SZ"),
        header.kind.verb()
    );
    match record {
        Record::Unit(unit) => format!("{title}-{}", text::file_name(&unit.serial)),
        Record::Soak(soak) => format!("{title}-{}", text::file_name(&soak.serial)),
        Record::Check(_) | Record::Inspect(_) | Record::Run(_) | Record::Shmoo(_) => title,
    }
}

fn new_folder(folder: &Path, title: &str) -> Result<PathBuf, Problem> {
    let parent = folder.join(EARLIER);
    files::make_folder(&parent).map_err(|error| files::cannot_write(&parent, &error))?;
    let mut path = parent.join(title);
    let mut number = 1;
    while let Err(error) = fs::create_dir(&path) {
        if error.kind() != ErrorKind::AlreadyExists {
            return Err(files::cannot_write(&path, &error));
        }
        number += 1;
        path = parent.join(format!("{title}-{number}"));
    }
    Ok(path)
}

/// The names that this record's verb gives its files. The folder may hold the user's own files too, which stay.
fn files_of(record: &Record) -> Vec<PathBuf> {
    match record {
        Record::Run(run) => {
            let mut names = Vec::new();
            for module in &run.modules {
                // With several benches, a module's folder has its bench's name too.
                let with_bench = format!("{}-{}", module.bench.name, module.panel.name);
                names.extend(scenario_files(&module.panel.name, &module.scenarios));
                names.extend(scenario_files(&with_bench, &module.scenarios));
            }
            names
        }
        Record::Unit(unit) => scenario_files(&unit.serial, &unit.scenarios),
        Record::Soak(_) => QUALIFICATIONS
            .into_iter()
            .chain([JOURNAL])
            .map(PathBuf::from)
            .collect(),
        Record::Check(_) | Record::Inspect(_) | Record::Shmoo(_) => Vec::new(),
    }
}

fn scenario_files(group: &str, scenarios: &[ScenarioResult]) -> Vec<PathBuf> {
    let mut names = Vec::new();
    for scenario in scenarios {
        let stem = super::stem(group, scenario);
        names.extend([format!("{stem}.sr"), format!("{stem}.vcd")]);
        for snapshot in &scenario.snapshots {
            let picture = super::picture_stem(&stem, snapshot);
            names.extend([
                format!("{picture}.png"),
                format!("{picture}.difference.png"),
            ]);
        }
    }
    names.into_iter().map(PathBuf::from).collect()
}

fn name_within(folder: &Path, file: &Path) -> Option<PathBuf> {
    Some(
        file.canonicalize()
            .ok()?
            .strip_prefix(folder.canonicalize().ok()?)
            .ok()?
            .into(),
    )
}
