//! Sums up each measured parameter over a lot: mean, deviation, Ppk and outliers.

use std::collections::BTreeMap;

use lcdrig_record::unit::Measurement;
use serde::{Deserialize, Serialize};

use crate::Unit;

/// Iglewicz and Hoaglin's bound on the modified z-score, in median absolute deviations.
const OUTLYING: f64 = 3.5 / 0.6745;
const FEWEST_FOR_OUTLIERS: usize = 5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    pub id: String,
    pub title: String,
    pub unit: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub values: Vec<f64>,
    pub mean: f64,
    /// The sample's standard deviation.
    pub deviation: Option<f64>,
    /// `None` with no limit or no spread.
    pub ppk: Option<f64>,
    /// The spread is below the uncertainty of one measurement, so Ppk means little.
    pub is_below_resolution: bool,
    pub outliers: Vec<(String, f64)>,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

fn parameter(measured: &[(&str, &Measurement)]) -> Parameter {
    let first = measured[0].1;
    let values = measured
        .iter()
        .map(|(_, measured)| measured.value())
        .collect::<Vec<_>>();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let deviation = (values.len() > 1).then(|| {
        (values
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / (values.len() - 1) as f64)
            .sqrt()
    });
    let room = first
        .max
        .map(|max| max - mean)
        .into_iter()
        .chain(first.min.map(|min| mean - min))
        .reduce(f64::min);
    let middle = median(values.iter().copied());
    let uncertainty = median(measured.iter().map(|(_, measured)| measured.uncertainty()));
    // Where most values are equal, one step of the instrument must not make an outlier.
    let reach = OUTLYING
        * median(values.iter().map(|value| (value - middle).abs()))
            .max(uncertainty)
            .max(middle.abs() / 200.0);
    let outliers = measured.iter().filter(|(_, measured)| {
        values.len() >= FEWEST_FOR_OUTLIERS && (measured.value() - middle).abs() > reach
    });
    Parameter {
        id: first.id.clone(),
        title: first.title.clone(),
        unit: first.unit.clone(),
        min: first.min,
        max: first.max,
        ppk: room
            .zip(deviation.filter(|&deviation| deviation > mean.abs() * 1e-9))
            .map(|(room, deviation)| room / (3.0 * deviation)),
        is_below_resolution: deviation.is_some_and(|deviation| deviation < uncertainty),
        outliers: outliers
            .map(|(serial, measured)| ((*serial).into(), measured.value()))
            .collect(),
        values,
        mean,
        deviation,
    }
}

pub fn parameters(units: &[Unit]) -> Vec<Parameter> {
    let mut by_id = BTreeMap::<_, Vec<_>>::new();
    for unit in units {
        for measured in unit.measurements() {
            by_id
                .entry(&measured.id)
                .or_default()
                .push((unit.serial.as_str(), measured));
        }
    }
    by_id.values().map(|measured| parameter(measured)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ppk_takes_the_side_that_has_a_limit() {
        let measured = [200.0, 210.0, 220.0, 230.0, 240.0].map(|value| Measurement {
            id: String::new(),
            title: String::new(),
            unit: String::new(),
            low: value - 4.0,
            high: value + 4.0,
            min: None,
            max: Some(320.0),
            verdict: None,
            is_marginal: false,
            source: String::new(),
            taken: None,
        });
        let parameter = parameter(&measured.each_ref().map(|measured| ("", measured)));
        // The deviation is the root of 250, and 100 / (3 x 15.811) is 2.108.
        assert_eq!(parameter.mean, 220.0);
        assert_eq!(format!("{:.3}", parameter.ppk.unwrap()), "2.108");
        assert_eq!(parameter.outliers, []);
    }
}
