//! What has changed from a baseline, and whether that is a regression.

mod side;

use lcdrig_core::analysis::{RowResult, RowVerdict};
use lcdrig_core::{Image, Severity, Time, Verdict};
use lcdrig_record::run::ScenarioResult;
use lcdrig_report::compare::{Change, Comparison, Part};
use lcdrig_report::words;

pub use side::{Side, read};

pub struct Tolerance {
    /// The share by which a figure may worsen.
    pub share: f64,
    pub allows_new_picture: bool,
}

fn change(
    what: impl Into<String>,
    old: impl ToString,
    new: impl ToString,
    note: impl Into<String>,
    verdict: Verdict,
) -> Change {
    Change { what: what.into(), old: old.to_string(), new: new.to_string(), note: note.into(), verdict }
}

fn worsening(old: Verdict, new: Verdict) -> Verdict {
    if new == Verdict::Fail && old == Verdict::Fail { Verdict::Pass } else { new }
}

impl Tolerance {
    /// Both figures are ranges, in which more is worse. Only what holds for every value in them counts.
    fn judge(&self, old: (f64, f64), new: (f64, f64)) -> (&'static str, Verdict) {
        match () {
            () if new.0 > old.1 + old.1.abs() * self.share => ("worse, beyond the tolerance", Verdict::Fail),
            () if new.0 > old.1 => ("worse, within the tolerance", Verdict::Pass),
            () if new.1 < old.0 => ("better", Verdict::Pass),
            () if new == old => ("", Verdict::Pass),
            () => ("within the resolution", Verdict::Pass),
        }
    }

    fn row(&self, old: &RowResult, new: &RowResult) -> Option<Change> {
        let range = |row: &RowResult| {
            row.bounds.map(|(least, most)| {
                if row.id.is_maximum() { (least.as_ns(), most.as_ns()) } else { (-most.as_ns(), -least.as_ns()) }
            })
        };
        let (note, verdict) = match (old.verdict, new.verdict, range(old).zip(range(new))) {
            (RowVerdict::Fail, RowVerdict::Fail, Some((old, new))) if self.judge(old, new).1 == Verdict::Pass => {
                ("still fails", Verdict::Pass)
            }
            (_, RowVerdict::Fail, _) => ("fails", Verdict::Fail),
            (.., Some((old, new))) if self.judge(old, new).1 == Verdict::Fail => self.judge(old, new),
            _ if new.weight() == Verdict::Inconclusive => ("not settled", Verdict::Inconclusive),
            (.., Some((old, new))) => self.judge(old, new),
            _ => ("", Verdict::Pass),
        };
        let margin =
            |row: &RowResult| row.margin().map_or(row.verdict.to_string(), |margin| words::margin(Some(margin)));
        (old.count + new.count > 0 || verdict != Verdict::Pass).then(|| {
            change(format!("margin of {} ({})", new.symbol, new.id.title()), margin(old), margin(new), note, verdict)
        })
    }

    fn figures(&self, old: &ScenarioResult, new: &ScenarioResult) -> Vec<Change> {
        let frame = |result: &ScenarioResult| {
            let time = result.frames.longest?.duration();
            let (least, most) = result.resolution?.bounds(time, Time::ZERO).unwrap_or((time, time));
            Some((time, (least.as_ns(), most.as_ns())))
        };
        let frames = frame(old)
            .zip(frame(new))
            .map(|(old, new)| ("frame time", old.0.to_string(), new.0.to_string(), self.judge(old.1, new.1)));
        let [old_bytes, new_bytes] =
            [old, new].map(|result| (result.transactions.total() - result.transactions.status_reads) as f64);
        let bytes = (
            "bus use, in bytes",
            old_bytes.to_string(),
            new_bytes.to_string(),
            self.judge((old_bytes, old_bytes), (new_bytes, new_bytes)),
        );
        let polls = (
            "status reads",
            old.transactions.status_reads.to_string(),
            new.transactions.status_reads.to_string(),
            ("", Verdict::Pass),
        );
        frames
            .into_iter()
            .chain([bytes, polls])
            .map(|(what, old, new, (note, verdict))| change(what, old, new, note, verdict))
            .collect()
    }

    fn part(&self, old: &Side, new: &Side) -> Part {
        let (before, after) = (&old.result, &new.result);
        let mut changes =
            vec![change("verdict", before.verdict, after.verdict, "", worsening(before.verdict, after.verdict))];
        changes.extend(
            after.timing.iter().filter_map(|row| self.row(before.timing.iter().find(|old| old.id == row.id)?, row)),
        );
        changes.extend(self.figures(before, after));
        for (own, other, is_new) in [(after, before, true), (before, after, false)] {
            let only_here = own.findings.iter().filter(|finding| {
                other.findings.iter().all(|other| (&other.rule, other.severity) != (&finding.rule, finding.severity))
            });
            changes.extend(only_here.map(|finding| match is_new {
                true => change(
                    &finding.rule,
                    "-",
                    finding.severity,
                    format!("new: {}", finding.message),
                    if finding.severity == Severity::Error { finding.verdict() } else { Verdict::Pass },
                ),
                false => change(&finding.rule, finding.severity, "-", "has vanished", Verdict::Pass),
            }));
        }
        let mut difference: Option<(Image, Image)> = None;
        for snapshot in &after.snapshots {
            let Some(earlier) = before
                .snapshots
                .iter()
                .find(|earlier| (&earlier.name, earlier.evidence) == (&snapshot.name, snapshot.evidence))
            else {
                continue;
            };
            let dots = (0..128 * 64)
                .filter(|dot| snapshot.image.get(dot % 128, dot / 128) != earlier.image.get(dot % 128, dot / 128))
                .count();
            let verdict = if dots > 0 && !self.allows_new_picture { Verdict::Fail } else { Verdict::Pass };
            changes.push(change(
                format!("picture {}, {}", snapshot.name, snapshot.evidence),
                "",
                "",
                if dots == 0 { "the same".into() } else { format!("{dots} dots differ") },
                verdict,
            ));
            difference = difference.or((dots > 0).then(|| (earlier.image.clone(), snapshot.image.clone())));
        }
        let first_difference = match old.transactions.as_ref().zip(new.transactions.as_ref()) {
            None => "not compared, since a capture is not at hand".into(),
            Some((old, new)) => match (0..old.len().max(new.len()))
                .find(|&index| old.get(index).map(side::content) != new.get(index).map(side::content))
            {
                Some(index) => format!(
                    "number {} was {}, and is {}",
                    index + 1,
                    side::describe(old.get(index)),
                    side::describe(new.get(index))
                ),
                None => "none".into(),
            },
        };
        Part { name: new.name.clone(), changes, first_difference, difference }
    }

    pub fn compare(&self, old: &[Side], new: &[Side]) -> Comparison {
        let alone = |side: &Side, old: &str, new: &str, verdict| Part {
            name: side.name.clone(),
            changes: vec![change("verdict", old, new, "in only one of the two", verdict)],
            first_difference: "not compared".into(),
            difference: None,
        };
        let partner = |side: &Side, others: &[Side]| {
            others
                .iter()
                .position(|other| other.name == side.name || old.len() + new.len() == 2 && other.panel == side.panel)
        };
        let paired = new.iter().map(|side| {
            partner(side, old).map_or_else(
                || alone(side, "-", &side.result.verdict.to_string(), side.result.verdict),
                |index| self.part(&old[index], side),
            )
        });
        let lost = old
            .iter()
            .filter(|side| partner(side, new).is_none())
            .map(|side| alone(side, &side.result.verdict.to_string(), "-", Verdict::Inconclusive));
        let parts: Vec<_> = paired.chain(lost).collect();
        Comparison {
            verdict: Verdict::of_all(parts.iter().flat_map(|part| &part.changes).map(|change| change.verdict)),
            is_simulated: new.iter().any(|side| side.is_simulated),
            parts,
        }
    }
}
