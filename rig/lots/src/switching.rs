//! The standard's switching rules, for one class of defect.

use lcdrig_record::unit::Class;
use serde::Serialize;

use crate::sampling::{Origin, Severity};
use crate::{Decision, LotReport};

/// How a lot ended for one class.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// `None` for a plan given as n and Ac, which counts under the severity in force.
    pub severity: Option<Severity>,
    pub is_accepted: bool,
    /// Under reduced inspection a lot can be accepted with more defective units than Ac.
    pub is_above_ac: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Standing {
    pub severity: Severity,
    /// Ten lots in a row were accepted. Reduced inspection still takes somebody's approval.
    pub may_reduce: bool,
    /// Five lots were rejected under tightened inspection.
    pub is_discontinued: bool,
}

impl Outcome {
    /// `None` for a lot that says nothing about this class, such as one that another class rejected early. A rejected
    /// lot counts even while it is open, so that leaving it open spares a supplier nothing.
    pub fn of(report: &LotReport, class: Class) -> Option<Self> {
        let has_ended = report.closing.is_some()
            || report.disposition.is_some()
            || report.decision == Decision::Reject;
        if !has_ended || report.is_cancelled || report.lot.is_resubmitted {
            return None;
        }
        let decided = report
            .classes
            .iter()
            .find(|decided| decided.plan.class == class)?;
        // An engineer's rejection that no class explains counts as one for major defects.
        let is_unexplained = report.disposition.is_some()
            && !report
                .classes
                .iter()
                .any(|decided| decided.stands_against_the_lot());
        let is_rejected =
            decided.stands_against_the_lot() || is_unexplained && class == Class::Major;
        (is_rejected || decided.decision == Decision::Accept).then(|| Self {
            severity: decided.plan.origin.map(|origin| origin.severity),
            is_accepted: !is_rejected,
            is_above_ac: decided.defective > decided.plan.sample.ac,
        })
    }
}

/// Where a supplier stands after these lots, the oldest first.
pub fn standing_after(reports: &[LotReport], class: Class) -> Standing {
    let outcomes: Vec<_> = reports
        .iter()
        .filter_map(|report| Outcome::of(report, class))
        .collect();
    standing(&outcomes)
}

/// The place in the standard that the last of these lots to end was sampled by.
pub fn last_origin(reports: &[LotReport], class: Class) -> Option<Origin> {
    let ended = reports
        .iter()
        .rev()
        .filter(|report| Outcome::of(report, class).is_some());
    ended
        .flat_map(|report| &report.classes)
        .filter(|decided| decided.plan.class == class)
        .find_map(|decided| decided.plan.origin)
}

/// The oldest lot comes first.
fn standing(history: &[Outcome]) -> Standing {
    let mut severity = Severity::Normal;
    let mut accepted = Vec::new();
    let rejections = |lots: &[bool]| lots.iter().filter(|is_accepted| !**is_accepted).count();
    let run = |lots: &[bool]| {
        lots.iter()
            .rev()
            .take_while(|is_accepted| **is_accepted)
            .count()
    };
    for lot in history {
        // Somebody chose another severity, or resumed after a stop.
        let used = lot.severity.unwrap_or(severity);
        if used != severity || severity == Severity::Tightened && rejections(&accepted) >= 5 {
            severity = used;
            accepted = Vec::new();
        }
        accepted.push(lot.is_accepted);
        let next = match severity {
            Severity::Normal if rejections(&accepted[accepted.len().saturating_sub(5)..]) >= 2 => {
                Severity::Tightened
            }
            Severity::Tightened if run(&accepted) >= 5 => Severity::Normal,
            Severity::Reduced if !lot.is_accepted || lot.is_above_ac => Severity::Normal,
            unchanged => unchanged,
        };
        if next != severity {
            severity = next;
            accepted = Vec::new();
        }
    }
    let may_reduce = severity == Severity::Normal && run(&accepted) >= 10;
    Standing {
        severity,
        may_reduce,
        is_discontinued: severity == Severity::Tightened && rejections(&accepted) >= 5,
    }
}

#[cfg(test)]
mod tests {
    use super::Severity::*;
    use super::*;
    use rstest::rstest;

    /// `a` is accepted, `r` rejected and `b` accepted above Ac; `-` switches to reduced.
    #[rstest]
    #[case("", Normal, false, false)]
    #[case("raaar", Tightened, false, false)]
    #[case("raaaar", Normal, false, false)]
    #[case("rraaaa", Tightened, false, false)]
    #[case("rraaaaa", Normal, false, false)]
    #[case("rraaaaraaaa", Tightened, false, false)]
    #[case("rrrarararar", Tightened, false, true)]
    #[case("aaaaaaaaa", Normal, false, false)]
    #[case("raaaaaaaaaa", Normal, true, false)]
    #[case("aaaaaaaaaa-a", Reduced, false, false)]
    #[case("aaaaaaaaaa-ab", Normal, false, false)]
    #[case("aaaaaaaaaa-r", Normal, false, false)]
    fn the_rules_of_the_standard(
        #[case] lots: &str,
        #[case] severity: Severity,
        #[case] may_reduce: bool,
        #[case] is_discontinued: bool,
    ) {
        let mut history = Vec::new();
        let mut chosen = None;
        for lot in lots.chars() {
            if lot == '-' {
                chosen = Some(Reduced);
                continue;
            }
            history.push(Outcome {
                severity: chosen.take(),
                is_accepted: lot != 'r',
                is_above_ac: lot != 'a',
            });
        }
        assert_eq!(
            standing(&history),
            Standing {
                severity,
                may_reduce,
                is_discontinued
            }
        );
    }
}
