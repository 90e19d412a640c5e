//! `lcdrig decode` lists a capture's transactions as they are decoded.

use std::path::PathBuf;

use lcdrig_core::analysis::{Checker, Rule, Settings, Transaction};

use lcdrig_core::{Bus, Problem, Verdict};
use lcdrig_record::KnownRule;
use lcdrig_workflows::files;
use serde_json::json;

use crate::cli::args::CaptureArgs;
use crate::cli::{Outcome, output};

/// The findings which say that strobes are missing from the listing.
const ABOUT_THE_LISTING: [KnownRule; 6] = [
    KnownRule::NoTraffic,
    KnownRule::Undersampled,
    KnownRule::DoubtfulStrobe,
    KnownRule::Protocol(Rule::PartialByte),
    KnownRule::Protocol(Rule::CaptureGap),
    KnownRule::Protocol(Rule::PowerUpChatter),
];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Csv,
    /// One JSON object to a line
    Jsonl,
}

/// List a capture's transactions in the datasheet's words
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lcdrig decode boot.sr --panel GB12864F | less
  lcdrig decode boot.sr --panel GB12864F --format csv > boot.csv")]
pub struct Args {
    /// A capture file; - is standard input
    capture: PathBuf,
    /// The module, or a spec file
    #[arg(long, value_name = "P")]
    panel: String,
    /// How to list them
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    reading: CaptureArgs,
}

impl Args {
    pub fn run(self) -> Outcome {
        let spec = files::read_panel(&self.panel)?;
        let (capture, wiring) = self.reading.settings().open(&self.capture, &spec)?;
        let mut checker = Checker::new(
            &spec,
            Settings {
                list_transactions: true,
                ..wiring.settings()
            },
        );
        if self.format == Format::Csv {
            output::print("start_ns,end_ns,chip,access,byte,meaning\n")?;
        }
        let list = |checker: &mut Checker| -> Result<(), Problem> {
            let transactions = checker.take_transactions();
            output::print(
                &transactions
                    .iter()
                    .map(|(transaction, meaning)| self.format.line(&spec.bus, transaction, meaning))
                    .collect::<String>(),
            )
        };
        let summary = capture.read(&wiring, |edges| {
            checker.feed(edges);
            list(&mut checker)
        })?;
        checker.reach(summary.end);
        checker.flush();
        list(&mut checker)?;
        let analysis = checker.finish(summary.resolution);
        for finding in analysis
            .findings
            .iter()
            .filter(|finding| ABOUT_THE_LISTING.iter().any(|rule| rule.matches(finding)))
        {
            output::say(&format!("{}. {}", finding.message, finding.next_step));
        }
        Ok(if analysis.transactions.total() == 0 {
            Verdict::Fail
        } else {
            Verdict::Pass
        })
    }
}

impl Format {
    fn line(self, bus: &Bus, transaction: &Transaction, meaning: &str) -> String {
        let start = transaction.start;
        let end = transaction.end;
        let access = transaction.access.name();
        let value = transaction.byte.get();
        let chip = bus.selects.label(transaction.chips);
        let byte = value.map_or("xx".into(), |value| format!("{value:02X}"));
        match self {
            Self::Text => format!(
                "{:14.3} µs  {chip:4} {access:11} {byte}  {meaning}\n",
                end.as_ns() / 1000.0
            ),
            // Without the prefix, a spreadsheet would take 10 for ten.
            Self::Csv => format!(
                "{},{},{chip},{access},0x{byte},\"{meaning}\"\n",
                start.as_ns(),
                end.as_ns()
            ),
            Self::Jsonl => {
                let chip = (!chip.is_empty()).then_some(chip);
                format!(
                    "{}\n",
                    json!({"start_ns": start, "end_ns": end, "chip": chip, "access": access, "byte": value, "meaning": meaning})
                )
            }
        }
    }
}
