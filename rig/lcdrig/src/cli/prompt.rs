//! The operator at a terminal, who is asked on standard error and answers on standard input.

use std::io::{self, BufRead, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread;
use std::time::Duration;

use indicatif::ProgressBar;
use lcdrig_bench::Backend;
use lcdrig_core::Problem;
use lcdrig_link::interrupt;
use lcdrig_qualify::{Quantity, Reading};
use lcdrig_record::defects::KINDS;
use lcdrig_record::unit::Inspection;
use lcdrig_report::{terminal, words};
use lcdrig_scenario::Pattern;
use lcdrig_workflows::qualify::{Inspected, Operator, Show, inspect_each};

use crate::cli::output;

/// Standard input is read on a thread of its own, so that Ctrl-C ends a wait for it.
static LINES: LazyLock<Mutex<Receiver<String>>> = LazyLock::new(|| {
    let (lines, received) = mpsc::sync_channel(0);
    thread::spawn(move || {
        for line in io::stdin().lock().split(b'\n').map_while(Result::ok) {
            if lines.send(lcdrig_core::text::decode(&line)).is_err() {
                break;
            }
        }
    });
    Mutex::new(received)
});

/// `None` at the end of the input.
pub fn ask(question: &str) -> Result<Option<String>, Problem> {
    output::say(question);
    loop {
        match LINES
            .lock()
            .expect("no holder panics")
            .recv_timeout(Duration::from_millis(100))
        {
            Ok(line) => return Ok(Some(line.trim().into())),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => interrupt::check()?,
        }
    }
}

/// Whether and how the glass is inspected.
#[derive(Clone)]
pub enum Inspecting {
    Not,
    /// The patterns are shown, and nothing is recorded.
    InPassing,
    Asked,
    /// The patterns are shown, and this is recorded.
    Already(Inspection),
}

pub struct Terminal {
    inspecting: Inspecting,
    backend: Arc<dyn Backend>,
    bar: ProgressBar,
}

impl Terminal {
    pub fn new(inspecting: Inspecting, backend: Arc<dyn Backend>) -> Self {
        Self {
            inspecting,
            backend,
            bar: output::progress(),
        }
    }

    fn ask_about(&self, pattern: Pattern) -> Result<Option<Inspection>, Problem> {
        if let Some(glass) = self.backend.simulated_glass()? {
            output::say(terminal::glass("the simulated glass", &glass).trim_end());
        }
        loop {
            let Some(answer) = ask(&format!(
                "Showing {}. Type ok, or the defects:",
                pattern.name()
            ))?
            else {
                return Ok(None);
            };
            match answer.parse() {
                Ok(inspection) => return Ok(Some(inspection)),
                Err(problem) => output::explain(&problem),
            }
        }
    }
}

impl Operator for Terminal {
    fn progress(&mut self, stage: &str, done: usize, all: usize) {
        if self.bar.is_finished() {
            self.bar = output::progress();
        }
        self.bar.set_length(all as u64);
        self.bar.set_position(done as u64);
        self.bar.set_message(stage.to_owned());
        if done == all {
            self.bar.finish_and_clear();
        }
    }

    fn measure(&mut self, quantity: &Quantity) -> Result<Option<Reading>, Problem> {
        let mut doubted = None;
        while io::stdin().is_terminal() {
            let answer = ask(&format!(
                "Measure the {}, and type it in {} (or nothing, to leave it out):",
                quantity.title, quantity.unit
            ))?;
            let Some(answer) = answer.filter(|answer| !answer.is_empty()) else {
                break;
            };
            match quantity.read(&answer) {
                Err(problem) => output::explain(&problem),
                Ok(Reading::Implausible(why)) => {
                    output::say(&words::sentence(&why));
                    doubted = Some(Reading::Implausible(why));
                }
                Ok(value) => return Ok(Some(value)),
            }
        }
        Ok(doubted)
    }

    fn earlier_inspection(&self) -> Option<Inspection> {
        match &self.inspecting {
            Inspecting::Already(inspection) => Some(inspection.clone()),
            _ => None,
        }
    }

    fn inspect(&mut self, patterns: &[Pattern], show: Show) -> Result<Inspected, Problem> {
        let inspected = match &self.inspecting {
            Inspecting::Not => return Ok(Inspected::Not),
            Inspecting::Asked => {
                for (number, kind) in (1..).zip(KINDS) {
                    output::say(&format!(
                        "{number:3} {:16} {:6} {}",
                        kind.code, kind.class, kind.criterion
                    ));
                }
                return inspect_each(patterns, |_, pattern| {
                    show(pattern).and_then(|()| self.ask_about(pattern))
                });
            }
            Inspecting::InPassing => Inspected::Not,
            Inspecting::Already(inspection) => Inspected::Wholly(inspection.clone()),
        };
        for &pattern in patterns {
            show(pattern)?;
            thread::sleep(self.backend.pace().viewing_time);
        }
        Ok(inspected)
    }
}
