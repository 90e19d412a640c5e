//! The logic analyser as a trait, and which of its channels carries which signal.

mod in_process;
mod sigrok_cli;

use lcdrig_capture::Lane;
use lcdrig_capture::sigrok::Samples;
use lcdrig_core::{PanelSpec, Problem, Time};
use lcdrig_wire::host::Sampling;

pub(crate) use in_process::InProcess;
pub(crate) use sigrok_cli::SigrokCli;

use crate::{Backend, Config};

/// A logic analyser that has been opened.
pub trait Analyser {
    /// The names of its channels, in its own order.
    fn channels(&self) -> Vec<String>;

    /// Starts to sample these lanes, and returns once it is armed.
    fn arm(&self, lanes: &[Lane]) -> Result<Box<dyn Acquisition>, Problem>;
}

/// An armed analyser's stream of samples. Dropping it stops the analyser.
pub trait Acquisition {
    /// The samples that have come since the last call.
    fn poll(&mut self) -> Result<Samples, Problem>;
}

/// An analyser with its leads on a module's bus.
pub struct WiredAnalyser {
    device: Box<dyn Analyser>,
    pub lanes: Vec<Lane>,
    pub sampling: Sampling,
    /// How far behind the bus the samples may arrive.
    pub latency: Time,
}

impl WiredAnalyser {
    /// Gives `None` for a bench that has no analyser.
    pub(crate) fn open(
        config: &Config,
        spec: &PanelSpec,
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Problem> {
        let Some(sampling) = config.sampling() else {
            return Ok(None);
        };
        let device = backend.open_analyser(config, sampling)?;
        let channels = device.channels();
        let map = config.file.analyser.clone().unwrap_or_default().channels;
        let mut lanes = Vec::new();
        for &signal in spec.bus.signals() {
            // With no map, the leads are in the order of the Pico's pins.
            let usual = usize::from(signal.bit()) - backend.first_sampled_pin(spec);
            let wanted = map.get(signal.name());
            let channel = match wanted {
                // Some drivers call the channel 0 that others call D0.
                Some(wanted) => channels.iter().position(|name| name == wanted).or_else(|| {
                    channels
                        .iter()
                        .position(|name| wanted.strip_prefix('D') == Some(name))
                }),
                None => (usual < channels.len()).then_some(usual),
            };
            let Some(channel) = channel else {
                return Err(Problem::input(
                    format!(
                        "the analyser has no channel {} for {signal}",
                        wanted.unwrap_or(&usual.to_string())
                    ),
                    format!("in the bench file, use one of: {}", channels.join(", ")),
                ));
            };
            lanes.push(Lane {
                channel,
                bit: signal.bit(),
            });
        }
        Ok(Some(Self {
            device,
            lanes,
            sampling,
            latency: backend.pace().analyser_latency,
        }))
    }

    pub fn channels(&self) -> Vec<String> {
        self.device.channels()
    }

    /// Returns once it is armed.
    pub fn arm(&self) -> Result<Box<dyn Acquisition>, Problem> {
        self.device.arm(&self.lanes)
    }
}
