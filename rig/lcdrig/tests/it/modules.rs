//! The generic modules, and specs with another glass, through each verb.

use rstest::rstest;

use crate::common::{IN_PROCESS, Place};

const DECODED: [(&str, &str); 2] = [
    (
        "\nchip_select = \"active-low\"",
        "\nselect_codes = [\"00\", \"01\", \"10\"]",
    ),
    ("\"CS3\"", "\"NC\""),
];

/// The ST7920's write pulse is then shorter than its access time.
const AT_2_7_V: [(&str, &str); 3] = [
    ("min_ns = 1200", "min_ns = 1800"),
    ("min_ns = 140", "min_ns = 160"),
    ("max_ns = 100", "max_ns = 260"),
];

/// With `my.toml`, a shipped spec in which each of these texts is replaced.
fn with_spec(name: &str, edits: &[(&str, &str)]) -> Place {
    let place = Place::with_bench(IN_PROCESS);
    let mut text = place.run(&format!("panels {name}")).exits(0).out;
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    place.write("my.toml", text);
    place
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn all_takes_every_module_and_none_takes_the_five() {
    let place = Place::new();
    let names = |line: &str| -> Vec<String> {
        let record = place.run(line).exits(0).json();
        let modules = record["modules"].as_array().unwrap();
        modules
            .iter()
            .map(|module| module["panel"]["name"].as_str().unwrap().into())
            .collect()
    };
    let five = [
        "YM12864J",
        "LG128642",
        "PG12864",
        "GB12864F",
        "MI12864H-G-5",
    ];
    assert_eq!(names("run patterns --json"), five);
    let all = names("run --panel all --json");
    assert_eq!(all.len(), place.run("panels").out.lines().count());
    assert!(all.contains(&"T6963C-240x128".into()));
}

#[rstest]
#[case("KS0108-192x64", &[], "stuck-bit=1100:2:1", "right chip, page 1, column 12, bit 2 stuck at 1")]
#[case("KS0108-192x64", &[], "dead-chip=2", "the middle chip does not answer")]
#[case("KS0108-192x64", &[], "control-open=CS3:0", "CS3 is open or stuck (pin 18)")]
#[case("KS0108-192x64", &DECODED, "stuck-bit=1100:2:1", "right chip, page 1, column 12")]
#[case("KS0108-192x64", &DECODED, "control-open=CS1:0", "CS1 is open or stuck (pin 15)")]
#[case("T6963C-240x64", &[], "stuck-bit=1900:0:1", "address 076C, bit 0 stuck at 1")]
#[case("T6963C-240x128", &[], "stuck-bit=3800:7:0", "address 0ED8, bit 7 stuck at 0")]
#[case("ST7920-128x64", &[], "stuck-bit=70:1:1", "GDRAM Y 2, X 3")]
#[case("ST7920-128x64", &AT_2_7_V, "stuck-bit=70:1:1", "GDRAM Y 2, X 3")]
#[case("YM12864J", &[("[clock]", "[glass]\ncs1_is_right = true\n[clock]")], "dead-chip=1", "the right chip does not answer")]
#[case("GB12864F", &[("columns = 32", "columns = 40")], "data-open=DB2:1", "DB2 is open")]
#[ignore = "slow: cargo xtask test runs it"]
fn a_good_unit_passes_and_a_fault_is_named(
    #[case] name: &str,
    #[case] edits: &[(&str, &str)],
    #[case] fault: &str,
    #[case] named: &str,
) {
    let place = with_spec(name, edits);
    place.run("run --panel my.toml").exits(0);
    place.run("qualify --panel my.toml --serial 1").exits(0);
    place
        .run(&format!("run patterns --panel my.toml --fault {fault}"))
        .exits(1);
    place
        .run(&format!(
            "qualify --panel my.toml --serial 2 --fault {fault}"
        ))
        .exits(1)
        .says(named);
}

#[rstest]
#[case("ST7565R-132x32", &[])]
#[case("ST7920-128x64-serial", &[])]
#[case("MI12864H-G-5", &[("first_segment = 0", "powered_externally = true")])]
#[case("MI12864H-G-5", &[("first_segment = 0", "first_segment = 4")])]
fn a_write_only_module_passes_once_it_is_inspected(
    #[case] name: &str,
    #[case] edits: &[(&str, &str)],
) {
    let place = with_spec(name, edits);
    place.run("qualify --panel my.toml --serial 1").exits(4);
    place
        .run("lot open a --supplier b --size 1 --panel my.toml")
        .exits(0);
    place.run("lot test a --serial 1 --visual ok").exits(0);
    place.run("lot status a").exits(0);
    place.run("lot report a --html a.html").exits(0);
}

#[test]
fn a_project_for_a_larger_module_gets_goldens_of_its_size() {
    let place = Place::new();
    place.run("init . --panel KS0108-192x64").exits(0);
    // An edited scenario is no longer a shipped one, so only the files can give its goldens.
    let scenario = "scenarios/ks0108-addressing.json";
    place.write(scenario, place.read(scenario) + "// Edited.\n");
    place.run("run ks0108-addressing --out out").exits(0);
    let golden = "golden/ks0108-addressing/wrapped";
    let check = "check out/KS0108-192x64/ks0108-addressing.sr --panel KS0108-192x64 --golden";
    place
        .run(&format!("{check} {golden}.KS0108-192x64.png"))
        .exits(0);
    place
        .run(&format!("{check} {golden}.png"))
        .exits(2)
        .says("192x64");
    place
        .run("decode out/KS0108-192x64/ks0108-addressing.sr --panel KS0108-192x64")
        .exits(0)
        .says("CS3");
}

#[test]
fn a_seventh_control_line_moves_the_transceivers_direction() {
    let place = Place::new();
    let line_of = |panel: &str, name: &str| {
        let out = place
            .run(&format!("wiring --panel {panel} --fixture released"))
            .exits(0)
            .out;
        out.lines()
            .find(|line| line.contains(name))
            .unwrap()
            .to_owned()
    };
    assert!(line_of("YM12864J", "U1 DIR").contains("GP14 (pin 19)"));
    assert!(line_of("KS0108-192x64", "CS3").contains("GP14 (pin 19)"));
    assert!(line_of("KS0108-192x64", "U1 DIR").contains("GP18 (pin 24)"));
}

#[rstest]
fn a_module_that_no_fixture_fits_is_refused(
    #[values("run", "qualify --serial 1", "wiring")] verb: &str,
) {
    let place = with_spec(
        "KS0108-192x64",
        &[("\"192x64\"", "\"256x64\""), ("\"LED+\"", "\"CS4\"")],
    );
    place
        .run(&format!("{verb} --panel my.toml"))
        .exits(2)
        .says("more than seven control lines");
}

#[test]
fn a_fault_at_the_edge_of_a_regular_pattern_is_no_shift() {
    let ran = Place::with_bench(IN_PROCESS)
        .run("run patterns --panel YM12864J --fault stuck-bit=1023:7:0")
        .exits(1)
        .says("1 dot differs");
    assert!(!ran.out.contains("shifted"), "{}", ran.out);
}

#[test]
fn the_rig_keeps_v0_within_the_modules_range() {
    let limit = "[dc.lcd_voltage]\nsymbol = 'V0'\ntitle = 'V0'\nunit = 'mV'\nmin = 5500\nmax = 6500\nsource = 'a test'\n[timing]";
    let place = with_spec("ST7565R-132x32", &[("[timing]", limit)]);
    let record = place
        .run("qualify --panel my.toml --serial 1 --visual ok --json")
        .exits(0)
        .json();
    let ratio = record["contrast"][0].as_f64().unwrap();
    let volume = record["contrast"][1].as_f64().unwrap();
    let volts = (3.0 + ratio / 2.0) * (99.0 + volume) / 162.0 * 2.1;
    assert!((5.5..6.5).contains(&volts), "{volts}");
}
