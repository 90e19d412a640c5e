//! What a check concludes, and whose fault it is.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Time;

/// The outcome of a check, a scenario or a unit. The later variant outranks the earlier, so `max` combines them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Everything was checked and is within its limits.
    Pass,
    /// Nothing failed, but the evidence does not settle everything.
    Inconclusive,
    /// The rig could not do its job, which says nothing about the panel.
    RigFault,
    /// Something is proved wrong.
    Fail,
}

impl Verdict {
    /// The process's exit status for this verdict.
    pub const fn exit_code(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::RigFault => 3,
            Self::Inconclusive => 4,
        }
    }

    /// The verdict on a whole. A whole with no parts was not checked, so it is no pass.
    pub fn of_all(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().max().unwrap_or(Self::Inconclusive)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::RigFault => "rig fault",
            Self::Fail => "fail",
        })
    }
}

/// Who answers for a limit or a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Blame {
    /// Whatever drives the bus.
    Host,
    /// The module.
    Panel,
    /// The test equipment.
    Rig,
}

impl fmt::Display for Blame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Host => "host",
            Self::Panel => "panel",
            Self::Rig => "rig",
        })
    }
}

/// What a finding does to a verdict. The later variant outranks the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Weight {
    /// Worth knowing; never changes a verdict.
    Warning,
    /// Makes the verdict inconclusive.
    Doubt,
    /// Makes the verdict a failure, or a rig fault.
    Error,
}

impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warning => "warning",
            Self::Doubt => "doubt",
            Self::Error => "error",
        })
    }
}

/// Whether a finding proves something wrong, as records store it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    /// Proves nothing wrong.
    Warning,
    /// Rules out a pass.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

/// Something that was found wrong, however often it occurred.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The rule's id.
    pub rule: String,
    /// Whether it proves something wrong.
    pub severity: Severity,
    /// Something that might matter could not be judged, which rules out a pass but proves nothing. The severity of a
    /// doubt is `warning`, so that programs which know only two severities still read it.
    #[serde(rename = "doubt", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_doubt: bool,
    /// Who answers for it.
    pub blame: Blame,
    /// What was seen.
    pub message: String,
    /// What to do about it.
    pub next_step: String,
    /// Where in the capture it first occurred.
    #[serde(rename = "first_ns", default, skip_serializing_if = "Option::is_none")]
    pub first: Option<Time>,
    /// How often it occurred.
    pub count: u64,
}

impl Finding {
    /// An error that occurred once.
    pub fn error(
        rule: &str,
        blame: Blame,
        message: impl Into<String>,
        next_step: impl Into<String>,
    ) -> Self {
        Self {
            rule: rule.into(),
            severity: Severity::Error,
            is_doubt: false,
            blame,
            message: message.into(),
            next_step: next_step.into(),
            first: None,
            count: 1,
        }
    }

    /// A warning that occurred once.
    pub fn warning(
        rule: &str,
        blame: Blame,
        message: impl Into<String>,
        next_step: impl Into<String>,
    ) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(rule, blame, message, next_step)
        }
    }

    /// A doubt that occurred once. It makes the verdict inconclusive.
    pub fn doubt(
        rule: &str,
        blame: Blame,
        message: impl Into<String>,
        next_step: impl Into<String>,
    ) -> Self {
        Self {
            is_doubt: true,
            ..Self::warning(rule, blame, message, next_step)
        }
    }

    /// A finding of this weight that occurred once.
    pub fn weighing(
        weight: Weight,
        rule: &str,
        blame: Blame,
        message: impl Into<String>,
        next_step: impl Into<String>,
    ) -> Self {
        Self::error(rule, blame, message, next_step).with_weight(weight)
    }

    /// The same finding with another weight.
    pub fn with_weight(self, weight: Weight) -> Self {
        let severity = if weight == Weight::Error {
            Severity::Error
        } else {
            Severity::Warning
        };
        Self {
            severity,
            is_doubt: weight == Weight::Doubt,
            ..self
        }
    }

    /// How much it weighs.
    pub fn weight(&self) -> Weight {
        match self.severity {
            Severity::Error => Weight::Error,
            Severity::Warning if self.is_doubt => Weight::Doubt,
            Severity::Warning => Weight::Warning,
        }
    }

    /// The same finding, placed in time.
    pub fn at(self, time: Time) -> Self {
        Self {
            first: Some(time),
            ..self
        }
    }

    /// The same finding, with the number of times that it occurred.
    pub fn times(self, count: u64) -> Self {
        Self { count, ..self }
    }

    /// The best verdict that is possible with this finding.
    pub fn verdict(&self) -> Verdict {
        match (self.weight(), self.blame) {
            (Weight::Warning, _) => Verdict::Pass,
            (Weight::Doubt, _) => Verdict::Inconclusive,
            (Weight::Error, Blame::Rig) => Verdict::RigFault,
            (Weight::Error, _) => Verdict::Fail,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{self, *};

    #[test]
    fn a_failure_outranks_everything_and_nothing_is_no_pass() {
        assert_eq!(Verdict::of_all([Pass, Inconclusive, Fail, RigFault]), Fail);
        assert_eq!(Verdict::of_all([Inconclusive, RigFault]), RigFault);
        assert_eq!(Verdict::of_all([Pass, Inconclusive]), Inconclusive);
        assert_eq!(Verdict::of_all([]), Inconclusive);
    }
}
