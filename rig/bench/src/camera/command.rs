//! A camera behind any command that writes a JPEG or a PNG.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use lcdrig_core::Problem;
use lcdrig_optics::Photo;

use super::{Camera, CameraFile, Change, Film, LightMeter, program};
use crate::file::duration;

/// In an argument, it stands for a new file to write.
const PLACEHOLDER: &str = "{picture}";

pub struct CommandCamera {
    words: Vec<String>,
    picture: Option<PathBuf>,
    folder: PathBuf,
    patience: Duration,
}

fn fault(what: String) -> Problem {
    Problem::rig(
        format!("the camera's command {what}"),
        "try it by hand; it is under [camera] in the bench file",
    )
}

fn last_written(path: &Path) -> Option<SystemTime> {
    path.metadata()
        .and_then(|metadata| metadata.modified())
        .ok()
}

impl CommandCamera {
    pub fn new(words: &[String], file: &CameraFile, folder: Option<&Path>) -> Self {
        Self {
            words: words.into(),
            picture: file.picture.clone(),
            folder: folder.unwrap_or(Path::new("")).join("."),
            patience: duration(file.patience),
        }
    }

    fn take(&self) -> Result<Vec<u8>, Problem> {
        let cannot_start = |error: std::io::Error| fault(format!("does not start: {error}"));
        let folder = std::path::absolute(&self.folder).map_err(cannot_start)?;
        let scratch = tempfile::tempdir().map_err(cannot_start)?;
        let path = match &self.picture {
            Some(picture) => folder.join(picture),
            None => scratch.path().join("photo.jpg"),
        };
        let mut command = if self.words[0].contains('/') {
            Command::new(folder.join(&self.words[0]))
        } else {
            Command::new(&self.words[0])
        };
        for word in &self.words[1..] {
            command.arg(word.replace(PLACEHOLDER, &path.to_string_lossy()));
        }
        let before = last_written(&path);
        let printed = program::run(command.current_dir(folder), self.patience, fault)?;
        if self.picture.is_none() && !self.words.iter().any(|word| word.contains(PLACEHOLDER)) {
            return Ok(printed);
        }
        if !path.is_file() || last_written(&path) == before {
            return Err(fault(format!("has not written a new {}", path.display())));
        }
        let read = File::open(&path).and_then(|mut file| program::read_all(&mut file));
        read.map_err(|error| fault(format!("leaves a file that cannot be read: {error}")))
    }
}

impl Camera for CommandCamera {
    fn identity(&self) -> String {
        format!("the command {}", self.words[0])
    }

    fn unlocked(&self) -> Vec<String> {
        vec!["exposure, focus and white balance (they are left to the command)".into()]
    }

    fn photo(&mut self) -> Result<Photo, Problem> {
        Photo::decode("that it gave", &self.take()?)
            .map_err(|problem| fault(format!("gives no photo: {}", problem.cause)))
    }

    fn can_film(&self) -> bool {
        false
    }

    fn film(&mut self, _: Change, _: Duration, _: LightMeter) -> Result<Film, Problem> {
        Err(fault("cannot film".into()))
    }
}
