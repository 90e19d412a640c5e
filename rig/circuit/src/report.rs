//! The result of the checks: for each question, the worst figure that was found, and where.

use std::fmt;

use lcdrig_core::Verdict;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(limit) => write!(f, "≥ {limit:.2}"),
            Self::AtMost(limit) => write!(f, "≤ {limit:.2}"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    pub what: &'static str,
    pub unit: &'static str,
    pub worst: f64,
    pub bound: Bound,
    /// The pin, part or net that has the worst figure.
    pub place: String,
    /// Where the limit comes from.
    pub source: String,
}

impl Row {
    fn margin(&self) -> f64 {
        let margin = match self.bound {
            Bound::AtLeast(limit) => self.worst - limit,
            Bound::AtMost(limit) => limit - self.worst,
        };
        if margin.is_nan() {
            f64::NEG_INFINITY
        } else {
            margin
        }
    }

    pub fn passes(&self) -> bool {
        self.margin() >= 0.0
    }
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub rows: Vec<Row>,
    /// What could not be judged, and why.
    pub doubts: Vec<String>,
}

impl Report {
    /// Keeps a figure if it is the worst so far for its question, which is a title and a unit.
    pub(crate) fn judge(
        &mut self,
        (what, unit): (&'static str, &'static str),
        worst: f64,
        bound: Bound,
        place: &str,
        source: &str,
    ) {
        let row = Row {
            what,
            unit,
            worst,
            bound,
            place: place.into(),
            source: source.into(),
        };
        match self.rows.iter_mut().find(|known| known.what == what) {
            // Of lines that are alike, the first is named.
            Some(known)
                if row.margin() < known.margin() - 1e-6 || known.passes() && !row.passes() =>
            {
                *known = row
            }
            Some(_) => {}
            None => self.rows.push(row),
        }
    }

    pub(crate) fn doubt(&mut self, doubt: String) {
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }

    pub fn row(&self, what: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.what == what)
    }

    pub fn verdict(&self) -> Verdict {
        if !self.rows.iter().all(Row::passes) {
            Verdict::Fail
        } else if self.rows.is_empty() || !self.doubts.is_empty() {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        }
    }
}
