//! The limits that take a meter or a scope.

use lcdrig_core::{PanelSpec, Verdict};
use lcdrig_record::unit::Measurement;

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
    source: String,
}

pub fn quantities(spec: &PanelSpec) -> Vec<Quantity> {
    let dc = spec.dc.iter().map(|(key, dc)| Quantity {
        key: key.clone(),
        title: dc.title.clone(),
        unit: dc.unit.clone(),
        min: dc.min,
        typical: dc.typical,
        max: dc.max,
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
                source: limit.source.clone(),
            }
        });
    dc.chain(edges).collect()
}

impl Quantity {
    pub fn allows(&self, value: f64) -> bool {
        self.min.is_none_or(|min| value >= min) && self.max.is_none_or(|max| value <= max)
    }

    /// A value with only a typical figure beside it is recorded, and not judged.
    pub(crate) fn judge(&self, value: f64, plan: &Plan) -> Measurement {
        let is_within = self.allows(value);
        let verdict = self.min.or(self.max).map(|_| {
            if is_within {
                Verdict::Pass
            } else {
                Verdict::Fail
            }
        });
        let is_near = match (self.min, self.max) {
            (Some(min), Some(max)) => {
                plan.is_near((value - (min + max) / 2.0).abs(), (max - min) / 2.0)
            }
            (Some(min), None) => plan.is_near(min, value),
            (None, max) => max.is_some_and(|max| plan.is_near(value, max)),
        };
        let Self {
            key,
            title,
            unit,
            min,
            max,
            source,
            ..
        } = self;
        let id = key.clone();
        let title = title.clone();
        let unit = unit.clone();
        let source = source.clone();
        Measurement {
            id,
            title,
            unit,
            low: value,
            high: value,
            min: *min,
            max: *max,
            verdict,
            is_marginal: is_within && is_near,
            source,
            taken: None,
        }
    }
}
