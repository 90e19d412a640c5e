//! What a campaign on one controller adds up to.

use std::collections::BTreeMap;
use std::fmt;

use lcdrig_core::Verdict;

use super::case::{Case, Class, Demand, Judgement};

/// One case, without its waveform.
pub struct Outcome {
    pub number: u64,
    class: Class,
    /// The oracle's reason for the class, if it has one.
    reason: Option<&'static str>,
    description: String,
    judgements: Vec<Judgement>,
}

impl Outcome {
    pub fn of(number: u64, case: &Case) -> Self {
        let note = case.reading.breach.or(case.reading.open_point);
        let mut description = format!("{}; {}; {}", case.traffic.style, case.edit, case.class);
        if let Some(note) = note {
            description += &format!(" ({note})");
        }
        Self {
            number,
            class: case.class,
            reason: note.map(|note| note.what),
            description,
            judgements: case.judge(),
        }
    }

    pub fn is_wrong(&self) -> bool {
        self.judgements.iter().any(Judgement::is_wrong)
    }

    /// The case with only those of its verdicts that are wrong.
    pub fn wrong_verdicts(&self) -> String {
        let wrong = self
            .judgements
            .iter()
            .filter(|judgement| judgement.is_wrong());
        format!(
            "{}; {}",
            self.description,
            wrong
                .map(Judgement::to_string)
                .collect::<Vec<_>>()
                .join("; ")
        )
    }

    fn exact_with_golden(&self) -> &Judgement {
        let is_it = |judgement: &&Judgement| judgement.sampling.is_none() && judgement.has_golden;
        self.judgements
            .iter()
            .find(is_it)
            .expect("every case is judged exact, with the golden")
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.description)?;
        for judgement in &self.judgements {
            write!(
                f,
                "\n  {judgement}{}",
                if judgement.is_wrong() { ", WRONG" } else { "" }
            )?;
        }
        Ok(())
    }
}

pub const HEADING: &str = "| Controller | Class | Edits | Exact: pass / inconclusive / fail | Sampled: the same | \
    Hidden by sampling | Not asserted | Wrong |\n|---|---|--:|--:|--:|--:|--:|--:|";

#[derive(Default)]
pub struct Figures {
    pub edits: usize,
    exact: Verdicts,
    sampled: Verdicts,
    hidden: usize,
    not_asserted: usize,
    wrong: usize,
}

#[derive(Default)]
struct Verdicts {
    passes: usize,
    inconclusives: usize,
    failures: usize,
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} | ", self.edits)?;
        for Verdicts {
            passes,
            inconclusives,
            failures,
        } in [&self.exact, &self.sampled]
        {
            write!(f, "{passes} / {inconclusives} / {failures} | ")?;
        }
        write!(
            f,
            "{} | {} | {}",
            self.hidden, self.not_asserted, self.wrong
        )
    }
}

pub fn by_class(outcomes: &[Outcome]) -> BTreeMap<Class, Figures> {
    let mut classes: BTreeMap<Class, Figures> = BTreeMap::new();
    for outcome in outcomes {
        let figures = classes.entry(outcome.class).or_default();
        figures.edits += 1;
        for judgement in &outcome.judgements {
            let verdicts = if judgement.sampling.is_some() {
                &mut figures.sampled
            } else {
                &mut figures.exact
            };
            match judgement.verdict {
                Verdict::Pass => verdicts.passes += 1,
                Verdict::Inconclusive => verdicts.inconclusives += 1,
                Verdict::Fail | Verdict::RigFault => verdicts.failures += 1,
            }
            figures.hidden += usize::from(judgement.demand == Demand::Hidden);
            figures.not_asserted += usize::from(judgement.demand == Demand::Nothing);
            figures.wrong += usize::from(judgement.is_wrong());
        }
    }
    classes
}

/// The cases that deserve a look though they are not wrong, by what they have in common.
pub fn remarks(outcomes: &[Outcome]) -> BTreeMap<String, Vec<u64>> {
    let mut remarks: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    for outcome in outcomes {
        let exact = outcome.exact_with_golden();
        let remark = match (outcome.class, outcome.reason) {
            (Class::Harmless, _) if exact.verdict == Verdict::Inconclusive => {
                format!("harmless, but {exact}")
            }
            (Class::Open, Some(reason)) => format!("left open, {reason}; {exact}"),
            _ => continue,
        };
        remarks.entry(remark).or_default().push(outcome.number);
    }
    remarks
}
