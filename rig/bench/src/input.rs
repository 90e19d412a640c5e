//! Reads the user's files, such as a bench file and the spec that it names, with errors that name the file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use lcdrig_core::{PanelSpec, Problem, text};

/// Far above any scenario, spec, picture or record.
const LARGEST_FILE: u64 = 256 << 20;

pub fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    let refuse = |cause: String| {
        Problem::input(
            format!("cannot read {}: {cause}", path.display()),
            "check the path",
        )
    };
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(refuse(format!(
            "it is larger than {} MiB",
            LARGEST_FILE >> 20
        )));
    }
    Ok(bytes)
}

pub fn read_text(path: &Path) -> Result<String, Problem> {
    Ok(text::decode(&read(path)?))
}

/// A shipped module's spec by its name, or the user's own by its path.
pub fn read_panel(name_or_path: &str) -> Result<PanelSpec, Problem> {
    let path = Path::new(name_or_path);
    let is_path = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    match lcdrig_controllers::shipped_spec(name_or_path) {
        Err(_) if is_path || path.is_file() => {
            lcdrig_controllers::parse_spec(name_or_path, &read_text(path)?)
        }
        built_in => built_in,
    }
}
