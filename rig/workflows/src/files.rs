//! Reading the user's files and writing results, with errors that name the file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use lcdrig_core::{Image, ImageFormat, Problem, Size, text};
use lcdrig_qualify::Plan;
use lcdrig_record::Record;

pub use lcdrig_bench::input::{read, read_panel, read_text};

use crate::Observer;

/// The links that are followed in one path, as on Linux.
const MOST_LINKS: u32 = 40;

/// The path may end in a statement of which dots are lit, such as `menu.png:lit=light`.
pub fn read_image(path: &Path, size: Size, observer: &dyn Observer) -> Result<Image, Problem> {
    let (file, lit) = split_lit(path);
    let lit = lit.map(str::parse).transpose()?;
    let name = file.display().to_string();
    let reading = Image::read(&name, &read(file)?, size, lit)?;
    if let Some(note) = reading.note {
        observer.note(&format!("In {}, {note}.", text::printable(&name)));
    }
    Ok(reading.image)
}

fn split_lit(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|path| path.rsplit_once(":lit=")) {
        Some((file, lit)) if !path.exists() => (Path::new(file), Some(lit)),
        _ => (path, None),
    }
}

/// Writes a whole file or leaves the old one, and makes its folder if need be.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Problem> {
    replace(path, bytes).map_err(|error| cannot_write(path, &error))
}

pub fn write_image(path: &Path, image: &Image) -> Result<(), Problem> {
    write(path, &image.encode(ImageFormat::of_path(path)?))
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Problem {
    let cause = format!("cannot write {}: {error}", path.display());
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            Problem::rig(cause, "free some disk space")
        }
        _ => Problem::input(cause, "choose a place that you may write to"),
    }
}

/// Moves a file so that it is in one of the two places even after a power cut. Makes the new folder if need be.
pub fn rename(from: &Path, to: &Path) -> Result<(), Problem> {
    let moved = make_folder(folder_of(to))
        .and_then(|()| fs::rename(from, to))
        .and_then(|()| sync_folder(folder_of(to)))
        .and_then(|()| sync_folder(folder_of(from)));
    moved.map_err(|error| cannot_write(to, &error))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A rename would replace a device, pipe or link itself.
    if path
        .symlink_metadata()
        .is_ok_and(|existing| !existing.is_file())
    {
        let mut file = File::create(path)?;
        file.write_all(bytes)?;
        return if file.metadata()?.is_file() {
            file.sync_all()
        } else {
            Ok(())
        };
    }
    let folder = folder_of(path);
    make_folder(folder)?;
    let mut draft = tempfile::Builder::new()
        .prefix(".lcdrig")
        .make_in(folder, |draft| File::create_new(draft))?;
    draft.write_all(bytes)?;
    // Without the first, a power cut can leave an empty file under the name; without the second, the old file.
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    sync_folder(folder)
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Makes a folder and those above it, so that they outlast a power cut.
pub fn make_folder(folder: &Path) -> io::Result<()> {
    let is_new = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let new: Vec<_> = folder.ancestors().take_while(is_new).collect();
    fs::create_dir_all(folder)?;
    for folder in new {
        sync_folder(folder_of(folder))?;
    }
    Ok(())
}

/// Windows and some network file systems have no such call, and a folder may allow writing but not opening.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// Where a file would be written, with `..` and links followed. Neither it nor its folder has to exist.
pub fn resolve(path: &Path) -> PathBuf {
    let mut links_left = MOST_LINKS;
    follow(
        &std::path::absolute(path).unwrap_or(path.into()),
        &mut links_left,
    )
}

fn follow(path: &Path, links_left: &mut u32) -> PathBuf {
    let mut real = PathBuf::new();
    for component in path.components() {
        if component == Component::ParentDir {
            real.pop();
            continue;
        }
        real.push(component);
        if *links_left > 0
            && let Ok(linked) = real.read_link()
        {
            *links_left -= 1;
            real = follow(&folder_of(&real).join(linked), links_left);
        }
    }
    real
}

/// Finds out whether `write` is likely to work, and leaves nothing behind.
pub fn check_writable(path: &Path) -> Result<(), Problem> {
    let tried = if path.is_dir() {
        Err(io::ErrorKind::IsADirectory.into())
    } else if path.is_symlink() && path.is_file() {
        File::options().append(true).open(path).map(drop)
    } else if path.exists() && !path.is_file() {
        // Opening a pipe or a device could block, or end its reader's input.
        Ok(())
    } else {
        let real = resolve(path);
        let folder = real
            .ancestors()
            .skip(1)
            .find(|folder| folder.exists())
            .unwrap_or(Path::new("."));
        tempfile::tempfile_in(folder).map(drop)
    };
    tried.map_err(|error| cannot_write(path, &error))
}

/// Refuses to write a result over a file that it is made from.
pub fn keep_apart(
    inputs: &[Option<&PathBuf>],
    outputs: &[Option<&PathBuf>],
) -> Result<(), Problem> {
    let real = |paths: &[Option<&PathBuf>]| {
        paths
            .iter()
            .flatten()
            .filter_map(|path| split_lit(path).0.canonicalize().ok())
            .collect::<Vec<_>>()
    };
    let inputs = real(inputs);
    match real(outputs)
        .into_iter()
        .find(|output| output.is_file() && inputs.contains(output))
    {
        Some(path) => Err(Problem::input(
            format!("{} is both an input and an output", path.display()),
            "give the output another name",
        )),
        None => Ok(()),
    }
}

pub fn read_record(path: &Path) -> Result<Record, Problem> {
    let path = if path.is_dir() {
        path.join(crate::artefacts::RECORD)
    } else {
        path.into()
    };
    Record::parse(&path.display().to_string(), &read_text(&path)?)
}

/// A shipped plan by its name, or the user's own by its path.
pub fn read_plan(name_or_path: &str) -> Result<Plan, Problem> {
    let read = || {
        read_text(name_or_path.as_ref()).map_err(|problem| Problem {
            next_step: "give `quick`, `full` or a plan's file".into(),
            ..problem
        })
    };
    Plan::built_in(name_or_path).map_or_else(|| Plan::parse(name_or_path, &read()?), Ok)
}

/// A serial as it is recorded: without the blanks that scanners and spreadsheets put round it.
pub fn serial(text: &str) -> Result<String, Problem> {
    match text.trim() {
        serial if (1..=200).contains(&serial.chars().count()) => Ok(serial.into()),
        _ => Err(Problem::input(
            "a serial is empty, or longer than 200 characters",
            "scan it again",
        )),
    }
}
