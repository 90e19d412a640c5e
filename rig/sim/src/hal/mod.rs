//! The simulated module as a driver meets it.

mod data_lines;
mod pins;
mod report;
mod spi;
mod sweep;
mod wires;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lcdrig_core::{Problem, Rate, Time, text};

pub use pins::{DataBus, Delay, Pin};
pub use report::Report;
pub use spi::Spi;
pub use sweep::{Sweep, sweep};

use wires::Wires;

/// A powered module with random RAM, its lines at their idle levels. Clones are the same module.
#[derive(Clone)]
pub struct Module(Arc<Mutex<Wires>>);

#[track_caller]
fn refuse(problem: Problem) -> ! {
    panic!("{problem}; {}", problem.next_step)
}

fn time(duration: Duration) -> Time {
    Time::from_ns(duration.as_nanos().try_into().unwrap_or(i64::MAX))
}

impl Module {
    /// `panel` is a module's name, or the text of a spec. Each write or read of a pin or of the bus takes `gpio_cost`.
    #[track_caller]
    pub fn new(panel: &str, gpio_cost: Duration) -> Self {
        let spec = if panel.contains('\n') {
            lcdrig_controllers::parse_spec("the spec", panel)
        } else {
            lcdrig_controllers::shipped_spec(panel)
        };
        match spec {
            Ok(spec) => Self(Arc::new(Mutex::new(Wires::new(spec, time(gpio_cost))))),
            Err(problem) => refuse(problem),
        }
    }

    fn wires(&self) -> MutexGuard<'_, Wires> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A line by its name, such as `E`, `CS1`, `A0`, `RES` or `DB3`.
    #[track_caller]
    pub fn pin(&self, name: &str) -> Pin {
        let controller = self.wires().spec.controller;
        let bus = self.wires().spec.bus.clone();
        let known = bus.signals().iter().map(|signal| signal.name());
        match bus.signal_named(name) {
            Some(signal) => Pin {
                module: self.clone(),
                mask: signal.mask(),
            },
            None => refuse(Problem::input(
                format!("a {controller} has no line {name}"),
                text::suggest(name, known),
            )),
        }
    }

    /// DB0 to DB7 as one port.
    pub fn data_bus(&self) -> DataBus {
        DataBus(self.clone())
    }

    /// A hardware SPI port on the serial clock and data lines. As an `SpiDevice` it also works CS, like any other pin.
    #[track_caller]
    pub fn spi(&self, hz: u32, mode: embedded_hal::spi::Mode) -> Spi {
        let is_serial = self.wires().spec.bus.is_serial();
        match Rate::from_hz(hz.into()).filter(|_| is_serial) {
            Some(rate) => Spi::new(self.clone(), rate, mode),
            None => refuse(Problem::input(
                "this module has no SPI port at that rate",
                "use pins and the data bus",
            )),
        }
    }

    /// A delay on the virtual clock.
    pub fn delay(&self) -> Delay {
        Delay(self.clone())
    }

    /// Judges everything so far, on exact edges.
    pub fn report(&self) -> Report {
        Report::new(&self.wires())
    }
}
