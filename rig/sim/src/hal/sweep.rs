//! Up to what speed of the processor a driver is legal.

use std::fmt;
use std::time::Duration;

use super::Module;

const SLOWEST_NS: u64 = 8192;

/// The result of [`sweep`]. `Display` says it in a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sweep {
    /// The least cost of a GPIO write with which the driver is legal. `None` if it is not even at 8 µs.
    pub fastest: Option<Duration>,
    /// The rows and rules that fail just below that.
    pub failures: Vec<String>,
}

/// Runs a driver on new modules: with the GPIO cost falling from 8 µs by a quarter each time until it fails, and then
/// to the nanosecond.
#[track_caller]
pub fn sweep(panel: &str, mut driver: impl FnMut(&Module)) -> Sweep {
    let mut legal = None;
    let mut illegal = None;
    let mut failures = Vec::new();
    let mut cost = SLOWEST_NS;
    loop {
        let module = Module::new(panel, Duration::from_nanos(cost));
        driver(&module);
        match module.report() {
            report if report.passes() => legal = Some(cost),
            report => {
                (illegal, failures) = (
                    Some(cost),
                    report.failures().into_iter().map(String::from).collect(),
                )
            }
        }
        cost = match (legal, illegal) {
            (Some(legal @ 2..), None) => legal * 3 / 4,
            (Some(legal), Some(illegal)) if legal > illegal + 1 => (legal + illegal) / 2,
            _ => {
                return Sweep {
                    fastest: legal.map(Duration::from_nanos),
                    failures,
                };
            }
        };
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (
            self.fastest.map(|cost| cost.as_nanos()),
            self.failures.join(", "),
        ) {
            (None, failures) => write!(f, "not legal at any speed: {failures}"),
            (Some(_), failures) if failures.is_empty() => {
                f.write_str("legal at any speed, down to 1 ns for a GPIO write")
            }
            (Some(ns), failures) => write!(
                f,
                "legal while a GPIO write takes {ns} ns or more ({:.1} million a second); faster breaks {failures}",
                1e3 / ns as f64
            ),
        }
    }
}
