//! The standard's switching rules, for one class of defect.

use crate::sampling::Severity;

/// A closed lot that was not a resubmission.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub severity: Severity,
    pub is_accepted: bool,
    /// Under reduced inspection a lot can be accepted with more defective units than Ac.
    pub is_above_ac: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    pub severity: Severity,
    /// Ten lots in a row were accepted. Reduced inspection still takes somebody's approval.
    pub may_reduce: bool,
    /// Five lots were rejected under tightened inspection.
    pub is_discontinued: bool,
}

/// The oldest lot comes first.
pub fn standing(history: &[Outcome]) -> Standing {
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
        if lot.severity != severity || severity == Severity::Tightened && rejections(&accepted) >= 5
        {
            severity = lot.severity;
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
                severity: chosen.take().unwrap_or(standing(&history).severity),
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
