//! The rules of docs/architecture.md that the compiler cannot check.

use std::path::{Path, PathBuf};

use crate::common::repository;

/// From the top down. A crate may use its own layer and those above it.
const LAYERS: [&[&str]; 6] = [
    &["core", "record", "wire", "suite", "agent"],
    &["panel", "scenario", "qualify", "lots", "circuit", "optics"],
    &["controllers"],
    &["capture", "link", "fixture", "vbench", "bench"],
    &["workflows"],
    &["report", "sim", "lcdrig"],
];

fn sources_under(folder: &Path) -> Vec<PathBuf> {
    let mut sources = Vec::new();
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            sources.extend(sources_under(&path));
        } else {
            sources.push(path);
        }
    }
    sources
}

fn crates() -> Vec<PathBuf> {
    let entries = repository().join("rig").read_dir().unwrap();
    let folders = entries.map(|entry| entry.unwrap().path());
    folders
        .filter(|folder| folder.join("Cargo.toml").is_file())
        .collect()
}

#[test]
fn a_controller_is_named_only_in_its_folder_and_the_list() {
    let controllers = repository().join("rig/controllers/src");
    let mut sources = sources_under(&repository().join("target-fw/src"));
    for folder in crates() {
        sources.extend(sources_under(&folder.join("src")));
    }
    assert!(sources.len() > 200);
    let mut strays = Vec::new();
    for controller in lcdrig_controllers::all() {
        let name = controller.name().to_lowercase();
        // Without its letter at the end, as people often write it.
        let stem = name.trim_end_matches(char::is_alphabetic);
        let own = controllers.join(&name);
        assert!(own.is_dir(), "{name} has no folder");
        for path in &sources {
            let is_allowed = path.starts_with(&own) || *path == controllers.join("lib.rs");
            if !is_allowed
                && std::fs::read_to_string(path)
                    .unwrap()
                    .to_lowercase()
                    .contains(stem)
            {
                strays.push(format!("{name} in {}", path.display()));
            }
        }
    }
    assert_eq!(strays, [""; 0]);
}

#[test]
fn a_crate_uses_only_its_own_layer_and_those_above() {
    let layer_of = |name: &str| {
        let layer = LAYERS.iter().position(|layer| layer.contains(&name));
        layer.unwrap_or_else(|| panic!("{name} is in no layer"))
    };
    for folder in crates() {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let text = std::fs::read_to_string(folder.join("Cargo.toml")).unwrap();
        let manifest: toml::Table = text.parse().unwrap();
        let Some(dependencies) = manifest.get("dependencies") else {
            continue;
        };
        for dependency in dependencies.as_table().unwrap().keys() {
            if let Some(used) = dependency.strip_prefix("lcdrig-") {
                assert!(layer_of(used) <= layer_of(name), "{name} uses {used}");
            }
            let is_for_a_terminal =
                ["clap", "indicatif", "anstream"].contains(&dependency.as_str());
            assert!(
                !is_for_a_terminal || name == "lcdrig",
                "{name} uses {dependency}"
            );
        }
    }
}
