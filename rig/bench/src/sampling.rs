//! How a bench file has the bus sampled, as far as that is known before the analyser is opened.

use std::sync::LazyLock;

use lcdrig_capture::sigrok;
use lcdrig_core::analysis::{RateSource, Resolution};
use lcdrig_core::{PanelSpec, Rate};
use lcdrig_record::BenchKind;
use lcdrig_vbench::{RigFault, SIGROK_CHANNELS};
use lcdrig_wire::host::Sampling;

use crate::Config;
use crate::file::{self, Sampler};

static HAS_SIGROK: LazyLock<bool> = LazyLock::new(|| sigrok::version().is_some());

impl Config {
    /// What takes the samples. It is never `Auto`.
    pub fn sampler(&self) -> Sampler {
        match self.file.kind {
            BenchKind::Real if self.file.analyser.is_none() => Sampler::None,
            BenchKind::Real => Sampler::SigrokCli,
            BenchKind::Virtual => match self.simulation().analyser {
                Sampler::Auto | Sampler::InProcess if self.stand_in_driver().is_some() => {
                    Sampler::SigrokCli
                }
                Sampler::Auto if *HAS_SIGROK => Sampler::SigrokCli,
                Sampler::Auto => Sampler::InProcess,
                chosen => chosen,
            },
        }
    }

    /// The driver whose habits a fault gives the virtual analyser. Its stand-in needs no sigrok-cli.
    fn stand_in_driver(&self) -> Option<&'static str> {
        self.simulation()
            .faults
            .iter()
            .find_map(|fault| RigFault::named(fault.split('=').next()?)?.stand_in_driver())
    }

    /// The same for one module. Left to itself, the virtual bench samples in process what sigrok-cli has too few channels for.
    pub fn sampler_for(&self, spec: &PanelSpec) -> Sampler {
        let is_too_wide =
            spec.bus.mask() >> SIGROK_CHANNELS != 0 && self.stand_in_driver().is_none();
        if is_too_wide && !self.is_real() && self.simulation().analyser == Sampler::Auto {
            Sampler::InProcess
        } else {
            self.sampler()
        }
    }

    /// Makes it a bench that has no analyser.
    pub fn remove_analyser(&mut self) {
        self.file.analyser = None;
        if !self.is_real() {
            self.file.simulation.get_or_insert_default().analyser = Sampler::None;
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
    pub fn analyser_name(&self, spec: &PanelSpec) -> Option<String> {
        let driver = self
            .file
            .analyser
            .as_ref()
            .and_then(|analyser| analyser.driver.as_deref());
        Some(match self.sampler_for(spec) {
            Sampler::None => return None,
            Sampler::Exact => "exact edges, in process".into(),
            Sampler::InProcess => "in process, without sigrok-cli".into(),
            _ => match self.stand_in_driver() {
                Some(driver) => format!("a stand-in for sigrok-cli with {driver}"),
                None => format!(
                    "sigrok-cli, {}",
                    driver.unwrap_or("beaglelogic on loopback")
                ),
            },
        })
    }
}
