//! The parts' worst-case figures, each with the document that it comes from.

/// Where figures come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    /// What a row of a check calls it.
    pub name: &'static str,
    /// The figures that were read in the document.
    pub checked: &'static str,
    /// The figures that were not, because the page was not at hand or no document gives them.
    pub unchecked: &'static str,
}

pub const TRANSLATOR_SHEET: Source = Source {
    name: "SN74LVC8T245, TI SCES584A",
    checked: "thresholds, output levels, rated currents and leakage, pages 4 and 5",
    unchecked: "delays, absolute maxima and pin numbers",
};
pub const HOLDING_TRANSLATOR_SHEET: Source = Source {
    name: "SN74LVCH8T245, TI SCES637A",
    checked: "900 µA to flip the bus hold",
    unchecked: "the rest, which is taken from its twin without bus hold",
};
pub const READER_SHEET: Source = Source {
    name: "74LVC245A, Philips 2003",
    checked: "thresholds, output levels and leakage, page 7",
    unchecked: "delays and pin numbers, and that TI's part has the same figures",
};
pub const KEEPER_SHEET: Source = Source {
    name: "SN74HCT541 and SN74HC541, TI",
    checked: "",
    unchecked: "all",
};
pub const DECODER_SHEET: Source = Source {
    name: "SN74AHC139, TI",
    checked: "",
    unchecked: "all",
};
pub const RELAY_SHEET: Source = Source {
    name: "G3VM-61BR1, Omron",
    checked: "LED voltage, trigger, release and largest current, resistance and leakage",
    unchecked: "pin numbers, and the longest time to switch on",
};
pub const TRANSISTOR_SHEET: Source = Source {
    name: "2N3904, onsemi",
    checked: "",
    unchecked: "all",
};
pub const PICO_SHEET: Source = Source {
    name: "RP2040, Raspberry Pi",
    checked: "",
    unchecked: "all; the 3.3 V rail's 5 % and the pads' delays are assumed",
};
pub const MODULE_OUTPUT_SHEET: Source = Source {
    name: "LG128642, 3.1",
    checked: "2.4 V at 0.2 mA and 0.4 V at 1.6 mA, the only output levels that a shipped module states",
    unchecked: "that other modules do as well",
};
pub const SERIAL_CONTROLLER_SHEET: Source = Source {
    name: "the MI12864H-G-5's controller",
    checked: "13.5 V at most from the booster, and edges of 15 ns from 20 to 80 %",
    unchecked: "the circuit for four times VDD",
};
pub const ASSUMED: Source = Source {
    name: "assumed",
    checked: "",
    unchecked: "a line's load of 30 to 50 pF, an analyser's 250 kΩ, and a module's 10 mA, 5 µA of leakage, 1 mA of \
                contrast current and outputs of 25 Ω or more",
};

/// Every source of a figure, apart from the module's own spec.
pub const SOURCES: [Source; 11] = [
    TRANSLATOR_SHEET,
    HOLDING_TRANSLATOR_SHEET,
    READER_SHEET,
    KEEPER_SHEET,
    DECODER_SHEET,
    RELAY_SHEET,
    TRANSISTOR_SHEET,
    PICO_SHEET,
    MODULE_OUTPUT_SHEET,
    SERIAL_CONTROLLER_SHEET,
    ASSUMED,
];

/// The least and the most of a figure.
pub type Span = (f64, f64);

/// What a kind of logic chip promises. Each function takes the supply of the port in question.
#[derive(Debug)]
pub struct Family {
    pub source: Source,
    pub supply_v: Span,
    /// The highest low and the lowest high that an input takes.
    pub thresholds_v: fn(f64) -> Span,
    /// The weakest output: its drop at the rated current, over that current.
    pub output_ohms: fn(f64) -> f64,
    pub rated_ma: fn(f64) -> f64,
    pub leakage_ua: f64,
    /// The current that it takes to flip a pin's bus hold, if it has one.
    pub hold_ua: Option<f64>,
    pub delay_ns: fn(f64) -> Span,
    /// The longest time to enable or disable the outputs.
    pub switch_ns: f64,
}

fn by_supply<T>(volts: f64, [low, middle, high]: [T; 3]) -> T {
    // A few millivolts across the switch do not put a part into a lower class.
    match volts {
        4.45.. => high,
        2.95.. => middle,
        _ => low,
    }
}

pub const TRANSLATOR: Family = Family {
    source: TRANSLATOR_SHEET,
    supply_v: (1.65, 5.5),
    thresholds_v: |volts| by_supply(volts, [(0.7, 1.7), (0.8, 2.0), (0.3 * volts, 0.7 * volts)]),
    output_ohms: |volts| by_supply(volts, [0.4 / 0.008, 0.6 / 0.024, 0.7 / 0.032]),
    rated_ma: |volts| by_supply(volts, [8.0, 24.0, 32.0]),
    leakage_ua: 2.0,
    hold_ua: None,
    delay_ns: |volts| by_supply(volts, [(1.1, 8.8), (0.8, 6.3), (0.5, 4.4)]),
    switch_ns: 8.2,
};
pub const HOLDING_TRANSLATOR: Family = Family {
    source: HOLDING_TRANSLATOR_SHEET,
    hold_ua: Some(900.0),
    ..TRANSLATOR
};
pub const READER: Family = Family {
    source: READER_SHEET,
    supply_v: (2.7, 3.6),
    thresholds_v: |_| (0.8, 2.0),
    output_ohms: |_| 0.8 / 0.024,
    rated_ma: |_| 24.0,
    leakage_ua: 5.0,
    hold_ua: None,
    delay_ns: |_| (1.5, 6.3),
    switch_ns: 8.5,
};
pub const KEEPER: Family = Family {
    source: KEEPER_SHEET,
    supply_v: (4.5, 5.5),
    thresholds_v: |_| (0.8, 2.0),
    output_ohms: |_| 0.66 / 0.006,
    rated_ma: |_| 6.0,
    leakage_ua: 1.0,
    hold_ua: None,
    delay_ns: |_| (0.0, 29.0),
    switch_ns: 38.0,
};
pub const LOW_VOLTAGE_KEEPER: Family = Family {
    supply_v: (2.0, 6.0),
    thresholds_v: |volts| (0.25 * volts, 0.75 * volts),
    ..KEEPER
};
pub const DECODER: Family = Family {
    source: DECODER_SHEET,
    supply_v: (2.0, 5.5),
    thresholds_v: |volts| (0.3 * volts, 0.7 * volts),
    output_ohms: |_| 0.52 / 0.004,
    rated_ma: |_| 4.0,
    leakage_ua: 1.0,
    hold_ua: None,
    delay_ns: |_| (1.0, 14.5),
    switch_ns: 14.5,
};
/// The pads at their default strength of 4 mA. The delay is that of one pad out and one pad in.
pub const PADS: Family = Family {
    source: PICO_SHEET,
    supply_v: (3.135, 3.465),
    thresholds_v: |_| (0.8, 2.0),
    output_ohms: |_| (3.3 - 2.62) / 0.004,
    rated_ma: |_| 4.0,
    leakage_ua: 1.0,
    hold_ua: None,
    delay_ns: |_| (0.0, 8.0),
    switch_ns: 0.0,
};

/// A pad has this to ground from reset on.
pub const PAD_PULL_DOWN_OHMS: Span = (50e3, 80e3);
/// No datasheet bounds how strong an output is, so it is taken as nearly ideal.
pub const STRONGEST_OUTPUT_OHMS: f64 = 1.0;
pub const TRANSLATOR_SUPPLY_PIN_MA: f64 = 100.0;
pub const TRANSLATOR_ABSOLUTE_MA: f64 = 50.0;
pub const KEEPER_CLAMP_MA: f64 = 20.0;

pub const RELAY_LED_V: Span = (1.18, 1.48);
/// The resistance is promised from the first, and the second is the absolute maximum.
pub const RELAY_LED_MA: Span = (5.0, 30.0);
pub const RELAY_RELEASE_MA: f64 = 0.1;
pub const RELAY_ON_OHMS: f64 = 0.07;
/// 1 µA, at the voltages that it blocks here.
pub const RELAY_OFF_OHMS: f64 = 5e6;

pub const BASE_EMITTER_V: Span = (0.45, 0.85);
/// 0.2 V at 20 mA.
pub const SATURATED_OHMS: f64 = 10.0;
/// Half of the least gain, so that the transistor saturates.
pub const FORCED_GAIN: f64 = 30.0;

pub const RESISTOR_TOLERANCE: f64 = 0.01;
pub const RESISTOR_MW: f64 = 250.0;

/// All that hangs on one line: the board, the adapter, the module and an analyser's lead.
pub const LOAD_PF: Span = (30.0, 50.0);
/// A 4-wire bus needs faster edges, so its clock may carry less.
pub const FOUR_WIRE_LOAD_PF: f64 = 45.0;
pub const ANALYSER_OHMS: f64 = 250e3;
/// What the bench supply's limit is set to. It is the fixture's only fuse.
pub const SUPPLY_LIMIT_MA: f64 = 50.0;
