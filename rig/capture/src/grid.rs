//! Recovers an export's sample rate from its rounded time stamps.

use std::collections::BTreeMap;

use lcdrig_core::analysis::{RateSource, Resolution};
use lcdrig_core::{Rate, Time};

const KEPT: usize = 4096;
/// With fewer stamps, a common divisor is likely to be chance.
const FEWEST: usize = 8;
/// Exports round to a nanosecond, so every one of them fits that grid.
const ROUNDING_PS: i64 = 1000;

#[derive(Default)]
pub struct Grid {
    seen: u64,
    origin: Time,
    divisor: i64,
    /// The first stamps, and a thinning selection of the later ones, as picoseconds from the origin.
    kept: Vec<i64>,
}

/// The power of ten to which stamps are rounded, where they are written with a fixed number of significant digits.
/// The later ones are then coarser than the earlier, and it is the coarsest that counts.
fn unit_of_largest(stamps: impl Iterator<Item = i64>) -> i64 {
    let mut decades: BTreeMap<u32, (i64, usize)> = BTreeMap::new();
    for stamp in stamps.filter(|&stamp| stamp != 0) {
        let (divisor, count) = decades.entry(stamp.unsigned_abs().ilog10()).or_default();
        *divisor = gcd(*divisor, stamp.saturating_abs());
        *count += 1;
    }
    let telling = decades
        .into_values()
        .rev()
        .filter(|&(_, count)| count >= FEWEST);
    let mut units = telling.map(|(divisor, _)| decimal_unit(divisor));
    match (units.next(), units.next()) {
        // One unit in two decades comes of a regular bus, and not of rounding.
        (Some(last), Some(before)) if before >= last => 1,
        (last, _) => last.unwrap_or(1),
    }
}

/// The greatest power of ten that divides a number.
fn decimal_unit(number: i64) -> i64 {
    (0..13)
        .map(|power| 10_i64.pow(power))
        .take_while(|unit| number % unit == 0)
        .last()
        .unwrap_or(1)
}

impl Grid {
    /// The first stamp is left out: it is where the export starts, which need not be a sample.
    #[inline]
    pub fn observe(&mut self, time: Time) {
        self.seen += 1;
        if self.seen <= 2 {
            self.origin = time;
        }
        let ps = (time - self.origin).as_ps();
        if self.divisor == 0 || ps % self.divisor != 0 {
            self.divisor = gcd(self.divisor, ps.abs());
        }
        if self.seen >= 2
            && (self.kept.len() < KEPT
                || self.seen.is_multiple_of(1021) && self.kept.len() < 2 * KEPT)
        {
            self.kept.push(ps);
        }
    }

    /// The coarsest grid that fits, since one that is too fine would pass what the capture cannot show.
    pub fn resolution(&self) -> Resolution {
        if self.kept.len() < FEWEST || self.divisor == 0 {
            return Resolution::Unknown;
        }
        let late_unit = unit_of_largest(
            self.kept
                .iter()
                .map(|ps| ps.saturating_add(self.origin.as_ps())),
        );
        let unit = decimal_unit(self.divisor).max(late_unit).max(ROUNDING_PS);
        let rounding = unit as f64;
        let is_exact = self.divisor >= unit.max(2 * ROUNDING_PS);
        let exact = is_exact.then(|| (1e12 / self.divisor as f64).round() as u64);
        let rounded = usual_rates().find(|&hz| self.fits(1e12 / hz as f64, rounding));
        let rate = exact
            .into_iter()
            .chain(rounded)
            .min()
            .and_then(Rate::from_hz);
        rate.map_or(Resolution::Unknown, |rate| Resolution::Sampled {
            rate,
            source: RateSource::Grid,
        })
    }

    fn fits(&self, period: f64, rounding: f64) -> bool {
        let is_credible = period >= 2.5 * rounding
            && (self.kept.len() - 2) as f64 * (period / rounding).log10() >= 8.0;
        let mut low = 0.0_f64;
        let mut high = 0.0_f64;
        let is_near = |&ps: &i64| {
            let off = ps as f64 - (ps as f64 / period).round() * period;
            low = low.min(off);
            high = high.max(off);
            // Stamps that fall half-way may be rounded either way.
            high - low <= rounding + 1e-3
        };
        is_credible && self.kept.iter().all(is_near)
    }
}

/// In rising order: multiples of 1 kHz, of 62.5 kHz and of 0.5 MHz.
fn usual_rates() -> impl Iterator<Item = u64> {
    (1..1000)
        .map(|step| step * 1000)
        .chain((16..320).map(|step| step * 62_500))
        .chain((40..=800).map(|step| step * 500_000))
}

fn gcd(one: i64, other: i64) -> i64 {
    if other == 0 {
        one
    } else {
        gcd(other, one % other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    fn found(stamps_ns: impl Iterator<Item = f64>) -> Option<u64> {
        let mut grid = Grid::default();
        for ns in stamps_ns {
            grid.observe(Time::from_ns(ns.round() as i64));
        }
        grid.resolution().rate().map(Rate::hz)
    }

    #[rstest]
    fn the_rate_comes_back_from_stamps_rounded_to_a_nanosecond(
        #[values(
            1.0, 3.0, 6.25, 12.0, 12.5, 16.0, 24.0, 48.0, 100.0, 125.0, 150.0, 500.0
        )]
        mhz: f64,
    ) {
        let samples = (0..300_u64).map(|index| index * 37 + index * index % 11);
        assert_eq!(
            found(samples.map(|sample| sample as f64 * 1000.0 / mhz - 5000.0)),
            Some((mhz * 1e6) as u64)
        );
    }

    /// An 8 MHz capture of a regular bus, which also fits 182 MHz if its stamps are taken to be good to a nanosecond.
    /// Its edges lie whole multiples of 500 ns apart, so the coarsest grid that fits is 2 MHz.
    #[rstest]
    fn late_stamps_with_few_significant_digits_are_coarser(#[values(7, 6)] digits: usize) {
        let stamps =
            (0..1200).flat_map(|cycle| [0, 500, 1000].map(|ns| 10_125 + cycle * 16_500 + ns));
        let written = stamps.map(|ns| {
            format!("{:.*e}", digits - 1, f64::from(ns))
                .parse::<f64>()
                .unwrap()
        });
        assert_eq!(found(written), Some(2_000_000));
    }

    #[test]
    fn stamps_on_no_grid_give_no_rate() {
        assert_eq!(
            found((0..300_u64).map(|index| (index * 1000 + index * index * 7 % 331) as f64)),
            None
        );
        assert_eq!(found([0.0, 1000.0, 2000.0].into_iter()), None);
    }
}
