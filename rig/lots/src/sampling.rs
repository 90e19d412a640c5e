//! MIL-STD-105E, single sampling, with the tables' arrows followed.

use lcdrig_core::Problem;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    Reduced,
    Normal,
    Tightened,
}

impl std::fmt::Display for Severity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Reduced => "reduced",
            Self::Normal => "normal",
            Self::Tightened => "tightened",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Level {
    #[serde(rename = "I")]
    One,
    #[serde(rename = "II")]
    Two,
    #[serde(rename = "III")]
    Three,
}

impl std::fmt::Display for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::One => "I",
            Self::Two => "II",
            Self::Three => "III",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub n: u32,
    /// The most defective units with which a lot is accepted outright.
    pub ac: u32,
    /// The fewest with which it is rejected.
    pub re: u32,
}

/// Where in the standard a plan comes from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub level: Level,
    pub severity: Severity,
    pub aql: f64,
}

const LARGEST_SIZES: [u32; 14] = [
    8, 15, 25, 50, 90, 150, 280, 500, 1200, 3200, 10_000, 35_000, 150_000, 500_000,
];
const LETTERS: [&[u8; 15]; 3] = [b"AABCCDEFGHJKLMN", b"ABCDEFGHJKLMNPQ", b"BCDEFGHJKLMNPQR"];

/// A letter's n, Ac and Re: for AQL 0.65 and 1.5, each reduced, normal and tightened. A to E are alike.
#[rustfmt::skip]
const PLANS: [(u8, [[u32; 3]; 6]); 12] = [
    (b'E', [[8, 0, 1], [20, 0, 1], [32, 0, 1], [3, 0, 1], [8, 0, 1], [13, 0, 1]]),
    (b'F', [[8, 0, 1], [20, 0, 1], [32, 0, 1], [13, 0, 2], [32, 1, 2], [50, 1, 2]]),
    (b'G', [[8, 0, 1], [20, 0, 1], [32, 0, 1], [13, 0, 2], [32, 1, 2], [50, 1, 2]]),
    (b'H', [[32, 0, 2], [80, 1, 2], [125, 1, 2], [20, 1, 3], [50, 2, 3], [50, 1, 2]]),
    (b'J', [[32, 0, 2], [80, 1, 2], [125, 1, 2], [32, 1, 4], [80, 3, 4], [80, 2, 3]]),
    (b'K', [[50, 1, 3], [125, 2, 3], [125, 1, 2], [50, 2, 5], [125, 5, 6], [125, 3, 4]]),
    (b'L', [[80, 1, 4], [200, 3, 4], [200, 2, 3], [80, 3, 6], [200, 7, 8], [200, 5, 6]]),
    (b'M', [[125, 2, 5], [315, 5, 6], [315, 3, 4], [125, 5, 8], [315, 10, 11], [315, 8, 9]]),
    (b'N', [[200, 3, 6], [500, 7, 8], [500, 5, 6], [200, 7, 10], [500, 14, 15], [500, 12, 13]]),
    (b'P', [[315, 5, 8], [800, 10, 11], [800, 8, 9], [315, 10, 13], [800, 21, 22], [800, 18, 19]]),
    (b'Q', [[500, 7, 10], [1250, 14, 15], [1250, 12, 13], [315, 10, 13], [800, 21, 22], [800, 18, 19]]),
    (b'R', [[800, 10, 13], [2000, 21, 22], [2000, 18, 19], [315, 10, 13], [800, 21, 22], [800, 18, 19]]),
];

impl Origin {
    pub fn letter(&self, size: u32) -> char {
        LETTERS[self.level as usize][LARGEST_SIZES.partition_point(|&largest| largest < size)]
            .into()
    }

    /// Where the sample would reach the lot's size, it is every unit.
    pub fn sample(&self, size: u32) -> Result<Sample, Problem> {
        let unknown = || {
            Problem::input(
                format!("there is no table for the AQL {}", self.aql),
                "use 0.65 or 1.5, or give the plan as n:Ac",
            )
        };
        let column = [0.65, 1.5]
            .iter()
            .position(|&aql| aql == self.aql)
            .ok_or_else(unknown)?
            * 3
            + self.severity as usize;
        let [n, ac, re] = PLANS
            [PLANS.partition_point(|&(letter, _)| char::from(letter) < self.letter(size))]
        .1[column];
        Ok(Sample {
            n: n.min(size),
            ac,
            re,
        })
    }
}

impl Sample {
    /// `n:Ac`, or `all` with or without `:Ac`.
    pub fn parse(text: &str, size: u32) -> Result<Self, Problem> {
        let (n, ac) = text
            .split_once(':')
            .unwrap_or((text, if text == "all" { "0" } else { "" }));
        let numbers = if n == "all" {
            Some(size)
        } else {
            n.parse().ok().map(|n: u32| n.min(size))
        }
        .zip(ac.parse().ok());
        let refusal = || {
            Problem::input(
                format!("`{text}` is no plan that can reject a lot of {size}"),
                "write n:Ac with Ac below n, such as 32:1, or `all`",
            )
        };
        numbers
            .filter(|(n, ac)| ac < n)
            .map(|(n, ac)| Self { n, ac, re: ac + 1 })
            .ok_or_else(refusal)
    }
}
