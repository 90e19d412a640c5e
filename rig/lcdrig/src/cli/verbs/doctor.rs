//! `lcdrig doctor` checks a bench part by part, and prints how to mend it.

use lcdrig_bench::Session;
use lcdrig_core::Verdict;
use lcdrig_core::text::printable;
use lcdrig_report::terminal::{self, Table};
use lcdrig_workflows::doctor::Examination;
use probe_rs::probe::list::Lister;
use serde_json::json;

use crate::cli::args::BenchArgs;
use crate::cli::{Outcome, output};

/// Check the bench: probe, target, analyser, channel map, rate and skew
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lcdrig doctor --probes\n  lcdrig doctor --bench real-bench.toml"
)]
pub struct Args {
    /// The module or a spec file; by default the bench's
    #[arg(long, value_name = "P")]
    panel: Option<String>,
    /// Only list the debug probes that are connected
    #[arg(long)]
    probes: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bench: BenchArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        if self.probes {
            let mut table = Table::new(&["serial", "probe"]);
            for probe in Lister::new().list_all().iter() {
                table.row([
                    &probe.serial_number.as_deref().unwrap_or("none"),
                    &probe.identifier,
                ]);
            }
            return output::print(&table.to_string()).map(|()| Verdict::Pass);
        }
        let usual = self
            .bench
            .config()?
            .panel
            .is_none()
            .then(|| "YM12864J".into());
        let (config, spec) = self.bench.one(self.panel.or(usual).as_ref())?;
        let _lock = self.bench.lock(&config)?;
        let examination = Examination::of(&mut Session::new(&config, &spec, 0)?);
        let verdict = Verdict::of_all(examination.checks.iter().map(|check| check.verdict));
        if self.json {
            let mut document = json!(examination);
            document["verdict"] = json!(verdict);
            return output::print_json(&document).map(|()| verdict);
        }
        for check in &examination.checks {
            let style = terminal::style(check.verdict);
            let word = if check.verdict == Verdict::Pass {
                "ok"
            } else {
                "FAULT"
            };
            let advice: String = check
                .next_step
                .iter()
                .flat_map(|step| step.lines())
                .map(|line| format!("        {}\n", printable(line)))
                .collect();
            output::print(&format!(
                "  {style}{word:5}{style:#} {}: {}\n{advice}",
                check.part,
                printable(&check.found)
            ))?;
        }
        output::print(&terminal::banner(
            verdict,
            !config.is_real(),
            &format!("the bench {}, for the {}", config.file.name, spec.name),
        ))
        .map(|()| verdict)
    }
}
