//! The differences between two specs or two lots, for the terminal and as Markdown.

use lcdrig_core::Verdict;
use lcdrig_core::text::printable;
use lcdrig_record::differences::Differences;

use crate::compare::plain;
use crate::terminal::{self, Table};
use crate::words;

fn mark(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "",
        Verdict::Fail => "fails",
        Verdict::Inconclusive | Verdict::RigFault => "check",
    }
}

pub fn terminal(found: &Differences) -> String {
    let mut text = String::new();
    if !found.differences.is_empty() {
        let mut table = Table::new(&["", &printable(&found.old), &printable(&found.new), "", ""]);
        for row in &found.differences {
            let style = if row.verdict == Verdict::Pass {
                anstyle::Style::new()
            } else {
                terminal::style(row.verdict)
            };
            table.styled_row(
                [
                    &row.topic,
                    &row.old,
                    &row.new,
                    &mark(row.verdict),
                    &row.remark,
                ],
                style,
            );
        }
        text += &format!("{table}\n");
    }
    for note in &found.notes {
        text += &format!("  {}\n", printable(note));
    }
    text + &terminal::banner(found.verdict, found.is_simulated, &found.answer)
}

pub fn markdown(found: &Differences) -> String {
    let verdict = words::verdict(found.verdict, found.is_simulated);
    let mut text = format!(
        "**{verdict}**: {}\n\n| | {} | {} | | |\n|---|---|---|---|---|\n",
        plain(&found.answer),
        plain(&found.old),
        plain(&found.new)
    );
    for row in &found.differences {
        let cells = [
            &row.topic,
            &row.old,
            &row.new,
            mark(row.verdict),
            &row.remark,
        ]
        .map(plain);
        text += &format!("| {} |\n", cells.join(" | "));
    }
    for note in &found.notes {
        text += &format!("\n{}\n", plain(note));
    }
    text
}
