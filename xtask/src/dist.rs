//! `cargo xtask dist` packs the release archive, and `cargo xtask newcomer` follows the manual's first steps.

use std::fs;
use std::path::{Path, PathBuf};

use crate::shell::{Result, cargo, root};

pub fn release() -> Result<PathBuf> {
    cargo(["build", "--release", "--locked", "--package", "lcdrig"])
        .dir(root())
        .env("CARGO_TARGET_DIR", root().join("target"))
        .run()?;
    Ok(root()
        .join("target/release/lcdrig")
        .with_extension(std::env::consts::EXE_EXTENSION))
}

fn run_in_empty_folder(program: &Path) -> Result {
    let folder = tempfile::tempdir()?;
    let report = duct::cmd!(program, "run").dir(folder.path()).read()?;
    println!(
        "{}: {}",
        program.display(),
        report.lines().last().unwrap_or_default()
    );
    Ok(())
}

/// Packs the binary with its manual, and tries what it has packed.
///
/// By default the binary is built.
pub fn dist(binary: Option<PathBuf>) -> Result {
    let name = format!(
        "lcdrig-{}-{}-{}",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::ARCH,
        std::env::consts::OS
    );
    let binary = binary.map_or_else(release, Ok)?;
    let archive = root().join(format!("target/{name}.tar.gz"));
    let scratch = tempfile::tempdir()?;
    let mut tar = tar::Builder::new(flate2::write::GzEncoder::new(
        fs::File::create(&archive)?,
        flate2::Compression::default(),
    ));
    let packed = Path::new(&name).join(binary.file_name().unwrap_or_default());
    tar.append_path_with_name(&binary, &packed)?;
    for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        tar.append_path_with_name(root().join(file), format!("{name}/{file}"))?;
    }
    tar.append_dir_all(format!("{name}/docs"), root().join("docs"))?;
    // Users' scripts copy the workflows from this place in the archive.
    tar.append_dir_all(format!("{name}/ci"), root().join("docs/ci"))?;
    tar.into_inner()?.finish()?;
    tar::Archive::new(flate2::read::GzDecoder::new(fs::File::open(&archive)?))
        .unpack(scratch.path())?;
    run_in_empty_folder(&scratch.path().join(packed))?;
    println!("The archive is {}", archive.display());
    Ok(())
}

/// Does what the manual tells somebody with no checkout to do, from the last commit.
pub fn newcomer(is_debug: bool) -> Result {
    let scratch = tempfile::tempdir()?;
    let url = format!("file://{}", root().display());
    let built = root().join("target");

    let manual = fs::read_to_string(root().join("docs/drivers.md"))?;
    let blocks = |language: &'static str| {
        manual
            .split("```")
            .skip(1)
            .step_by(2)
            .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
    };
    let project = scratch.path().join("driver");
    let dependencies = blocks("toml")
        .next()
        .ok_or("docs/drivers.md has no dependencies")?;
    fs::create_dir_all(project.join("src"))?;
    fs::write(
        project.join("Cargo.toml"),
        format!(
            "[package]\nname = \"driver\"\nedition = \"2024\"\n\n{}",
            dependencies.replace("URL", &url)
        ),
    )?;
    fs::write(
        project.join("src/lib.rs"),
        format!("#![cfg(test)]\n{}", blocks("rust").collect::<String>()),
    )?;
    cargo(["test", "--lib"])
        .dir(&project)
        .env("CARGO_TARGET_DIR", &built)
        .run()?;

    let installation = scratch.path().join("installed");
    let profile = if is_debug { "dev" } else { "release" };
    let prefix = installation
        .to_str()
        .ok_or("the temporary folder's name is not text")?;
    // Only the dependencies may be shared: cargo would take the checkout's own crates for the commit's, and the reverse.
    let forget = cargo(["clean", "--profile", profile, "--workspace"])
        .dir(root())
        .env("CARGO_TARGET_DIR", &built);
    forget.run()?;
    let install = cargo([
        "install",
        "--profile",
        profile,
        "--locked",
        "--git",
        &url,
        "--root",
        prefix,
        "lcdrig",
    ]);
    let installed = install
        .dir(scratch.path())
        .env("CARGO_TARGET_DIR", &built)
        .run();
    forget.run()?;
    installed?;
    run_in_empty_folder(&installation.join("bin/lcdrig"))
}
