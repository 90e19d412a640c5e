//! `cargo xtask firmware` rebuilds the image that ships inside the tool, and records a hash of its sources.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::shell::{self, Result};
use crate::toolchain::{self, Cross};

const SOURCES: [&str; 3] = ["target-fw", "rig/wire/src", "rig/wire/Cargo.toml"];
const SHIPPED: &str = "rig/link/firmware";

/// Rebuilds the image that ships inside the tool.
pub fn rebuild() -> Result {
    Cross::set_up()?.cargo(&shell::root().join("target-fw"), "build", &[])?;
    let shipped = shell::root().join(SHIPPED);
    fs::write(
        shipped.join("lcdrig-firmware.elf"),
        fs::read(toolchain::built("lcdrig-firmware"))?,
    )?;
    Ok(fs::write(
        shipped.join("sources.sha256"),
        source_hash()? + "\n",
    )?)
}

fn goes_into_the_image(path: &Path) -> bool {
    let others = ["target", "rustfmt.toml", "rig/wire/src/host.rs"];
    !others.iter().any(|other| path.ends_with(other))
}

fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut entries = path
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    entries.retain(|entry| goes_into_the_image(entry));
    entries.sort();
    Ok(entries
        .iter()
        .map(|entry| files(entry))
        .collect::<Result<Vec<_>>>()?
        .concat())
}

/// Line ends do not count, since git may change them.
fn source_hash() -> Result<String> {
    let mut hash = Sha256::new();
    for source in SOURCES {
        for file in files(&shell::root().join(source))? {
            hash.update(fs::read_to_string(file)?.replace('\r', ""));
        }
    }
    Ok(hash
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_image_is_built_from_these_sources() {
        let recorded =
            fs::read_to_string(shell::root().join(SHIPPED).join("sources.sha256")).unwrap();
        assert_eq!(
            recorded.trim(),
            source_hash().unwrap(),
            "the image is stale: run `cargo xtask firmware`"
        );
    }
}
