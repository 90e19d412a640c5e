//! A meter or a supply, worked through sigrok-cli.

use std::time::Duration;

use lcdrig_core::Problem;
use lcdrig_core::units::split_prefix;

use super::process;

/// One line of `-O analog`, such as `P1: 4.2000 mA DC`.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub channel: String,
    /// In the unit without its prefix. An overload is infinite.
    pub value: f64,
    /// What the last printed digit is worth.
    pub resolution: f64,
    /// With no prefix.
    pub unit: String,
    /// Such as `DC`, `AUTO` and `HOLD`.
    pub flags: Vec<String>,
}

impl Sample {
    fn parse(line: &str) -> Option<Self> {
        let (channel, reading) = line.split_once(": ")?;
        let mut words = reading.split_whitespace();
        let digits = words.next()?;
        let number: f64 = digits.parse().ok()?;
        let (power, unit) = split_prefix(words.next().unwrap_or_default());
        let decimals = digits
            .split_once('.')
            .map_or(0, |(_, decimals)| decimals.len());
        Some(Self {
            channel: channel.into(),
            value: number * 10_f64.powi(power),
            resolution: 10_f64.powi(power - decimals as i32),
            unit: unit.to_string(),
            flags: words.map(String::from).collect(),
        })
    }
}

/// An instrument that has answered.
pub struct Instrument {
    /// For messages, such as "the supply".
    name: String,
    driver: String,
    patience: Duration,
    /// Its make, model, firmware and serial, as far as it tells them.
    pub identity: String,
    pub channels: Vec<String>,
}

impl Instrument {
    /// `driver` is what follows `-d`, and must not be empty.
    pub fn find(name: &str, driver: &str, patience: Duration) -> Result<Self, Problem> {
        let mut instrument = Self {
            name: name.into(),
            driver: driver.into(),
            patience,
            identity: String::new(),
            channels: Vec::new(),
        };
        let printed = instrument.call(&["--scan"])?;
        let found: Vec<_> = printed.output.lines().filter_map(described).collect();
        match &found[..] {
            [(identity, channels)] => {
                instrument.identity = (*identity).into();
                instrument.channels = channels.split_whitespace().map(String::from).collect();
                Ok(instrument)
            }
            [] => Err(instrument.fault(&format!("is not found: {}", printed.messages))),
            _ => Err(Problem::rig(
                format!("{} instruments answer to {driver}", found.len()),
                format!("add `:conn=...` to the driver of {name}"),
            )),
        }
    }

    fn fault(&self, what: &str) -> Problem {
        Problem::rig(
            format!("{} {what}", self.name),
            format!(
                "check that it is on and connected, and try `sigrok-cli -d {} --scan`",
                self.driver
            ),
        )
    }

    /// Gives what it has printed, whatever its exit status: version 0.7.2 exits with 1 after good readings.
    fn call(&self, arguments: &[&str]) -> Result<Printed, Problem> {
        let mut words = vec!["-d".to_owned(), self.driver.clone()];
        words.extend(arguments.iter().map(|&word| word.to_owned()));
        let command = process::command(&words)
            .stdin_null()
            .stdout_capture()
            .stderr_capture();
        let child = command.start().map_err(process::cannot_start)?;
        let Some(output) = child
            .wait_timeout(self.patience)
            .map_err(process::cannot_start)?
        else {
            child.kill().map_err(process::cannot_start)?;
            return Err(self.fault(&format!("gives no answer in {:?}", self.patience)));
        };
        Ok(Printed {
            output: String::from_utf8_lossy(&output.stdout).into_owned(),
            messages: process::last_messages(&String::from_utf8_lossy(&output.stderr)),
        })
    }

    /// This many samples of each of these channels.
    pub fn sample(&self, channels: &[&str], count: usize) -> Result<Vec<Sample>, Problem> {
        let list = channels.join(",");
        let printed = self.call(&["-C", &list, "--samples", &count.to_string(), "-O", "analog"])?;
        let mut samples: Vec<Sample> = printed.output.lines().filter_map(Sample::parse).collect();
        samples.retain(|sample| channels.contains(&sample.channel.as_str()));
        for channel in channels {
            if samples
                .iter()
                .filter(|sample| sample.channel == *channel)
                .count()
                < count
            {
                return Err(self.fault(&format!(
                    "gives too few readings of {channel}: {}",
                    printed.messages
                )));
            }
        }
        Ok(samples)
    }

    /// Each option is `key=value`. Only reading it back shows whether it was taken.
    pub fn set(&self, group: Option<&str>, options: &[String]) -> Result<(), Problem> {
        let options = options.join(":");
        let mut arguments = group.map_or(Vec::new(), |group| vec!["-g", group]);
        arguments.extend(["-c", &options, "--set"]);
        self.call(&arguments).map(drop)
    }

    pub fn get<T: std::str::FromStr>(&self, group: Option<&str>, key: &str) -> Result<T, Problem> {
        let mut arguments = group.map_or(Vec::new(), |group| vec!["-g", group]);
        arguments.extend(["--get", key]);
        let printed = self.call(&arguments)?;
        let value = printed.output.trim().parse();
        value.map_err(|_| self.fault(&format!("does not tell its `{key}`: {}", printed.messages)))
    }
}

struct Printed {
    output: String,
    /// The last lines on standard error.
    messages: String,
}

/// The identity and the channels in a scan's line: `scpi-dmm - Agilent 34405A [S/N: 1] with 1 channel: P1`.
fn described(line: &str) -> Option<(&str, &str)> {
    let (device, rest) = line.rsplit_once(" with ")?;
    let (_, channels) = rest.split_once(": ")?;
    Some((
        device
            .split_once(" - ")
            .map_or(device, |(_, identity)| identity),
        channels,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_loses_its_prefix_and_keeps_its_resolution() {
        let sample = Sample::parse("P1: 4.20 mA DC AUTO").unwrap();
        assert!((sample.value - 0.0042).abs() < 1e-12);
        assert!((sample.resolution - 1e-5).abs() < 1e-15);
        assert_eq!(sample.unit, "A");
        assert_eq!(sample.flags, ["DC", "AUTO"]);
        assert_eq!(Sample::parse("P1: inf µA DC").unwrap().value, f64::INFINITY);
        assert_eq!(Sample::parse("FRAME-BEGIN"), None);
    }
}
