//! The folder in which a run leaves its record, captures and pictures, and the bound on its size.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::Timestamp;
use lcdrig_capture::SrWriter;
use lcdrig_core::{Controller, Dot, Edge, Image, ImageFormat, Problem, Time, Verdict, text, vcd};
use lcdrig_record::run::ScenarioResult;
use serde::Serialize;

use crate::files;

const DEFAULT_FOLDER: &str = "lcdrig-out";
pub const RECORD: &str = "record.json";

pub struct Artefacts {
    pub folder: PathBuf,
    most_bytes: u64,
    written: AtomicU64,
}

impl Artefacts {
    /// With no folder given, each run gets its own, and the oldest are deleted to stay within the bound.
    pub fn new(folder: Option<&Path>, verb: &str, most_bytes: u64) -> Result<Self, Problem> {
        let folder = folder.map_or_else(
            || {
                prune(Path::new(DEFAULT_FOLDER), most_bytes / 2);
                Path::new(DEFAULT_FOLDER).join(format!(
                    "{}-{verb}-{}",
                    Timestamp::now().strftime("%Y%m%dT%H%M%SZ"),
                    std::process::id()
                ))
            },
            Path::to_owned,
        );
        fs::create_dir_all(&folder).map_err(|error| files::cannot_write(&folder, &error))?;
        // An earlier record must not be taken for this run's; a soak goes on from it.
        if verb != "soak" {
            let _ = fs::remove_file(folder.join(RECORD));
        }
        Ok(Self { folder, most_bytes: most_bytes / 2, written: AtomicU64::new(0) })
    }

    pub fn write_record(&self, record: &impl Serialize) -> Result<PathBuf, Problem> {
        let path = self.folder.join(RECORD);
        files::write(&path, &serde_json::to_vec(record).expect("records have only text keys")).map(|()| path)
    }

    /// Says whether there was room. What passed may take half of it, so that there is some left for what fails.
    fn write(&self, name: &str, bytes: &[u8], verdict: Verdict) -> Result<bool, Problem> {
        let room = if verdict == Verdict::Pass { self.most_bytes / 2 } else { self.most_bytes };
        let fits = |written: u64| Some(written + bytes.len() as u64).filter(|&total| total <= room);
        let has_room = self.written.fetch_update(Ordering::Relaxed, Ordering::Relaxed, fits).is_ok();
        if has_room { files::write(&self.folder.join(name), bytes).map(|()| true) } else { Ok(false) }
    }

    pub fn keep(
        &self,
        group: &str,
        controller: Controller,
        result: &mut ScenarioResult,
        edges: &[Edge],
    ) -> Result<(), Problem> {
        let stem = format!("{}/{}", text::file_name(group), text::file_name(&result.name));
        for snapshot in &result.snapshots {
            let name = format!("{stem}.{}.{}", text::file_name(&snapshot.name), snapshot.evidence);
            self.write(&format!("{name}.png"), &snapshot.image.encode(ImageFormat::Png), result.verdict)?;
            if let Some(comparison) = snapshot.comparison.as_ref().filter(|comparison| comparison.differing_dots > 0) {
                let mut difference = Image::filled(Dot::Blank);
                snapshot.image.mismatches(&comparison.golden).for_each(|(x, y)| difference.set(x, y, true));
                self.write(&format!("{name}.difference.png"), &difference.encode(ImageFormat::Png), result.verdict)?;
            }
        }
        let Some((last, resolution)) = edges.last().zip(result.resolution) else { return Ok(()) };
        let (name, bytes) = match resolution.rate() {
            None => (format!("{stem}.vcd"), vcd::encode(controller, edges).into_bytes()),
            Some(rate) => {
                let written = SrWriter::new(Cursor::new(Vec::new()), controller, rate).and_then(|mut writer| {
                    writer.write(edges)?;
                    writer.finish(last.time + Time::from_us(100))
                });
                (
                    format!("{stem}.sr"),
                    written.map_err(|error| files::cannot_write(Path::new(&stem), &error))?.into_inner(),
                )
            }
        };
        result.capture = self.write(&name, &bytes, result.verdict)?.then_some(name);
        Ok(())
    }
}

fn size(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => {
            path.read_dir().into_iter().flatten().flatten().map(|entry| size(&entry.path())).sum()
        }
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    }
}

/// Only finished runs of `run` are deleted. A unit's record is evidence, and stays.
fn prune(parent: &Path, most_bytes: u64) {
    let is_run = |path: &PathBuf| {
        path.file_name().is_some_and(|name| name.to_string_lossy().get(15..21) == Some("Z-run-"))
            && path.join(RECORD).is_file()
    };
    let mut runs: Vec<_> =
        parent.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_run).collect();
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
