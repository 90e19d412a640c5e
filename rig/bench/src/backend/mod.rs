//! Everything in which a real bench and a virtual one differ once they are open.

mod real;
mod simulated;

use crate::camera::Camera;
use std::time::Duration;

use lcdrig_core::{Finding, Image, PanelSpec, Problem, Time};
use lcdrig_wire::host::Sampling;
use probe_rs::probe::Probe;

pub(crate) use real::Real;
pub(crate) use simulated::Simulated;

use crate::{Analyser, Config, Meter, Supply};

/// How long things take on a bench.
#[derive(Clone, Copy)]
pub struct Pace {
    /// How many times longer than its bus time a batch may take.
    pub batch_slowness: u32,
    /// How many times longer than its time limit a call of a user's driver may take.
    pub driver_slowness: u32,
    /// How far behind the bus the samples may arrive.
    pub analyser_latency: Time,
    /// How long a lost probe takes to come back.
    pub reconnect_delay: Duration,
    /// How long a pattern stays on the glass for somebody to see it.
    pub viewing_time: Duration,
    /// How long a current and a meter take to settle after a new pattern.
    pub settling_time: Duration,
}

/// What a bench knows about itself beyond what the probe and the analyser show.
#[derive(Default)]
pub struct Observation {
    /// What has happened that would harm real parts.
    pub hazards: Vec<Finding>,
    /// The parts of the chip that the firmware has used, and that this bench lacks.
    pub missing_parts: Vec<&'static str>,
}

/// The equipment of one bench, with one module in its socket.
pub trait Backend: Send + Sync {
    fn open_probe(&self) -> Result<Probe, Problem>;

    fn open_analyser(
        &self,
        config: &Config,
        sampling: Sampling,
    ) -> Result<Box<dyn Analyser>, Problem>;

    /// The meter that the bench file has for this key.
    fn open_meter(&self, config: &Config, key: &str) -> Result<Box<dyn Meter>, Problem>;

    /// The supply that the bench file has.
    fn open_supply(&self, config: &Config) -> Result<Box<dyn Supply>, Problem>;

    /// Whether there is a camera for the unit in the socket.
    fn has_camera(&self, config: &Config) -> bool;

    /// `None` if there is none.
    fn open_camera(&self, config: &Config) -> Result<Option<Box<dyn Camera>>, Problem>;

    /// The Pico's pin that is on the analyser's first channel, where the bench file has no map.
    fn first_sampled_pin(&self, spec: &PanelSpec) -> usize;

    fn pace(&self) -> Pace;

    /// The time since the bench was opened, as the firmware has it.
    fn firmware_time(&self) -> Result<Time, Problem>;

    /// The time since the bench was opened, with the host's and the probe's share.
    fn wall_time(&self) -> Time;

    /// Whether the firmware's instructions take only roughly the time that they would on the chip.
    fn has_approximate_cpu_timing(&self) -> bool;

    /// Whether only a person can change the unit in the socket.
    fn is_seated_by_hand(&self) -> bool;

    /// Readies the socket for the unit with this serial, which is to have these faults besides the bench's.
    /// Gives the names of all faults that are then injected.
    fn seat(&self, serial: &str, faults: &[String]) -> Result<Vec<String>, Problem>;

    fn observe(&self) -> Result<Observation, Problem>;

    /// What the glass shows, if the operator cannot see it in any other way.
    fn simulated_glass(&self) -> Result<Option<Image>, Problem>;
}
