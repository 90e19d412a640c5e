//! `lcdrig wiring`: the table, the parts list, the schematic and the check, and that the manual has today's.

use crate::common::{Place, Ran, repository};

/// With `my.toml`, a shipped spec in which each of these texts is replaced.
fn with_spec(edits: &[(&str, &str)]) -> Place {
    let place = Place::new();
    let mut text = place.run("panels YM12864J").exits(0).out;
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        text = text.replacen(old, new, 1);
    }
    place.write("my.toml", text);
    place
}

fn line_with<'a>(text: &'a str, words: &str) -> &'a str {
    text.lines().find(|line| line.contains(words)).unwrap()
}

#[test]
fn each_adapter_follows_its_modules_pins() {
    let place = Place::new();
    let table = |panel: &str| place.run(&format!("wiring --panel {panel}")).exits(0).out;
    assert!(
        line_with(&table("YM12864J"), "VMOD")
            .trim()
            .starts_with("2 ")
    );
    assert!(
        line_with(&table("LG128642"), "VMOD")
            .trim()
            .starts_with("1 ")
    );
    assert!(line_with(&table("YM12864J"), "data direction").contains("GP14 (pin 19)"));
    assert!(line_with(&table("KS0108-192x64"), "data direction").contains("GP18 (pin 24)"));
    assert!(line_with(&table("GB12864F"), "FG/VEE").contains("open"));
    assert!(line_with(&table("PG12864"), "backlight on").contains("GP19 (pin 25)"));
}

#[test]
fn the_parts_list_counts_its_references_and_keeps_a_name_as_text() {
    let place = with_spec(&[("\"YM12864J\"", "\"=1+1;=2,<b>&\"")]);
    let list = place
        .run("wiring --panel my.toml --bom --schematic my.svg")
        .exits(0)
        .out;
    assert!(list.starts_with("references,quantity,maker,part number,description"));
    assert!(
        line_with(&list, "180R")
            .starts_with("R1 R2 R3 R4 R5 R6 R7 R8 R9 R10 R11 R12 R13 R14 R15,15,Yageo,")
    );
    assert!(line_with(&list, "J10").contains("\"Socket, 20 pins, 2.54 mm, for the =1+1 =2,<b>&\""));
    let schematic = place.read("my.svg");
    assert!(schematic.contains("&lt;b&gt;&amp;") && !schematic.contains("<b>"));
    // All that has pins is drawn.
    for line in list.lines().skip(1) {
        let references = line.split(',').next().unwrap().split(' ');
        for reference in references.filter(|name| !name.starts_with(['X', 'H']) && *name != "PCB1")
        {
            let count = schematic.matches(&format!(">{reference}<")).count()
                + schematic
                    .matches(&format!(">{reference} "))
                    .filter(|_| reference != "RV1")
                    .count();
            assert!(count > 0, "{reference}");
        }
    }
}

#[test]
fn a_label_that_is_not_understood_is_named_and_is_no_pass() {
    let place = with_spec(&[("\"LED-\"", "\"HEATER\"")]);
    let named = "Pin 20, \"HEATER\", is not understood";
    place.run("wiring --panel my.toml").exits(0).says(named);
    place
        .run("wiring --panel my.toml --bom")
        .exits(0)
        .says(named);
    let place = with_spec(&[("\"LED-\"", "\"LED-\", \"HEATER\"")]);
    place
        .run("wiring --panel my.toml --check")
        .exits(4)
        .says("HEATER");
}

#[test]
fn without_ngspice_a_check_is_inconclusive() {
    let bare = duct::cmd!(
        env!("CARGO_BIN_EXE_lcdrig"),
        "wiring",
        "--panel",
        "YM12864J",
        "--check"
    );
    let bare = bare
        .env("PATH", "/nowhere")
        .stdout_capture()
        .stderr_capture()
        .unchecked();
    Ran::of(bare).exits(4).says("ngspice did not start");
}

#[test]
fn bad_requests_are_refused() {
    let place = Place::new();
    let refused = |flags: &str| {
        place
            .run(&format!("wiring --panel YM12864J {flags}"))
            .exits(2)
    };
    refused("--schematic fixture.png").says(".svg");
    refused("--fixture released --bom").says("no parts list");
    refused("--bom --check");
}

#[test]
fn the_manuals_schematics_are_todays() {
    let place = Place::new();
    for spec in lcdrig_controllers::core_specs() {
        let name = &spec.name;
        place
            .run(&format!("wiring --panel {name} --schematic drawn.svg"))
            .exits(0);
        let page = format!("docs/fixture/{name}.svg");
        assert!(
            std::fs::read_to_string(repository().join(&page)).unwrap() == place.read("drawn.svg"),
            "run `cargo xtask wiring --panel {name} --schematic {page}`"
        );
    }
}

#[test]
fn the_manual_names_every_source_and_what_is_not_checked() {
    let page = std::fs::read_to_string(repository().join("docs/fixture-checks.md")).unwrap();
    for source in lcdrig_circuit::SOURCES {
        let row = format!(
            "| {} | {} | {} |",
            source.name, source.checked, source.unchecked
        );
        assert!(page.contains(&row), "docs/fixture-checks.md lacks {row}");
    }
}

#[test]
#[ignore = "needs ngspice: cargo xtask test runs it"]
fn the_check_passes_the_design_as_the_manual_says_and_fails_the_releases() {
    let place = Place::new();
    let checked = place.run("wiring --panel LG128642 --check").exits(0).out;
    let page = std::fs::read_to_string(repository().join("docs/fixture-checks.md")).unwrap();
    let table = checked.split("  Figures that").next().unwrap();
    assert!(
        page.contains(table.trim_end()),
        "docs/fixture-checks.md should show:\n{table}"
    );
    let released = place
        .run("wiring --panel LG128642 --fixture released --check")
        .exits(1)
        .out;
    for row in [
        "module's high at its receivers",
        "load on a module's high",
        "short to ground",
    ] {
        assert!(line_with(&released, row).contains("FAIL"), "{row}");
    }
}
