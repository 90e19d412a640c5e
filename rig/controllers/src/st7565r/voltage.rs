//! V0, the voltage that the chip makes for the glass, and the range that a module allows.

use lcdrig_core::PanelSpec;
use lcdrig_core::units::{BaseUnit, split_prefix};

/// The key of the limit in a spec's `[dc]` table.
const LIMIT: &str = "lcd_voltage";

pub fn v0(ratio: u8, volume: u8) -> f64 {
    (3.0 + f64::from(ratio) / 2.0) * (1.0 - f64::from(63 - volume) / 162.0) * 2.1
}

/// The least and the most that the spec allows, in volts.
pub fn range(spec: &PanelSpec) -> (Option<f64>, Option<f64>) {
    let Some(limit) = spec.dc.get(LIMIT) else {
        return (None, None);
    };
    let (power, BaseUnit::Volt) = split_prefix(&limit.unit) else {
        return (None, None);
    };
    let in_volts = |value: f64| value / 10_f64.powi(-power);
    (limit.min.map(in_volts), limit.max.map(in_volts))
}
