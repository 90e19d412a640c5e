//! The parts list, as CSV.

use lcdrig_core::text::printable;

use crate::netlist::{Board, Circuit, Part};

impl Circuit {
    /// A line for each part number on each board. Every cell starts with the fixture's own words, so a spreadsheet
    /// takes none for a formula.
    pub fn bom(&self) -> Result<String, csv::Error> {
        let mut groups: Vec<Vec<&Part>> = Vec::new();
        for part in &self.parts {
            let is_alike = |group: &&mut Vec<&Part>| {
                (group[0].board, &group[0].number) == (part.board, &part.number)
            };
            match groups.iter_mut().find(is_alike) {
                Some(group) => group.push(part),
                None => groups.push(vec![part]),
            }
        }
        for group in &mut groups {
            group.sort_by_key(|part| order(part));
        }
        groups.sort_by_key(|group| order(group[0]));
        let mut bytes = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut bytes);
        writer.write_record([
            "references",
            "quantity",
            "maker",
            "part number",
            "description",
            "board",
        ])?;
        for group in groups {
            let references: Vec<&str> = group.iter().map(|part| part.reference.as_str()).collect();
            let part = group[0];
            // Where a semicolon parts the cells, one in a module's name would start a new cell.
            let description = printable(&part.description).replace([';', '\t', '\n', '\r'], " ");
            writer.write_record([
                references.join(" ").as_str(),
                &group.len().to_string(),
                part.maker,
                &part.number,
                &description,
                if part.board == Board::Base {
                    "base"
                } else {
                    "adapter"
                },
            ])?;
        }
        writer.flush()?;
        drop(writer);
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

/// R2 comes before R10.
fn order(part: &Part) -> (Board, String, usize, String) {
    let letters = part
        .reference
        .trim_end_matches(|character: char| character.is_ascii_digit());
    (
        part.board,
        letters.into(),
        part.reference.len(),
        part.reference.clone(),
    )
}
