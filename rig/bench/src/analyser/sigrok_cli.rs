//! An analyser that sigrok-cli reads: a real device, or the virtual bench's over loopback.

use lcdrig_capture::Lane;
use lcdrig_capture::sigrok::{self, Recording, Samples};
use lcdrig_core::{Problem, Rate};
use lcdrig_vbench::Server;
use lcdrig_wire::host::Sampling;

use super::{Acquisition, Analyser};
use crate::Config;
use crate::file::duration;

pub struct SigrokCli {
    device: sigrok::Analyser,
    /// The simulated device, which has to last as long as sigrok-cli may read it.
    _server: Option<Server>,
}

impl SigrokCli {
    /// Opens the server's device if there is one, and else the one in the bench file.
    pub fn open(
        config: &Config,
        sampling: Sampling,
        server: Option<Server>,
    ) -> Result<Self, Problem> {
        let file = config.file.analyser.clone().unwrap_or_default();
        let driver = server.as_ref().map(Server::driver).or(file.driver);
        let device = sigrok::Analyser::find(sigrok::Config {
            driver: driver.unwrap_or_default(),
            options: file.options,
            rate: sampling.resolution.rate().unwrap_or(Rate::from_mhz(1)),
            depth: file.depth,
            arm_delay: duration(file.arm_delay),
            patience: duration(config.file.probe.patience),
        })?;
        Ok(Self {
            device,
            _server: server,
        })
    }
}

impl Analyser for SigrokCli {
    fn channels(&self) -> Vec<String> {
        self.device.channels.clone()
    }

    fn arm(&self, lanes: &[Lane]) -> Result<Box<dyn Acquisition>, Problem> {
        Ok(Box::new(self.device.record(lanes)?))
    }
}

impl Acquisition for Recording {
    fn poll(&mut self) -> Result<Samples, Problem> {
        Recording::poll(self)
    }
}
