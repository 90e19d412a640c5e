//! `lcdrig compare` holds a record or a capture against a baseline.

use std::path::PathBuf;

use lcdrig_core::Problem;
use lcdrig_core::analysis::Policy;
use lcdrig_report::compare::{markdown, terminal};
use lcdrig_workflows::compare::{self, Tolerance};
use lcdrig_workflows::files;

use crate::cli::args::{CaptureArgs, PolicyArgs};
use crate::cli::{Outcome, output};

/// Hold a record or a capture against a baseline
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig compare main.sr branch.sr --panel YM12864J
  lcdrig compare old/record.json new/record.json --markdown > comment.md")]
pub struct Args {
    /// The baseline: a record of `check` or `run`, or a capture
    old: PathBuf,
    /// What is to be judged, likewise
    new: PathBuf,
    /// The module or a spec file. A capture needs it; of a record, only this module is compared
    #[arg(long, value_name = "P")]
    panel: Option<String>,
    /// By how much a timing, the frame time or the bus use may worsen
    #[arg(long, value_name = "PERCENT", default_value_t = 5.0)]
    tolerance: f64,
    /// A different picture is no regression
    #[arg(long)]
    allow_new_picture: bool,
    /// A changed setting of the controller, such as its contrast, is no regression
    #[arg(long)]
    allow_new_settings: bool,
    /// Print Markdown, for a pull request
    #[arg(long)]
    markdown: bool,
    /// Print JSON
    #[arg(long, conflicts_with = "markdown")]
    json: bool,
    #[command(flatten)]
    reading: CaptureArgs,
    #[command(flatten)]
    policy: PolicyArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        if !(0.0..f64::INFINITY).contains(&self.tolerance) {
            return Err(Problem::input(
                "the tolerance is no percentage",
                "give a number from 0",
            ));
        }
        let spec = self.panel.as_deref().map(files::read_panel).transpose()?;
        let policy = self.policy.policy(
            Policy::default(),
            &spec
                .clone()
                .map_or_else(lcdrig_controllers::shipped_specs, |spec| vec![spec]),
        )?;
        if let Some(flag) = self.reading.file_flag()
            && compare::is_record(&self.old)
            && compare::is_record(&self.new)
        {
            let cause = format!("{flag} says how to read a capture, and both sides are records");
            return Err(Problem::input(cause, "leave it out, or give the captures"));
        }
        let reading = self.reading.settings();
        let old = compare::read(&self.old, spec.as_ref(), &reading, &policy)?;
        let new = compare::read(&self.new, spec.as_ref(), &reading, &policy)?;
        let tolerance = Tolerance {
            share: self.tolerance / 100.0,
            allows_new_picture: self.allow_new_picture,
            allows_new_settings: self.allow_new_settings,
        };
        let comparison = compare::compare(&old, &new, &tolerance);
        if self.json {
            output::print_json(&comparison)?;
        } else if self.markdown {
            output::print(&markdown(&comparison))?;
        } else {
            output::print(&terminal(&comparison))?;
        }
        Ok(comparison.verdict)
    }
}
