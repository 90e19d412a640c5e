//! Turns a meter's samples into one value with its bounds, or into a fault of the rig.

use lcdrig_capture::sigrok::instrument::Sample;
use lcdrig_core::Problem;
use lcdrig_core::units::{BaseUnit, split_prefix};

use crate::Session;

/// The first is not used, since it may date from before the pattern was shown.
const SAMPLES: usize = 3;
/// With one of these, the display does not show the present direct value.
const WRONG_MODES: [&str; 8] = [
    "AC", "HOLD", "MAX", "MIN", "REL", "DIODE", "AVG", "UNSTABLE",
];
/// SCPI's overload is 9.9E37, which not every driver turns into infinity.
const OVERLOAD: f64 = 1e9;

/// A reading, in the unit that was asked for and less the fixture's share.
#[derive(Clone, Debug, PartialEq)]
pub struct Metered {
    pub low: f64,
    pub high: f64,
    pub fixture_share: f64,
    pub identity: String,
}

impl Session {
    /// Reads the meter that the bench file has for this key.
    pub fn read_meter(&self, key: &str, unit: &str) -> Result<Metered, Problem> {
        let meter = self.backend.open_meter(&self.config, key)?;
        let (power, base) = split_prefix(unit);
        let error_percent = self.config.file.meters[key].error_percent;
        let (low, high) =
            bounds(&meter.sample(SAMPLES)?, base, error_percent).map_err(|(what, next_step)| {
                Problem::rig(format!("the meter for {key} {what}"), next_step)
            })?;
        let share = if base == BaseUnit::Ampere {
            self.config.fixture_current(key)
        } else {
            0.0
        };
        let scale = 10_f64.powi(-power);
        Ok(Metered {
            low: (low - share) * scale,
            high: (high - share) * scale,
            fixture_share: share * scale,
            identity: meter.identity(),
        })
    }
}

/// An error is what the meter does, and what to do about it.
fn bounds(
    samples: &[Sample],
    unit: BaseUnit,
    error_percent: f64,
) -> Result<(f64, f64), (String, String)> {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for sample in samples.iter().skip(1) {
        let has_wrong_mode = sample
            .flags
            .iter()
            .any(|flag| WRONG_MODES.contains(&flag.as_str()));
        if has_wrong_mode || sample.unit != unit.to_string() {
            let mode = format!("{} {}", sample.unit, sample.flags.join(" "));
            return Err((
                format!("is in the wrong mode: it shows {}", mode.trim()),
                format!("set it to {unit} DC, with no hold and no relative reading"),
            ));
        } else if !sample.value.is_finite() || sample.value.abs() >= OVERLOAD {
            return Err((
                "is overloaded".into(),
                "choose a larger range, and check its fuse".into(),
            ));
        }
        let error = sample.value.abs() * error_percent / 100.0 + sample.resolution;
        low = low.min(sample.value - error);
        high = high.max(sample.value + error);
    }
    Ok((low, high))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(values: [f64; 3], unit: &str, flags: &str) -> Vec<Sample> {
        let sample = |value| Sample {
            channel: "P1".into(),
            value,
            resolution: 0.001,
            unit: unit.into(),
            flags: flags.split(' ').map(String::from).collect(),
        };
        values.map(sample).into()
    }

    #[test]
    fn the_bounds_hold_every_fresh_sample_with_its_error() {
        let (low, high) = bounds(
            &samples([9.0, 1.0, 2.0], "A", "DC AUTO"),
            BaseUnit::Ampere,
            1.0,
        )
        .unwrap();
        assert!((low - 0.989).abs() < 1e-9 && (high - 2.021).abs() < 1e-9);
    }

    #[test]
    fn a_display_that_does_not_show_the_current_is_refused() {
        for (value, unit, flags) in [
            (1.0, "V", "DC"),
            (1.0, "A", "AC"),
            (1.0, "A", "DC HOLD"),
            (1.0, "A", "DC REL"),
            (f64::NAN, "A", "DC"),
            (-9.9e37, "A", "DC"),
        ] {
            assert!(
                bounds(&samples([value; 3], unit, flags), BaseUnit::Ampere, 1.0).is_err(),
                "{value} {unit} {flags}"
            );
        }
    }
}
