//! The limits that take a meter or a scope.

use lcdrig_core::spec::Conditions;
use lcdrig_core::{PanelSpec, Verdict};
use lcdrig_record::unit::{Measurement, Taken};

use crate::Plan;

#[derive(Clone)]
pub struct Quantity {
    /// Its name in plans, bench files and `--measure`.
    pub key: String,
    pub title: String,
    pub unit: String,
    pub min: Option<f64>,
    pub(crate) typical: Option<f64>,
    pub max: Option<f64>,
    pub(crate) plausible: Option<(f64, f64)>,
    pub conditions: Option<Conditions>,
    pub(crate) source: String,
}

pub fn quantities(spec: &PanelSpec) -> Vec<Quantity> {
    let dc = spec
        .dc
        .iter()
        .chain(&spec.optical)
        .map(|(key, dc)| Quantity {
            key: key.clone(),
            title: dc.title.clone(),
            unit: dc.unit.clone(),
            min: dc.min,
            typical: dc.typical,
            max: dc.max,
            plausible: dc.plausible,
            conditions: dc.conditions.clone(),
            source: dc.source.clone(),
        });
    let edges = spec
        .timing
        .iter()
        .filter(|(row, _)| !row.is_measurable())
        .map(|(row, limit)| {
            let max = limit.max.map(|max| max.as_ns());
            Quantity {
                key: limit.id.clone(),
                title: row.title().into(),
                unit: "ns".into(),
                min: None,
                typical: None,
                max,
                plausible: None,
                conditions: None,
                source: limit.source.clone(),
            }
        });
    dc.chain(edges).collect()
}

impl Quantity {
    pub fn allows(&self, value: f64) -> bool {
        self.min.is_none_or(|min| value >= min) && self.max.is_none_or(|max| value <= max)
    }

    /// A value with only a typical figure beside it is recorded, and not judged. So is one from other conditions.
    pub(crate) fn judge(&self, (low, high): (f64, f64), taken: Taken, plan: &Plan) -> Measurement {
        let is_within = self.allows(low) && self.allows(high);
        let is_beyond =
            self.min.is_some_and(|min| high < min) || self.max.is_some_and(|max| low > max);
        let verdict = if self.min.or(self.max).is_none() || taken.not_judged.is_some() {
            None
        } else if is_within {
            Some(Verdict::Pass)
        } else if is_beyond {
            Some(Verdict::Fail)
        } else {
            Some(Verdict::Inconclusive)
        };
        let value = (low + high) / 2.0;
        let is_near = match (self.min, self.max) {
            (Some(min), Some(max)) => {
                plan.is_near((value - (min + max) / 2.0).abs(), (max - min) / 2.0)
            }
            (Some(min), None) => plan.is_near(min, value),
            (None, max) => max.is_some_and(|max| plan.is_near(value, max)),
        };
        Measurement {
            id: self.key.clone(),
            title: self.title.clone(),
            unit: self.unit.clone(),
            low,
            high,
            min: self.min,
            max: self.max,
            verdict,
            is_marginal: verdict == Some(Verdict::Pass) && is_near,
            source: self.source.clone(),
            taken: Some(taken),
        }
    }
}
