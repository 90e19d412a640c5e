//! A comparison with a baseline, for the terminal and for a pull request.

use lcdrig_core::text::printable;
use lcdrig_core::{Image, Verdict};
use serde::Serialize;

use crate::terminal::{self, Table};

#[derive(Serialize)]
pub struct Change {
    pub what: String,
    pub old: String,
    pub new: String,
    pub note: String,
    /// A failure is a regression.
    pub verdict: Verdict,
}

#[derive(Serialize)]
pub struct Part {
    pub name: String,
    pub changes: Vec<Change>,
    /// The first transaction that differs, in words.
    pub first_difference: String,
    /// The old picture and the new, if they differ.
    #[serde(skip)]
    pub difference: Option<(Image, Image)>,
}

#[derive(Serialize)]
pub struct Comparison {
    pub verdict: Verdict,
    pub is_simulated: bool,
    pub parts: Vec<Part>,
}

/// Nothing in it can be taken for markup, a link or a mention.
fn plain(text: &str) -> String {
    printable(text)
        .chars()
        .map(|c| if "\\`*_[]<>|#@&~!$".contains(c) { format!("&#{};", u32::from(c)) } else { c.into() })
        .collect::<String>()
        .replace("&#64;", "&#64;\u{200B}")
}

impl Part {
    fn picture(&self) -> Option<String> {
        self.difference.as_ref().map(|(old, new)| terminal::difference("new", new, old))
    }
}

impl Comparison {
    fn summary(&self) -> &'static str {
        ["no regression", "not settled", "the rig failed", "a regression"][self.verdict as usize]
    }

    pub fn terminal(&self) -> String {
        let part = |part: &Part| {
            let mut table = Table::new(&[&printable(&part.name), ">old", ">new", ""]);
            for Change { what, old, new, note, verdict } in &part.changes {
                table.styled_row(
                    [what, old, new, note],
                    if *verdict == Verdict::Pass { Default::default() } else { terminal::style(*verdict) },
                );
            }
            format!(
                "{table}  The first transaction that differs: {}\n{}\n",
                part.first_difference,
                part.picture().unwrap_or_default()
            )
        };
        self.parts.iter().map(part).collect::<String>()
            + &terminal::banner(self.verdict, self.is_simulated, self.summary())
    }

    pub fn markdown(&self) -> String {
        let row = |change: &Change| {
            let cells = [&change.what, &change.old, &change.new, &change.note].map(|cell| {
                if change.verdict == Verdict::Pass || cell.is_empty() {
                    plain(cell)
                } else {
                    format!("**{}**", plain(cell))
                }
            });
            format!("| {} |\n", cells.join(" | "))
        };
        let part = |part: &Part| {
            let open = if part.changes.iter().any(|change| change.verdict != Verdict::Pass) { " open" } else { "" };
            let (rows, picture) = (
                part.changes.iter().map(row).collect::<String>(),
                part.picture().map_or(String::new(), |picture| format!("\n```\n{picture}```\n")),
            );
            let (name, first) = (plain(&part.name), plain(&part.first_difference));
            format!(
                "\n<details{open}><summary>{name}</summary>\n\n| | Old | New | |\n|---|--:|--:|---|\n{rows}\nThe first transaction that differs: {first}\n{picture}\n</details>\n"
            )
        };
        format!(
            "### lcdrig: {}, {}\n{}",
            crate::words::verdict(self.verdict, self.is_simulated),
            self.summary(),
            self.parts.iter().map(part).collect::<String>()
        )
    }
}
