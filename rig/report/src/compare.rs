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
    pub verdict: Verdict,
    /// It fails, and is worse than in the baseline.
    pub is_regression: bool,
}

impl Change {
    /// A change whose failure is a regression.
    pub fn new(
        what: impl Into<String>,
        old: impl ToString,
        new: impl ToString,
        note: impl Into<String>,
        verdict: Verdict,
    ) -> Self {
        let is_regression = verdict == Verdict::Fail;
        Self {
            what: what.into(),
            old: old.to_string(),
            new: new.to_string(),
            note: note.into(),
            verdict,
            is_regression,
        }
    }

    /// Something for which one side lacks the evidence. Its verdict says whether that might matter.
    pub fn not_compared(what: impl Into<String>, reason: &str, verdict: Verdict) -> Self {
        Self::new(what, "", "", format!("not compared: {reason}"), verdict)
    }

    /// The same change, where the baseline has the failure too.
    pub fn already_in_baseline(self) -> Self {
        Self {
            is_regression: false,
            ..self
        }
    }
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
    /// Something fails that did not in the baseline, or has become worse.
    pub is_regression: bool,
    pub is_simulated: bool,
    pub parts: Vec<Part>,
}

/// Nothing in it can be taken for markup, a link or a mention.
fn plain(text: &str) -> String {
    printable(text)
        .chars()
        .map(|c| {
            if "\\`*_[]<>|#@&~!$".contains(c) {
                format!("&#{};", u32::from(c))
            } else {
                c.into()
            }
        })
        .collect::<String>()
        .replace("&#64;", "&#64;\u{200B}")
}

impl Part {
    fn picture(&self) -> Option<String> {
        self.difference
            .as_ref()
            .map(|(old, new)| terminal::difference("new", new, old))
    }
}

impl Comparison {
    fn summary(&self) -> &'static str {
        match self.verdict {
            Verdict::Pass => "no regression",
            Verdict::Inconclusive => "not settled",
            Verdict::RigFault => "the rig failed",
            Verdict::Fail if self.is_regression => "a regression",
            Verdict::Fail => "both sides fail, and no regression is found",
        }
    }

    pub fn terminal(&self) -> String {
        let part = |part: &Part| {
            let mut table = Table::new(&[&printable(&part.name), ">old", ">new", ""]);
            for Change {
                what,
                old,
                new,
                note,
                verdict,
                ..
            } in &part.changes
            {
                table.styled_row(
                    [what, old, new, note],
                    if *verdict == Verdict::Pass {
                        Default::default()
                    } else {
                        terminal::style(*verdict)
                    },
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
            let open = if part
                .changes
                .iter()
                .any(|change| change.verdict != Verdict::Pass)
            {
                " open"
            } else {
                ""
            };
            let rows = part.changes.iter().map(row).collect::<String>();
            let picture = part
                .picture()
                .map_or(String::new(), |picture| format!("\n```\n{picture}```\n"));
            let name = plain(&part.name);
            let first = plain(&part.first_difference);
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
