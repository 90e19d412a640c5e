//! The virtual bench's analyser, read in this process with no sigrok-cli.

use std::time::{Duration, Instant};

use lcdrig_capture::Lane;
use lcdrig_capture::sigrok::Samples;
use lcdrig_core::{Problem, Time};
use lcdrig_vbench::{CHANNELS, Listener, VirtualBench};
use lcdrig_wire::host::Sampling;

use super::{Acquisition, Analyser};

pub struct InProcess {
    pub bench: VirtualBench,
    pub sampling: Sampling,
    /// How long it may give no samples.
    pub patience: Duration,
}

impl Analyser for InProcess {
    fn channels(&self) -> Vec<String> {
        CHANNELS.map(String::from).into()
    }

    fn arm(&self, lanes: &[Lane]) -> Result<Box<dyn Acquisition>, Problem> {
        let listener = self.bench.listen(self.sampling.resolution.rate());
        // Sampling begins with the emulator's next step.
        self.bench.let_pass(Time::from_us(1));
        Ok(Box::new(Stream {
            listener,
            lanes: lanes.to_vec(),
            patience: self.patience,
            window: self.sampling.window.unwrap_or(Time::MAX),
            until: Time::ZERO,
            last_advance: Instant::now(),
        }))
    }
}

struct Stream {
    listener: Listener,
    lanes: Vec<Lane>,
    patience: Duration,
    window: Time,
    /// How far the samples reach.
    until: Time,
    last_advance: Instant,
}

impl Acquisition for Stream {
    fn poll(&mut self) -> Result<Samples, Problem> {
        let (mut edges, until) = self.listener.edges();
        if until > self.until {
            self.until = until;
            self.last_advance = Instant::now();
        } else if self.listener.stops_early && self.listener.has_fallen_silent() {
            return Err(Problem::rig(
                format!("the analyser stops early, after {}", self.until),
                "check its cable and port",
            ));
        } else if self.last_advance.elapsed() > self.patience {
            return Err(Problem::rig(
                format!("the analyser stalls after {}", self.until),
                "check its cable and port",
            ));
        }
        edges.retain(|edge| edge.time < self.window);
        for edge in &mut edges {
            edge.levels.0 = self
                .lanes
                .iter()
                .map(|lane| (edge.levels.0 >> lane.channel & 1) << lane.bit)
                .sum();
        }
        Ok(Samples {
            edges,
            until: self.until.min(self.window),
            is_full: self.until >= self.window,
        })
    }
}
