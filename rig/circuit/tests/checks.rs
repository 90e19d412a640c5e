//! The design passes its checks, and each check fails on a fixture that is wrong in the way that it looks for.

use std::collections::BTreeSet;

use lcdrig_circuit::{Circuit, Kind, Report, capacitor, resistor};
use lcdrig_core::{Signal, Verdict};

fn circuit(module: &str) -> Circuit {
    Circuit::for_module(&lcdrig_controllers::shipped_spec(module).unwrap()).unwrap()
}

fn failures(report: &Report) -> Vec<&'static str> {
    let failed = report.rows.iter().filter(|row| !row.passes());
    failed.map(|row| row.what).collect()
}

fn simulated(circuit: &Circuit, load_pf: Option<f64>) -> Report {
    let mut report = Report::default();
    circuit.simulate(load_pf, &mut report);
    assert_eq!(report.doubts, [""; 0]);
    report
}

#[track_caller]
fn assert_near(report: &Report, what: &str, expected: f64, tolerance: f64) {
    let found = report.row(what).unwrap().worst;
    assert!(
        (found / expected - 1.0).abs() < tolerance,
        "{what}: {found}, not {expected}"
    );
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Remove(&'static str),
    Ohms(&'static str, f64),
    /// Moves a part's pin to another net.
    Rewire(&'static str, &'static str, &'static str),
    AddResistor(f64, [&'static str; 2]),
    AddCapacitor([&'static str; 2]),
}
use Change::{AddCapacitor, AddResistor, Ohms, Remove, Rewire};

fn changed(module: &str, change: Change) -> Circuit {
    let mut circuit = circuit(module);
    let parts = &mut circuit.parts;
    let find = |parts: &[lcdrig_circuit::Part], name| {
        parts
            .iter()
            .position(|part| part.reference == name)
            .unwrap()
    };
    match change {
        Remove(reference) => drop(parts.remove(find(parts, reference))),
        Ohms(reference, ohms) => {
            let index = find(parts, reference);
            parts[index].kind = Kind::Resistor(ohms);
        }
        Rewire(reference, name, net) => {
            let index = find(parts, reference);
            let pin = parts[index].pins.iter_mut().find(|pin| pin.name == name);
            pin.unwrap().net = Some(net.into());
        }
        AddResistor(ohms, nets) => parts.push(resistor("R99", ohms, nets)),
        AddCapacitor(nets) => parts.push(capacitor("C99", nets)),
    }
    circuit
}

#[test]
fn every_shipped_module_is_within_its_limits() {
    for spec in lcdrig_controllers::shipped_specs() {
        let report = Circuit::for_module(&spec).unwrap().check();
        assert_eq!(failures(&report), [""; 0], "{}", spec.name);
        assert!(
            report
                .doubts
                .iter()
                .all(|doubt| !doubt.contains("understood") && !doubt.contains("rest"))
        );
        // A generic spec rates neither a backlight nor a glass.
        let expected = if spec.is_generic {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        };
        assert_eq!(
            report.verdict(),
            expected,
            "{}: {:?}",
            spec.name,
            report.doubts
        );
    }
}

#[test]
fn one_base_board_serves_every_shipped_module_and_its_netlist_is_whole() {
    let mut bases = BTreeSet::new();
    for spec in lcdrig_controllers::shipped_specs() {
        let circuit = Circuit::for_module(&spec).unwrap();
        let base = circuit
            .parts
            .iter()
            .filter(|part| part.board == lcdrig_circuit::Board::Base);
        bases.insert(format!("{:?}", base.collect::<Vec<_>>()));
        let references: BTreeSet<_> = circuit.parts.iter().map(|part| &part.reference).collect();
        assert_eq!(references.len(), circuit.parts.len());
        for part in &circuit.parts {
            let numbers: BTreeSet<_> = part.pins.iter().map(|pin| pin.number).collect();
            assert_eq!(numbers.len(), part.pins.len(), "{}", part.reference);
            for net in part.pins.iter().filter_map(|pin| pin.net.as_deref()) {
                assert!(circuit.pins_on(net).count() > 1, "{net} leads nowhere");
                let crosses = circuit
                    .pins_on(net)
                    .any(|(other, _)| other.board != part.board);
                let is_on = |connector| circuit.part(connector).unwrap().pin_on(net).is_some();
                assert!(
                    !crosses || is_on("J1") && is_on("P1"),
                    "{net} is not on the connector"
                );
            }
        }
    }
    assert_eq!(bases.len(), 1);
}

#[test]
fn the_figures_agree_with_a_calculation_by_hand() {
    let report = circuit("LG128642").check();
    // 2.4 V across 47 k and the analyser's 250 k, and a share of 13 µA of leakage.
    assert_near(
        &report,
        "load on a module's high",
        2.4 / 47.0 + 2.4 / 250.0 + 0.009,
        0.05,
    );
    // 3.135 V, divided by 4.7 k and a pad's 50 k.
    assert_near(
        &report,
        "disables, pads released",
        3.135 * 50.0 / 54.7,
        0.01,
    );
    assert_near(
        &circuit("MI12864H-G-5").check(),
        "booster at the highest VDD",
        13.2,
        1e-9,
    );
}

#[test]
fn the_releases_read_path_and_unswitched_supplies_are_rejected() {
    let spec = lcdrig_controllers::shipped_spec("LG128642").unwrap();
    let report = Circuit::released(&spec).unwrap().check();
    let failed = failures(&report);
    for what in [
        "module's high at its receivers",
        "load on a module's high",
        "any module pin, Pico unpowered",
        "control high, before the enable",
    ] {
        assert!(failed.contains(&what), "{what} is not in {failed:?}");
    }
    let row = report.row("module's high at its receivers").unwrap();
    assert!(row.place.starts_with("U1 B"), "{row:?}");
    // It writes well enough, so the check does not merely reject all that it sees.
    assert!(!failed.contains(&"high at the module") && !failed.contains(&"low at the module"));
}

const YM: &str = "YM12864J";
const MUTATIONS: &[(&str, Change, &[&str])] = &[
    (YM, Remove("R31"), &["disables, pads released"]),
    (YM, Ohms("R32", 47e3), &["disables, pads released"]),
    (YM, Remove("R33"), &["direction, pads released"]),
    (
        YM,
        Remove("R34"),
        &[
            "any module pin, pads released",
            "transistors' bases, pads released",
        ],
    ),
    (YM, Remove("R35"), &["transistors' bases, pads released"]),
    (
        YM,
        Rewire("Q2", "E", "GND"),
        &["any module pin, GP19 high without VDD"],
    ),
    (
        YM,
        Rewire("K3", "IN", "LED_SW"),
        &["backlight's current, off its rating"],
    ),
    (
        YM,
        AddResistor(100.0, ["VDD_IN", "VSW"]),
        &[
            "any module pin, Pico unpowered",
            "any module pin, Pico in reset",
        ],
    ),
    (YM, Remove("R51"), &["control low, before the enable"]),
    (
        "GB12864F",
        Remove("R51"),
        &["control high, before the enable"],
    ),
    (YM, Ohms("R9", 10e3), &["high at the module"]),
    (
        YM,
        Rewire("U1", "A1", "GP1"),
        &["high at the module", "low at the module"],
    ),
    (YM, Ohms("R21", 4.7e3), &["load on a module's high"]),
    (YM, Ohms("R21", 1e3), &["load on a module's low"]),
    (
        YM,
        Ohms("R21", 470e3),
        &[
            "kept low, empty socket",
            "kept high, empty socket",
            "kept low, silent module",
            "kept high, silent module",
        ],
    ),
    (
        YM,
        Rewire("U3", "/OE", "3V3"),
        &["high read by the Pico", "reader off before the Pico drives"],
    ),
    (YM, Rewire("U3", "A1", "D1"), &["low read by the Pico"]),
    (
        YM,
        Rewire("U1", "/OE", "GND"),
        &[
            "driver on before a cycle starts",
            "driver off before a read starts",
        ],
    ),
    (
        YM,
        Rewire("U3", "VCC", "VSW"),
        &["chips' highest supply", "any of the Pico's pads"],
    ),
    (YM, Rewire("U4", "VCC", "3V3"), &["chips' lowest supply"]),
    (
        YM,
        AddResistor(330.0, ["GP16", "3V3"]),
        &["low at any chip's input", "any chip's output"],
    ),
    (
        YM,
        AddResistor(220.0, ["DIR", "GND"]),
        &["high at any chip's input"],
    ),
    (YM, Ohms("JP1", 10.0), &["drop to the module's VDD"]),
    (
        YM,
        Ohms("R41", 100.0),
        &["VDD supply, with a module of 10 mA", "any resistor"],
    ),
    (YM, Ohms("R38", 1e3), &["relays' least LED current"]),
    (YM, Ohms("R38", 22.0), &["relays' most LED current"]),
    (YM, Ohms("R36", 10e3), &["gain asked of a transistor"]),
    ("GB12864F", Ohms("R42", 10e3), &["contrast's reach"]),
    (
        "PG12864",
        Ohms("R59", 1.0),
        &["backlight's current, off its rating"],
    ),
    (
        "MI12864H-G-5",
        Rewire("U2", "VCCB", "LED_IN"),
        &["input above VDD"],
    ),
    (
        "MI12864H-G-5",
        Remove("C23"),
        &["booster at the lowest VDD, unloaded"],
    ),
    (
        "MI12864H-G-5",
        AddCapacitor(["CAP3P", "CAP2N"]),
        &["booster at the highest VDD"],
    ),
];

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn each_check_fails_on_a_wrong_part() {
    let mut missed = Vec::new();
    let mut seen_to_fail = BTreeSet::new();
    for &(module, change, expected) in MUTATIONS {
        let failed = failures(&changed(module, change).check());
        if !expected.iter().all(|what| failed.contains(what)) {
            missed.push(format!("{change:?} fails only {failed:?}"));
        }
        seen_to_fail.extend(failed);
    }
    assert_eq!(missed, [""; 0]);
    // The reader on the wrong side of the series resistor, where a pull can move it from the module's level.
    for (rail, what) in [
        ("GND", "module's high at its receivers"),
        ("VSW", "module's low at its receivers"),
    ] {
        let mut circuit = changed(YM, Rewire("U3", "A1", "D0_OUT"));
        circuit.parts.push(resistor("R99", 680.0, ["D0_OUT", rail]));
        assert!(failures(&circuit.check()).contains(&what), "{what}");
        seen_to_fail.insert(what);
    }
    for module in [YM, "MI12864H-G-5"] {
        let rows = circuit(module).check().rows;
        let untried: Vec<_> = rows
            .iter()
            .filter(|row| !seen_to_fail.contains(row.what))
            .collect();
        assert!(untried.is_empty(), "{untried:?}");
    }
}

#[test]
fn a_signals_path_names_its_parts() {
    let circuit = circuit(YM);
    let data = circuit.path(Signal::DB2).unwrap();
    assert_eq!(
        data.to_module,
        [
            "U1 pins 5 and 19",
            "R3",
            "J1 pin 7",
            "P1 pin 7",
            "J10 pin 9"
        ]
    );
    assert_eq!(data.from_module, ["U3 pins 4 and 16"]);
    assert_eq!(data.held_by, ["U4 pins 4 and 16", "R23"]);
    let strobe = circuit.path(Signal::E).unwrap();
    assert_eq!(
        (
            strobe.gpio,
            &strobe.to_module[1][..],
            &strobe.held_by[0][..]
        ),
        (8, "R9", "R51")
    );
    assert_eq!(circuit.parts_on_gpio(17), ["R34", "R36", "Q1", "K1"]);
    assert_eq!(circuit.parts_on_gpio(14), ["W1", "R33", "U5", "U1", "U3"]);
    assert_eq!(changed(YM, Remove("R9")).path(Signal::E), None);
}

#[test]
#[ignore = "needs ngspice: cargo xtask test runs it"]
fn edges_shorts_and_fights_do_no_harm_to_any_shipped_module() {
    for spec in lcdrig_controllers::shipped_specs() {
        let report = simulated(&Circuit::for_module(&spec).unwrap(), None);
        assert_eq!(
            report.verdict(),
            Verdict::Pass,
            "{}: {:?}",
            spec.name,
            failures(&report)
        );
    }
}

#[test]
#[ignore = "needs ngspice: cargo xtask test runs it"]
fn ngspice_agrees_with_a_calculation_by_hand() {
    let report = simulated(&circuit("LG128642"), None);
    // ln 9 time constants, of 182 Ω and the driver's 22 Ω beside the 10 k pull-down, with 50 pF.
    assert_near(&report, "strobe's rise", 9.0_f64.ln() * 199.7 * 0.050, 0.02);
    assert_near(&report, "short to ground", 5.5 / 0.1792, 0.01);
    assert_near(&report, "bus fight, one line", 5.5 / 0.2042, 0.02);
}

#[test]
#[ignore = "needs ngspice: cargo xtask test runs it"]
fn each_simulation_fails_on_a_wrong_part() {
    let edges = ["strobe's rise", "strobe's fall"];
    assert_eq!(
        failures(&simulated(&changed(YM, Ohms("R9", 330.0)), None)),
        edges
    );
    assert_eq!(failures(&simulated(&circuit(YM), Some(55.0))), [""; 0]);
    assert_eq!(failures(&simulated(&circuit(YM), Some(60.0))), edges);
    assert_eq!(
        failures(&simulated(&changed(YM, Ohms("R1", 100.0)), None)),
        [
            "short to ground",
            "resistor in a short",
            "short to VDD",
            "short to the backlight",
            "bus fight, one line"
        ]
    );
    assert_eq!(
        failures(&simulated(&changed("GB12864F", Ohms("R42", 10.0)), None)),
        [
            "resistor in a short",
            "short to the negative supply",
            "negative supply into a line"
        ]
    );
    let mut unlimited = circuit(YM);
    unlimited.settings[0].limit_ma = 1000.0;
    assert_eq!(
        failures(&simulated(&unlimited, None)),
        ["bus fight, all lines together"]
    );
}
