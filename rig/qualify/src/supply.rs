//! The RAM and the unit's own timing at the two ends of its supply's range.

use lcdrig_core::Verdict;
use lcdrig_record::unit::{Measurement, Origin, Taken};

use crate::stage::Summary;
use crate::unit::{Result, Stop, UnitUnderTest};
use crate::{Context, Results, Stage, own_timing};

/// A bench's supply that can be programmed.
#[derive(Clone, Copy)]
pub struct Programmable {
    /// What it gives outside the corners.
    pub usual_v: f64,
    /// The most by which VDD at the module differs from the setting.
    pub error_v: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SupplyCorner {
    Lowest,
    Highest,
}

impl SupplyCorner {
    pub const BOTH: [Self; 2] = [Self::Lowest, Self::Highest];

    /// The setting, which lies inside the range by the supply's error. An error says why the corner cannot be used.
    pub fn setting(self, context: &Context) -> std::result::Result<f64, String> {
        let range = &context.setup.spec.supply;
        let Some(supply) = context.supply else {
            return Err("the bench has no programmable supply".into());
        };
        if supply.error_v > 0.2 * (range.max_v - range.min_v) + 1e-9 {
            return Err(format!(
                "a supply with an error of {} V cannot come near the ends of this range",
                supply.error_v
            ));
        }
        // To 10 mV, which every supply can set, and inwards.
        let volts = match self {
            Self::Lowest => ((range.min_v + supply.error_v) * 100.0 - 1e-6).ceil() / 100.0,
            Self::Highest => ((range.max_v - supply.error_v) * 100.0 + 1e-6).floor() / 100.0,
        };
        for derived in &range.derived {
            let worst = derived
                .at(volts - supply.error_v)
                .max(derived.at(volts + supply.error_v));
            if worst > derived.absolute_max_v && derived.at(volts) > derived.at(supply.usual_v) {
                return Err(format!(
                    "at {volts} V, {} would be {:.2} V, above its absolute maximum of {} V",
                    derived.title,
                    derived.at(volts),
                    derived.absolute_max_v
                ));
            }
        }
        Ok(volts)
    }

    /// As a fault's value has it.
    fn end(self) -> &'static str {
        match self {
            Self::Lowest => "low",
            Self::Highest => "high",
        }
    }

    /// The id of a value that was measured at this corner.
    pub fn id_of(self, id: &str) -> String {
        format!("{id}@{}", self.end())
    }

    pub fn title_of(self, title: &str) -> String {
        format!("{title} at the {}", self.name())
    }

    fn mark(self, mut measured: Measurement, volts: f64) -> Measurement {
        measured.id = self.id_of(&measured.id);
        measured.title = self.title_of(&measured.title);
        measured.taken = Some(Taken {
            supply_v: Some(volts),
            ..Taken::by(Origin::Instrument)
        });
        measured
    }

    fn test(self, unit: &mut UnitUnderTest, results: &mut Results, volts: f64) -> Result<Summary> {
        results.ram.test(unit)?;
        let mut taken = Vec::new();
        let outcome = own_timing::test(unit, &mut taken);
        let verdict = Verdict::of_all(taken.iter().filter_map(|measured| measured.verdict));
        for measured in taken {
            let measured = self.mark(measured, volts);
            results
                .measurements
                .retain(|earlier| earlier.id != measured.id);
            results.measurements.push(measured);
        }
        outcome.map(|()| Summary {
            verdict,
            text: format!("RAM, access and busy time at {volts} V"),
        })
    }
}

impl Stage for SupplyCorner {
    fn name(&self) -> &'static str {
        match self {
            Self::Lowest => "lowest VDD",
            Self::Highest => "highest VDD",
        }
    }

    fn reason_to_skip(&self, context: &Context) -> Option<String> {
        self.setting(context)
            .err()
            .or_else(|| crate::stage::unless_readable(context))
    }

    fn supply_v(&self, context: &Context) -> Option<f64> {
        self.setting(context).ok()
    }

    /// The unit has passed at the usual supply, so whatever fails here is named as a fault of this corner.
    fn run(&self, unit: &mut UnitUnderTest, results: &mut Results) -> Result<Summary> {
        let volts = self.supply_v(unit.context).unwrap_or_default();
        let mut outcome = self.test(unit, results, volts);
        if let Err(Stop::Fault(fault)) = &mut outcome {
            let (diagnosis, finding) = &mut **fault;
            finding.message = format!("at {volts} V, {}", finding.message);
            diagnosis.place = format!("{}:{}", diagnosis.place, self.end());
            match diagnosis.kind.as_str() {
                "stuck-bit" => diagnosis.kind = "supply-bit".into(),
                "slow-access" => diagnosis.kind = "supply-access".into(),
                _ => {}
            }
        }
        outcome
    }
}
