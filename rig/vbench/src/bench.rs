//! Starts a virtual bench, and hands out the probe and the analyser that belong to it.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread;

use lcdrig_core::{Finding, Image, Levels, Problem, Rate, Time};
use lcdrig_fixture::Fixture;
use lcdrig_panel::Panel;
use probe_rs::probe::Probe;

use crate::analyser::{Listener, Server, Tap};
use crate::chip::Chip;
use crate::dap::Dap;
use crate::pace::{Emulator, Job};
use crate::probe::VirtualProbe;
use crate::{RigFault, RigFaults};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Chooses where and when the rig's faults strike.
    pub seed: u64,
    pub faults: RigFaults,
    /// Runs every clock of every wait, to show that skipping them changes nothing.
    pub runs_every_clock: bool,
    /// Wires the panel straight to the chip, for firmware that knows nothing of the fixture. These are its idle levels.
    pub bare: Option<Levels>,
    /// What a probe's round trip and each of its bytes cost. Virtual time then passes only by these.
    pub probe_cost: Option<(Time, Time)>,
}

/// What can be seen of a simulation and not of a real bench.
pub struct Observed {
    pub now: Time,
    pub is_powered: bool,
    pub is_auxiliary_on: bool,
    /// How long the negative supply had been off when the panel's supply last went off.
    pub discharge: Option<Time>,
    pub is_watchdog_running: bool,
    pub glass: Image,
    pub hazards: Vec<Finding>,
    /// Parts of the chip that the firmware has used, and that the emulator lacks.
    pub missing: Vec<&'static str>,
}

/// Clones are the same bench.
#[derive(Clone)]
pub struct VirtualBench {
    jobs: Sender<Job>,
    tap: Arc<Tap>,
    pub(crate) options: Options,
}

impl VirtualBench {
    pub fn new(panel: Panel, options: Options) -> Self {
        let (jobs, inbox) = mpsc::channel();
        let tap = Arc::new(Tap::default());
        let own = options.clone();
        let own_tap = tap.clone();
        thread::spawn(move || {
            let fixture = match own.bare {
                Some(idle) => Fixture::bare(panel, idle),
                None => Fixture::new(panel),
            };
            let dap = Dap::new(Chip::new(fixture, !own.runs_every_clock, own.faults));
            Emulator { dap, tap: own_tap }.serve(&inbox, own.probe_cost.is_some());
        });
        Self { jobs, tap, options }
    }

    /// `None` if the emulator has broken down.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Emulator) -> T + Send + 'static,
    ) -> Option<T> {
        let (answer, answered) = mpsc::sync_channel(1);
        self.jobs
            .send(Box::new(move |emulator| {
                let _ = answer.send(job(emulator));
            }))
            .ok()?;
        answered.recv().ok()
    }

    pub fn open_probe(&self) -> Result<Probe, Problem> {
        if self.options.faults.strikes(RigFault::Reenumeration) {
            return Err(Problem::rig(
                "the probe is not there",
                "check its USB cable",
            ));
        }
        Ok(Probe::new(VirtualProbe::new(self.clone())))
    }

    /// Samples the bus from now on: at a rate, or with exact edges.
    pub fn listen(&self, rate: Option<Rate>) -> Listener {
        Listener::new(self.tap.clone(), rate, &self.options)
    }

    /// Serves the same samples to sigrok-cli.
    pub fn serve(&self) -> Result<Server, Problem> {
        Server::start(self.tap.clone(), self.options.clone())
    }

    /// Puts another module into the socket, as an operator would while it is off.
    pub fn seat(&self, panel: Panel) {
        self.call(|emulator| emulator.dap.chip.fixture().panel = panel);
    }

    /// Lets virtual time pass at once, with no probe traffic.
    pub fn let_pass(&self, time: Time) {
        self.call(move |emulator| emulator.run(time));
    }

    /// The virtual time. Unlike `observe`, this leaves the hazards for later.
    pub fn now(&self) -> Result<Time, Problem> {
        self.call(|emulator| emulator.dap.chip.now())
            .ok_or_else(broken_down)
    }

    /// What the glass shows. This too leaves the hazards for later.
    pub fn glass(&self) -> Result<Image, Problem> {
        self.call(|emulator| emulator.dap.chip.fixture().panel.glass())
            .ok_or_else(broken_down)
    }

    /// How far the voltage on the glass is above its best, as a share of that.
    pub fn overdrive(&self) -> Result<f64, Problem> {
        self.call(|emulator| emulator.dap.chip.fixture().panel.overdrive())
            .ok_or_else(broken_down)
    }

    /// Hazards are given once.
    pub fn observe(&self) -> Result<Observed, Problem> {
        let observed = self.call(|emulator| {
            let chip = &mut emulator.dap.chip;
            let now = chip.now();
            let missing = chip.memory.peripherals.missing.iter().copied().collect();
            let is_watchdog_running = chip.memory.peripherals.watchdog.is_running();
            let fixture = chip.fixture();
            let hazards = std::mem::take(&mut fixture.hazards)
                .into_iter()
                .map(|(hazard, first)| hazard.finding(first))
                .collect();
            Observed {
                now,
                is_powered: fixture.is_powered(),
                is_auxiliary_on: fixture.is_auxiliary_on(),
                discharge: fixture.discharge(),
                is_watchdog_running,
                glass: fixture.panel.glass(),
                hazards,
                missing,
            }
        });
        observed.ok_or_else(broken_down)
    }
}

fn broken_down() -> Problem {
    Problem::rig(
        "the emulator has broken down",
        "report this, with the command that you ran",
    )
}
