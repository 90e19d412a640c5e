//! What `compare` finds between two specs or two lots.

use lcdrig_core::Verdict;
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Difference {
    pub topic: String,
    pub old: String,
    pub new: String,
    /// A pass is a difference that does no harm.
    pub verdict: Verdict,
    pub remark: String,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Compared {
    Specs,
    Lots,
}

#[derive(Clone, Debug, Serialize)]
pub struct Differences {
    pub kind: Compared,
    pub version: u32,
    pub verdict: Verdict,
    pub is_simulated: bool,
    pub old: String,
    pub new: String,
    /// The verdict in a sentence.
    pub answer: String,
    pub differences: Vec<Difference>,
    /// What holds for the whole comparison.
    pub notes: Vec<String>,
}

impl Differences {
    pub fn new(kind: Compared, old: &str, new: &str) -> Self {
        Self {
            kind,
            version: crate::FORMAT_VERSION,
            verdict: Verdict::Pass,
            is_simulated: false,
            old: old.into(),
            new: new.into(),
            answer: String::new(),
            differences: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        topic: impl ToString,
        old: impl ToString,
        new: impl ToString,
        verdict: Verdict,
        remark: &str,
    ) {
        self.verdict = self.verdict.max(verdict);
        self.differences.push(Difference {
            topic: topic.to_string(),
            old: old.to_string(),
            new: new.to_string(),
            verdict,
            remark: remark.into(),
        });
    }

    /// The topics that decide the verdict.
    pub fn reasons(&self) -> Vec<&str> {
        let deciding = self
            .differences
            .iter()
            .filter(|difference| difference.verdict == self.verdict);
        deciding
            .map(|difference| difference.topic.as_str())
            .collect()
    }
}
