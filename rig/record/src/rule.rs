//! The rules whose findings steer lcdrig itself, as when a lot is decided. A record holds each rule as text, and this
//! is the one place where that text is read.

use lcdrig_core::Finding;
use lcdrig_core::analysis::{LIKELY_CAUSE, Rule};

/// A rule that the code tells from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnownRule {
    /// A rule of the protocol that is no one controller's own, which a policy can allow or deny.
    Protocol(Rule),
    /// The capture holds no access.
    NoTraffic,
    /// The capture's rate is too low for the bus.
    Undersampled,
    /// A pulse that may or may not be a strobe.
    DoubtfulStrobe,
    /// One cause that would explain other findings.
    LikelyCause,
    /// The replayed picture rests on an assumption.
    PictureUnproved,
    /// The firmware uses a part of the chip that the virtual bench lacks.
    NotEmulated,
    /// There was no analyser to judge the bus.
    NoAnalyser,
    /// The socket is empty, or the unit is dead.
    NoAnswer,
    /// The operator or the camera sees nothing at all on the glass.
    NothingShows,
    /// A test has neither passed nor failed.
    Unsettled,
    /// Nobody has looked at every pattern yet.
    NeedsInspection,
    /// A defect was seen on the glass.
    Visual,
}

impl KnownRule {
    const OUTSIDE_THE_PROTOCOL: [Self; 12] = [
        Self::NoTraffic,
        Self::Undersampled,
        Self::DoubtfulStrobe,
        Self::LikelyCause,
        Self::PictureUnproved,
        Self::NotEmulated,
        Self::NoAnalyser,
        Self::NoAnswer,
        Self::NothingShows,
        Self::Unsettled,
        Self::NeedsInspection,
        Self::Visual,
    ];

    /// Its text in a record.
    pub const fn id(self) -> &'static str {
        match self {
            Self::Protocol(rule) => rule.id(),
            Self::NoTraffic => "no-traffic",
            Self::Undersampled => "undersampled",
            Self::DoubtfulStrobe => "doubtful-strobe",
            Self::LikelyCause => LIKELY_CAUSE,
            Self::PictureUnproved => "picture-unproved",
            Self::NotEmulated => "not-emulated",
            Self::NoAnalyser => "no-analyser",
            Self::NoAnswer => "no-answer",
            Self::NothingShows => "nothing-shows",
            Self::Unsettled => "unsettled",
            Self::NeedsInspection => "needs-inspection",
            Self::Visual => "visual",
        }
    }

    /// Gives `None` for a rule that counts by its weight and its blame alone.
    pub fn of(finding: &Finding) -> Option<Self> {
        let protocol = Rule::SHARED.iter().copied().map(Self::Protocol);
        Self::OUTSIDE_THE_PROTOCOL
            .into_iter()
            .chain(protocol)
            .find(|rule| rule.matches(finding))
    }

    pub fn matches(self, finding: &Finding) -> bool {
        finding.rule == self.id()
    }

    pub fn is_among(self, findings: &[Finding]) -> bool {
        findings.iter().any(|finding| self.matches(finding))
    }
}

/// Whether a warning about a capture was meant as a doubt. The oldest records stored both alike.
pub fn is_unmarked_doubt(finding: &Finding) -> bool {
    use KnownRule::{NoAnalyser, NotEmulated, PictureUnproved, Undersampled};
    matches!(
        KnownRule::of(finding),
        Some(Undersampled | PictureUnproved | NotEmulated | NoAnalyser)
    ) || finding
        .message
        .ends_with("(the capture is too coarse to prove it)")
}
