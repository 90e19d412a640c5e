//! A project's scenarios and goldens, or the shipped ones where there is no project.

mod folder;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use lcdrig_core::{Image, Problem, text};
use lcdrig_scenario::driver::Setup;
use lcdrig_scenario::file::Parsed;
use lcdrig_scenario::{Compiled, Goldens, shipped};

use crate::cli::output;
use crate::files;

#[derive(Clone)]
pub struct Scenario {
    pub parsed: Parsed,
    /// `None` for a shipped one.
    pub path: Option<PathBuf>,
}

impl Scenario {
    fn read(path: &Path) -> Result<Self, Problem> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            parsed: Parsed::new(&name, &path.display().to_string(), &files::read_text(path)?)?,
            path: Some(path.into()),
        })
    }

    pub fn shipped() -> Vec<Self> {
        shipped::scenarios()
            .into_iter()
            .map(|parsed| Self { parsed, path: None })
            .collect()
    }

    pub fn name(&self) -> &str {
        &self.parsed.name
    }

    /// `golden/NAME`: beside a folder called `scenarios`, and else beside the file.
    pub fn golden_folder(&self) -> Option<PathBuf> {
        let folder = self.path.as_ref()?.parent()?;
        let is_in_project =
            std::path::absolute(folder.join(".")).is_ok_and(|folder| folder.ends_with("scenarios"));
        let root = if !is_in_project {
            folder.into()
        } else {
            folder
                .parent()
                .filter(|_| folder.ends_with("scenarios"))
                .map_or(folder.join(".."), Path::to_owned)
        };
        Some(root.join("golden").join(self.name()))
    }

    /// While goldens are being made, none is read.
    pub fn files<'a>(&'a self, panel: &'a str, is_blessing: bool) -> Box<dyn Goldens + 'a> {
        match self.path.as_deref().zip(self.golden_folder()) {
            Some((path, goldens)) => Box::new(OnDisk {
                path,
                goldens,
                panel,
                is_blessing,
            }),
            None => Box::new(shipped::Shipped(self.name())),
        }
    }

    pub fn compile(&self, setup: &Setup, is_blessing: bool) -> Result<Compiled, Problem> {
        Compiled::new(
            &self.parsed,
            setup,
            &*self.files(&setup.spec.name, is_blessing),
        )
    }
}

struct OnDisk<'a> {
    path: &'a Path,
    goldens: PathBuf,
    panel: &'a str,
    is_blessing: bool,
}

/// The golden that is one module's own, and the one for all the others.
pub fn golden_paths(folder: &Path, snapshot: &str, panel: &str) -> [PathBuf; 2] {
    [
        folder.join(format!("{snapshot}.{}.png", text::file_name(panel))),
        folder.join(format!("{snapshot}.png")),
    ]
}

impl Goldens for OnDisk<'_> {
    fn golden(&self, snapshot: &str) -> Result<Option<Image>, Problem> {
        match golden_paths(&self.goldens, snapshot, self.panel) {
            _ if self.is_blessing => Ok(None),
            [own, _] if own.exists() => files::read_image(&own).map(Some),
            [_, common] if common.exists() => files::read_image(&common).map(Some),
            [_, common] => {
                let next_step = format!(
                    "make it with `lcdrig bless {}`, and look at it",
                    self.path.display()
                );
                Err(Problem::input(
                    format!("the golden {} is missing", common.display()),
                    next_step,
                ))
            }
        }
    }

    fn image(&self, path: &str) -> Result<Image, Problem> {
        files::read_image(&self.path.with_file_name(path))
    }
}

/// Why a file that looks like a scenario is left out.
pub const NOT_TAKEN: &str =
    "a folder's scenarios are only the visible .json and .jsonc files directly in it";

pub struct Found {
    pub scenarios: Vec<Scenario>,
    /// The files in the folders that look like scenarios, and are not among them.
    pub left_out: Vec<PathBuf>,
}

pub fn scenarios(words: &[String], root: Option<&Path>) -> Result<Vec<Scenario>, Problem> {
    Ok(find(words, root)?.scenarios)
}

/// Each word is a file, a folder, or the name of a scenario of the project or a shipped one. None stands for all.
/// What is left out is named on standard error.
pub fn find(words: &[String], root: Option<&Path>) -> Result<Found, Problem> {
    let in_project = root.unwrap_or(Path::new("")).join("scenarios");
    let candidates = [in_project.as_path(), Path::new("scenarios")];
    let own = candidates
        .into_iter()
        .find(|own| !folder::scenarios(own).is_empty())
        .unwrap_or(&in_project);
    let scenarios = read_words(words, &folder::scenarios(own))?;
    for (index, scenario) in scenarios.iter().enumerate() {
        if scenarios[..index]
            .iter()
            .any(|other| other.name() == scenario.name())
        {
            let cause = format!("two scenarios are called {}", scenario.name());
            return Err(Problem::input(cause, "give each once, or rename one"));
        }
    }
    let folders = if words.is_empty() {
        vec![own]
    } else {
        words.iter().map(Path::new).collect()
    };
    let mut named: BTreeSet<_> = scenarios
        .iter()
        .filter_map(|one| one.path.as_deref())
        .map(files::resolve)
        .collect();
    let mut left_out = Vec::new();
    for path in folders.into_iter().flat_map(folder::lookalikes) {
        if named.insert(files::resolve(&path)) {
            output::say(&format!(
                "{} is left out: {NOT_TAKEN}.",
                text::printable(&path.display().to_string())
            ));
            left_out.push(path);
        }
    }
    Ok(Found {
        scenarios,
        left_out,
    })
}

fn read_words(words: &[String], own: &[PathBuf]) -> Result<Vec<Scenario>, Problem> {
    let shipped = Scenario::shipped();
    let read_all = |paths: &[PathBuf]| {
        paths
            .iter()
            .map(|path| Scenario::read(path))
            .collect::<Result<Vec<_>, _>>()
    };
    if words.is_empty() {
        return if own.is_empty() {
            Ok(shipped)
        } else {
            read_all(own)
        };
    }
    let mut found = Vec::new();
    for word in words {
        let (path, stem) = (Path::new(word), |path: &PathBuf| {
            path.file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        });
        let by_name = own.iter().find(|path| stem(path) == *word);
        match (
            by_name,
            shipped.iter().find(|scenario| scenario.name() == word),
        ) {
            _ if path.is_dir() && !folder::scenarios(path).is_empty() => {
                found.extend(read_all(&folder::scenarios(path))?)
            }
            _ if path.is_file() || path.extension().is_some() => found.push(Scenario::read(path)?),
            (Some(path), _) => found.push(Scenario::read(path)?),
            (None, Some(scenario)) => found.push(scenario.clone()),
            (None, None) => {
                let names: Vec<_> = own
                    .iter()
                    .map(stem)
                    .chain(shipped.iter().map(|scenario| scenario.name().into()))
                    .collect();
                return Err(Problem::input(
                    format!("there is no scenario `{word}`"),
                    text::suggest(word, names.iter().map(String::as_str)),
                ));
            }
        }
    }
    Ok(found)
}
