//! Hardware: a probe that probe-rs opens by its serial, and an analyser that sigrok-cli reads.

use crate::camera::{self, Camera};
use std::error::Error;
use std::time::{Duration, Instant};

use lcdrig_core::{Image, PanelSpec, Problem, Time};
use lcdrig_wire::host::Sampling;
use probe_rs::probe::list::Lister;
use probe_rs::probe::{DebugProbeError, Probe, WireProtocol};

use super::{Backend, Observation, Pace};
use crate::analyser::SigrokCli;
use crate::instruments::{SigrokMeter, SigrokSupply};
use crate::{Analyser, Config, Meter, Supply, file};

pub struct Real {
    probe: file::Probe,
    opened: Instant,
}

impl Real {
    pub fn new(config: &Config) -> Self {
        Self {
            probe: config.file.probe.clone(),
            opened: Instant::now(),
        }
    }
}

impl Backend for Real {
    fn open_probe(&self) -> Result<Probe, Problem> {
        open_by_serial(
            self.probe.serial.as_deref().unwrap_or_default(),
            self.probe.speed_khz,
        )
    }

    fn open_analyser(
        &self,
        config: &Config,
        sampling: Sampling,
    ) -> Result<Box<dyn Analyser>, Problem> {
        Ok(Box::new(SigrokCli::open(config, sampling, None)?))
    }

    fn open_meter(&self, config: &Config, key: &str) -> Result<Box<dyn Meter>, Problem> {
        Ok(Box::new(SigrokMeter::open(config, key, None)?))
    }

    fn open_supply(&self, config: &Config) -> Result<Box<dyn Supply>, Problem> {
        Ok(Box::new(SigrokSupply::open(config, None)?))
    }

    fn has_camera(&self, config: &Config) -> bool {
        config.file.camera.is_some()
    }

    fn open_camera(&self, config: &Config) -> Result<Option<Box<dyn Camera>>, Problem> {
        Ok(camera::open_named(config))
    }

    /// The leads of a serial bus fit the first channels.
    fn first_sampled_pin(&self, spec: &PanelSpec) -> usize {
        spec.bus.first_bit().into()
    }

    fn pace(&self) -> Pace {
        Pace {
            batch_slowness: 1,
            driver_slowness: 1,
            analyser_latency: Time::from_ms(500),
            // A USB probe takes a second or two to come back.
            reconnect_delay: Duration::from_millis(1500),
            viewing_time: Duration::from_secs(1),
            settling_time: Duration::from_millis(500),
        }
    }

    fn firmware_time(&self) -> Result<Time, Problem> {
        Ok(self.wall_time())
    }

    fn wall_time(&self) -> Time {
        Time::from_us(self.opened.elapsed().as_micros() as i64)
    }

    fn has_approximate_cpu_timing(&self) -> bool {
        false
    }

    fn is_seated_by_hand(&self) -> bool {
        true
    }

    fn seat(&self, _serial: &str, faults: &[String]) -> Result<Vec<String>, Problem> {
        if !faults.is_empty() {
            return Err(Problem::input(
                "a real unit cannot be given a fault",
                "leave the faults out",
            ));
        }
        Ok(Vec::new())
    }

    /// Hardware shows nothing but through the probe and the analyser.
    fn observe(&self) -> Result<Observation, Problem> {
        Ok(Observation::default())
    }

    fn simulated_glass(&self) -> Result<Option<Image>, Problem> {
        Ok(None)
    }
}

fn open_by_serial(serial: &str, speed_khz: Option<u32>) -> Result<Probe, Problem> {
    let probes = Lister::new().list_all();
    let others: Vec<_> = probes
        .iter()
        .filter_map(|probe| probe.serial_number.as_deref())
        .collect();
    let there = if others.is_empty() {
        "no probe is".into()
    } else {
        format!("only {} are", others.join(", "))
    };
    let missing = || {
        Problem::rig(
            format!("the probe {serial} is not there: {there} connected"),
            "check its USB cable, and the udev rules in docs/hardware.md",
        )
    };
    let refusal = |error: DebugProbeError| {
        Problem::rig(
            format!("cannot open the probe {serial}: {}", with_causes(&error)),
            "close any debugger that has it, and see the notes on probes in docs/hardware.md",
        )
    };
    let mut probe = probes
        .iter()
        .find(|probe| probe.serial_number.as_deref() == Some(serial))
        .ok_or_else(missing)?
        .open()
        .map_err(refusal)?;
    probe.select_protocol(WireProtocol::Swd).map_err(refusal)?;
    if let Some(speed) = speed_khz {
        probe.set_speed(speed).map_err(refusal)?;
    }
    Ok(probe)
}

/// probe-rs says why it refuses a probe, as for its old firmware, only in an error's causes.
fn with_causes(error: &(dyn Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    let messages: Vec<_> = chain
        .map(|error| error.to_string().trim_end_matches('.').to_owned())
        .collect();
    messages.join(": ")
}

#[cfg(test)]
mod tests {
    use probe_rs::probe::ProbeCreationError;

    use super::*;

    #[test]
    fn a_refusal_names_its_cause() {
        let error = DebugProbeError::ProbeCouldNotBeCreated(ProbeCreationError::NotFound);
        assert!(
            with_causes(&error).ends_with(
                ProbeCreationError::NotFound
                    .to_string()
                    .trim_end_matches('.')
            )
        );
    }
}
