//! Meters and supplies as traits, with what keeps their readings honest and the module safe.

mod calibration;
mod file;
mod meter;
mod sigrok_cli;
mod simulated;
mod supply;

use lcdrig_capture::sigrok::instrument::Sample;
use lcdrig_core::Problem;

pub use calibration::Calibration;
pub use file::{MeterFile, SupplyFile};
pub use lcdrig_vbench::instruments::Setting;
pub use meter::Metered;
pub(crate) use sigrok_cli::{SigrokMeter, SigrokSupply};
pub(crate) use supply::{GuardedSupply, Load};

pub trait Meter {
    /// As the instrument tells it.
    fn identity(&self) -> String;

    /// At least this many readings, one after the other.
    fn sample(&self, count: usize) -> Result<Vec<Sample>, Problem>;
}

/// One output of a programmable supply.
pub trait Supply: Send {
    /// As the instrument tells it.
    fn identity(&self) -> String;

    fn set(&self, setting: Setting) -> Result<(), Problem>;

    fn setting(&self) -> Result<Setting, Problem>;

    fn switch(&self, is_on: bool) -> Result<(), Problem>;

    fn is_on(&self) -> Result<bool, Problem>;

    /// The volts and the amperes that it measures itself.
    fn output(&self) -> Result<(f64, f64), Problem>;
}
