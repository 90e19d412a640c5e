//! The rejection number for more units than a plan asks for, at no greater risk to a good lot.

use crate::ClassPlan;
use crate::sampling::Sample;

/// The customary chance that a lot of acceptable quality is rejected.
const PRODUCERS_RISK: f64 = 0.05;

/// The standard's own for the smallest sample that is as large. Beyond its table, and for a plan given as n and Ac,
/// the one that keeps the producer's risk.
pub fn rejection_number(plan: &ClassPlan, inspected: u32) -> u32 {
    if inspected <= plan.sample.n {
        return plan.sample.re;
    }
    let column = plan
        .origin
        .and_then(|origin| origin.column().ok())
        .unwrap_or_default();
    if let Some((_, sample)) = column.iter().find(|(_, sample)| sample.n >= inspected) {
        return sample.re;
    }
    let largest = column.last().map_or(plan.sample, |(_, sample)| *sample);
    let quality = acceptable_quality(largest);
    let safe =
        chances_of_at_most(inspected, quality).position(|chance| chance >= 1.0 - PRODUCERS_RISK);
    safe.map_or(inspected, |most| most as u32 + 1)
        .max(largest.re)
}

/// The share of defective units that a plan rejects with the producer's risk.
fn acceptable_quality(sample: Sample) -> f64 {
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        let accepted = chances_of_at_most(sample.n, middle).nth(sample.re as usize - 1);
        if accepted.unwrap_or(1.0) >= 1.0 - PRODUCERS_RISK {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// The binomial chances of at most 0, 1, 2 and so on defective units. Logarithms keep a large sample from underflowing.
fn chances_of_at_most(units: u32, quality: f64) -> impl Iterator<Item = f64> {
    let mut logarithm = f64::from(units) * (-quality).ln_1p();
    let mut sum = 0.0;
    (0..=units).map(move |defective| {
        sum += logarithm.exp();
        logarithm += (f64::from(units - defective) / f64::from(defective + 1) * quality
            / (1.0 - quality))
            .ln();
        sum
    })
}

#[cfg(test)]
mod tests {
    use lcdrig_record::unit::Class;

    use super::*;
    use crate::sampling::{Level, Origin, Severity};

    #[test]
    fn the_number_is_the_standards_for_the_next_larger_sample() {
        let origin = Origin {
            level: Level::Two,
            severity: Severity::Normal,
            aql: 1.5,
        };
        let plan = ClassPlan {
            class: Class::Minor,
            sample: origin.sample(200).unwrap(),
            origin: Some(origin),
        };
        assert_eq!(
            [32, 33, 50, 51, 200].map(|inspected| rejection_number(&plan, inspected)),
            [2, 3, 3, 4, 8]
        );
    }

    /// 8:0 accepts 95 % of lots that have 0.639 % defective units. Of 100 such units, at most 1 is defective with a
    /// chance of 86.5 %, and at most 2 with 97.3 %.
    #[test]
    fn a_plan_of_ones_own_keeps_its_producers_risk() {
        let plan = ClassPlan {
            class: Class::Minor,
            sample: Sample { n: 8, ac: 0, re: 1 },
            origin: None,
        };
        assert_eq!(rejection_number(&plan, 100), 3);
    }
}
