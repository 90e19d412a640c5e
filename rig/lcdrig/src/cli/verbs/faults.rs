//! `lcdrig faults` lists the faults that the virtual bench can be given.

use lcdrig_bench::camera::{CAMERA_FAULTS, glass_faults};
use lcdrig_controllers::simulated;
use lcdrig_core::{PanelSpec, Verdict};
use lcdrig_panel::fault::CATALOGUE;
use lcdrig_report::terminal::Table;
use lcdrig_vbench::RigFault;

use crate::cli::{Outcome, output};

/// List the faults that --fault can put into the virtual bench
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  lcdrig qualify --panel YM12864J --serial 1 --fault data-short=DB0:DB1"
)]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        let mut examples = lcdrig_controllers::shipped_specs();
        let mut listed = Vec::new();
        // One module stands for all that have its controller and its bus.
        examples.retain(|spec| {
            let kind = (spec.controller.name(), spec.bus.kind);
            let is_new = !listed.contains(&kind);
            listed.push(kind);
            is_new
        });
        let heading = |spec: &PanelSpec| match spec.controller.interfaces() {
            [_] => spec.controller.to_string(),
            _ => format!("{} {}", spec.controller, spec.bus.kind),
        };
        let controllers: Vec<String> = examples.iter().map(heading).collect();
        let mut headings = vec!["fault", "value"];
        headings.extend(controllers.iter().map(String::as_str));
        headings.push("effect");
        let mut panel = Table::new(&headings);
        for entry in &CATALOGUE {
            let mut cells = vec![entry.name, entry.syntax];
            for spec in &examples {
                cells.push(match entry.default_for(simulated(spec), spec) {
                    None => "-",
                    Some("") => "yes",
                    Some(value) => value,
                });
            }
            cells.push(entry.effect);
            panel.row_of(&cells);
        }
        let mut notes = Vec::new();
        for spec in &examples {
            if let Some(addressing) = simulated(spec).addressing() {
                notes.push(format!(
                    "An address of the {} is {addressing}.\n",
                    spec.controller
                ));
            }
        }
        notes.dedup();
        let notes = notes.concat();
        let mut rig = Table::new(&["fault", "default", "effect"]);
        for fault in RigFault::ALL.iter() {
            rig.row([
                &fault.name(),
                &if fault.is_lasting() { "always" } else { "1" },
                &fault.effect(),
            ])
        }
        let mut glass = Table::new(&["fault", "value", "effect"]);
        for (name, value, effect) in glass_faults() {
            glass.row([&name, &value, &effect]);
        }
        let mut camera = Table::new(&["fault", "value", "effect"]);
        for (name, value, effect) in CAMERA_FAULTS {
            camera.row([&name, &value, &effect]);
        }
        output::print(&format!(
            "Faults of the panel, with each controller's default value. Those of a write-only module show only on the glass.\n{notes}\n{panel}\n\
             Faults of the rig. The value is how many times it strikes, or `always`.\n\n{rig}\n\
             Faults of the glass, which give the bench a camera. A place that is left out is drawn from the seed.\n\n{glass}\n\
             Faults of the camera, which are the rig's.\n\n{camera}"
        ))?;
        Ok(Verdict::Pass)
    }
}
