//! Decides a lot from its entries: accept, reject, or how many more units it needs.

use std::collections::BTreeMap;

use lcdrig_core::{Problem, Verdict, text};
use lcdrig_record::unit::Class;
use serde::{Deserialize, Serialize};

use crate::{ClassPlan, Closing, Entry, Lot, Parameter, Request, Unit, statistics, units};

const FORMAT_VERSION: u32 = 1;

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClassDecision {
    #[serde(flatten)]
    pub plan: ClassPlan,
    pub defective: u32,
    /// Units of its sample that do not count yet.
    pub more_needed: u32,
    pub decision: Decision,
}

fn decide(plan: &ClassPlan, units: &[Unit]) -> ClassDecision {
    let sample = &units[..units.len().min(plan.sample.n as usize)];
    let defective = sample
        .iter()
        .filter(|unit| unit.is_defective(plan.class))
        .count() as u32;
    let more_needed = plan.sample.n
        - sample
            .iter()
            .filter(|unit| unit.needs.is_none() || unit.is_defective(plan.class))
            .count() as u32;
    let decision = if defective >= plan.sample.re {
        Decision::Reject
    } else if more_needed == 0 {
        Decision::Accept
    } else {
        Decision::Undecided
    };
    ClassDecision {
        plan: plan.clone(),
        defective,
        more_needed,
        decision,
    }
}

/// Everything that a lot's reports are drawn from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename = "lot")]
pub struct LotReport {
    pub version: u32,
    pub tool_version: String,
    pub decision: Decision,
    pub classes: Vec<ClassDecision>,
    /// The share of the units that count which have no defect.
    pub yield_percent: Option<f64>,
    /// Each kind of defect with its class and the units that have it, the commonest first.
    pub pareto: Vec<(String, Class, u32)>,
    pub parameters: Vec<Parameter>,
    pub lot: Lot,
    pub closing: Option<Closing>,
    pub units: Vec<Unit>,
    pub entries: Vec<Entry>,
}

impl LotReport {
    pub fn new(lot: Lot, entries: Vec<Entry>, closing: Option<Closing>) -> Self {
        let units = units::units(&lot, &entries);
        // A closed lot keeps the decision that was signed, whatever a later version would make of it.
        let classes = closing.as_ref().map_or_else(
            || {
                lot.classes
                    .iter()
                    .map(|plan| decide(plan, &units))
                    .collect()
            },
            |closing| closing.classes.clone(),
        );
        let mut counts = BTreeMap::<_, u32>::new();
        for defect in units.iter().flat_map(|unit| &unit.defects) {
            *counts
                .entry((defect.code.clone(), defect.class))
                .or_default() += 1;
        }
        let mut pareto: Vec<_> = counts
            .into_iter()
            .map(|((code, class), count)| (code, class, count))
            .collect();
        pareto.sort_by_key(|&(_, class, count)| (std::cmp::Reverse(count), class));
        let counting: Vec<_> = units.iter().filter(|unit| unit.needs.is_none()).collect();
        let good = counting
            .iter()
            .filter(|unit| unit.defects.is_empty())
            .count();
        Self {
            version: FORMAT_VERSION,
            tool_version: env!("CARGO_PKG_VERSION").into(),
            decision: classes
                .iter()
                .map(|class| class.decision)
                .max()
                .unwrap_or(Decision::Undecided),
            yield_percent: (!counting.is_empty())
                .then(|| 100.0 * good as f64 / counting.len() as f64),
            parameters: statistics::parameters(&units),
            classes,
            pareto,
            lot,
            closing,
            units,
            entries,
        }
    }

    /// `None` if the JSON is of another kind.
    pub fn parse(json: &str) -> Option<Result<Self, Problem>> {
        let value: serde_json::Value = serde_json::from_str(json)
            .ok()
            .filter(|value: &serde_json::Value| value["kind"] == "lot")?;
        let damaged = |error| {
            Problem::input(
                format!("the lot's record is damaged: {error}"),
                "export it again",
            )
        };
        let version = value["version"]
            .as_u64()
            .and_then(|version| version.try_into().ok())
            .unwrap_or(0);
        Some(
            text::check_version(version, FORMAT_VERSION)
                .and_then(|()| serde_json::from_value(value).map_err(damaged)),
        )
    }

    /// The next drawn unit that has had no test.
    pub fn next_drawn(&self) -> Option<&str> {
        self.units
            .iter()
            .find(|unit| unit.tests == 0)
            .map(|unit| unit.serial.as_str())
    }

    pub fn is_repeat(&self, request: &Request) -> bool {
        !request.is_reference
            && self
                .units
                .iter()
                .any(|unit| unit.serial == request.serial && unit.tests > 0)
    }

    /// Whether this unit may be tested now.
    pub fn admit(&self, request: &Request) -> Result<(), Problem> {
        let serial = &request.serial;
        let name = &self.lot.name;
        let is_known = self.units.iter().any(|unit| unit.serial == request.serial);
        let has_reason = request
            .reason
            .as_ref()
            .is_some_and(|reason| !reason.trim().is_empty());
        if self.closing.is_some() {
            return Err(Problem::input(
                format!("the lot {name} is closed"),
                "open a new lot",
            ));
        }
        if request.is_reference && is_known {
            return Err(Problem::input(
                format!("{serial} belongs to this lot's sample"),
                "use a known-good unit from outside the lot",
            ));
        }
        if request.is_reference {
            return Ok(());
        }
        if self.is_repeat(request) && !has_reason {
            return Err(Problem::input(
                format!("{serial} has been tested already"),
                "to test it again, give a reason",
            ));
        }
        if !is_known && self.lot.draw.is_some() {
            return Err(Problem::input(
                format!("the unit {serial} was not drawn for the sample"),
                "test the drawn units: none is ever replaced",
            ));
        }
        if !is_known && self.units.len() >= self.lot.size as usize {
            return Err(Problem::input(
                format!("all {} units of {name} have a record", self.lot.size),
                "check the serial",
            ));
        }
        Ok(())
    }
}
