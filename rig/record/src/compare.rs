//! The result of `compare`: what has changed from a baseline. It is printed, and never stored.

use lcdrig_core::{Image, Verdict};
use serde::Serialize;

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
