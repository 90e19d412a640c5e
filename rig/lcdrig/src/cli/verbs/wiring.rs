//! `lcdrig wiring` prints how a module is wired to the fixture, the Pico and the analyser.

use std::path::PathBuf;

use lcdrig_bench::Config;
use lcdrig_core::{Signal, Verdict};
use lcdrig_report::terminal::Table;
use lcdrig_wire::pins::{CONTROL_DISABLE, DATA_DISABLE, POWER};
use lcdrig_workflows::files;

use crate::cli::{Outcome, output};

/// Print how a module is wired to the transceivers, the Pico and the analyser
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lcdrig wiring --panel GB12864F")]
pub struct Args {
    /// The module, or a spec file
    #[arg(long, value_name = "P")]
    panel: String,
    /// The bench file whose channels to show; by default the nearest lcdrig.toml
    #[arg(long, value_name = "FILE")]
    bench: Option<PathBuf>,
}

/// On the Pico's header, every fifth pin from the third on is ground.
fn pico(gpio: u8) -> String {
    format!("GP{gpio} (pin {})", gpio + 1 + (gpio + 2) / 4)
}

impl Args {
    pub fn run(self) -> Outcome {
        let spec = files::read_panel(&self.panel)?;
        let config = self
            .bench
            .as_deref()
            .map_or_else(Config::find, Config::read)?;
        let pinout = config.setup(&spec).pinout()?;
        let channels = config
            .file
            .analyser
            .filter(|_| config.panel.is_some_and(|wired| wired.name == spec.name))
            .map(|analyser| analyser.channels)
            .unwrap_or_default();
        let mut table = Table::new(&[">pin", "name", "transceiver", "Pico", "analyser"]);
        for (pin, name) in (1..)
            .zip(&spec.pins)
            .filter(|(_, name): &(u32, _)| *name != "NC")
        {
            let line = |signal: Signal| {
                let part = if signal.is_data() { "U1" } else { "U2" };
                let bit = signal.bit();
                let usual = format!("channel {}", bit - spec.bus.first_bit());
                [
                    format!("{part} B{0} / A{0}", bit % 8 + 1),
                    pico(pinout.pin_of(bit)),
                    channels.get(name).cloned().unwrap_or(usual),
                ]
            };
            let [transceiver, pico, analyser] = spec
                .bus
                .signal_named(name)
                .map(line)
                .unwrap_or_else(|| match name.as_str() {
                    "VSS" => ["GND", "GND", "GND"].map(String::from),
                    "VDD" => [
                        format!("the switched {} V", spec.supply.typical_v),
                        String::new(),
                        String::new(),
                    ],
                    _ => ["not driven: see the datasheet", "", ""].map(String::from),
                });
            table.row([&pin, name, &transceiver, &pico, &analyser]);
        }
        let mut guards = Table::new(&["fixture", "Pico", "resistor"]);
        let fixture = [
            ("U1 DIR", pinout.data_direction(), "10 k to GND"),
            ("U1 /OE", DATA_DISABLE, "4.7 k to 3.3 V"),
            ("U2 /OE", CONTROL_DISABLE, "4.7 k to 3.3 V"),
            ("power switch ON", POWER, "10 k to GND"),
        ];
        for (name, gpio, resistor) in fixture {
            guards.row([&name, &pico(gpio), &resistor]);
        }
        let hazards: String = spec
            .hazards
            .iter()
            .map(|hazard| format!("  ! {}\n", lcdrig_core::text::printable(hazard)))
            .collect();
        output::print(&format!(
            "{table}\n  The B sides and the analyser go to the module, and the A sides to the Pico. Tie U2's DIR high.\n\n{guards}\n{hazards}"
        ))?;
        Ok(Verdict::Pass)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn header_pins_are_those_of_the_picos_pinout() {
        assert_eq!(
            [0, 1, 2, 5, 6, 13, 14, 15, 16, 17, 18]
                .map(super::pico)
                .map(|text| text
                    .split(['(', ')', ' '])
                    .nth(3)
                    .unwrap()
                    .parse::<u8>()
                    .unwrap()),
            [1, 2, 4, 7, 9, 17, 19, 20, 21, 22, 24]
        );
    }
}
