//! A module as its connector sees it. Its timing is written apart from the checker's, so that each can catch the other.

mod ks0108;
mod latch;
mod part;
mod ram;
mod st7565r;
mod t6963c;
mod wiring;

use lcdrig_core::{Controller, Image, Levels, PanelSpec, Signal, Time};

pub use part::Part;

use crate::fault::Fault;
use latch::Pins;
use wiring::Wiring;

/// What a panel drives on the data lines, and when that may next change by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Output {
    pub byte: u8,
    pub driven: u8,
    pub wake: Time,
}

impl Output {
    pub const NOTHING: Self = Self { byte: 0, driven: 0, wake: Time::MAX };
}

enum Device {
    Ks0108(ks0108::Device),
    T6963c(t6963c::Device),
    St7565r(st7565r::Device),
}

pub struct Panel {
    spec: PanelSpec,
    part: Part,
    faults: Vec<Fault>,
    wiring: Wiring,
    random: fastrand::Rng,
    pins: Pins,
    /// `None` while it has no supply, or is not there.
    device: Option<Device>,
}

impl Panel {
    pub fn new(spec: &PanelSpec, part: Part, faults: &[Fault]) -> Self {
        let (random, wiring) = (fastrand::Rng::with_seed(part.seed), Wiring::new(faults));
        Self {
            spec: spec.clone(),
            part: part.with(faults),
            faults: faults.into(),
            wiring,
            random,
            pins: Pins::default(),
            device: None,
        }
    }

    /// RAM and registers come up at random.
    pub fn set_power(&mut self, is_on: bool, now: Time, levels: Levels) {
        let (spec, part, faults, random) = (&self.spec, &self.part, &self.faults, &mut self.random);
        self.pins = Pins::standing(now, self.wiring.inward(levels));
        self.device = (is_on && !faults.contains(&Fault::NoPanel)).then(|| match spec.controller {
            Controller::Ks0108 => Device::Ks0108(ks0108::Device::new(spec, part, faults, random)),
            Controller::T6963c => Device::T6963c(t6963c::Device::new(spec, part, faults, random)),
            Controller::St7565r => Device::St7565r(st7565r::Device::new(spec, part, faults, random)),
        });
    }

    /// The levels on the connector when these are driven, which a short in the module can change.
    #[inline]
    pub fn loaded(&self, levels: Levels) -> Levels {
        levels.with_data(self.wiring.joined(levels.data()))
    }

    /// Call it when a line that the panel does not drive has changed, and at the time that it asked for.
    #[inline]
    pub fn update(&mut self, now: Time, levels: Levels) -> Output {
        let Some(device) = &mut self.device else { return Output::NOTHING };
        self.pins.advance(now, self.wiring.inward(levels));
        let output = match device {
            Device::Ks0108(device) => device.update(&self.pins),
            Device::T6963c(device) => device.update(&self.pins),
            Device::St7565r(device) => device.update(&self.pins),
        };
        self.pins.remember();
        self.wiring.outward(output)
    }

    /// What the glass shows, once the last byte has been taken.
    pub fn glass(&mut self) -> Image {
        match &mut self.device {
            Some(Device::Ks0108(device)) => device.picture(&self.spec.glass),
            Some(Device::T6963c(device)) => device.picture(),
            Some(Device::St7565r(device)) => device.picture(&self.spec.glass),
            None => Image::from_fn(|_, _| false),
        }
    }
}

const RESET: u16 = Signal::Res.mask();
