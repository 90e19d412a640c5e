//! A meter and a supply that sigrok-cli works: real ones, or the virtual bench's over loopback.

use std::time::Duration;

use lcdrig_capture::sigrok::instrument::{Instrument, Sample};
use lcdrig_core::Problem;
use lcdrig_vbench::instruments::Server;

use super::{Meter, Setting, Supply};
use crate::Config;
use crate::file::duration;

/// A handheld meter sends two readings a second, and a serial port takes a while to open.
fn patience(config: &Config) -> Duration {
    duration(config.file.probe.patience) * 2
}

pub struct SigrokMeter {
    device: Instrument,
    channel: String,
    /// The simulated device, which has to last as long as sigrok-cli may read it.
    _server: Option<Server>,
}

impl SigrokMeter {
    /// Opens the server's device if there is one, and else the one in the bench file.
    pub fn open(config: &Config, key: &str, server: Option<Server>) -> Result<Self, Problem> {
        let file = &config.file.meters[key];
        let driver = server.as_ref().map(Server::driver).or(file.driver.clone());
        let name = format!("the meter for {key}");
        let device = Instrument::find(&name, &driver.unwrap_or_default(), patience(config))?;
        let channel = match (&file.channel, &device.channels[..]) {
            (Some(channel), known) if known.contains(channel) => channel.clone(),
            (None, [only]) => only.clone(),
            (_, known) => {
                return Err(Problem::rig(
                    format!("{name} has the channels {}", known.join(", ")),
                    format!("give one of them as `channel` under [meters.{key}]"),
                ));
            }
        };
        Ok(Self {
            device,
            channel,
            _server: server,
        })
    }
}

impl Meter for SigrokMeter {
    fn identity(&self) -> String {
        self.device.identity.clone()
    }

    fn sample(&self, count: usize) -> Result<Vec<Sample>, Problem> {
        self.device.sample(&[&self.channel], count)
    }
}

pub struct SigrokSupply {
    device: Instrument,
    group: Option<String>,
    /// Those on which it measures its voltage and its current.
    channels: [String; 2],
    _server: Option<Server>,
}

impl SigrokSupply {
    /// Opens the server's device if there is one, and else the one in the bench file.
    pub fn open(config: &Config, server: Option<Server>) -> Result<Self, Problem> {
        let file = config.file.supply.clone().unwrap_or_default();
        let driver = server.as_ref().map(Server::driver).or(file.driver);
        let group = file.output.or(server.as_ref().map(|_| "1".into()));
        let device = Instrument::find("the supply", &driver.unwrap_or_default(), patience(config))?;
        let channel = |letter: &str| {
            let numbered = format!("{letter}{}", group.as_deref().unwrap_or_default());
            let mut of_its_kind = device
                .channels
                .iter()
                .filter(|name| name.starts_with(letter));
            match (of_its_kind.next(), of_its_kind.next()) {
                _ if device.channels.contains(&numbered) => Ok(numbered),
                (Some(only), None) => Ok(only.clone()),
                _ => Err(Problem::rig(
                    format!(
                        "the supply has the channels {}, and it is unclear which feeds VDD",
                        device.channels.join(", ")
                    ),
                    "give its number as `output` under [supply]",
                )),
            }
        };
        let channels = [channel("V")?, channel("I")?];
        Ok(Self {
            device,
            group,
            channels,
            _server: server,
        })
    }
}

impl Supply for SigrokSupply {
    fn identity(&self) -> String {
        self.device.identity.clone()
    }

    fn set(&self, setting: Setting) -> Result<(), Problem> {
        let options = [
            format!("voltage_target={}", setting.volts),
            format!("current_limit={}", setting.amperes),
        ];
        self.device.set(self.group.as_deref(), &options)
    }

    fn setting(&self) -> Result<Setting, Problem> {
        Ok(Setting {
            volts: self.device.get(self.group.as_deref(), "voltage_target")?,
            amperes: self.device.get(self.group.as_deref(), "current_limit")?,
        })
    }

    fn switch(&self, is_on: bool) -> Result<(), Problem> {
        let option = if is_on { "enabled=on" } else { "enabled=off" };
        self.device.set(self.group.as_deref(), &[option.into()])
    }

    fn is_on(&self) -> Result<bool, Problem> {
        self.device.get(self.group.as_deref(), "enabled")
    }

    fn output(&self) -> Result<(f64, f64), Problem> {
        let [volts, amperes] = &self.channels;
        let samples = self.device.sample(&[volts, amperes], 1)?;
        let last_of = |channel: &String| {
            let sample = samples.iter().rfind(|sample| sample.channel == *channel);
            sample.map_or(f64::NAN, |sample| sample.value)
        };
        Ok((last_of(volts), last_of(amperes)))
    }
}
