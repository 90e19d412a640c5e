//! One module on one bench: connecting, powering, and trying again after the rig's own faults.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::{Finding, Levels, PanelSpec, Problem, ProblemKind, Time};
use lcdrig_link::{Link, Opener, Reopener, interrupt};
use lcdrig_record::run::Attempt;
use lcdrig_record::{BenchInfo, FirmwareInfo, LogLine};
use lcdrig_scenario::driver::{self, Setup};
use lcdrig_sim::panel::{Panel, Part};
use lcdrig_vbench::{Options, VirtualBench};
use probe_rs::probe::list::Lister;
use probe_rs::probe::{Probe, WireProtocol};

use super::analyser::Analyser;
use super::file::duration;
use super::{Config, Injected, Rig};

pub struct Session {
    pub config: Config,
    pub setup: Setup,
    pub info: BenchInfo,
    pub firmware: Option<FirmwareInfo>,
    pub attempts: Vec<Attempt>,
    pub log: Vec<LogLine>,
    pub simulation: Option<VirtualBench>,
    retries: u32,
    rig: Option<Rig>,
    began: Instant,
}

impl Config {
    pub fn setup(&self, spec: &PanelSpec) -> Setup {
        Setup {
            spec: spec.clone(),
            sampling: self.sampling(),
            round_trip: self.round_trip().1,
            contrast: self.file.contrast,
        }
    }
}

impl Session {
    /// Touches no hardware yet.
    pub fn new(config: &Config, spec: &PanelSpec, retries: u32) -> Result<Self, Problem> {
        Self::wired(config, spec, retries, None)
    }

    /// For a board of the user's, which has no fixture.
    pub fn bare(config: &Config, spec: &PanelSpec, retries: u32) -> Result<Self, Problem> {
        Self::wired(
            config,
            spec,
            retries,
            Some(Levels(driver::idle_levels(spec))),
        )
    }

    fn wired(
        config: &Config,
        spec: &PanelSpec,
        retries: u32,
        bare: Option<Levels>,
    ) -> Result<Self, Problem> {
        let simulation = config.simulation();
        let sampling = config.sampling();
        let injected = Injected::new(&simulation.faults, spec)?;
        let options = Options {
            seed: simulation.seed,
            faults: injected.rig,
            probe_cost: simulation.probe_cost,
            bare,
            ..Options::default()
        };
        let panel = || Panel::new(spec, Part::typical(spec, simulation.seed), &injected.panel);
        let info = BenchInfo {
            name: config.file.name.clone(),
            kind: config.file.kind,
            probe: config.file.probe.serial.clone().unwrap_or_default(),
            analyser: config.analyser_name(),
            samplerate: sampling.and_then(|sampling| sampling.resolution.rate()),
            skew: sampling.map(|sampling| sampling.skew).unwrap_or_default(),
            faults: injected.names,
        };
        let simulation = (!config.is_real()).then(|| VirtualBench::new(panel(), options));
        Ok(Self {
            config: config.clone(),
            setup: config.setup(spec),
            info,
            firmware: None,
            attempts: Vec::new(),
            log: Vec::new(),
            simulation,
            retries,
            rig: None,
            began: Instant::now(),
        })
    }

    /// The wall's, unless a simulated probe has a cost: then only the simulation's clock means anything.
    pub fn clock(&self) -> Time {
        let simulated = self
            .simulation
            .as_ref()
            .filter(|_| self.config.simulation().probe_cost.is_some())
            .and_then(|bench| bench.observe().ok());
        simulated.map_or(
            Time::from_us(self.began.elapsed().as_micros() as i64),
            |observed| observed.now,
        )
    }

    pub fn opener(&self) -> Opener {
        let open = self.reopener();
        Box::new(move || open())
    }

    fn reopener(&self) -> Reopener {
        let simulation = self.simulation.clone();
        let probe = self.config.file.probe.clone();
        Arc::new(move || match &simulation {
            Some(bench) => bench.open_probe(),
            None => open_real(probe.serial.as_deref().unwrap_or_default(), probe.speed_khz),
        })
    }

    pub fn open_analyser(&self) -> Result<Option<Analyser>, Problem> {
        Analyser::open(&self.config, &self.setup.spec, self.simulation.as_ref())
    }

    pub fn connect(&mut self) -> Result<&mut Rig, Problem> {
        let rig = match self.rig.take() {
            Some(rig) => rig,
            None => {
                let link = Link::connect(self.opener(), duration(self.config.file.probe.patience))?;
                self.info.probe = format!(
                    "{} {}",
                    link.remote.probe,
                    self.config.file.probe.serial.as_deref().unwrap_or_default()
                )
                .trim()
                .into();
                self.firmware.get_or_insert(link.remote.firmware.clone());
                Rig::new(
                    link,
                    self.reopener(),
                    self.open_analyser()?,
                    self.simulation.is_some(),
                )
            }
        };
        Ok(self.rig.insert(rig))
    }

    /// Lets go of the probe, which makes the pins safe.
    pub fn disconnect(&mut self) {
        if let Some(mut rig) = self.rig.take() {
            self.log.extend(rig.link.take_log());
        }
    }

    /// Does some work, and again on a fresh connection if the rig spoils it. `spoiled` finds such a fault in a result.
    pub fn attempt<T>(
        &mut self,
        task: &str,
        mut work: impl FnMut(&mut Self) -> Result<T, Problem>,
        spoiled: impl Fn(&T) -> Option<Finding>,
    ) -> Result<T, Problem> {
        let mut retries = 0;
        loop {
            interrupt::check()?;
            let result = work(self);
            let fault = match &result {
                Ok(result) => spoiled(result),
                Err(problem) => (problem.kind == ProblemKind::Rig).then(|| problem.to_finding()),
            };
            let Some(fault) = fault else { return result };
            self.disconnect();
            if retries == self.retries || interrupt::is_set() {
                return result;
            }
            retries += 1;
            self.attempts.push(Attempt {
                task: task.into(),
                fault,
            });
            // A USB probe takes a second or two to come back.
            thread::sleep(
                Duration::from_millis(if self.simulation.is_some() { 10 } else { 1500 }) * retries,
            );
        }
    }

    /// The rig, with the panel switched on if it was not.
    pub fn powered(&mut self) -> Result<&mut Rig, Problem> {
        let setup = self.setup.clone();
        let rig = self.connect()?;
        if rig.answers.is_none() {
            rig.answers = Some(driver::power_on(&setup, rig)?);
        }
        Ok(rig)
    }

    /// Whether a readable module gives no answer at all.
    pub fn is_silent(&mut self) -> Result<bool, Problem> {
        let is_silent = |session: &mut Self| {
            Ok(session
                .powered()?
                .answers
                .as_ref()
                .is_some_and(|chips| !chips.is_empty() && !chips.contains(&true)))
        };
        self.attempt("connecting", is_silent, |_| None)
    }

    /// Gives what a simulation has seen that would harm real parts. Where the firmware cannot switch off, the probe does.
    pub fn power_off(&mut self) -> Vec<Finding> {
        if let Some(rig) = self.rig.as_mut().filter(|rig| rig.answers.is_some()) {
            rig.answers = None;
            let is_off = !interrupt::is_set() && driver::power_off(&self.setup, rig).is_ok();
            self.log.extend(rig.link.take_log());
            if !is_off {
                self.disconnect();
            }
        }
        self.simulation
            .as_ref()
            .and_then(|bench| bench.observe().ok())
            .map(|observed| observed.hazards)
            .unwrap_or_default()
    }
}

fn open_real(serial: &str, speed_khz: Option<u32>) -> Result<Probe, Problem> {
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
    let refusal = |error| {
        Problem::rig(
            format!("cannot open the probe {serial}: {error}"),
            "close any debugger that has it, and check the udev rules",
        )
    };
    let mut probe = probes
        .iter()
        .find(|probe| probe.serial_number.as_deref() == Some(serial))
        .ok_or_else(missing)?
        .open()
        .map_err(refusal)?;
    probe.select_protocol(WireProtocol::Swd).map_err(refusal)?;
    speed_khz
        .map(|speed| probe.set_speed(speed))
        .transpose()
        .map_err(refusal)?;
    Ok(probe)
}
