//! Which files of a folder are its scenarios, and which only look like them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use lcdrig_core::text;

/// Links can make a tree endless.
const DEEPEST: usize = 4;
/// How much of a file is read to see whether it looks like a scenario.
const HEAD_BYTES: u64 = 64 << 10;

pub fn scenarios(folder: &Path) -> Vec<PathBuf> {
    let is_scenario = |path: &PathBuf| {
        let name = lower_case_name(path);
        (name.ends_with(".json") || name.ends_with(".jsonc"))
            && !name.ends_with(".schema.json")
            && !name.starts_with('.')
    };
    entries(folder).into_iter().filter(is_scenario).collect()
}

/// The files that look like scenarios: those of any name in the folder, and the JSON files below it.
pub fn lookalikes(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    search(folder, 0, &mut found);
    found
}

fn search(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) {
    for path in entries(folder) {
        let name = lower_case_name(&path);
        if path.is_dir() && depth < DEEPEST && !name.starts_with('.') {
            search(&path, depth + 1, found);
        } else if path.is_file()
            && (depth == 0 || name.contains(".json"))
            && looks_like_a_scenario(&path)
        {
            found.push(path);
        }
    }
}

/// It need not be valid. The schema and records speak of steps too, and are told by keys that no scenario has.
fn looks_like_a_scenario(path: &Path) -> bool {
    let mut head = Vec::new();
    if File::open(path)
        .and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head))
        .is_err()
    {
        return lower_case_name(path).contains(".json");
    }
    let head = text::decode(&head);
    let has_key = |key: &str| head.contains(&format!("\"{key}\""));
    head.trim_start().starts_with(['{', '/'])
        && has_key("steps")
        && !has_key("properties")
        && !has_key("verdict")
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

fn lower_case_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}
