//! A logic analyser, worked through sigrok-cli. `docs/architecture.md` lists the traps that this steps round.

pub mod abilities;
mod drivers;
pub mod instrument;
mod process;
mod recording;
mod stand_in;

use std::ffi::OsString;
use std::thread;
use std::time::Duration;

use lcdrig_core::{Problem, Rate};

pub use drivers::check_rate;
pub use recording::{Recording, Samples};
pub use stand_in::{StandIn, Streams};

use crate::Lane;

/// Names another sigrok-cli than the one on the path.
pub const PROGRAM_VARIABLE: &str = "LCDRIG_SIGROK_CLI";

/// How often an analyser that may be loading its firmware is looked for, and the pause after each vain scan.
const COLD_SCANS: u32 = 3;
const COLD_PAUSE: Duration = Duration::from_secs(1);

fn program() -> OsString {
    std::env::var_os(PROGRAM_VARIABLE).unwrap_or_else(|| "sigrok-cli".into())
}

/// The first line of `sigrok-cli --version`, if it is installed.
pub fn version() -> Option<String> {
    let output = process::run(&["--version".into()], Duration::from_secs(10)).ok()?;
    output
        .lines()
        .next()
        .filter(|line| line.starts_with("sigrok-cli"))
        .map(String::from)
}

#[derive(Clone, Debug)]
pub struct Config {
    /// What follows `-d`, such as `fx2lafw:conn=1.5`.
    pub driver: String,
    /// Each is `key=value`, for `-c`.
    pub options: Vec<String>,
    pub rate: Rate,
    /// The samples that a buffered analyser holds. `None` for one that streams.
    pub depth: Option<u64>,
    /// How long a buffered analyser is given to start sampling.
    pub arm_delay: Duration,
    /// How long the analyser may be silent.
    pub patience: Duration,
}

impl Config {
    fn driver_name(&self) -> &str {
        self.driver.split(':').next().unwrap_or_default()
    }
}

/// An analyser that has answered.
pub struct Analyser {
    pub config: Config,
    /// In the order of their bits in a sample.
    pub channels: Vec<String>,
    stand_in: Option<StandIn>,
}

/// The channels of each device that answers.
fn scan(config: &Config, stand_in: Option<&StandIn>) -> Result<Vec<String>, Problem> {
    let arguments = ["-d".into(), config.driver.clone(), "--scan".into()];
    let output = match stand_in {
        Some(stand_in) => stand_in::run(stand_in, &arguments)?,
        None => process::run(&arguments, config.patience * 4)?,
    };
    Ok(output
        .lines()
        .filter_map(|line| line.rsplit_once(" channels: "))
        .map(|(_, channels)| channels.to_owned())
        .collect())
}

impl Analyser {
    pub fn find(config: Config) -> Result<Self, Problem> {
        Self::find_through(config, None)
    }

    /// With a stand-in, sigrok-cli is never started.
    pub fn find_through(config: Config, stand_in: Option<StandIn>) -> Result<Self, Problem> {
        if config.driver_name().is_empty() {
            return Err(Problem::input(
                "no sigrok driver is named",
                "set `driver` in the bench file; `sigrok-cli -L` lists them",
            ));
        }
        if config.depth.is_none() && drivers::needs_depth(config.driver_name()) {
            return Err(Problem::input(
                format!("the driver {} cannot stream", config.driver_name()),
                "give the samples that the analyser holds as `depth` under [analyser]",
            ));
        }
        let is_cold_possible = drivers::loads_firmware(config.driver_name());
        let mut devices = scan(&config, stand_in.as_ref())?;
        for _ in 1..COLD_SCANS {
            if is_cold_possible && devices.is_empty() {
                thread::sleep(COLD_PAUSE);
                devices = scan(&config, stand_in.as_ref())?;
            }
        }
        match &devices[..] {
            [channels] => Ok(Self {
                channels: drivers::logic_channels(config.driver_name(), channels),
                config,
                stand_in,
            }),
            [] => {
                let cause = format!(
                    "sigrok-cli finds no analyser for the driver {}",
                    config.driver
                );
                let mut next_step = String::from(
                    "check its cable, its udev rule and its firmware package, and that no other program has it open",
                );
                if is_cold_possible && config.driver.contains("conn=") {
                    next_step += "; its USB address changes with each replug, and when its firmware is loaded";
                }
                Err(Problem::rig(cause, next_step))
            }
            _ => Err(Problem::rig(
                format!("{} analysers answer to {}", devices.len(), config.driver),
                "add `:conn=BUS.ADDRESS` to the driver",
            )),
        }
    }

    /// Returns once the analyser is armed.
    pub fn record(&self, lanes: &[Lane]) -> Result<Recording, Problem> {
        let config = &self.config;
        // Only the channels in use, since an analog one would mix text into the samples.
        let channels: Vec<_> = lanes
            .iter()
            .map(|lane| self.channels[lane.channel].as_str())
            .collect();
        let mut options = config.options.clone();
        if config.depth.is_none() {
            options.extend(drivers::streaming_option(config.driver_name()).map(String::from));
        }
        options.push(format!("samplerate={}", config.rate.hz()));
        let mut arguments: Vec<String> = [
            "-d",
            &config.driver,
            "-c",
            &options.join(":"),
            "-C",
            &channels.join(","),
            "-l",
            "3",
            "-O",
            "binary",
        ]
        .map(String::from)
        .into();
        let says_when_armed = drivers::takes_continuous(config.driver_name());
        if says_when_armed || config.depth.is_none() {
            arguments.push("--continuous".into());
        }
        arguments.extend(
            config
                .depth
                .into_iter()
                .flat_map(|depth| ["--samples".into(), depth.to_string()]),
        );
        Recording::start(
            &arguments,
            config,
            lanes,
            says_when_armed,
            self.stand_in.as_ref(),
        )
    }
}
