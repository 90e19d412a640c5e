//! What a simulated module draws, and how it changes with its supply.

use crate::fault::{Fault, SupplyEnd};
use crate::{Panel, Part, scaled};

/// A good part's current, where its spec has no figure.
const USUAL_LOGIC_MA: f64 = 3.8;
const USUAL_BACKLIGHT_MA: f64 = 100.0;

impl Panel {
    /// It counts from the next time that the module is switched on.
    pub fn set_supply(&mut self, volts: f64) {
        self.supply_v = volts;
    }

    /// In milliamperes. CMOS draws in proportion to its supply.
    pub fn logic_current(&self) -> f64 {
        if self.device.is_none() {
            return 0.0;
        }
        let mut current = self.good_current("supply_current", USUAL_LOGIC_MA);
        for fault in &self.faults {
            if let Fault::Leak(microamperes) = *fault {
                current += f64::from(microamperes) / 1000.0;
            }
        }
        current * self.supply_v / self.spec.supply.typical_v
    }

    /// In milliamperes, while the backlight has its supply.
    pub fn backlight_current(&self) -> f64 {
        for fault in &self.faults {
            match *fault {
                Fault::BacklightCurrent(microamperes) => return f64::from(microamperes) / 1000.0,
                Fault::NoPanel => return 0.0,
                _ => {}
            }
        }
        self.good_current("backlight_current", USUAL_BACKLIGHT_MA)
    }

    /// Within 15 % of the typical value, or of 70 % of the limit, and its own for each part.
    fn good_current(&self, key: &str, usual: f64) -> f64 {
        let limit = self.spec.dc.get(key).filter(|limit| limit.unit == "mA");
        let middle = limit.and_then(|limit| limit.typical.or(limit.max.map(|max| 0.7 * max)));
        let spread = 0.85 + 0.3 * fastrand::Rng::with_seed(self.part.seed ^ key.len() as u64).f64();
        middle.unwrap_or(usual) * spread
    }

    /// The outer half of the way from the typical supply to an end counts as near it.
    fn is_near(&self, end: SupplyEnd) -> bool {
        let range = &self.spec.supply;
        match end {
            SupplyEnd::Low => self.supply_v < (range.min_v + range.typical_v) / 2.0,
            SupplyEnd::High => self.supply_v > (range.max_v + range.typical_v) / 2.0,
        }
    }

    pub(crate) fn faults_at_this_supply(&self) -> Vec<Fault> {
        let present = |&fault: &Fault| match fault {
            Fault::SupplyBit(cell, level, end) if self.is_near(end) => Fault::StuckBit(cell, level),
            Fault::SupplyAccess(time, end) if self.is_near(end) => Fault::SlowAccess(time),
            other => other,
        };
        self.faults.iter().map(present).collect()
    }

    /// A part answers 4 % later for each 10 % less of supply.
    pub(crate) fn part_at_this_supply(&self) -> Part {
        let slowness = 1.0 + 0.4 * (1.0 - self.supply_v / self.spec.supply.typical_v);
        let mut part = self.part.clone();
        for access in &mut part.access {
            *access = scaled(*access, slowness);
        }
        part
    }
}
