//! Finds a timing row by the name that a user gives it.

use lcdrig_core::{PanelSpec, Problem, Row, text};

/// The name is a row's id, or its symbol in one of these modules' datasheets.
pub fn row_named(name: &str, specs: &[PanelSpec]) -> Result<Row, Problem> {
    let known = specs
        .iter()
        .flat_map(|spec| spec.timing.keys())
        .map(|row| row.id());
    let unknown = || {
        Problem::input(
            format!("there is no timing row `{name}` here"),
            text::suggest(name, known),
        )
    };
    specs
        .iter()
        .find_map(|spec| spec.row_named(name))
        .ok_or_else(unknown)
}
