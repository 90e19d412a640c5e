//! What the fixture has to know of a module, beyond what its spec says.

use lcdrig_core::{PanelSpec, Signal};

/// The weakest outputs that any shipped module states, as volts and milliamperes.
pub const OUTPUT_HIGH: (f64, f64) = (2.4, 0.2);
pub const OUTPUT_LOW: (f64, f64) = (0.4, 1.6);
pub const STRONGEST_OHMS: f64 = 25.0;
/// More than any shipped module's limit, of which the largest is 8.0 mA.
pub const SUPPLY_MA: f64 = 10.0;
pub const LEAKAGE_UA: f64 = 5.0;
/// From VDD to the contrast pin: about 1 mA.
pub const CONTRAST_OHMS: f64 = 10e3;
/// Pin 18 of the YM12864J and the LG128642.
pub const OWN_NEGATIVE_V: f64 = -10.0;
pub const BOOSTER_MOST_V: f64 = 13.5;
/// From 20 % to 80 %, on the one shipped controller with that bus. No spec has a row for it.
pub const FOUR_WIRE_EDGE_NS: f64 = 15.0;
/// How far an input may lie beyond the supply, by the absolute maxima of the LG128642, PG12864 and GB12864F.
pub const BEYOND_SUPPLY_V: f64 = 0.3;

/// What a backlight wants on its pins.
#[derive(Clone, Copy, Debug)]
pub struct Backlight {
    pub volts: f64,
    pub milliamperes: f64,
    /// It has no resistor of its own, so its current is set and not its voltage.
    pub is_bare: bool,
    pub source: &'static str,
}

impl Backlight {
    /// A spec gives a backlight's current, but not whether the module limits it.
    pub fn of(spec: &PanelSpec) -> Option<Self> {
        let (volts, milliamperes, is_bare, source) = match spec.name.as_str() {
            "YM12864J" => (5.0, 360.0, false, "YM12864J, 5"),
            "LG128642" => (5.0, 120.0, false, "LG128642, 3.3"),
            "PG12864" => (4.1, 100.0, true, "PG12864, 1.6"),
            "GB12864F" => (4.2, 300.0, false, "GB12864F, 6"),
            "MI12864H-G-5" => (5.0, 40.0, false, "MI12864H-G-5, electrical characteristics"),
            _ => return None,
        };
        Some(Self {
            volts,
            milliamperes,
            is_bare,
            source,
        })
    }

    pub fn supply_v(self) -> f64 {
        if self.is_bare { 5.0 } else { self.volts }
    }
}

/// A glass's absolute maximum, where it lies below the driving voltage that the same datasheet asks for.
pub fn conflicting_maximum_v(spec: &PanelSpec) -> Option<f64> {
    // Its table 1.3, against 8.18 to 9.17 V in 1.4.
    (spec.name == "PG12864").then_some(8.15)
}

/// The highest driving voltage that the spec asks for.
pub fn driving_voltage(spec: &PanelSpec) -> Option<f64> {
    let limit = spec.dc.get("lcd_voltage")?;
    let volts = limit.max.or(limit.typical).or(limit.min)?;
    (limit.unit == "V").then_some(volts)
}

/// The highest low and the lowest high of an input. A spec gives them at the typical supply only, and not whether
/// they follow it, so they follow it here wherever that is the stricter reading.
pub fn thresholds(spec: &PanelSpec, signal: Signal, vdd: f64) -> (f64, f64) {
    let supply = &spec.supply;
    let scale = vdd / supply.typical_v;
    let low = supply.input_low_v * scale.min(1.0);
    let high = (supply.input_high_v * scale).max(supply.input_high_v.min(2.0));
    // A reset input has CMOS levels even where the bus has not.
    if signal == spec.bus.reset {
        return (low, high.max(0.7 * vdd));
    }
    (low, high)
}

/// The level of a control line until its driver is enabled: at rest, and in reset.
pub fn is_safe_high(spec: &PanelSpec, signal: Signal) -> bool {
    signal != spec.bus.reset && spec.bus.idle & signal.mask() != 0
}
