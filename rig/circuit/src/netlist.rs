//! Parts, their pins, and the nets that join them.

use lcdrig_core::{PanelSpec, Problem, Signal};
use lcdrig_wire::pins::Pinout;

use crate::figures::Family;
use crate::{adapter, base};

pub const GROUND: &str = "GND";

/// The fixture for one module.
#[derive(Clone, Debug)]
pub struct Circuit {
    pub spec: PanelSpec,
    pub pinout: Pinout,
    pub parts: Vec<Part>,
    /// How each bench supply is set.
    pub settings: Vec<Setting>,
    /// What the builder has to know about this adapter.
    pub notes: Vec<String>,
    /// What could not be worked out from the spec. Each makes a check inconclusive.
    pub doubts: Vec<String>,
}

/// A bench supply.
#[derive(Clone, Debug)]
pub struct Setting {
    pub purpose: &'static str,
    /// The net that it feeds.
    pub net: &'static str,
    pub volts: f64,
    pub limit_ma: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Board {
    Base,
    Adapter,
}

/// How a part behaves, and how it is drawn.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Pico,
    /// Eight lines from `A` to `B` or `Y`, or back while `DIR` is low.
    Buffer(&'static Family),
    /// Pulls `1Y0` or `1Y1` low, as `1A` says, while `/1G` is low.
    Decoder(&'static Family),
    Relay,
    /// Joins `IN` to `OUT` while `ON` is high.
    LoadSwitch,
    Transistor,
    Diode,
    Resistor(f64),
    Potentiometer(f64),
    Capacitor,
    Link,
    Connector,
    /// The header that the analyser's leads load.
    Analyser,
    /// The module sits here. Its pins have the spec's labels.
    Socket,
    TestPoint,
    /// Something to order that has no pins of its own.
    Hardware,
}

#[derive(Clone, Debug)]
pub struct Pin {
    pub number: usize,
    pub name: String,
    /// `None` if it is left open.
    pub net: Option<String>,
    /// On which side of its symbol it is drawn.
    pub is_left: bool,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub reference: String,
    pub kind: Kind,
    pub maker: &'static str,
    pub number: String,
    pub description: String,
    /// What stands beside its symbol.
    pub value: String,
    pub pins: Vec<Pin>,
    pub board: Board,
    /// The title of its block in the schematic.
    pub block: &'static str,
}

impl Part {
    pub fn pin(&self, name: &str) -> Option<&Pin> {
        self.pins.iter().find(|pin| pin.name == name)
    }

    /// The net on the first pin of this name.
    pub fn net(&self, name: &str) -> Option<&str> {
        self.pin(name)?.net.as_deref()
    }

    pub fn pin_on(&self, net: &str) -> Option<&Pin> {
        self.pins.iter().find(|pin| pin.net.as_deref() == Some(net))
    }

    /// The net at the far end of a part with two pins.
    pub fn across(&self, net: &str) -> Option<&str> {
        let [one, other] = &self.pins[..] else {
            return None;
        };
        match (one.net.as_deref()?, other.net.as_deref()?) {
            (near, far) | (far, near) if near == net => Some(far),
            _ => None,
        }
    }

    /// A buffer's pairs of pins, each with its `A` pin first.
    pub fn channels(&self) -> impl Iterator<Item = (&Pin, &Pin)> {
        self.pins.iter().filter_map(|near| {
            let index = near.name.strip_prefix('A')?;
            let is_far = |pin: &&Pin| pin.name.strip_prefix(['B', 'Y']) == Some(index);
            Some((near, self.pins.iter().find(is_far)?))
        })
    }

    /// The net that supplies one of a chip's pins.
    pub fn supply_of(&self, pin: &Pin) -> Option<&str> {
        let port = if pin.name.starts_with('B') {
            "VCCB"
        } else {
            "VCCA"
        };
        self.net(port).or(self.net("VCC")).or(self.net("3V3"))
    }
}

impl Circuit {
    /// The base board, with the adapter for this module.
    pub fn for_module(spec: &PanelSpec) -> Result<Self, Problem> {
        let mut circuit = Self::empty(spec)?;
        base::add(&mut circuit);
        adapter::add(&mut circuit);
        Ok(circuit)
    }

    pub(crate) fn empty(spec: &PanelSpec) -> Result<Self, Problem> {
        let pinout = Pinout::for_lines(spec.bus.mask()).ok_or_else(|| {
            Problem::input(
                format!("{} has more than seven control lines", spec.name),
                "no fixture fits it, but `lcdrig check` can judge its captures",
            )
        })?;
        Ok(Self {
            spec: spec.clone(),
            pinout,
            parts: Vec::new(),
            settings: Vec::new(),
            notes: Vec::new(),
            doubts: Vec::new(),
        })
    }

    pub(crate) fn add(
        &mut self,
        board: Board,
        block: &'static str,
        parts: impl IntoIterator<Item = Part>,
    ) {
        let placed = |part| Part {
            board,
            block,
            ..part
        };
        self.parts.extend(parts.into_iter().map(placed));
    }

    pub fn part(&self, reference: &str) -> Option<&Part> {
        self.parts.iter().find(|part| part.reference == reference)
    }

    /// Every pin on a net.
    pub fn pins_on<'a>(&'a self, net: &'a str) -> impl Iterator<Item = (&'a Part, &'a Pin)> {
        let pins = self
            .parts
            .iter()
            .flat_map(|part| part.pins.iter().map(move |pin| (part, pin)));
        pins.filter(move |(_, pin)| pin.net.as_deref() == Some(net))
    }

    /// The module's pins.
    pub fn socket_pins(&self) -> impl Iterator<Item = &Pin> {
        let sockets = self
            .parts
            .iter()
            .filter(|part| matches!(part.kind, Kind::Socket));
        sockets.flat_map(|part| &part.pins)
    }

    /// The net on the module's pin with this label.
    pub fn socket_net(&self, label: &str) -> Option<&str> {
        let mut pins = self.socket_pins();
        pins.find(|pin| pin.name.eq_ignore_ascii_case(label))?
            .net
            .as_deref()
    }

    /// The net that a signal has at the module.
    pub fn line(&self, signal: Signal) -> Option<&str> {
        self.socket_net(signal.name())
    }

    pub(crate) fn setting(&self, net: &str) -> Option<&Setting> {
        self.settings.iter().find(|setting| setting.net == net)
    }
}

/// The net on one of the Pico's pins.
pub fn gpio_net(gpio: u8) -> String {
    format!("GP{gpio}")
}

/// The net on the panel's side for a bit of `Levels`: `D0` to `D7`, then `C0` to `C6`.
pub fn line_net(bit: u8) -> String {
    format!("{}{}", if bit < 8 { 'D' } else { 'C' }, bit % 8)
}
