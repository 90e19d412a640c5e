//! The catalogue: each part that the fixture uses, with its maker's number and its pins.

use crate::figures::{self, Family};
use crate::netlist::{Board, GROUND, Kind, Part, Pin, gpio_net};

/// A pin for the left of a symbol. An empty net leaves it open.
pub fn left(number: usize, name: &str, net: &str) -> Pin {
    Pin {
        number,
        name: name.into(),
        net: (!net.is_empty()).then(|| net.into()),
        is_left: true,
    }
}

pub fn right(number: usize, name: &str, net: &str) -> Pin {
    Pin {
        is_left: false,
        ..left(number, name, net)
    }
}

/// `order` is the maker, the part number and the description.
pub fn part(
    reference: &str,
    kind: Kind,
    order: (&'static str, &str, &str),
    pins: Vec<Pin>,
) -> Part {
    Part {
        reference: reference.into(),
        kind,
        maker: order.0,
        number: order.1.into(),
        description: order.2.into(),
        value: order.1.into(),
        pins,
        board: Board::Base,
        block: "",
    }
}

impl Part {
    pub(crate) fn shown_as(self, value: &str) -> Self {
        Self {
            value: value.into(),
            ..self
        }
    }
}

fn ends([one, other]: [&str; 2]) -> Vec<Pin> {
    vec![left(1, "1", one), right(2, "2", other)]
}

pub fn resistor(reference: &str, ohms: f64, nets: [&str; 2]) -> Part {
    let (figure, letter, unit) = if ohms < 1e3 {
        (ohms, "R", "Ω")
    } else {
        (ohms / 1e3, "K", "kΩ")
    };
    let code = if figure.fract() == 0.0 {
        format!("{figure}{letter}")
    } else {
        figure.to_string().replace('.', letter)
    };
    let value = format!("{figure} {unit}");
    let number = format!("MFR-25FBF52-{code}");
    let description = format!(
        "Resistor, {} 1 %, 0.25 W, axial",
        value.replace('Ω', "ohm,")
    );
    let order = ("Yageo", number.as_str(), description.as_str());
    part(reference, Kind::Resistor(ohms), order, ends(nets)).shown_as(&value)
}

/// 1 µF, for a rail or a booster.
pub fn capacitor(reference: &str, nets: [&str; 2]) -> Part {
    let order = (
        "TDK",
        "FG28X7R1E105KRT06",
        "Capacitor, 1 uF, 25 V, X7R, radial",
    );
    part(reference, Kind::Capacitor, order, ends(nets)).shown_as("1 µF")
}

pub fn decoupling(reference: &str, rail: &str) -> Part {
    let order = (
        "Vishay",
        "K104K15X7RF5TL2",
        "Capacitor, 100 nF, 50 V, X7R, radial",
    );
    part(reference, Kind::Capacitor, order, ends([rail, GROUND])).shown_as("100 nF")
}

pub fn ammeter_link(reference: &str, nets: [&str; 2]) -> Part {
    let order = (
        "Sullins",
        "PRPC002SAAN-RC",
        "Header, 2 pins, 2.54 mm, for an ammeter",
    );
    part(reference, Kind::Link, order, ends(nets)).shown_as("ammeter")
}

pub fn wire_link(reference: &str, nets: [&str; 2]) -> Part {
    let order = ("Yageo", "ZOR-25-B-52-0R", "Link, 0 ohm, axial");
    part(reference, Kind::Link, order, ends(nets)).shown_as("link")
}

pub fn diode(reference: &str, cathode: &str, anode: &str) -> Part {
    let pins = vec![left(1, "K", cathode), right(2, "A", anode)];
    part(
        reference,
        Kind::Diode,
        ("onsemi", "1N5819G", "Schottky diode, 1 A, DO-41"),
        pins,
    )
}

pub fn potentiometer(reference: &str, [top, wiper, bottom]: [&str; 3]) -> Part {
    let order = ("Bourns", "3296W-1-203LF", "Trimmer, 20 kohm, 25 turns");
    let pins = vec![
        left(1, "CCW", top),
        right(2, "W", wiper),
        left(3, "CW", bottom),
    ];
    part(reference, Kind::Potentiometer(20e3), order, pins).shown_as("20 kΩ")
}

pub fn transistor(reference: &str, [collector, base, emitter]: [&str; 3]) -> Part {
    let pins = vec![
        right(3, "C", collector),
        left(2, "B", base),
        right(1, "E", emitter),
    ];
    part(
        reference,
        Kind::Transistor,
        ("onsemi", "2N3904BU", "Transistor, NPN, TO-92"),
        pins,
    )
}

pub fn relay(reference: &str, [anode, cathode]: [&str; 2], [from, to]: [&str; 2]) -> Part {
    let order = ("Omron", "G3VM-61BR1", "MOSFET relay, 60 V, 3 A, DIP-6");
    let pins = vec![
        left(1, "A", anode),
        left(2, "K", cathode),
        right(6, "IN", from),
        right(4, "OUT", to),
    ];
    part(reference, Kind::Relay, order, pins)
}

pub fn terminal(reference: &str, purpose: &str, net: &str) -> Part {
    let order = (
        "Phoenix Contact",
        "1935161",
        "Screw terminal, 2 poles, 5 mm",
    );
    let pins = vec![right(1, "", net), right(2, "", GROUND)];
    part(reference, Kind::Connector, order, pins).shown_as(purpose)
}

pub fn test_point(reference: &str, net: &str) -> Part {
    let order = ("Keystone", "5001", "Test point, through-hole");
    part(reference, Kind::TestPoint, order, vec![left(1, "1", net)]).shown_as("")
}

pub fn hardware(reference: &str, order: (&'static str, &str, &str)) -> Part {
    part(reference, Kind::Hardware, order, Vec::new())
}

/// The number of a GPIO's pin on the Pico's header, where every fifth pin from the third on is ground.
pub fn header_pin(gpio: u8) -> usize {
    usize::from(gpio + 1 + (gpio + 2) / 4)
}

pub fn pico() -> Part {
    let mut pins = vec![left(36, "3V3", "3V3")];
    pins.extend([3, 8, 13, 18, 23, 28, 38].map(|number| left(number, "GND", GROUND)));
    for gpio in 0..20 {
        let net = gpio_net(gpio);
        pins.push(right(header_pin(gpio), &net, &net));
    }
    let order = ("Raspberry Pi", "SC0917", "Pico H (RP2040), with headers");
    part("A1", Kind::Pico, order, pins).shown_as("Pico H")
}

/// The nets on the two sides of a buffer's eight lines.
pub type Lines = [(String, String); 8];

pub fn translator(
    reference: &str,
    family: &'static Family,
    [direction, disable]: [&str; 2],
    lines: &Lines,
) -> Part {
    let mut pins = Vec::new();
    for (index, (near, far)) in (1..).zip(lines) {
        pins.push(left(2 + index, &format!("A{index}"), near));
        pins.push(right(22 - index, &format!("B{index}"), far));
    }
    pins.extend([
        left(22, "/OE", disable),
        left(2, "DIR", direction),
        left(1, "VCCA", "3V3"),
    ]);
    pins.extend([23, 24].map(|number| right(number, "VCCB", "VSW")));
    pins.extend([
        left(11, "GND", GROUND),
        right(12, "GND", GROUND),
        right(13, "GND", GROUND),
    ]);
    let order = (
        "Texas Instruments",
        "SN74LVC8T245DWR",
        "Level translator, 8 lines, no bus hold, SOIC-24",
    );
    part(reference, Kind::Buffer(family), order, pins)
}

fn twenty_pins(output: char, lines: &Lines, controls: [Pin; 2], supply: &str) -> Vec<Pin> {
    let mut pins = Vec::new();
    for (index, (near, far)) in (1..).zip(lines) {
        pins.push(left(1 + index, &format!("A{index}"), near));
        pins.push(right(19 - index, &format!("{output}{index}"), far));
    }
    pins.extend(controls);
    pins.extend([right(20, "VCC", supply), right(10, "GND", GROUND)]);
    pins
}

pub fn reader(reference: &str, disable: &str, lines: &Lines) -> Part {
    let controls = [left(19, "/OE", disable), left(1, "DIR", "3V3")];
    let order = (
        "Texas Instruments",
        "SN74LVC245AN",
        "Transceiver, 8 lines, TTL inputs that take 5.5 V, DIP-20",
    );
    let pins = twenty_pins('B', lines, controls, "3V3");
    part(reference, Kind::Buffer(&figures::READER), order, pins)
}

pub fn keeper(reference: &str, is_low_voltage: bool, lines: &Lines) -> Part {
    let (family, number, description): (&'static Family, _, _) = if is_low_voltage {
        (
            &figures::LOW_VOLTAGE_KEEPER,
            "SN74HC541N",
            "Buffer, 8 lines, CMOS inputs, DIP-20",
        )
    } else {
        (
            &figures::KEEPER,
            "SN74HCT541N",
            "Buffer, 8 lines, TTL inputs, DIP-20",
        )
    };
    let controls = [left(1, "/OE1", GROUND), left(19, "/OE2", GROUND)];
    let pins = twenty_pins('Y', lines, controls, "VSW");
    part(
        reference,
        Kind::Buffer(family),
        ("Texas Instruments", number, description),
        pins,
    )
}

pub fn decoder(
    reference: &str,
    [disable, select]: [&str; 2],
    [at_low, at_high]: [&str; 2],
) -> Part {
    let pins = vec![
        left(1, "/1G", disable),
        left(2, "1A", select),
        left(3, "1B", GROUND),
        left(15, "/2G", "3V3"),
        left(14, "2A", GROUND),
        left(13, "2B", GROUND),
        right(4, "1Y0", at_low),
        right(5, "1Y1", at_high),
        right(16, "VCC", "3V3"),
        right(8, "GND", GROUND),
    ];
    let order = (
        "Texas Instruments",
        "SN74AHC139N",
        "Decoder, 2 to 4, dual, DIP-16",
    );
    part(reference, Kind::Decoder(&figures::DECODER), order, pins)
}

#[cfg(test)]
mod tests {
    #[test]
    fn header_pins_are_those_of_the_picos_pinout() {
        assert_eq!(
            [0, 1, 2, 5, 6, 13, 14, 15, 16, 17, 18, 19].map(super::header_pin),
            [1, 2, 4, 7, 9, 17, 19, 20, 21, 22, 24, 25]
        );
    }
}
