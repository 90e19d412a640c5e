//! The rates and the memory that an analyser has, from what `sigrok-cli --show` says of it.

use std::time::Duration;

use lcdrig_core::{Problem, Rate};

use super::{check_rate, drivers, process};

/// Tried for a device that claims to take any rate. Many divide a clock of 100, 120 or 200 MHz, and do not say so.
const ROUND_MHZ: [u64; 5] = [2, 4, 5, 10, 20];

#[derive(Debug, Default, PartialEq)]
pub struct Abilities {
    /// Those that it lists, or some round ones within its range. The slowest comes first.
    pub rates: Vec<Rate>,
    /// The slowest and the fastest, where it states a range.
    range: Option<(Rate, Rate)>,
    /// The samples that it holds, if it says.
    pub memory: Option<u64>,
    pub needs_depth: bool,
}

impl Abilities {
    /// `driver` is what follows `-d`.
    pub fn ask(driver: &str, patience: Duration) -> Result<Self, Problem> {
        // With no driver, sigrok-cli would probe every port.
        if driver.split(':').next().is_none_or(str::is_empty) {
            return Err(Problem::input(
                "no sigrok driver is named",
                "name one; `sigrok-cli -L` lists them",
            ));
        }
        let arguments = ["-d", driver, "--show"].map(String::from);
        let shown = process::run(&arguments, patience * 4)?;
        let abilities = Self::parse(driver, &shown);
        if abilities.rates.is_empty() && abilities.range.is_none() {
            return Err(Problem::rig(
                format!("sigrok-cli finds no analyser with a sample rate for the driver {driver}"),
                "check its cable, its udev rule and its firmware package, and that no other program has it open",
            ));
        }
        Ok(abilities)
    }

    fn parse(driver: &str, shown: &str) -> Self {
        let mut abilities = Self {
            needs_depth: drivers::needs_depth(driver.split(':').next().unwrap_or_default()),
            ..Self::default()
        };
        let mut lines = shown.lines().map(str::trim);
        while let Some(line) = lines.next() {
            if let Some(samples) = line.strip_prefix("Maximum number of samples: ") {
                abilities.memory = samples.parse().ok();
            } else if line == "samplerate - supported samplerates:" {
                let rate = |line: &str| line.trim_end_matches(" (current)").parse::<Rate>().ok();
                abilities.rates = lines.clone().map_while(rate).collect();
            } else if let Some(range) = line.strip_prefix("samplerate (") {
                abilities.range = parse_range(range);
            }
        }
        let round = ROUND_MHZ.map(Rate::from_mhz);
        let within: Vec<_> = round
            .into_iter()
            .filter(|&rate| abilities.has(rate))
            .collect();
        abilities.rates.extend(within);
        abilities
            .rates
            .retain(|&rate| check_rate(driver, rate).is_ok());
        abilities.rates.sort();
        abilities.rates.dedup();
        abilities
    }

    pub fn has(&self, rate: Rate) -> bool {
        self.rates.contains(&rate)
            || self
                .range
                .is_some_and(|(slowest, fastest)| (slowest..=fastest).contains(&rate))
    }
}

/// Takes `1 Hz - 1 GHz in steps of 1 Hz)`.
fn parse_range(text: &str) -> Option<(Rate, Rate)> {
    let (slowest, rest) = text.split_once(" - ")?;
    let (fastest, _) = rest.split_once(" in steps")?;
    Some((slowest.parse().ok()?, fastest.parse().ok()?))
}
