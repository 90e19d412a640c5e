//! `cargo xtask package` packs every crate, and compiles what is in the packages.
//!
//! Cargo's own verification builds each crate's dependencies anew, which takes several times as long as one workspace
//! of all the packages does.

use std::fs;
use std::path::PathBuf;

use crate::shell::{Result, cargo, root};

pub fn run() -> Result {
    let built = root().join("target");
    let packages = built.join("package");
    if packages.exists() {
        fs::remove_dir_all(&packages)?;
    }
    let arguments = [
        "package",
        "--workspace",
        "--exclude",
        "xtask",
        "--locked",
        "--allow-dirty",
        "--no-verify",
    ];
    cargo(arguments)
        .dir(root())
        .env("CARGO_TARGET_DIR", &built)
        .run()?;

    let scratch = tempfile::tempdir()?;
    let ending = format!("-{}.crate", env!("CARGO_PKG_VERSION"));
    let mut patches = String::new();
    for entry in packages.read_dir()? {
        let path: PathBuf = entry?.path();
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(name) = file.strip_suffix(&ending) else {
            continue;
        };
        tar::Archive::new(flate2::read::GzDecoder::new(fs::File::open(&path)?))
            .unpack(scratch.path().join("crates"))?;
        patches += &format!(
            "{name} = {{ path = \"crates/{}\" }}\n",
            file.trim_end_matches(".crate")
        );
    }
    let manifest = format!(
        "[workspace]\nresolver = \"3\"\nmembers = [\"crates/*\"]\n\n[profile.dev]\ndebug = false\n\n[patch.crates-io]\n{patches}"
    );
    fs::write(scratch.path().join("Cargo.toml"), manifest)?;
    fs::copy(root().join("Cargo.lock"), scratch.path().join("Cargo.lock"))?;
    cargo(["check", "--workspace"])
        .dir(scratch.path())
        .env("CARGO_TARGET_DIR", &built)
        .run()?;
    Ok(())
}
