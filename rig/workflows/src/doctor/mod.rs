//! Checks a bench one step at a time, says how to mend what is wrong, and drafts the bench's file.

mod analyser;
mod bench_file;
mod camera;
mod fixture;
mod leads;
mod unit;
mod wires;

use std::collections::BTreeMap;

use lcdrig_bench::Session;
use lcdrig_core::{Problem, Signal, Time, Verdict};
use serde::Serialize;

pub use bench_file::{Draft, NO_PROBE_YET, Wanted, usual_rate};

/// The part's name in the results, and its check. An error is a fault after which no other step can be done.
type Step = (&'static str, fn(&mut Visit) -> Result<Outcome, Problem>);

/// Asks nothing, and goes on after a fault where it can.
const ROUTINE: &[Step] = &[
    ("sigrok-cli", analyser::program),
    ("analyser", analyser::device),
    ("probe and target", fixture::probe),
    ("data lines", fixture::data_lines),
    ("panel", unit::answer),
    ("channel map", analyser::map),
    ("sample rate", analyser::rate),
    ("skew", analyser::skew),
];

/// Each step relies on those before it, and no unit is seated until the fixture has been proved.
const BRING_UP: &[Step] = &[
    ("sigrok-cli", analyser::program),
    ("analyser", analyser::device),
    ("probe and target", fixture::probe),
    ("empty socket", fixture::empty_socket),
    ("supply off", fixture::supply_off),
    ("supply on", fixture::supply_on),
    ("fixture's current", fixture::own_current),
    ("data lines", fixture::data_lines),
    ("channel map", analyser::map),
    ("sample rate", analyser::rate),
    ("skew", analyser::skew),
    ("known-good unit", unit::known_good),
    ("glass", unit::glass),
];

/// How a step ends.
enum Outcome {
    Good(String),
    /// It is no fault of the bench's, and proves nothing either.
    Remark(String),
    Bad(Problem),
    /// With the reason.
    NotDone(&'static str),
    /// This bench has no such part.
    NotNeeded,
}

/// Whoever is at the bench.
pub trait Person {
    /// `None` if nobody answers.
    fn ask(&mut self, question: &str) -> Result<Option<String>, Problem>;

    /// Takes each check as soon as it is done.
    fn show(&mut self, check: &Check);
}

#[derive(Clone, Copy)]
pub struct Purpose {
    pub is_bring_up: bool,
    /// The map and the skew go into a new bench file, and are not held against the present one.
    pub is_for_a_file: bool,
}

#[derive(Serialize)]
pub struct Check {
    pub part: &'static str,
    pub verdict: Verdict,
    pub found: String,
    pub next_step: Option<String>,
    /// It has found no fault of the bench's, and proves nothing either.
    #[serde(rename = "remark", skip_serializing_if = "std::ops::Not::not")]
    pub is_remark: bool,
}

#[derive(Serialize)]
pub struct NotDone {
    pub part: &'static str,
    pub reason: &'static str,
}

#[derive(Default, Serialize)]
pub struct Examination {
    pub checks: Vec<Check>,
    pub not_done: Vec<NotDone>,
    /// Each signal's channel, as far as they were found.
    pub channels: BTreeMap<&'static str, String>,
    pub samplerate_hz: Option<f64>,
    pub skew_ns: Option<f64>,
    /// What each ammeter reads with an empty socket.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub fixture_currents_ma: BTreeMap<String, f64>,
    /// The most that the skew can be, as its measurement has a resolution too.
    #[serde(skip)]
    most_skew: Option<Time>,
    #[serde(skip)]
    is_bring_up: bool,
}

/// What the steps work on, and what they have learnt so far.
struct Visit<'a> {
    session: &'a mut Session,
    person: &'a mut dyn Person,
    purpose: Purpose,
    examination: Examination,
    /// Somebody has said so, or the bench is virtual.
    is_socket_empty: bool,
    has_bad_data_lines: bool,
    /// Each signal's channel, once all are found.
    map: Option<Vec<(Signal, usize)>>,
    /// A unit is in the socket and has passed what the bus can test.
    has_unit: bool,
    /// Once the camera has seen a unit well.
    view: Option<camera::View>,
}

impl Visit<'_> {
    /// Asks until `read` understands the answer. `None` if nobody answers, or the answer is `skip`.
    fn ask<T>(
        &mut self,
        question: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Problem> {
        let mut asked = format!("{question} (or `skip`):");
        while let Some(answer) = self.person.ask(&asked)? {
            if answer.eq_ignore_ascii_case("skip") {
                break;
            }
            if let Some(value) = read(&answer) {
                return Ok(Some(value));
            }
            asked = format!("That is not understood. {question} (or `skip`):");
        }
        Ok(None)
    }

    fn confirm(&mut self, question: &str) -> Result<Option<bool>, Problem> {
        let read = |answer: &str| match answer.to_lowercase().as_str() {
            "yes" | "y" => Some(true),
            "no" | "n" => Some(false),
            _ => None,
        };
        self.ask(&format!("{question} Type yes or no"), read)
    }

    fn note(&mut self, part: &'static str, outcome: Outcome) {
        let is_remark = matches!(outcome, Outcome::Remark(_));
        let (verdict, found, next_step) = match outcome {
            Outcome::Good(found) | Outcome::Remark(found) => (Verdict::Pass, found, None),
            Outcome::Bad(problem) => (Verdict::RigFault, problem.cause, Some(problem.next_step)),
            Outcome::NotDone(reason) => {
                return self.examination.not_done.push(NotDone { part, reason });
            }
            Outcome::NotNeeded => return,
        };
        let check = Check {
            part,
            verdict,
            found,
            next_step,
            is_remark,
        };
        self.person.show(&check);
        self.examination.checks.push(check);
    }
}

const NO_ANSWER: Outcome = Outcome::NotDone("nobody has answered");
const AFTER_A_FAULT: Outcome = Outcome::NotDone("an earlier step has failed");

impl Examination {
    /// The socket is off again when this returns.
    pub fn of(session: &mut Session, purpose: Purpose, person: &mut dyn Person) -> Self {
        let mut visit = Visit {
            session,
            person,
            purpose,
            examination: Self {
                is_bring_up: purpose.is_bring_up,
                ..Self::default()
            },
            is_socket_empty: false,
            has_bad_data_lines: false,
            map: None,
            has_unit: false,
            view: None,
        };
        let steps = if purpose.is_bring_up {
            BRING_UP
        } else {
            ROUTINE
        };
        let has_camera = visit.session.backend.has_camera(&visit.session.config);
        let camera_steps = if has_camera { camera::STEPS } else { &[] };
        let mut has_stopped = false;
        for &(part, check) in steps.iter().chain(camera_steps) {
            let outcome = if has_stopped {
                AFTER_A_FAULT
            } else {
                check(&mut visit).unwrap_or_else(|problem| {
                    has_stopped = true;
                    Outcome::Bad(problem)
                })
            };
            has_stopped |= purpose.is_bring_up && matches!(outcome, Outcome::Bad(_));
            visit.note(part, outcome);
        }
        visit.session.power_off();
        visit.examination
    }

    /// A bring-up passes only with every step done. A routine check is of the parts that the bench has.
    pub fn verdict(&self) -> Verdict {
        let is_unfinished = self.is_bring_up && !self.not_done.is_empty();
        let checks = self.checks.iter().map(|check| check.verdict);
        Verdict::of_all(checks.chain(is_unfinished.then_some(Verdict::Inconclusive)))
    }
}
