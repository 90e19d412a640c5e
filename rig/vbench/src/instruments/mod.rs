//! A programmable supply and ammeters on the simulated fixture.

mod scpi;

use std::sync::{Arc, Mutex, MutexGuard};

use lcdrig_core::{Blame, Finding};

pub use scpi::{Scpi, Server};

use crate::{RigFault, VirtualBench};

/// What the fixture's own parts draw through the supply and the meter for VDD, in amperes.
pub const FIXTURE_CURRENT: f64 = 0.35e-3;
/// A supply that nobody has set up is as its last user left it.
const LEFT_AT: Setting = Setting {
    volts: 12.0,
    amperes: 3.0,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub volts: f64,
    /// The current limit.
    pub amperes: f64,
}

struct State {
    setting: Setting,
    is_on: bool,
    is_silent: bool,
    is_low: bool,
    hazards: Vec<&'static str>,
}

/// Clones are the same supply.
#[derive(Clone)]
pub struct Supply {
    bench: VirtualBench,
    state: Arc<Mutex<State>>,
}

impl Supply {
    /// From now on the module has no VDD but this supply's.
    pub fn new(bench: &VirtualBench) -> Self {
        let state = State {
            setting: LEFT_AT,
            is_on: false,
            is_silent: false,
            is_low: false,
            hazards: Vec::new(),
        };
        let supply = Self {
            bench: bench.clone(),
            state: Arc::new(Mutex::new(state)),
        };
        supply.feed_the_socket();
        supply
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no holder panics")
    }

    /// A fault that strikes it lasts until it is opened again.
    pub fn open(&self) -> Self {
        let faults = &self.bench.options.faults;
        let mut state = self.state();
        state.is_silent = faults.strikes(RigFault::SupplySilent);
        state.is_low = faults.strikes(RigFault::SupplyLow);
        self.clone()
    }

    pub fn is_silent(&self) -> bool {
        self.state().is_silent
    }

    pub fn setting(&self) -> Setting {
        self.state().setting
    }

    pub fn is_on(&self) -> bool {
        self.state().is_on
    }

    pub fn set(&self, setting: Setting) {
        self.change(setting, self.is_on());
    }

    pub fn switch(&self, is_on: bool) {
        self.change(self.setting(), is_on);
    }

    fn change(&self, setting: Setting, is_on: bool) {
        let socket = self.bench.call(|emulator| {
            let fixture = emulator.dap.chip.fixture();
            (fixture.is_powered(), fixture.panel.spec().supply.max_v)
        });
        let (is_switched_through, most_volts) = socket.unwrap_or((false, f64::MAX));
        let mut state = self.state();
        if is_switched_through && (is_on != state.is_on || is_on && setting != state.setting) {
            state
                .hazards
                .push("the supply changes while the module's signals are on");
        }
        if is_on && setting.volts > most_volts {
            state
                .hazards
                .push("the supply is on above the module's range");
        }
        if is_on && setting.amperes == LEFT_AT.amperes {
            state.hazards.push("the supply is on with no current limit");
        }
        state.setting = setting;
        state.is_on = is_on;
        drop(state);
        self.feed_the_socket();
    }

    /// Has to be called after a unit has been seated.
    pub fn feed_the_socket(&self) {
        let volts = self.unloaded_volts();
        self.bench
            .call(move |emulator| emulator.dap.chip.fixture().panel.set_supply(volts));
    }

    fn unloaded_volts(&self) -> f64 {
        if !self.is_on() {
            0.0
        } else if self.state().is_low {
            0.92 * self.setting().volts
        } else {
            self.setting().volts
        }
    }

    /// Volts and amperes. At its current limit, the voltage falls as across a resistor.
    pub fn output(&self) -> (f64, f64) {
        let volts = self.unloaded_volts();
        let wanted = if self.is_on() {
            current(&self.bench, Branch::Logic)
        } else {
            0.0
        };
        let limit = self.setting().amperes;
        if wanted > limit {
            (volts * limit / wanted, limit)
        } else {
            (volts, wanted)
        }
    }

    /// What would have harmed a real module. Each is given once.
    pub fn take_hazards(&self) -> Vec<Finding> {
        let mut hazards = std::mem::take(&mut self.state().hazards);
        hazards.dedup();
        let finding = |hazard: &str| {
            let message = format!("in the simulation, {hazard}");
            Finding::warning(
                "supply-misused",
                Blame::Rig,
                message,
                "On a real bench this could harm the parts.",
            )
        };
        hazards.into_iter().map(finding).collect()
    }
}

/// Where an ammeter sits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    Logic,
    Backlight,
}

impl Branch {
    /// The branch whose current has this key in a spec.
    pub fn for_key(key: &str) -> Option<Self> {
        match key {
            "supply_current" => Some(Self::Logic),
            "backlight_current" => Some(Self::Backlight),
            _ => None,
        }
    }
}

fn current(bench: &VirtualBench, branch: Branch) -> f64 {
    let amperes = bench.call(move |emulator| {
        let fixture = emulator.dap.chip.fixture();
        match branch {
            _ if !fixture.is_powered() => 0.0,
            Branch::Logic => fixture.panel.logic_current() / 1000.0 + FIXTURE_CURRENT,
            Branch::Backlight if !fixture.is_auxiliary_on() => 0.0,
            Branch::Backlight => fixture.panel.backlight_current() / 1000.0,
        }
    });
    amperes.unwrap_or(f64::NAN)
}

/// What a meter's display shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shown {
    DirectAmperes(f64),
    Overload,
    AlternatingVolts(f64),
}

#[derive(Clone)]
pub struct Ammeter {
    bench: VirtualBench,
    branch: Branch,
    fault: Option<RigFault>,
}

impl Ammeter {
    /// For one reading. A fault that strikes it lasts until it is dropped.
    pub fn new(bench: &VirtualBench, branch: Branch) -> Self {
        let possible = [
            RigFault::MeterSilent,
            RigFault::MeterMode,
            RigFault::MeterOverload,
        ];
        let fault = possible
            .into_iter()
            .find(|&fault| bench.options.faults.strikes(fault));
        Self {
            bench: bench.clone(),
            branch,
            fault,
        }
    }

    pub fn serial(&self) -> &'static str {
        match self.branch {
            Branch::Logic => "SIMULATED-1",
            Branch::Backlight => "SIMULATED-2",
        }
    }

    pub fn is_silent(&self) -> bool {
        self.fault == Some(RigFault::MeterSilent)
    }

    pub fn shown(&self) -> Shown {
        match self.fault {
            Some(RigFault::MeterMode) => Shown::AlternatingVolts(0.0031),
            Some(RigFault::MeterOverload) => Shown::Overload,
            _ => Shown::DirectAmperes(current(&self.bench, self.branch)),
        }
    }
}
