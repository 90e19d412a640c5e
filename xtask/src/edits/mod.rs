//! `cargo xtask edits`: single edits to legal traffic, each held against the checker's verdicts.
//! `docs/edit-campaign.md` describes the method.

mod case;
mod edit;
mod figures;
mod oracle;
#[cfg(test)]
mod tests;
mod trace;
mod traffic;
mod wave;

use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, thread};

use lcdrig_core::ImageFormat;

use crate::shell::Result;
use case::Case;
use figures::Outcome;
use traffic::Traffic;

/// The controllers for which there is legal traffic and an oracle.
#[derive(Clone, Copy)]
pub enum Controller {
    Ks0108,
    T6963c,
    St7565r,
}

impl std::fmt::Display for Controller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Ks0108 => "KS0108",
            Self::T6963c => "T6963C",
            Self::St7565r => "ST7565R",
        })
    }
}

const CONTROLLERS: [Controller; 3] = [Controller::Ks0108, Controller::T6963c, Controller::St7565r];

#[derive(clap::Args)]
pub struct Args {
    /// How many edits to make for each controller
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..))]
    edits: u64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Only this controller: KS0108, T6963C or ST7565R
    #[arg(long, value_parser = controller_named)]
    controller: Option<Controller>,
    /// Only the edit with this number, with all its verdicts
    #[arg(long, requires = "controller", conflicts_with = "edits")]
    case: Option<u64>,
    /// Write that case's captures and its golden into this folder
    #[arg(long, requires = "case")]
    out: Option<PathBuf>,
}

fn controller_named(name: &str) -> std::result::Result<Controller, &'static str> {
    let found = CONTROLLERS
        .into_iter()
        .find(|controller| controller.to_string().eq_ignore_ascii_case(name));
    found.ok_or("the controllers are KS0108, T6963C and ST7565R")
}

impl Args {
    pub fn run(self) -> Result {
        match (self.controller, self.case) {
            (Some(controller), Some(number)) => self.run_case(controller, number),
            (Some(controller), None) => self.run_campaign(&[controller]),
            (None, _) => self.run_campaign(&CONTROLLERS),
        }
    }

    fn run_campaign(&self, controllers: &[Controller]) -> Result {
        let started = Instant::now();
        let mut remarks = Vec::new();
        let mut wrong = Vec::new();
        println!("{}", figures::HEADING);
        for &controller in controllers {
            let outcomes = run_edits(&traffic::all_styles(controller)?, self.seed, self.edits);
            for (class, figures) in figures::by_class(&outcomes) {
                println!("| {controller} | {class} | {figures} |");
            }
            for (remark, numbers) in figures::remarks(&outcomes) {
                remarks.push(format!(
                    "{controller}: {remark}: {} edits, first case {}",
                    numbers.len(),
                    numbers[0]
                ));
            }
            for outcome in outcomes.iter().filter(|outcome| outcome.is_wrong()) {
                let options = format!(
                    "--seed {} --controller {controller} --case {}",
                    self.seed, outcome.number
                );
                wrong.push(format!("WRONG {options}: {}", outcome.wrong_verdicts()));
            }
        }
        println!();
        for line in remarks.iter().chain(&wrong) {
            println!("{line}");
        }
        println!("It took {:.0} s.", started.elapsed().as_secs_f64());
        if wrong.is_empty() {
            return Ok(());
        }
        let count = wrong.len();
        Err(format!(
            "{count} edits got a wrong verdict. To get one as a capture, give its options and --out"
        )
        .into())
    }

    fn run_case(&self, controller: Controller, number: u64) -> Result {
        let styles = traffic::all_styles(controller)?;
        let case = Case::draw(&styles, self.seed, number);
        let outcome = Outcome::of(number, &case);
        println!("{outcome}");
        if let Some(folder) = &self.out {
            write_case(&case, folder)
                .map_err(|error| format!("cannot write into {}: {error}", folder.display()))?;
        }
        if outcome.is_wrong() {
            Err("this edit got a wrong verdict".into())
        } else {
            Ok(())
        }
    }
}

/// Shares the cases out among the processor's cores, and returns them in order.
fn run_edits(styles: &[Traffic], seed: u64, edits: u64) -> Vec<Outcome> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let run_share = |first: u64| -> Vec<Outcome> {
        (first..edits)
            .step_by(cores)
            .map(|number| Outcome::of(number, &Case::draw(styles, seed, number)))
            .collect()
    };
    let mut outcomes = Vec::new();
    thread::scope(|scope| {
        let workers: Vec<_> = (0..cores as u64)
            .map(|first| scope.spawn(move || run_share(first)))
            .collect();
        for worker in workers {
            outcomes.extend(
                worker
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
    });
    outcomes.sort_by_key(|outcome| outcome.number);
    outcomes
}

fn write_case(case: &Case, folder: &Path) -> std::io::Result<()> {
    let spec = &case.traffic.spec;
    let golden = folder.join("golden.pbm");
    fs::create_dir_all(folder)?;
    fs::write(&golden, case.traffic.golden.encode(ImageFormat::Pbm))?;
    let options = format!("--panel {} --golden {}", spec.name, golden.display());

    let exact = folder.join("exact.vcd");
    fs::write(&exact, case.wave.to_vcd(&spec.bus))?;
    println!("lcdrig check {} {options}", exact.display());
    for sampling in case.samplings {
        let rate = format!("{}MHz", sampling.megahertz);
        let capture = folder.join(format!("{rate}.vcd"));
        fs::write(&capture, case.wave.sampled(sampling).to_vcd(&spec.bus))?;
        println!(
            "lcdrig check {} {options} --samplerate {rate}",
            capture.display()
        );
    }
    Ok(())
}
