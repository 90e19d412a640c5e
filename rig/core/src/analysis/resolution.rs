//! How finely a capture was timed, and what an interval in it can therefore be.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Rate, Time};

/// Exports round their time stamps to a nanosecond.
const ROUNDING: Time = Time::from_ps(1_100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RateSource {
    Stated,
    File,
    Grid,
    Bench,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Resolution {
    Exact,
    Sampled { rate: Rate, source: RateSource },
    Unknown,
}

impl Resolution {
    pub fn rate(self) -> Option<Rate> {
        if let Self::Sampled { rate, .. } = self {
            Some(rate)
        } else {
            None
        }
    }

    /// The least and the most that a measured interval can really be, if anything can be said.
    pub fn bounds(self, measured: Time, skew: Time) -> Option<(Time, Time)> {
        let rate = match self {
            Self::Exact => return Some((measured - skew, measured + skew)),
            Self::Sampled { rate, .. } => rate,
            Self::Unknown => return None,
        };
        let period = rate.period();
        let samples = samples_in(measured, rate);
        let is_on_grid = (rate.time_of(samples) - measured).abs() <= ROUNDING.min(period / 4);
        Some(if is_on_grid && samples > 0 {
            (
                rate.time_of(samples - 1) - skew,
                rate.time_of(samples + 1) + skew,
            )
        } else {
            (measured - period - skew, measured + period + skew)
        })
    }
}

pub(super) fn samples_in(interval: Time, rate: Rate) -> u64 {
    (interval.as_secs() * rate.hz() as f64).round().max(0.0) as u64
}

/// The lowest of 1, 2, 5, 10 ... MHz that is above `now` and has at most this period.
pub(super) fn rate_with_period(period: Time, now: Rate) -> Option<Rate> {
    let rates =
        (0..5).flat_map(|decade| [1, 2, 5].map(|step| Rate::from_mhz(step * 10_u64.pow(decade))));
    rates
        .filter(|rate| rate.hz() > now.hz())
        .find(|rate| rate.period() <= period)
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact => f.write_str("exact edges"),
            Self::Unknown => f.write_str("sampled at an unknown rate"),
            Self::Sampled { rate, source } => {
                let source = match source {
                    RateSource::Stated => "as stated",
                    RateSource::File => "from the file",
                    RateSource::Grid => "from the grid of its time stamps",
                    RateSource::Bench => "by the bench",
                };
                write!(f, "sampled at {rate} ({source})")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(mhz: u64) -> Resolution {
        Resolution::Sampled {
            rate: Rate::from_mhz(mhz),
            source: RateSource::File,
        }
    }

    #[test]
    fn k_samples_lie_between_k_minus_one_and_k_plus_one() {
        let ns = Time::from_ns;
        assert_eq!(
            sampled(100).bounds(ns(460), ns(0)),
            Some((ns(450), ns(470)))
        );
        assert_eq!(
            sampled(100).bounds(ns(460), ns(3)),
            Some((ns(447), ns(473)))
        );
        assert_eq!(
            Resolution::Exact.bounds(ns(450), ns(0)),
            Some((ns(450), ns(450)))
        );
    }

    #[test]
    fn a_rounded_time_stamp_does_not_cost_a_verdict() {
        // Four samples at 24 MHz are 166.67 ns, and three are exactly 125 ns.
        assert_eq!(
            sampled(24)
                .bounds(Time::from_ns(166), Time::ZERO)
                .unwrap()
                .0,
            Time::from_ns(125)
        );
    }
}
