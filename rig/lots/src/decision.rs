//! Decides each class of defect from a lot's units, and the lot from its classes.

use lcdrig_core::Verdict;
use lcdrig_record::unit::Class;
use serde::{Deserialize, Serialize};

use crate::sampling::Sample;
use crate::{Change, ClassPlan, Lot, Unit, risk};

/// The later variant outranks the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Decision {
    Accept,
    Undecided,
    Reject,
}

impl Decision {
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Accept => Verdict::Pass,
            Self::Undecided => Verdict::Inconclusive,
            Self::Reject => Verdict::Fail,
        }
    }

    pub(crate) fn of(classes: &[ClassDecision], disposition: Option<Disposition>) -> Self {
        match disposition {
            Some(Disposition::Concession) => Self::Accept,
            Some(Disposition::Rejection) => Self::Reject,
            None => classes
                .iter()
                .map(|class| class.decision)
                .max()
                .unwrap_or(Self::Undecided),
        }
    }
}

impl std::fmt::Display for Decision {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Accept => "accept",
            Self::Undecided => "undecided",
            Self::Reject => "reject",
        })
    }
}

/// An engineer's word, which stands in place of the count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Disposition {
    Concession,
    Rejection,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClassDecision {
    #[serde(flatten)]
    pub plan: ClassPlan,
    /// In its sample.
    pub defective: u32,
    /// Units of its sample that do not count yet.
    pub more_needed: u32,
    pub decision: Decision,
    /// Defective units that are known outside its sample.
    #[serde(default)]
    pub defective_outside: u32,
    /// The sample accepts, but too many defective units are known, so the lot waits for a disposition.
    #[serde(default)]
    pub is_held: bool,
}

impl ClassDecision {
    pub fn stands_against_the_lot(&self) -> bool {
        self.is_held || self.decision == Decision::Reject
    }
}

fn count(units: &[Unit], is_counted: impl Fn(&Unit) -> bool) -> u32 {
    units.iter().filter(|unit| is_counted(unit)).count() as u32
}

fn decide(plan: &ClassPlan, units: &[Unit]) -> ClassDecision {
    let class = plan.class;
    let (sample, outside) = units.split_at(units.len().min(plan.sample.n as usize));
    let defective = count(sample, |unit| unit.is_defective(class));
    let defective_outside = count(outside, |unit| unit.is_defective(class));
    let more_needed = plan.sample.n - count(sample, |unit| unit.counts_for(class));
    let known = defective + defective_outside;
    let too_many = match class {
        Class::Critical | Class::Major => plan.sample.re,
        Class::Minor => risk::rejection_number(plan, count(units, |unit| unit.counts_for(class))),
    };
    // A unit that gave no answer may yet turn out to be dead.
    let suspects = if class == Class::Major {
        count(outside, Unit::is_suspect)
    } else {
        0
    };
    let decision = if defective >= plan.sample.re {
        Decision::Reject
    } else if more_needed > 0 || known + suspects >= too_many {
        Decision::Undecided
    } else {
        Decision::Accept
    };
    ClassDecision {
        plan: plan.clone(),
        defective,
        more_needed,
        decision,
        defective_outside,
        is_held: decision == Decision::Undecided && more_needed == 0 && known >= too_many,
    }
}

/// A critical defect is never without a class: where the lot has no plan for it, one such unit is too many.
pub fn classes(lot: &Lot, units: &[Unit]) -> Vec<ClassDecision> {
    let mut classes: Vec<_> = lot.classes.iter().map(|plan| decide(plan, units)).collect();
    let has_plan = lot.classes.iter().any(|plan| plan.class == Class::Critical);
    if !has_plan && units.iter().any(|unit| unit.is_defective(Class::Critical)) {
        let sample = Sample {
            n: lot.largest_sample(),
            ac: 0,
            re: 1,
        };
        classes.push(decide(
            &ClassPlan {
                class: Class::Critical,
                sample,
                origin: None,
            },
            units,
        ));
    }
    classes
}

/// A rejection stands until it is voided. A concession covers only the defects that were known when it was given.
pub fn disposition(
    changes: &[&Change],
    classes: &[ClassDecision],
    units: &[Unit],
) -> Option<Disposition> {
    if changes.contains(&&Change::Reject) {
        return Some(Disposition::Rejection);
    }
    let known = known_defects(units);
    let is_conceded = changes.iter().any(|change| match change {
        Change::Concede { covers } => known.iter().all(|defect| covers.contains(defect)),
        _ => false,
    });
    (is_conceded && classes.iter().any(ClassDecision::stands_against_the_lot))
        .then_some(Disposition::Concession)
}

/// Each as `SERIAL: CODE (CLASS)`. Readings that fail share one code, so each is named too.
pub fn known_defects(units: &[Unit]) -> Vec<String> {
    let mut known = Vec::new();
    for unit in units {
        known.extend(
            unit.defects
                .iter()
                .map(|defect| format!("{}: {defect}", unit.serial)),
        );
        let measurements = unit
            .finished
            .iter()
            .flat_map(|entry| &entry.summary.measurements);
        let failed = measurements.filter(|measured| measured.verdict == Some(Verdict::Fail));
        known.extend(failed.map(|measured| format!("{}: {}", unit.serial, measured.id)));
    }
    known
}
