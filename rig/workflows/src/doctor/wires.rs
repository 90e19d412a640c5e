//! Names the pins and the fixture's parts that a signal passes. No other file of the doctor words these.

use lcdrig_circuit::{Circuit, header_pin};
use lcdrig_core::{PanelSpec, Signal};
use lcdrig_wire::pins::{CONTROL_DISABLE, DATA_DISABLE, POWER, Pinout};

#[derive(Clone, Copy)]
pub enum Path {
    /// From the Pico to the socket.
    Out(Signal),
    /// A data line, from the socket to the Pico.
    Back(Signal),
    /// What holds an undriven data line.
    Keeper(Signal),
    /// What all the data lines need.
    AllData,
    /// What all the control lines need.
    AllControl,
    Supply,
}

/// In words that hold for any fixture, and then as the schematic names the parts.
pub fn describe(spec: &PanelSpec, path: Path) -> String {
    let words = in_words(spec, path);
    match parts(spec, path) {
        Some(parts) => format!("{words} (in the schematic: {parts})"),
        None => words,
    }
}

fn parts(spec: &PanelSpec, path: Path) -> Option<String> {
    let circuit = Circuit::for_module(spec).ok()?;
    Some(match path {
        Path::Out(signal) => circuit.path(signal)?.to_module.join(", "),
        Path::Back(signal) => circuit.path(signal)?.from_module.join(", "),
        Path::Keeper(signal) => circuit.path(signal)?.held_by.join(", "),
        Path::AllData => circuit.parts_on_gpio(DATA_DISABLE).join(", "),
        Path::AllControl => circuit.parts_on_gpio(CONTROL_DISABLE).join(", "),
        Path::Supply => circuit.parts_on_gpio(POWER).join(", "),
    })
}

fn in_words(spec: &PanelSpec, path: Path) -> String {
    let pinout = Pinout::for_lines(spec.bus.mask()).unwrap_or(Pinout::Wide);
    let gpio = |signal: Signal| pico(pinout.pin_of(signal.bit()));
    let socket = |signal: Signal| module_pin(spec, signal.name());
    match path {
        Path::Out(signal) => format!(
            "{signal} from {} through the {} buffer and its series resistor to {}",
            gpio(signal),
            if signal.is_data() {
                "data write"
            } else {
                "control"
            },
            socket(signal)
        ),
        Path::Back(signal) => format!(
            "{signal} from {} through the read buffer to {}",
            socket(signal),
            gpio(signal)
        ),
        Path::Keeper(signal) => format!("the keeper of {signal} at {}", socket(signal)),
        Path::AllData => format!(
            "the supplies of the data write buffer and the read buffer, their enable from {} and their direction from {}",
            pico(DATA_DISABLE),
            pico(pinout.data_direction())
        ),
        Path::AllControl => format!(
            "the control buffer's supply, and its enable from {}",
            pico(CONTROL_DISABLE)
        ),
        Path::Supply => format!(
            "the power switch, its enable from {}, and its wire to {}",
            pico(POWER),
            module_pin(spec, "VDD")
        ),
    }
}

/// The pin that the spec calls so.
pub fn module_pin(spec: &PanelSpec, name: &str) -> String {
    let pin = match spec.bus.signal_named(name) {
        Some(signal) => spec.pin_of(signal),
        None => (1..)
            .zip(&spec.pins)
            .find_map(|(pin, own)| (own == name).then_some(pin)),
    };
    pin.map_or(format!("the module's {name} pin"), |pin| {
        format!("the module's pin {pin}")
    })
}

fn pico(gpio: u8) -> String {
    format!("the Pico's GP{gpio} (pin {})", header_pin(gpio))
}
