//! Reads photos from files, and finds the picture that each should show.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use lcdrig_core::{Image, Problem, Size};
use lcdrig_optics::{MOST_FILE_BYTES, Photo, Shot};
use lcdrig_scenario::Pattern;

use crate::{Observer, files};

/// All the photos of a set are in memory together.
const MOST_PIXELS_IN_ALL: usize = 400_000_000;

pub fn read_shots(
    photos: &[PathBuf],
    golden: Option<&Path>,
    size: Size,
    observer: &dyn Observer,
) -> Result<Vec<Shot>, Problem> {
    let mut given = None;
    if let Some(path) = golden {
        given = Some((
            path.display().to_string(),
            files::read_image(path, size, observer)?,
        ));
    }
    let mut shots = Vec::new();
    let mut pixels = 0;
    let decoded = photos
        .chunks(4)
        .flat_map(|paths| lcdrig_optics::map_in_parallel(paths, |path| read_photo(path)));
    for (path, photo) in photos.iter().zip(decoded) {
        let photo = photo?;
        pixels += photo.width() * photo.height();
        if pixels > MOST_PIXELS_IN_ALL {
            return Err(Problem::input(
                format!(
                    "the photos have more than {} million pixels together",
                    MOST_PIXELS_IN_ALL / 1_000_000
                ),
                "give fewer at a time, or scale them down",
            ));
        }
        let golden = match &given {
            Some(given) => Some(given.clone()),
            None => own_golden(path, size, observer)?,
        };
        shots.push(Shot {
            name: path.display().to_string(),
            photo,
            golden,
        });
    }
    Ok(shots)
}

pub fn read_photo(path: &Path) -> Result<Photo, Problem> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(MOST_FILE_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|error| {
        Problem::input(
            format!("cannot read {name}: {error}"),
            "give the photos themselves, such as unit-7/*.jpg",
        )
    })?;
    if bytes.len() as u64 > MOST_FILE_BYTES {
        let cause = format!("{name} is larger than {} MB", MOST_FILE_BYTES / 1_000_000);
        return Err(Problem::input(cause, "give a JPEG or a PNG from a camera"));
    }
    Photo::decode(&name, &bytes)
}

/// The PBM that a photo is held against unless another golden is given.
pub fn pbm_beside(photo: &Path) -> Option<PathBuf> {
    ["pbm", "PBM"]
        .map(|extension| photo.with_extension(extension))
        .into_iter()
        .find(|path| path.symlink_metadata().is_ok())
}

fn own_golden(
    photo: &Path,
    size: Size,
    observer: &dyn Observer,
) -> Result<Option<(String, Image)>, Problem> {
    if let Some(path) = pbm_beside(photo) {
        return Ok(Some((
            path.display().to_string(),
            files::read_image(&path, size, observer)?,
        )));
    }
    let pattern = pattern_of(photo);
    Ok(pattern.map(|pattern| {
        (
            format!("the pattern {}", pattern.name()),
            pattern.image(size),
        )
    }))
}

pub fn pattern_of(photo: &Path) -> Option<Pattern> {
    pattern_in(&photo.file_stem().unwrap_or_default().to_string_lossy())
}

/// The one pattern whose name stands among a file name's words, as in `A7_inverse-checkerboard_2`.
fn pattern_in(name: &str) -> Option<Pattern> {
    let name = name.to_lowercase();
    let words: Vec<&str> = name
        .split(|sign: char| !sign.is_alphabetic())
        .filter(|word| !word.is_empty())
        .collect();
    let named: Vec<Pattern> = words
        .iter()
        .filter_map(|word| Pattern::named(word))
        .collect();
    let is_inverse = words.iter().any(|word| word.starts_with("inv"));
    match named[..] {
        [Pattern::Checkerboard] if is_inverse => Some(Pattern::InverseCheckerboard),
        [pattern] if !is_inverse => Some(pattern),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_a_pattern_only_if_it_leaves_no_doubt() {
        for (name, pattern) in [
            ("solid", Some(Pattern::Solid)),
            (
                "A7_Inverse-Checkerboard (2)",
                Some(Pattern::InverseCheckerboard),
            ),
            ("03 checkerboard", Some(Pattern::Checkerboard)),
            ("inverted-card", None),
            ("solid-or-blank", None),
            ("cardboard", None),
        ] {
            assert_eq!(pattern_in(name), pattern, "{name}");
        }
    }
}
