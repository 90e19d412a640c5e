//! Lists of units, as people and spreadsheets save them.

use lcdrig_core::Problem;
use lcdrig_record::sha256;
use lcdrig_record::unit::Inspection;

use crate::Request;

pub struct Row {
    pub request: Request,
    pub inspection: Option<Inspection>,
    /// For the unit that a virtual bench simulates.
    pub faults: Vec<String>,
    /// The cells that are filled in other columns, each with its column's title. They may be readings.
    pub other_cells: Vec<(String, String)>,
}

const COLUMNS: [&[&str]; 6] = [
    &[
        "serial",
        "serials",
        "serialnumber",
        "serialno",
        "serialnr",
        "sn",
        "unitserial",
    ],
    &["visual", "inspection"],
    &["reason", "retestreason"],
    &["reseated"],
    &["reference"],
    &["faults", "fault"],
];
const MOST_TITLE_ROWS: usize = 20;

type Table = Vec<(u64, Vec<String>)>;

fn table(text: &str, delimiter: u8) -> Table {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let bare = |cell: &str| {
        let cell = cell.trim();
        let quoted = cell
            .strip_prefix('=')
            .unwrap_or(cell)
            .strip_prefix('"')
            .and_then(|cell| cell.strip_suffix('"'));
        quoted
            .or(cell.strip_prefix('\''))
            .unwrap_or(cell)
            .trim()
            .to_owned()
    };
    let rows = reader.into_records().flatten().map(|row| {
        (
            row.position().map_or(0, csv::Position::line),
            row.iter().map(bare).collect::<Vec<_>>(),
        )
    });
    // A list pasted from a chat or a ticket comes between Markdown fences.
    rows.filter(|(_, cells)| {
        cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with("```")
    })
    .collect()
}

fn column_of(titles: &[String], names: &[&str]) -> Option<usize> {
    titles.iter().position(|title| {
        names.contains(
            &title
                .to_lowercase()
                .replace(|c: char| !c.is_alphanumeric(), "")
                .as_str(),
        )
    })
}

/// A table with a column `serial`, or one serial to a line. A row with other cells and no serial is a unit that has none.
pub fn parse(file: &str, text: &str) -> Result<Vec<Row>, Problem> {
    let tables = b",;\t|".map(|delimiter| table(text, delimiter));
    let with_titles = tables.iter().filter_map(|table| {
        Some((
            table,
            table
                .iter()
                .take(MOST_TITLE_ROWS)
                .position(|(_, cells)| column_of(cells, COLUMNS[0]).is_some())?,
        ))
    });
    let (titles, rows, columns) = match with_titles.max_by_key(|(table, at)| table[*at].1.len()) {
        Some((table, at)) => (
            &table[at].1[..],
            &table[at + 1..],
            COLUMNS.map(|names| column_of(&table[at].1, names)),
        ),
        None if !text.contains('\0')
            && tables
                .iter()
                .flatten()
                .all(|(_, cells)| cells[1..].iter().all(String::is_empty)) =>
        {
            (
                &[][..],
                &tables[0][..],
                [Some(0), None, None, None, None, None],
            )
        }
        None => {
            return Err(Problem::input(
                format!("{file} has no column called serial"),
                "save it as CSV with that title over the serials",
            ));
        }
    };
    let mut seen = std::collections::HashMap::<_, u32>::new();
    let mut row = |cells: &[String]| {
        let [serial, visual, reason, reseated, reference, faults] = columns.map(|column| {
            column
                .and_then(|column| cells.get(column))
                .map_or("", String::as_str)
        });
        let is_mangled = serial
            .split_once("E+")
            .is_some_and(|(mantissa, _)| mantissa.replace(',', ".").parse::<f64>().is_ok());
        if is_mangled || serial.chars().count() > 200 || serial.contains(['\n', '\r']) {
            return Err(Problem::input(
                format!(
                    "`{serial:.40}` is no serial; a spreadsheet may have taken it for a number"
                ),
                "format the column as text, and enter it again",
            ));
        }
        let yes = |cell: &str| match cell.to_lowercase().as_str() {
            "" | "no" | "n" | "false" | "0" => Ok(false),
            "yes" | "y" | "true" | "1" | "x" => Ok(true),
            _ => Err(Problem::input(
                format!("`{cell}` is neither yes nor no"),
                "write yes, or leave the cell empty",
            )),
        };
        // By content, so that a list can be resumed after it has been added to or saved again.
        let content = sha256(
            format!(
                "{:?}",
                [
                    if serial.is_empty() { file } else { serial },
                    visual,
                    reason,
                    reseated,
                    reference,
                    faults
                ]
            )
            .as_bytes(),
        );
        let source = format!(
            "{content:.16}-{}",
            seen.entry(content.clone())
                .and_modify(|count| *count += 1)
                .or_insert(1)
        );
        let is_untitled =
            |column: usize| column > 0 && titles.get(column).is_none_or(String::is_empty);
        if let Some((_, cell)) = cells
            .iter()
            .enumerate()
            .find(|(column, cell)| is_untitled(*column) && !cell.is_empty())
        {
            return Err(Problem::input(
                format!("the cell `{cell:.40}` is under no title"),
                "put quotes round a cell that holds a comma, or give the column a title",
            ));
        }
        let other_cells = cells
            .iter()
            .enumerate()
            .filter(|(column, cell)| !cell.is_empty() && !columns.contains(&Some(*column)))
            .map(|(column, cell)| {
                (
                    titles.get(column).cloned().unwrap_or_default(),
                    cell.clone(),
                )
            });
        Ok(Row {
            other_cells: other_cells.collect(),
            request: Request {
                serial: serial.into(),
                reason: (!reason.is_empty()).then(|| reason.into()),
                is_reseated: yes(reseated)?,
                is_reference: yes(reference)?,
                source: Some(source),
            },
            inspection: (!visual.is_empty()).then(|| visual.parse()).transpose()?,
            faults: faults.split_whitespace().map(String::from).collect(),
        })
    };
    let placed = |line: u64, problem: Problem| Problem {
        cause: format!("{file}, line {line}: {}", problem.cause),
        ..problem
    };
    let rows = rows
        .iter()
        .map(|(line, cells)| row(cells).map_err(|problem| placed(*line, problem)))
        .collect::<Result<Vec<_>, _>>()?;
    if rows.is_empty() {
        Err(Problem::input(
            format!("{file} lists no unit"),
            "put one serial on each line",
        ))
    } else {
        Ok(rows)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_surplus_cell_is_refused_since_it_may_be_half_of_a_reading() {
        let problem = super::parse("list", "serial,supply_current\n1,6\n2,6,9\n")
            .err()
            .unwrap();
        assert_eq!(
            problem.cause,
            "list, line 3: the cell `9` is under no title"
        );
    }

    #[test]
    fn markdown_fences_are_no_serials() {
        let rows = super::parse("list", "```text\n007\n008\n```\n").unwrap();
        assert_eq!(
            rows.iter()
                .map(|row| row.request.serial.as_str())
                .collect::<Vec<_>>(),
            ["007", "008"]
        );
    }
}
