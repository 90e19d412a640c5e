//! The folder in which a run leaves its record, captures and pictures, and the bound on its size.

mod claim;
mod earlier;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::Timestamp;
use lcdrig_capture::SrWriter;
use lcdrig_core::{Bus, Dot, Edge, Image, ImageFormat, Problem, Time, Verdict, text, vcd};
use lcdrig_record::Kind;
use lcdrig_record::run::{ScenarioResult, Snapshot};
use lcdrig_record::sweep::SoakEnd;
use serde::Serialize;

pub use claim::check_report;

use crate::{Observer, files};

const DEFAULT_FOLDER: &str = "lcdrig-out";
pub const RECORD: &str = "record.json";
/// A soak's list of errors.
pub const JOURNAL: &str = "errors.jsonl";
/// The records of a soak's two ends.
const QUALIFICATIONS: [&str; 2] = [SoakEnd::Before.file_name(), SoakEnd::After.file_name()];

pub struct Artefacts {
    pub folder: PathBuf,
    most_bytes: u64,
    written: AtomicU64,
    /// The files that this run has written. It replaces no others.
    own: Mutex<BTreeSet<String>>,
    _lock: File,
}

impl Artefacts {
    /// With no folder given, each run gets its own, and the oldest are deleted to stay within the bound.
    /// A folder that another process is using is refused.
    pub fn new(
        folder: Option<&Path>,
        kind: Kind,
        most_bytes: u64,
        observer: &dyn Observer,
    ) -> Result<Self, Problem> {
        let folder = match folder {
            Some(folder) => folder.to_owned(),
            None => {
                prune(Path::new(DEFAULT_FOLDER), most_bytes / 2);
                let now = Timestamp::now().strftime("%Y%m%dT%H%M%SZ");
                Path::new(DEFAULT_FOLDER).join(format!(
                    "{now}-{}-{}",
                    kind.verb(),
                    std::process::id()
                ))
            }
        };
        files::make_folder(&folder).map_err(|error| files::cannot_write(&folder, &error))?;
        let lock = claim::lock(&folder, observer)?;
        Ok(Self {
            folder,
            most_bytes: most_bytes / 2,
            written: AtomicU64::new(0),
            own: Mutex::default(),
            _lock: lock,
        })
    }

    /// Moves an earlier record away, so that it is neither lost nor taken for this run's. Its files go with it, and so
    /// do those of `reports` that are in the folder. Gives their new folder.
    pub fn set_earlier_aside(&self, reports: &[&Path]) -> Result<Option<PathBuf>, Problem> {
        earlier::set_record_aside(&self.folder, reports)
    }

    /// Takes the record in the folder for this run's own.
    pub fn adopt_record(&self) {
        self.own
            .lock()
            .expect("no holder panics")
            .insert(RECORD.into());
    }

    pub fn write_record(&self, record: &impl Serialize) -> Result<PathBuf, Problem> {
        self.write_file(
            RECORD,
            &serde_json::to_vec(record).expect("records have only text keys"),
        )?;
        Ok(self.folder.join(RECORD))
    }

    /// A file that is in the way, as after a run that was killed, is moved aside first.
    pub fn write_file(&self, name: &str, bytes: &[u8]) -> Result<(), Problem> {
        let path = self.folder.join(name);
        let is_new = self
            .own
            .lock()
            .expect("no holder panics")
            .insert(name.into());
        if is_new && path.is_file() {
            earlier::set_file_aside(&self.folder, name)?;
        }
        files::write(&path, bytes)
    }

    /// Says whether there was room. What passed may take half of it, so that there is some left for what fails.
    fn write(&self, name: &str, bytes: &[u8], verdict: Verdict) -> Result<bool, Problem> {
        let room = if verdict == Verdict::Pass {
            self.most_bytes / 2
        } else {
            self.most_bytes
        };
        let fits = |written: u64| Some(written + bytes.len() as u64).filter(|&total| total <= room);
        let has_room = self
            .written
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, fits)
            .is_ok();
        if has_room {
            self.write_file(name, bytes).map(|()| true)
        } else {
            Ok(false)
        }
    }

    pub fn keep(
        &self,
        group: &str,
        bus: &Bus,
        result: &mut ScenarioResult,
        edges: &[Edge],
    ) -> Result<(), Problem> {
        let stem = stem(group, result);
        for snapshot in &result.snapshots {
            let name = picture_stem(&stem, snapshot);
            self.write(
                &format!("{name}.png"),
                &snapshot.image.encode(ImageFormat::Png),
                result.verdict,
            )?;
            if let Some(comparison) = snapshot
                .comparison
                .as_ref()
                .filter(|comparison| comparison.differing_dots > 0)
            {
                let mut difference = Image::filled(snapshot.image.size(), Dot::Blank);
                for (x, y) in snapshot.image.mismatches(&comparison.golden) {
                    difference.set(x, y, true);
                }
                self.write(
                    &format!("{name}.difference.png"),
                    &difference.encode(ImageFormat::Png),
                    result.verdict,
                )?;
            }
        }
        let Some((last, resolution)) = edges.last().zip(result.resolution) else {
            return Ok(());
        };
        let (name, bytes) = match resolution.rate() {
            None => (format!("{stem}.vcd"), vcd::encode(bus, edges).into_bytes()),
            Some(rate) => {
                let written =
                    SrWriter::new(Cursor::new(Vec::new()), bus, rate).and_then(|mut writer| {
                        writer.write(edges)?;
                        writer.finish(last.time + Time::from_us(100))
                    });
                (
                    format!("{stem}.sr"),
                    written
                        .map_err(|error| files::cannot_write(Path::new(&stem), &error))?
                        .into_inner(),
                )
            }
        };
        result.capture = self.write(&name, &bytes, result.verdict)?.then_some(name);
        Ok(())
    }
}

/// What the names of a scenario's files start with.
fn stem(group: &str, result: &ScenarioResult) -> String {
    format!(
        "{}/{}",
        text::file_name(group),
        text::file_name(&result.name)
    )
}

fn picture_stem(stem: &str, snapshot: &Snapshot) -> String {
    format!(
        "{stem}.{}.{}",
        text::file_name(&snapshot.name),
        snapshot.evidence
    )
}

fn size(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => path
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| size(&entry.path()))
            .sum(),
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    }
}

/// Only finished runs of `run` are deleted. A unit's record is evidence, and stays.
fn prune(parent: &Path, most_bytes: u64) {
    let is_run = |path: &PathBuf| {
        path.file_name()
            .is_some_and(|name| name.to_string_lossy().get(15..21) == Some("Z-run-"))
            && path.join(RECORD).is_file()
    };
    let mut runs: Vec<_> = parent
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(is_run)
        .collect();
    runs.sort();
    let mut total = 0;
    for run in runs.iter().rev() {
        total += size(run);
        if total > most_bytes {
            // What cannot be deleted now is tried again next time.
            let _ = fs::remove_dir_all(run);
        }
    }
}
