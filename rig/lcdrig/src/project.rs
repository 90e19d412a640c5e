//! A project's scenarios and goldens, or the shipped ones where there is no project.

use std::path::{Path, PathBuf};

use lcdrig_core::{Image, Problem, text};
use lcdrig_scenario::driver::Setup;
use lcdrig_scenario::file::Parsed;
use lcdrig_scenario::{Compiled, Goldens, shipped};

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
        shipped::scenarios().into_iter().map(|parsed| Self { parsed, path: None }).collect()
    }

    pub fn name(&self) -> &str {
        &self.parsed.name
    }

    /// `golden/NAME`: beside a folder called `scenarios`, and else beside the file.
    pub fn golden_folder(&self) -> Option<PathBuf> {
        let folder = self.path.as_ref()?.parent()?;
        let is_in_project = std::path::absolute(folder.join(".")).is_ok_and(|folder| folder.ends_with("scenarios"));
        let root = if !is_in_project {
            folder.into()
        } else {
            folder.parent().filter(|_| folder.ends_with("scenarios")).map_or(folder.join(".."), Path::to_owned)
        };
        Some(root.join("golden").join(self.name()))
    }

    /// While goldens are being made, none is read.
    pub fn files<'a>(&'a self, panel: &'a str, is_blessing: bool) -> Box<dyn Goldens + 'a> {
        match self.path.as_deref().zip(self.golden_folder()) {
            Some((path, goldens)) => Box::new(OnDisk { path, goldens, panel, is_blessing }),
            None => Box::new(shipped::Shipped(self.name())),
        }
    }

    pub fn compile(&self, setup: &Setup, is_blessing: bool) -> Result<Compiled, Problem> {
        Compiled::new(&self.parsed, setup, &*self.files(&setup.spec.name, is_blessing))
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
    [folder.join(format!("{snapshot}.{}.png", text::file_name(panel))), folder.join(format!("{snapshot}.png"))]
}

impl Goldens for OnDisk<'_> {
    fn golden(&self, snapshot: &str) -> Result<Option<Image>, Problem> {
        match golden_paths(&self.goldens, snapshot, self.panel) {
            _ if self.is_blessing => Ok(None),
            [own, _] if own.exists() => files::read_image(&own).map(Some),
            [_, common] if common.exists() => files::read_image(&common).map(Some),
            [_, common] => {
                let next_step = format!("make it with `lcdrig bless {}`, and look at it", self.path.display());
                Err(Problem::input(format!("the golden {} is missing", common.display()), next_step))
            }
        }
    }

    fn image(&self, path: &str) -> Result<Image, Problem> {
        files::read_image(&self.path.with_file_name(path))
    }
}

fn in_folder(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_scenario = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        (name.ends_with(".json") || name.ends_with(".jsonc"))
            && !name.ends_with(".schema.json")
            && !name.starts_with('.')
    };
    let mut paths: Vec<_> = paths.filter(is_scenario).collect();
    paths.sort();
    paths
}

/// Each word is a file, a folder, or the name of a scenario of the project or a shipped one. None stands for all.
pub fn scenarios(words: &[String], root: Option<&Path>) -> Result<Vec<Scenario>, Problem> {
    let own = [root.unwrap_or(Path::new("")).join("scenarios"), "scenarios".into()]
        .iter()
        .map(|folder| in_folder(folder))
        .find(|paths| !paths.is_empty());
    let (own, shipped) = (own.unwrap_or_default(), Scenario::shipped());
    let read_all = |paths: &[PathBuf]| paths.iter().map(|path| Scenario::read(path)).collect::<Result<Vec<_>, _>>();
    if words.is_empty() {
        return if own.is_empty() { Ok(shipped) } else { read_all(&own) };
    }
    let mut found = Vec::new();
    for word in words {
        let (path, stem) =
            (Path::new(word), |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
        let by_name = own.iter().find(|path| stem(path) == *word);
        match (by_name, shipped.iter().find(|scenario| scenario.name() == word)) {
            _ if path.is_dir() && !in_folder(path).is_empty() => found.extend(read_all(&in_folder(path))?),
            _ if path.is_file() || path.extension().is_some() => found.push(Scenario::read(path)?),
            (Some(path), _) => found.push(Scenario::read(path)?),
            (None, Some(scenario)) => found.push(scenario.clone()),
            (None, None) => {
                let names: Vec<_> =
                    own.iter().map(stem).chain(shipped.iter().map(|scenario| scenario.name().into())).collect();
                return Err(Problem::input(
                    format!("there is no scenario `{word}`"),
                    text::suggest(word, names.iter().map(String::as_str)),
                ));
            }
        }
    }
    match found.iter().enumerate().find(|(index, one)| found[..*index].iter().any(|other| other.name() == one.name())) {
        Some((_, twice)) => {
            Err(Problem::input(format!("two scenarios are called {}", twice.name()), "give each once, or rename one"))
        }
        None => Ok(found),
    }
}
