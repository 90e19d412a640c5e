//! Follows a signal through the netlist, so that a fault can be put down to a part.

use lcdrig_core::Signal;

use crate::netlist::{Circuit, GROUND, Kind, Part, Pin, gpio_net};

/// The parts that one signal passes through, as in `U1 pins 3 and 21`, `R1` or `J10 pin 7`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Path {
    pub gpio: u8,
    /// From the Pico to the module's socket.
    pub to_module: Vec<String>,
    /// From the line back to the Pico. A control line has none.
    pub from_module: Vec<String>,
    /// What holds the line while nothing drives it.
    pub held_by: Vec<String>,
    /// Where the analyser's lead goes.
    pub analyser: Option<String>,
}

/// The buffer that drives a line, and the resistor between them.
pub struct Drive<'a> {
    pub chip: &'a Part,
    pub input: &'a Pin,
    pub output: &'a Pin,
    pub resistor: &'a Part,
    pub ohms: f64,
}

fn through(chip: &Part, input: &Pin, output: &Pin) -> String {
    format!(
        "{} pins {} and {}",
        chip.reference, input.number, output.number
    )
}

impl Circuit {
    /// `None` if the signal does not reach the module.
    pub fn path(&self, signal: Signal) -> Option<Path> {
        let line = self.line(signal)?;
        let drive = self.drive(signal)?;
        let mut path = Path {
            gpio: self.pinout.pin_of(signal.bit()),
            to_module: vec![
                through(drive.chip, drive.input, drive.output),
                drive.resistor.reference.clone(),
            ],
            ..Path::default()
        };
        if let Some((chip, input, output)) = self.reader(signal) {
            path.from_module.push(through(chip, input, output));
        }
        for (part, pin) in self.pins_on(line) {
            let place = format!("{} pin {}", part.reference, pin.number);
            match part.kind {
                Kind::Connector | Kind::Socket => path.to_module.push(place),
                Kind::Analyser => path.analyser = Some(place),
                Kind::Resistor(_) if part.reference != drive.resistor.reference => {
                    let keeper = part.across(line).and_then(|kept| self.channel(line, kept));
                    path.held_by
                        .extend(keeper.map(|(chip, input, output)| through(chip, input, output)));
                    path.held_by.push(part.reference.clone());
                }
                _ => {}
            }
        }
        Some(path)
    }

    /// The parts that one of the Pico's pins works, nearest first: through links and resistors, and on from a decoder
    /// or a transistor to the buffers or the relays behind it.
    pub fn parts_on_gpio(&self, gpio: u8) -> Vec<&str> {
        let mut nets = vec![gpio_net(gpio)];
        let mut found: Vec<&str> = Vec::new();
        while let Some(net) = nets.pop() {
            for part in &self.parts {
                let Some(pin) = part
                    .pin_on(&net)
                    .filter(|_| !found.contains(&part.reference.as_str()))
                else {
                    continue;
                };
                let onward = match part.kind {
                    Kind::Pico | Kind::Connector => continue,
                    Kind::Buffer(_) if pin.name.starts_with('A') => continue,
                    Kind::Transistor if pin.name != "B" => continue,
                    Kind::Transistor => vec![part.net("C")],
                    Kind::Decoder(_) => vec![part.net("1Y0"), part.net("1Y1")],
                    Kind::Resistor(_) | Kind::Link => vec![part.across(&net)],
                    _ => Vec::new(),
                };
                found.push(&part.reference);
                let signals = onward
                    .into_iter()
                    .flatten()
                    .filter(|net| ![GROUND, "3V3"].contains(net));
                nets.extend(signals.map(String::from));
            }
        }
        found
    }

    /// The buffer whose `A` pin is on one net, and whose other pin is on the other.
    fn channel(&self, near: &str, far: &str) -> Option<(&Part, &Pin, &Pin)> {
        let mut buffers = self
            .parts
            .iter()
            .filter(|part| matches!(part.kind, Kind::Buffer(_)));
        buffers.find_map(|chip| {
            let joins = |(a, b): &(&Pin, &Pin)| {
                a.net.as_deref() == Some(near) && b.net.as_deref() == Some(far)
            };
            chip.channels().find(joins).map(|(a, b)| (chip, a, b))
        })
    }

    pub(crate) fn drive(&self, signal: Signal) -> Option<Drive<'_>> {
        let line = self.line(signal)?;
        let pad = gpio_net(self.pinout.pin_of(signal.bit()));
        self.pins_on(line).find_map(|(resistor, _)| {
            let Kind::Resistor(ohms) = resistor.kind else {
                return None;
            };
            let (chip, input, output) = self.channel(&pad, resistor.across(line)?)?;
            Some(Drive {
                chip,
                input,
                output,
                resistor,
                ohms,
            })
        })
    }

    /// The buffer that takes a data line to the Pico: one of its own, or else the driver when it can be turned.
    pub(crate) fn reader(&self, signal: Signal) -> Option<(&Part, &Pin, &Pin)> {
        let pad = gpio_net(self.pinout.pin_of(signal.bit()));
        self.channel(self.line(signal)?, &pad).or_else(|| {
            let drive = self.drive(signal)?;
            (drive.chip.net("DIR") == Some("DIR")).then_some((
                drive.chip,
                drive.output,
                drive.input,
            ))
        })
    }

    /// A net, and those that are one resistor away from it.
    pub(crate) fn nets_near<'a>(&'a self, net: &'a str) -> Vec<&'a str> {
        let resistors = self
            .pins_on(net)
            .filter(|(part, _)| matches!(part.kind, Kind::Resistor(_)));
        resistors
            .filter_map(|(part, _)| part.across(net))
            .chain([net])
            .collect()
    }
}
