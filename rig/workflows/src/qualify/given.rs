//! Readings that were taken before the test: from `--measure`, or from the cells of a list.

use lcdrig_core::{PanelSpec, Problem, text};
use lcdrig_qualify::{Quantity, Reading, quantities};

/// The readings of one unit, at most one of each quantity.
#[derive(Default)]
pub struct Given(Vec<(Quantity, Reading)>);

pub fn quantity_named(key: &str, spec: &PanelSpec) -> Result<Quantity, Problem> {
    let known = quantities(spec);
    let next_step = text::suggest(key, known.iter().map(|quantity| quantity.key.as_str()));
    known
        .into_iter()
        .find(|quantity| quantity.key == key)
        .ok_or_else(|| {
            Problem::input(
                format!("the {} has no limit `{key}` to measure", spec.name),
                next_step,
            )
        })
}

/// The quantity that a list's column holds, and the unit in its title: `supply_current`, `Supply current [mA]`.
pub fn column<'a>(title: &'a str, spec: &PanelSpec) -> Option<(Quantity, Option<&'a str>)> {
    let letters = |name: &str| {
        name.to_lowercase()
            .replace(|letter: char| !letter.is_alphanumeric(), "")
    };
    let (name, unit) = match title.split_once(['[', '(']) {
        Some((name, unit)) => (name, Some(unit.trim_end_matches([']', ')']).trim())),
        None => (title, None),
    };
    let quantity = quantities(spec)
        .into_iter()
        .find(|quantity| letters(&quantity.key) == letters(name))?;
    Some((quantity, unit))
}

impl Given {
    /// Each flag is `KEY=VALUE`.
    pub fn from_flags(flags: &[String], spec: &PanelSpec) -> Result<Self, Problem> {
        let mut given = Self::default();
        for flag in flags {
            let (key, value) = flag.split_once('=').unwrap_or((flag, ""));
            let quantity = quantity_named(key, spec)?;
            let reading = quantity.read(value).map_err(|problem| Problem {
                next_step: format!("write it like --measure {key}=4.2{}", quantity.unit),
                ..problem
            })?;
            given.add(quantity, reading)?;
        }
        Ok(given)
    }

    /// Takes those cells of a list's row, each with its title, that hold a reading.
    pub fn add_cells(
        &mut self,
        cells: &[(String, String)],
        spec: &PanelSpec,
    ) -> Result<(), Problem> {
        for (title, cell) in cells {
            if let Some((quantity, unit)) = column(title, spec) {
                let reading = quantity.read_in(cell, unit).map_err(|problem| Problem {
                    cause: format!("under `{title}`, {}", problem.cause),
                    next_step: format!("{}, or leave the cell empty", problem.next_step),
                    ..problem
                })?;
                self.add(quantity, reading)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, quantity: Quantity, reading: Reading) -> Result<(), Problem> {
        if self.has(&quantity.key) {
            return Err(Problem::input(
                format!("there are two readings of {} for one unit", quantity.key),
                "give the one that counts",
            ));
        }
        self.0.push((quantity, reading));
        Ok(())
    }

    pub fn has_failure(&self) -> bool {
        self.0.iter().any(|(quantity, reading)| matches!(reading, Reading::Value(value) if !quantity.allows(*value)))
    }

    pub fn has_failure_or_doubt(&self) -> bool {
        self.has_failure()
            || self
                .0
                .iter()
                .any(|(_, reading)| matches!(reading, Reading::Implausible(_)))
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(quantity, _)| quantity.key == key)
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Quantity, Reading)> {
        self.0.iter()
    }
}
