//! A simulated module on a bench with no emulator.

use lcdrig_controllers::suite::Shipped;
use lcdrig_core::{PanelSpec, Time};
use lcdrig_fixture::{Direct, Fixture};
use lcdrig_panel::fault::Fault;
use lcdrig_panel::{Panel, Part};
use lcdrig_scenario::Compiled;
use lcdrig_scenario::driver::{self, Setup};
use lcdrig_scenario::file::Parsed;
use lcdrig_wire::host::Bench;

pub fn powered(spec: &PanelSpec, faults: &[Fault]) -> (Direct, Setup) {
    let part = Part::random(lcdrig_controllers::simulated(spec), spec, 3);
    let mut bench = Direct::new(Fixture::new(Panel::new(spec, part, faults)), true);
    let setup = Setup {
        spec: spec.clone(),
        controller: lcdrig_controllers::driven(spec),
        sampling: bench.sampling(),
        round_trip: Time::ZERO,
        contrast: Default::default(),
    };
    driver::power_on(&setup, &mut bench).unwrap();
    (bench, setup)
}

/// With the goldens of the shipped scenario of its name.
pub fn compiled(parsed: &Parsed, setup: &Setup) -> Compiled {
    Compiled::new(
        parsed,
        setup,
        &Shipped {
            scenario: &parsed.name,
            spec: &setup.spec,
        },
    )
    .unwrap()
}

/// A shipped spec with each of these texts replaced.
pub fn edited(name: &str, edits: &[(&str, &str)]) -> String {
    let mut text = lcdrig_controllers::shipped_text(name).unwrap().to_owned();
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    text
}

pub const DECODED: [(&str, &str); 2] = [
    (
        "\nchip_select = \"active-low\"",
        "\nselect_codes = [\"00\", \"01\", \"10\"]",
    ),
    ("\"CS3\"", "\"NC\""),
];
