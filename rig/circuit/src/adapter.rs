//! The adapter for one module, worked out from the labels of its spec's pins.

use lcdrig_core::PanelSpec;

use crate::base::connector_pins;
use crate::figures::SUPPLY_LIMIT_MA;
use crate::module::{self, Backlight};
use crate::netlist::{Board, Circuit, GROUND, Kind, Part, Setting, gpio_net, line_net};
use crate::parts::{self, capacitor, resistor};

const PULL_OHMS: f64 = 10e3;

/// The capacitors that a booster pumps with, for four times VDD. One more, from CAP4P to CAP2N, would make it five.
const FLYING: [[&str; 2]; 3] = [["CAP1P", "CAP1N"], ["CAP2P", "CAP2N"], ["CAP3P", "CAP1N"]];
const RESERVOIRS: [&str; 6] = ["VOUT", "V0", "V1", "V2", "V3", "V4"];

/// Where the glass gets its driving voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contrast {
    /// From the module's own booster, by command.
    Booster,
    /// From a trimmer between VDD and ground.
    Positive,
    /// From a trimmer between VDD and the module's own negative output.
    OwnNegative,
    /// From a trimmer between VDD and a bench supply, for a glass that needs this many volts.
    BenchNegative(f64),
    Unknown,
}

impl Contrast {
    pub fn of(spec: &PanelSpec) -> Self {
        let has = |label: &str| spec.pins.iter().any(|pin| pin.eq_ignore_ascii_case(label));
        let needed = module::driving_voltage(spec).filter(|&volts| volts > spec.supply.max_v);
        if FLYING
            .as_flattened()
            .iter()
            .chain(&RESERVOIRS)
            .all(|label| has(label))
        {
            Self::Booster
        } else if has("CAP1P") || has("V1") || !(has("V0") || has("VO")) {
            Self::Unknown
        } else if has("PSB") {
            // The modules that have this strap drive their glass from above ground.
            Self::Positive
        } else if has("VOUT") || has("VEE") {
            Self::OwnNegative
        } else {
            needed.map_or(Self::Unknown, Self::BenchNegative)
        }
    }
}

pub fn add(circuit: &mut Circuit) {
    let order = ("Sullins", "SFH11-PBPC-D17-ST-BK", "Socket, 2 x 17, keyed");
    let plug = parts::part("P1", Kind::Connector, order, connector_pins());
    let direction = gpio_net(circuit.pinout.data_direction());
    let post = (
        "Wuerth",
        "971100244",
        "Spacer stud, M2.5, 10 mm, as a guide post for the module",
    );
    let parts = [
        plug.shown_as("keyed, into J1"),
        parts::wire_link("W1", [&direction, "DIR"]),
        parts::decoupling("C20", "VMOD"),
        parts::hardware("H1", post),
        parts::hardware("H2", post),
    ];
    circuit.add(Board::Adapter, "Plug", parts);
    add_module(circuit);
    let spec = &circuit.spec;
    let mut pulls = Vec::new();
    for signal in spec.bus.signals().iter().filter(|signal| !signal.is_data()) {
        let line = line_net(signal.bit());
        let nets = if module::is_safe_high(spec, *signal) {
            ["VSW", &line]
        } else {
            [&line, GROUND]
        };
        pulls.push(resistor(
            &format!("R{}", 43 + signal.bit()),
            PULL_OHMS,
            nets,
        ));
    }
    circuit.add(
        Board::Adapter,
        "At rest and in reset until U2 is enabled",
        pulls,
    );
}

/// The socket, and what its pins need apart from the bus.
pub fn add_module(circuit: &mut Circuit) {
    let contrast = Contrast::of(&circuit.spec);
    circuit.settings.push(Setting {
        purpose: "VDD",
        net: "VDD_IN",
        volts: circuit.spec.supply.typical_v,
        limit_ma: SUPPLY_LIMIT_MA,
    });
    let socket = socket(circuit, contrast);
    circuit.add(Board::Adapter, "Module", [socket]);
    let mut parts = contrast_parts(circuit, contrast);
    if circuit.socket_net("PSB").is_some() {
        // Through a resistor, since some modules strap it themselves.
        let nets = if circuit.spec.bus.is_serial() {
            ["PSB", GROUND]
        } else {
            ["VSW", "PSB"]
        };
        parts.push(resistor("R58", 1e3, nets));
    }
    parts.extend(backlight_parts(circuit));
    circuit.add(Board::Adapter, "Driving voltage and backlight", parts);
}

fn socket(circuit: &mut Circuit, contrast: Contrast) -> Part {
    let mut pins = Vec::new();
    for (number, label) in (1..).zip(&circuit.spec.pins) {
        let net = net_for(&circuit.spec, contrast, label);
        if net.is_none() {
            circuit.doubts.push(format!(
                "Pin {number}, \"{label}\", is not understood and is left open. Wire it by the module's datasheet."
            ));
        }
        pins.push(parts::left(number, label, &net.unwrap_or_default()));
    }
    for (label, net) in [("VDD", "VMOD"), ("VSS", GROUND)] {
        if !pins.iter().any(|pin| pin.net.as_deref() == Some(net)) {
            circuit.doubts.push(format!(
                "No pin is labelled {label}, so the module has no supply."
            ));
        }
    }
    let number = format!("SSW-1{:02}-01-G-S", pins.len());
    let description = format!(
        "Socket, {} pins, 2.54 mm, for the {}",
        pins.len(),
        circuit.spec.name
    );
    parts::part("J10", Kind::Socket, ("Samtec", &number, &description), pins)
        .shown_as(&circuit.spec.name)
}

/// An empty name leaves the pin open on purpose, and `None` means that the label is not understood.
fn net_for(spec: &PanelSpec, contrast: Contrast, label: &str) -> Option<String> {
    if let Some(signal) = spec.bus.signal_named(label) {
        return Some(line_net(signal.bit()));
    }
    let label = label.to_ascii_uppercase();
    let is_boosters = FLYING
        .as_flattened()
        .iter()
        .chain(&RESERVOIRS)
        .any(|pin| *pin == label);
    let is_bare = Backlight::of(spec).is_some_and(|backlight| backlight.is_bare);
    let net = match (label.as_str(), contrast) {
        ("NC" | "FG/VEE", _) | ("CAP4P" | "CAP5P", Contrast::Booster) => "",
        ("VSS" | "GND" | "FG" | "LED-", _) => GROUND,
        ("VDD" | "VCC", _) => "VMOD",
        ("LED+", _) if is_bare => "LED_A",
        ("LED+", _) => "VLED",
        ("PSB", _) => "PSB",
        (_, Contrast::Booster) if is_boosters => &label,
        (_, Contrast::Booster | Contrast::Unknown) => return None,
        ("V0" | "VO", _) => "V0",
        ("VOUT" | "VEE", Contrast::OwnNegative) => "VEE",
        ("VOUT", Contrast::Positive) => "",
        _ => return None,
    };
    Some(net.into())
}

fn contrast_parts(circuit: &mut Circuit, contrast: Contrast) -> Vec<Part> {
    let (far_end, note) = match contrast {
        Contrast::Booster => {
            let note = "The booster has capacitors for four times VDD. Five times would exceed its 13.5 V above 2.7 V.";
            circuit.notes.push(note.into());
            let note = "A chip-on-glass module's pins are closer than 2.54 mm, and its datasheet's text gives no pitch. Measure it, \
                        and put a breakout board of that pitch into J10. Such a module has no holes for the guide posts.";
            circuit.notes.push(note.into());
            let all = FLYING
                .into_iter()
                .chain(RESERVOIRS.map(|net| [net, GROUND]));
            let numbered = |(number, nets): (u8, _)| capacitor(&format!("C{number}"), nets);
            return (21..).zip(all).map(numbered).collect();
        }
        Contrast::Unknown => {
            let doubt = "The pins do not say where the driving voltage comes from, so the adapter has nothing for it.";
            circuit.doubts.push(doubt.into());
            return Vec::new();
        }
        Contrast::Positive => (GROUND, "RV1 sets the contrast between VDD and ground."),
        Contrast::OwnNegative => (
            "VEE",
            "RV1 sets the contrast from the module's own output, which is taken to be negative. Start with it anticlockwise.",
        ),
        Contrast::BenchNegative(needed) => {
            // The series resistor takes about a sixth more. Any further, and the trimmer could only do more harm.
            let half_volts = ((needed * 1.16 - circuit.spec.supply.min_v) * 2.0).ceil();
            circuit.settings.push(Setting {
                purpose: "negative",
                net: "NEG_IN",
                volts: -half_volts / 2.0,
                limit_ma: 10.0,
            });
            (
                "VNEG",
                "RV1 sets the contrast from the negative supply. Start with it anticlockwise: its far end is beyond the driving voltage.",
            )
        }
    };
    circuit.notes.push(note.into());
    if let Some(most) = module::conflicting_maximum_v(&circuit.spec) {
        circuit.notes.push(format!(
            "This module's driving voltage is above its own absolute maximum of {most} V. Ask its maker which holds."
        ));
    }
    vec![parts::potentiometer("RV1", ["VSW", "V0", far_end])]
}

fn backlight_parts(circuit: &mut Circuit) -> Option<Part> {
    circuit.socket_net("LED+")?;
    let Some(backlight) = Backlight::of(&circuit.spec) else {
        let doubt = "The backlight's rating is not known. Set its supply's voltage and current limit by the module's datasheet.";
        circuit.doubts.push(doubt.into());
        return None;
    };
    circuit.settings.push(Setting {
        purpose: "backlight",
        net: "LED_IN",
        volts: backlight.supply_v(),
        limit_ma: backlight.milliamperes * 1.5,
    });
    backlight
        .is_bare
        .then(|| resistor("R59", 9.1, ["VLED", "LED_A"]))
}
