//! `lcdrig panels` lists the shipped modules, or prints one's spec.

use lcdrig_core::{PanelSpec, Problem, Verdict};
use lcdrig_workflows::files;

use crate::cli::{Outcome, output};

/// List the modules that the rig knows, or print one's spec
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig panels
  lcdrig panels LG128642 > my.toml     start a spec of your own")]
pub struct Args {
    /// A module's name, or a spec file to check and print
    panel: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        match &self.panel {
            None if self.json => output::print_json(&lcdrig_controllers::shipped_specs())?,
            None => {
                for spec in lcdrig_controllers::shipped_specs() {
                    output::print(&summary(&spec))?;
                }
            }
            Some(panel) if self.json => output::print_json(&files::read_panel(panel)?)?,
            Some(panel) => output::print(&spec_text(panel)?)?,
        }
        Ok(Verdict::Pass)
    }
}

fn summary(spec: &PanelSpec) -> String {
    let access = if spec.bus.is_readable() {
        "RAM can be read"
    } else {
        "write only"
    };
    let generic = if spec.is_generic { "generic: " } else { "" };
    format!(
        "{:20} {:8} {:8} {:7} {:.1} V  {access:16} {generic}{}\n",
        spec.name, spec.controller, spec.size, spec.bus.kind, spec.supply.typical_v, spec.datasheet
    )
}

/// A spec as it is written, with its comments. The user's own is checked first.
fn spec_text(panel: &str) -> Result<String, Problem> {
    if let Ok(text) = lcdrig_controllers::shipped_text(panel) {
        return Ok(text.into());
    }
    files::read_panel(panel)?;
    files::read_text(panel.as_ref())
}
