//! A simulated module as its connector sees it, with its faults.
//!
//! Its timing is written apart from the checker's, so that each can catch the other. The chips themselves come from a
//! controller's folder, through [`Simulated`].
//!
//! This crate serves lcdrig's own crates and may change in any release.

pub mod fault;
mod latch;
mod part;
mod ram;
mod supply;
mod wiring;

use lcdrig_core::{Dot, Image, Levels, PanelSpec, Signal, Time};

pub use latch::{Latched, OutputDriver, Pins};
pub use part::{Between, Part, USUAL_EXTERNAL_RAM, scaled};
pub use ram::Ram;

use fault::{Fault, FaultKind};
use wiring::Wiring;

/// What the simulation needs of a controller.
pub trait Simulated: Sync {
    /// The number of addresses in a module's RAM, over all its chips.
    fn ram_bytes(&self, spec: &PanelSpec) -> usize;

    /// How a fault's address maps to the RAM, if that is not plain.
    fn addressing(&self) -> Option<&'static str> {
        None
    }

    /// The faults that a module can have besides those of any RAM, each with its default value.
    fn faults(&self, spec: &PanelSpec) -> &'static [(FaultKind, &'static str)];

    /// A good part's busy times, given the period of its clock. The last is the one that a test of the last chip finds.
    fn busy_times(&self, spec: &PanelSpec, period: Time, between: Between) -> Vec<Time>;

    /// The chips as they come up, with their RAM and registers at random.
    fn power_on(
        &self,
        spec: &PanelSpec,
        part: &Part,
        faults: &[Fault],
        random: &mut fastrand::Rng,
    ) -> Box<dyn Device>;
}

/// A module's chips, while they have their supply.
pub trait Device: Send {
    fn update(&mut self, pins: &Pins) -> Output;

    /// What the glass shows, once the last byte has been taken.
    fn picture(&mut self, spec: &PanelSpec) -> Image;

    /// How far the voltage on the glass is above its best, as a share of that, where the chip makes it.
    fn overdrive(&self, _spec: &PanelSpec) -> f64 {
        0.0
    }
}

/// What a panel drives on the data lines, and when that may next change by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Output {
    pub byte: u8,
    pub driven: u8,
    pub wake: Time,
}

impl Output {
    pub const NOTHING: Self = Self {
        byte: 0,
        driven: 0,
        wake: Time::MAX,
    };
}

pub struct Panel {
    spec: PanelSpec,
    part: Part,
    faults: Vec<Fault>,
    wiring: Wiring,
    /// What the bench's supply gives.
    supply_v: f64,
    random: fastrand::Rng,
    pins: Pins,
    /// `None` while it has no supply, or is not there.
    device: Option<Box<dyn Device>>,
}

impl Panel {
    pub fn new(spec: &PanelSpec, part: Part, faults: &[Fault]) -> Self {
        let random = fastrand::Rng::with_seed(part.seed);
        let wiring = Wiring::new(&spec.bus, faults);
        Self {
            spec: spec.clone(),
            part: part.with(faults),
            faults: faults.into(),
            wiring,
            supply_v: spec.supply.typical_v,
            random,
            pins: Pins::default(),
            device: None,
        }
    }

    /// As [`Device::overdrive`] gives it.
    pub fn overdrive(&self) -> f64 {
        self.device
            .as_ref()
            .map_or(0.0, |device| device.overdrive(&self.spec))
    }

    pub fn spec(&self) -> &PanelSpec {
        &self.spec
    }

    /// RAM and registers come up at random.
    pub fn set_power(&mut self, is_on: bool, now: Time, levels: Levels) {
        let faults = &self.faults_at_this_supply();
        let part = &self.part_at_this_supply().with(faults);
        let spec = &self.spec;
        let random = &mut self.random;
        self.pins = Pins::standing(now, self.wiring.inward(levels));
        self.device = (is_on && self.supply_v > 0.0 && !faults.contains(&Fault::NoPanel))
            .then(|| part.controller.power_on(spec, part, faults, random));
    }

    /// The levels on the connector when these are driven, which a short in the module can change.
    #[inline]
    pub fn loaded(&self, levels: Levels) -> Levels {
        self.wiring.loaded(levels)
    }

    /// Call it when a line that the panel does not drive has changed, and at the time that it asked for.
    #[inline]
    pub fn update(&mut self, now: Time, levels: Levels) -> Output {
        let Some(device) = &mut self.device else {
            return Output::NOTHING;
        };
        self.pins.advance(now, self.wiring.inward(levels));
        let output = device.update(&self.pins);
        self.pins.remember();
        self.wiring.outward(output)
    }

    /// What the glass shows, once the last byte has been taken.
    pub fn glass(&mut self) -> Image {
        match &mut self.device {
            Some(device) => device.picture(&self.spec),
            None => Image::filled(self.spec.size, Dot::Blank),
        }
    }
}

/// The reset line has the same bit on every bus.
pub const RESET: u16 = Signal::RES.mask();
