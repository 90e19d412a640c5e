//! The only way to a supply: never beyond the module's range, never without a current limit, and off when dropped.

use std::ops::RangeInclusive;
use std::thread;
use std::time::Duration;

use lcdrig_core::{PanelSpec, Problem};

use super::{Setting, Supply, SupplyFile};

/// A supply's output and its own meter take a moment to follow, so it is looked at this often.
const LOOKS: u32 = 6;
const BETWEEN_LOOKS: Duration = Duration::from_millis(200);
/// Its settings are read back in steps, which on a cheap one are 10 mV and 10 mA.
const VOLT_STEP: f64 = 0.0051;
const AMPERE_STEP: f64 = 0.0051;

pub struct GuardedSupply {
    device: Box<dyn Supply>,
    file: SupplyFile,
    /// The module's.
    range: RangeInclusive<f64>,
    /// The voltage to which it is set, from just before it is switched on until it is known to be off.
    live: Option<f64>,
}

/// The supply's output under the module's load.
pub enum Load {
    Carried,
    /// The current limit holds the voltage down.
    Excessive(String),
}

impl GuardedSupply {
    pub fn new(device: Box<dyn Supply>, file: &SupplyFile, spec: &PanelSpec) -> Self {
        Self {
            device,
            file: file.clone(),
            range: spec.supply.min_v..=spec.supply.max_v,
            live: None,
        }
    }

    pub fn identity(&self) -> String {
        self.device.identity()
    }

    pub fn is_on_at(&self, volts: f64) -> bool {
        self.live == Some(volts)
    }

    /// The fixture's switch has to be off, so that a wrong output is found before the module gets it.
    pub fn switch_on(&mut self, volts: f64) -> Result<(), Problem> {
        if !self.range.contains(&volts) {
            return Err(Problem::input(
                format!(
                    "{volts} V is outside the module's {} to {} V",
                    self.range.start(),
                    self.range.end()
                ),
                "correct `supply_v` in the bench file",
            ));
        }
        let wanted = Setting {
            volts,
            amperes: self.file.limit_amperes(),
        };
        // Whoever used it last may have left it on.
        self.force_off()?;
        self.device.set(wanted)?;
        let taken = self.device.setting()?;
        let is_taken = (taken.volts - wanted.volts).abs() <= VOLT_STEP
            && (taken.amperes - wanted.amperes).abs() <= AMPERE_STEP;
        if !is_taken {
            return Err(Problem::rig(
                format!(
                    "the supply is set to {} V and {} A, although it was asked for {} V and {} A",
                    taken.volts, taken.amperes, wanted.volts, wanted.amperes
                ),
                "check `output` under [supply], and that the supply's keys are not locked",
            ));
        }
        self.live = Some(volts);
        let outcome = self.device.switch(true).and_then(|()| self.check_load());
        let problem = match outcome {
            Ok(Load::Carried) => return Ok(()),
            Ok(Load::Excessive(what)) => Problem::rig(
                format!("{what} with the module switched off"),
                "look for a short between the supply and the fixture's power switch",
            ),
            Err(problem) => problem,
        };
        self.switch_off()?;
        Err(problem)
    }

    /// An output that is wrong for any other reason than the load is an error.
    pub fn check_load(&self) -> Result<Load, Problem> {
        let Some(volts) = self.live else {
            return Err(Problem::rig("the supply is off", "run it again"));
        };
        let mut output = self.device.output()?;
        for _ in 1..LOOKS {
            if self.is_right(volts, output.0) {
                break;
            }
            thread::sleep(BETWEEN_LOOKS);
            output = self.device.output()?;
        }
        let (given, amperes) = output;
        if self.is_right(volts, given) {
            Ok(Load::Carried)
        } else if given < volts && amperes >= 0.9 * self.file.limit_amperes() {
            let limit = self.file.limit_amperes() * 1000.0;
            Ok(Load::Excessive(format!(
                "the supply is at its limit of {limit:.0} mA, and has fallen to {given:.2} V"
            )))
        } else {
            Err(Problem::rig(
                format!(
                    "the supply gives {given:.3} V, although it is set to {volts} V ± {} V",
                    self.file.error_v
                ),
                "check that its output is enabled and its protection has not tripped, and `error_v` under [supply]",
            ))
        }
    }

    /// Its own meter may be as far out as its output.
    fn is_right(&self, set: f64, measured: f64) -> bool {
        let range = self.range.start() - VOLT_STEP..=self.range.end() + VOLT_STEP;
        (measured - set).abs() <= 2.0 * self.file.error_v && range.contains(&measured)
    }

    pub fn switch_off(&mut self) -> Result<(), Problem> {
        if self.live.is_none() {
            return Ok(());
        }
        self.force_off()
            .or_else(|_| self.force_off())
            .map_err(|problem| {
                Problem::rig(
                    format!("the supply may still be on: {}", problem.cause),
                    "switch it off by hand; the fixture's own switch is off",
                )
            })
    }

    fn force_off(&mut self) -> Result<(), Problem> {
        self.device.switch(false)?;
        if self.device.is_on()? {
            return Err(Problem::rig(
                "the supply does not switch off",
                "check `output` under [supply]",
            ));
        }
        self.live = None;
        Ok(())
    }
}

impl Drop for GuardedSupply {
    fn drop(&mut self) {
        // Every orderly way out has switched it off already, and has said so if that failed.
        let _ = self.switch_off();
    }
}
