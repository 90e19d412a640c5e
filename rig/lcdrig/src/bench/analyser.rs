//! The analyser, however it is reached.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use lcdrig_capture::Lane;
use lcdrig_capture::sigrok::{self, Recording, Samples};
use lcdrig_core::analysis::{RateSource, Resolution};
use lcdrig_core::{PanelSpec, Problem, Rate, Time};
use lcdrig_vbench::{CHANNELS, Listener, Server, VirtualBench};
use lcdrig_wire::host::Sampling;

use super::Config;
use super::file::{self, Sampler, duration};

static HAS_SIGROK: LazyLock<bool> = LazyLock::new(|| sigrok::version().is_some());

impl Config {
    /// `Auto` is settled here.
    pub fn sampler(&self) -> Sampler {
        match (self.is_real(), self.simulation().analyser) {
            (true, _) if self.file.analyser.is_none() => Sampler::None,
            (true, _) => Sampler::SigrokCli,
            (false, Sampler::Auto) if *HAS_SIGROK => Sampler::SigrokCli,
            (false, Sampler::Auto) => Sampler::InProcess,
            (false, chosen) => chosen,
        }
    }

    pub fn sampling(&self) -> Option<Sampling> {
        let file::Analyser {
            samplerate,
            depth,
            skew,
            ..
        } = self.file.analyser.clone().unwrap_or_default();
        let rate = samplerate.unwrap_or(Rate::from_mhz(100));
        let resolution = match self.sampler() {
            Sampler::None => return None,
            Sampler::Exact => Resolution::Exact,
            _ => Resolution::Sampled {
                rate,
                source: RateSource::Bench,
            },
        };
        Some(Sampling {
            resolution,
            skew,
            window: depth.map(|depth| rate.time_of(depth)),
            absent: 0,
        })
    }

    /// For the record.
    pub fn analyser_name(&self) -> Option<String> {
        let driver = self
            .file
            .analyser
            .as_ref()
            .and_then(|analyser| analyser.driver.as_deref());
        Some(match self.sampler() {
            Sampler::None => return None,
            Sampler::Exact => "exact edges, in process".into(),
            Sampler::InProcess => "in process, without sigrok-cli".into(),
            _ => format!(
                "sigrok-cli, {}",
                driver.unwrap_or("beaglelogic on loopback")
            ),
        })
    }
}

enum Source {
    Sigrok {
        device: sigrok::Analyser,
        _server: Option<Server>,
    },
    InProcess(VirtualBench),
}

pub struct Analyser {
    source: Source,
    pub lanes: Vec<Lane>,
    pub sampling: Sampling,
    /// How far behind the bus the samples may arrive.
    pub latency: Time,
    patience: Duration,
}

impl Analyser {
    pub fn open(
        config: &Config,
        spec: &PanelSpec,
        simulation: Option<&VirtualBench>,
    ) -> Result<Option<Self>, Problem> {
        let Some(sampling) = config.sampling() else {
            return Ok(None);
        };
        let file = config.file.analyser.clone().unwrap_or_default();
        let patience = duration(config.file.probe.patience);
        let source = match (
            simulation,
            sampling
                .resolution
                .rate()
                .filter(|_| config.sampler() == Sampler::SigrokCli),
        ) {
            (Some(simulation), None) => Source::InProcess(simulation.clone()),
            (_, rate) => {
                let server = simulation.map(VirtualBench::serve).transpose()?;
                let driver = server
                    .as_ref()
                    .map(Server::driver)
                    .or(file.driver)
                    .unwrap_or_default();
                let rate = rate.unwrap_or(Rate::from_mhz(1));
                let settings = sigrok::Config {
                    driver,
                    options: file.options,
                    rate,
                    depth: file.depth,
                    arm_delay: duration(file.arm_delay),
                    patience,
                };
                Source::Sigrok {
                    device: sigrok::Analyser::find(settings)?,
                    _server: server,
                }
            }
        };
        let latency = Time::from_ms(if config.is_real() { 500 } else { 20 });
        let mut analyser = Self {
            source,
            lanes: Vec::new(),
            sampling,
            latency,
            patience,
        };
        let channels = analyser.channels();
        for &signal in spec.controller.signals() {
            // With no map, the leads are in the order of the Pico's pins; five of them fit the first channels.
            let usual = usize::from(signal.bit())
                - if config.is_real() && !spec.controller.is_readable() {
                    8
                } else {
                    0
                };
            let wanted = file.channels.get(signal.name());
            let channel = wanted.map_or((usual < channels.len()).then_some(usual), |wanted| {
                channels.iter().position(|name| name == wanted)
            });
            let cause = format!(
                "the analyser has no channel {} for {signal}",
                wanted.unwrap_or(&usual.to_string())
            );
            let channel = channel.ok_or_else(|| {
                Problem::input(
                    cause,
                    format!("in the bench file, use one of: {}", channels.join(", ")),
                )
            })?;
            analyser.lanes.push(Lane {
                channel,
                bit: signal.bit(),
            });
        }
        Ok(Some(analyser))
    }

    pub fn channels(&self) -> Vec<String> {
        match &self.source {
            Source::Sigrok { device, .. } => device.channels.clone(),
            Source::InProcess(_) => CHANNELS.map(String::from).into(),
        }
    }

    /// Returns once it is armed.
    pub fn arm(&self) -> Result<Armed, Problem> {
        match &self.source {
            Source::Sigrok { device, .. } => device.record(&self.lanes).map(Armed::Sigrok),
            Source::InProcess(simulation) => {
                let listener = simulation.listen(self.sampling.resolution.rate());
                // Sampling begins with the emulator's next step.
                simulation.let_pass(Time::from_us(1));
                let lanes = self.lanes.clone();
                Ok(Armed::InProcess {
                    listener,
                    lanes,
                    patience: self.patience,
                    window: self.sampling.window,
                    progress: (Time::ZERO, Instant::now()),
                })
            }
        }
    }
}

#[expect(clippy::large_enum_variant, reason = "a bench has one at a time")]
pub enum Armed {
    Sigrok(Recording),
    InProcess {
        listener: Listener,
        lanes: Vec<Lane>,
        patience: Duration,
        window: Option<Time>,
        progress: (Time, Instant),
    },
}

impl Armed {
    pub fn poll(&mut self) -> Result<Samples, Problem> {
        let (listener, lanes, patience, window, progress) = match self {
            Self::Sigrok(recording) => return recording.poll(),
            Self::InProcess {
                listener,
                lanes,
                patience,
                window,
                progress,
            } => (
                listener,
                lanes,
                *patience,
                window.unwrap_or(Time::MAX),
                progress,
            ),
        };
        let (mut edges, until) = listener.edges();
        if until > progress.0 {
            *progress = (until, Instant::now());
        } else if listener.stops_early && listener.has_fallen_silent() {
            return Err(Problem::rig(
                format!("the analyser stops early, after {}", progress.0),
                "check its cable and port",
            ));
        } else if progress.1.elapsed() > patience {
            return Err(Problem::rig(
                format!("the analyser stalls after {}", progress.0),
                "check its cable and port",
            ));
        }
        edges.retain(|edge| edge.time < window);
        for edge in edges.iter_mut() {
            edge.levels.0 = lanes
                .iter()
                .map(|lane| (edge.levels.0 >> lane.channel & 1) << lane.bit)
                .sum()
        }
        Ok(Samples {
            edges,
            until: progress.0.min(window),
            is_full: progress.0 >= window,
        })
    }
}
