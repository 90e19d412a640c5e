//! One module on one bench: connecting, powering, and trying again after the rig's own faults.

use crate::instruments::{GuardedSupply, Load};
use std::sync::Arc;
use std::thread;

use lcdrig_core::{Finding, Levels, PanelSpec, Problem, ProblemKind};
use lcdrig_link::{Link, Opener, Reopener, interrupt};
use lcdrig_panel::Panel;
use lcdrig_record::run::Attempt;
use lcdrig_record::{BenchInfo, BenchKind, FirmwareInfo, LogLine};
use lcdrig_scenario::driver::{self, Setup};

use crate::backend::{Real, Simulated};
use crate::camera::GuardedCamera;
use crate::file::duration;
use crate::{Backend, Config, Injected, Rig, WiredAnalyser};

pub struct Session {
    pub config: Config,
    pub setup: Setup,
    pub info: BenchInfo,
    pub firmware: Option<FirmwareInfo>,
    pub attempts: Vec<Attempt>,
    pub log: Vec<LogLine>,
    pub backend: Arc<dyn Backend>,
    /// VDD, as the programmable supply is to give it or as the bench file states it.
    supply_v: f64,
    /// Why the supply could not carry the module when it was last switched on, if it could not.
    pub overload: Option<String>,
    /// Why the supply may still be on.
    supply_left_on: Option<Problem>,
    retries: u32,
    rig: Option<Rig>,
    /// After the rig, so that it is dropped after it: VDD goes off last.
    supply: Option<GuardedSupply>,
}

impl Config {
    pub fn setup(&self, spec: &PanelSpec) -> Setup {
        let controller = lcdrig_controllers::driven(spec);
        Setup {
            spec: spec.clone(),
            controller,
            sampling: self.sampling(),
            round_trip: self.round_trip().1,
            contrast: self
                .file
                .contrast
                .unwrap_or_else(|| controller.default_contrast(spec)),
        }
    }
}

impl Session {
    /// Touches no hardware yet.
    pub fn new(config: &Config, spec: &PanelSpec, retries: u32) -> Result<Self, Problem> {
        Self::open(config, spec, retries, None)
    }

    /// For a board of the user's, which has no fixture.
    pub fn bare(config: &Config, spec: &PanelSpec, retries: u32) -> Result<Self, Problem> {
        Self::open(config, spec, retries, Some(Levels(spec.bus.idle)))
    }

    /// A virtual bench with this very panel in its socket. Nothing is tried again on it.
    pub fn simulating(config: &Config, spec: &PanelSpec, panel: Panel) -> Self {
        let backend = Simulated::new(config, spec, Injected::default(), None);
        backend.seat_panel(panel);
        let mut session = Self::with_backend(config, spec, 0, Arc::new(backend));
        session.info.kind = BenchKind::Virtual;
        session
    }

    fn open(
        config: &Config,
        spec: &PanelSpec,
        retries: u32,
        bare: Option<Levels>,
    ) -> Result<Self, Problem> {
        config.setup(spec).pinout()?;
        if let Some(supply) = &config.file.supply {
            config.check_supply_suits(supply, spec)?;
        }
        let injected = Injected::new(&config.simulation().faults, spec)?;
        let faults = injected.names.clone();
        let backend: Arc<dyn Backend> = match config.file.kind {
            BenchKind::Real => Arc::new(Real::new(config)),
            BenchKind::Virtual => Arc::new(Simulated::new(config, spec, injected, bare)),
        };
        let mut session = Self::with_backend(config, spec, retries, backend);
        session.info.faults = faults;
        Ok(session)
    }

    fn with_backend(
        config: &Config,
        spec: &PanelSpec,
        retries: u32,
        backend: Arc<dyn Backend>,
    ) -> Self {
        let sampling = config.sampling();
        let info = BenchInfo {
            name: config.file.name.clone(),
            kind: config.file.kind,
            probe: config.file.probe.serial.clone().unwrap_or_default(),
            analyser: config.analyser_name(spec),
            samplerate: sampling.and_then(|sampling| sampling.resolution.rate()),
            skew: sampling.map(|sampling| sampling.skew).unwrap_or_default(),
            faults: Vec::new(),
            instruments: config.instruments(),
            supply_v: Some(config.usual_supply_v(spec)),
            supply: None,
        };
        Self {
            config: config.clone(),
            setup: config.setup(spec),
            info,
            firmware: None,
            attempts: Vec::new(),
            log: Vec::new(),
            backend,
            supply_v: config.usual_supply_v(spec),
            overload: None,
            supply_left_on: None,
            retries,
            rig: None,
            supply: None,
        }
    }

    /// Readies the socket for the unit with this serial, which is to have these faults besides the bench's.
    pub fn seat(&mut self, serial: &str, faults: &[String]) -> Result<(), Problem> {
        self.info.faults = self.backend.seat(serial, faults)?;
        Ok(())
    }

    /// The faults that were asked for, and that this module cannot have.
    pub fn faults_not_injected(&self) -> Vec<String> {
        let mut faults = self.config.simulation().faults;
        faults.retain(|fault| !self.info.faults.contains(fault));
        faults
    }

    pub fn opener(&self) -> Opener {
        let open = self.reopener();
        Box::new(move || open())
    }

    fn reopener(&self) -> Reopener {
        let backend = self.backend.clone();
        Arc::new(move || backend.open_probe())
    }

    pub fn open_analyser(&self) -> Result<Option<WiredAnalyser>, Problem> {
        WiredAnalyser::open(&self.config, &self.setup.spec, &*self.backend)
    }

    /// For the unit that is in the socket now. `None` if the bench has no camera.
    pub fn open_camera(&self) -> Result<Option<GuardedCamera>, Problem> {
        let file = self.config.file.camera.clone().unwrap_or_default();
        let settling = file.settling_for(&self.setup.spec);
        Ok(self
            .backend
            .open_camera(&self.config)?
            .map(|camera| GuardedCamera::new(camera, settling)))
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
                    self.backend.pace().batch_slowness,
                )
            }
        };
        Ok(self.rig.insert(rig))
    }

    /// Lets go of the probe, which makes the pins safe, and then of the supply.
    pub fn disconnect(&mut self) {
        if let Some(mut rig) = self.rig.take() {
            self.log.extend(rig.link.take_log());
        }
        self.switch_supply_off();
        self.supply = None;
    }

    /// Does some work, and again on a fresh connection after a rig fault. `rig_fault_in` finds one in a result.
    pub fn attempt<T>(
        &mut self,
        task: &str,
        mut work: impl FnMut(&mut Self) -> Result<T, Problem>,
        rig_fault_in: impl Fn(&T) -> Option<Finding>,
    ) -> Result<T, Problem> {
        let mut retries = 0;
        loop {
            interrupt::check()?;
            let result = work(self);
            let fault = match &result {
                Ok(result) => rig_fault_in(result),
                Err(problem) => (problem.kind == ProblemKind::Rig).then(|| problem.to_finding()),
            };
            let Some(fault) = fault else { return result };
            self.disconnect();
            // A short is not switched on again.
            if retries == self.retries || interrupt::is_set() || self.overload.is_some() {
                return result;
            }
            retries += 1;
            self.attempts.push(Attempt {
                task: task.into(),
                fault,
            });
            thread::sleep(self.backend.pace().reconnect_delay * retries);
        }
    }

    /// The rig, with the panel switched on if it was not.
    pub fn powered(&mut self) -> Result<&mut Rig, Problem> {
        if self.connect()?.answers.is_none() {
            self.power_on()?;
        }
        self.connect()
    }

    /// The pins are safe by now, so the supply comes on before any signal.
    fn power_on(&mut self) -> Result<(), Problem> {
        self.switch_supply_on()?;
        let setup = self.setup.clone();
        let rig = self.connect()?;
        rig.answers = Some(driver::power_on(&setup, rig)?);
        self.check_load()
    }

    fn switch_supply_on(&mut self) -> Result<(), Problem> {
        let Some(file) = &self.config.file.supply else {
            return Ok(());
        };
        let supply = match self.supply.take() {
            Some(supply) => supply,
            None => GuardedSupply::new(
                self.backend.open_supply(&self.config)?,
                file,
                &self.setup.spec,
            ),
        };
        let supply = self.supply.insert(supply);
        self.info.supply = Some(supply.identity());
        if !supply.is_on_at(self.supply_v) {
            supply.switch_on(self.supply_v)?;
            self.supply_left_on = None;
        }
        Ok(())
    }

    fn switch_supply_off(&mut self) {
        if let Some(Err(problem)) = self.supply.as_mut().map(GuardedSupply::switch_off) {
            self.supply_left_on = Some(problem);
        }
    }

    /// Makes sure that the module has the VDD that it should have, where the supply can tell.
    pub fn check_load(&mut self) -> Result<(), Problem> {
        let Some(Load::Excessive(what)) = self
            .supply
            .as_ref()
            .map(GuardedSupply::check_load)
            .transpose()?
        else {
            return Ok(());
        };
        let problem = Problem::rig(
            format!("{what} with the module switched on"),
            "take the unit out; if it happens with an empty socket too, the short is in the fixture",
        );
        self.overload = Some(what);
        Err(problem)
    }

    pub fn supply_v(&self) -> f64 {
        self.supply_v
    }

    /// The module is off while VDD changes, and comes on again when it is next needed. A bench whose supply cannot be
    /// programmed keeps its own.
    pub fn ask_for_supply(&mut self, volts: f64) {
        if self.config.file.supply.is_some() && volts != self.supply_v {
            self.switch_panel_off();
            self.supply_v = volts;
        }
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

    /// Gives the hazards that the bench has observed, and a fault if the supply may still be on.
    pub fn power_off(&mut self) -> Vec<Finding> {
        self.switch_panel_off();
        self.switch_supply_off();
        self.supply_v = self.config.usual_supply_v(&self.setup.spec);
        let mut findings = self.backend.observe().unwrap_or_default().hazards;
        findings.extend(
            self.supply_left_on
                .take()
                .map(|problem| problem.to_finding()),
        );
        findings
    }

    /// Where the firmware cannot switch off, the probe does.
    fn switch_panel_off(&mut self) {
        if let Some(rig) = self.rig.as_mut().filter(|rig| rig.answers.is_some()) {
            rig.answers = None;
            let is_off = !interrupt::is_set() && driver::power_off(&self.setup, rig).is_ok();
            self.log.extend(rig.link.take_log());
            if !is_off {
                self.disconnect();
            }
        }
    }
}
