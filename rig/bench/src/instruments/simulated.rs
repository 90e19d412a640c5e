//! The virtual bench's meters and supply, reached in process where sigrok-cli is not used.

use lcdrig_capture::sigrok::instrument::Sample;
use lcdrig_core::Problem;
use lcdrig_vbench::instruments::{self as simulated, Ammeter, Shown};

use super::{Meter, Setting, Supply};

fn unless_silent(is_silent: bool, name: &str) -> Result<(), Problem> {
    if is_silent {
        return Err(Problem::rig(
            format!("{name} gives no answer"),
            "check that it is on and connected",
        ));
    }
    Ok(())
}

impl Meter for Ammeter {
    fn identity(&self) -> String {
        format!("simulated ammeter {}, in process", self.serial())
    }

    fn sample(&self, count: usize) -> Result<Vec<Sample>, Problem> {
        unless_silent(self.is_silent(), "a meter")?;
        let (value, unit, flag) = match self.shown() {
            Shown::DirectAmperes(amperes) => (amperes, "A", "DC"),
            Shown::Overload => (f64::INFINITY, "A", "DC"),
            Shown::AlternatingVolts(volts) => (volts, "V", "AC"),
        };
        let sample = Sample {
            channel: "P1".into(),
            value,
            resolution: 1e-7,
            unit: unit.into(),
            flags: vec![flag.into()],
        };
        Ok(vec![sample; count])
    }
}

impl Supply for simulated::Supply {
    fn identity(&self) -> String {
        "simulated supply, in process".into()
    }

    fn set(&self, setting: Setting) -> Result<(), Problem> {
        unless_silent(self.is_silent(), "the supply").map(|()| Self::set(self, setting))
    }

    fn setting(&self) -> Result<Setting, Problem> {
        unless_silent(self.is_silent(), "the supply").map(|()| Self::setting(self))
    }

    fn switch(&self, is_on: bool) -> Result<(), Problem> {
        unless_silent(self.is_silent(), "the supply").map(|()| Self::switch(self, is_on))
    }

    fn is_on(&self) -> Result<bool, Problem> {
        unless_silent(self.is_silent(), "the supply").map(|()| Self::is_on(self))
    }

    fn output(&self) -> Result<(f64, f64), Problem> {
        unless_silent(self.is_silent(), "the supply").map(|()| Self::output(self))
    }
}
