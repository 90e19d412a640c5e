//! `lcdrig panels`

use lcdrig_core::spec::BUILT_IN;
use lcdrig_core::{PanelSpec, Verdict};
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
        match (&self.panel, self.json) {
            (None, true) => output::print_json(&PanelSpec::all_built_in()),
            (None, false) => output::print(
                &PanelSpec::all_built_in()
                    .iter()
                    .map(summary)
                    .collect::<String>(),
            ),
            (Some(panel), true) => output::print_json(&files::read_panel(panel)?),
            (Some(panel), false) => match BUILT_IN
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(panel))
            {
                Some((_, text)) => output::print(text),
                None => output::print(
                    &files::read_panel(panel).and_then(|_| files::read_text(panel.as_ref()))?,
                ),
            },
        }?;
        Ok(Verdict::Pass)
    }
}

fn summary(spec: &PanelSpec) -> String {
    let access = if spec.controller.is_readable() {
        "RAM can be read"
    } else {
        "write only"
    };
    format!(
        "{:13} {:8} {:.1} V  {access:16} {}\n",
        spec.name, spec.controller, spec.supply.typical_v, spec.datasheet
    )
}
