//! The unit under test, as the stages reach it.

use std::ops::Range;

use lcdrig_core::{Blame, Controller, Finding, PanelSpec, Problem, Signal, Time};
use lcdrig_record::unit::Diagnosis;
use lcdrig_scenario::Transcript;
use lcdrig_scenario::driver::{Driver, SLOW_READ, Setup};
use lcdrig_scenario::timing::Timing;
use lcdrig_wire::host::{Batch, Bench, BrokenOff, IsComplete, Played, Sampling};

use lcdrig_wire::Ending;

use crate::Context;

/// Why a stage ends early.
pub enum Stop {
    /// Something is wrong with the unit.
    Fault(Box<(Diagnosis, Finding)>),
    Rig(Problem),
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::Rig(problem)
    }
}

pub type Result<T> = std::result::Result<T, Stop>;

/// `kind` and `place` are as `--fault` would give them.
pub fn fault<T>(kind: &str, place: impl ToString, message: impl Into<String>, next_step: &str) -> Result<T> {
    let diagnosis = Diagnosis { kind: kind.into(), place: place.to_string() };
    Err(Stop::Fault(Box::new((diagnosis, Finding::error(kind, Blame::Panel, message, next_step)))))
}

pub const RESEAT: &str = "Reseat the unit. If a known-good one passes in the same socket, reject this one.";
pub const REJECT: &str = "Reject the unit.";

pub struct Probe<'a> {
    pub context: &'a Context,
    bench: &'a mut dyn Bench,
    pub bus_time: Time,
    /// A rig fault that has left a batch's whole reply. It is held back until that reply has been judged.
    held_fault: Option<Problem>,
    /// A failure that has been seen, and whose cause is still being sought. It stands if the rig breaks down first.
    pub unexplained: Option<String>,
}

impl Bench for Probe<'_> {
    fn sampling(&self) -> Option<Sampling> {
        self.bench.sampling()
    }

    fn play(
        &mut self,
        batch: &Batch,
        longest: Time,
        capture: Option<IsComplete>,
    ) -> std::result::Result<Played, BrokenOff> {
        self.check_rig()?;
        let is_captured = capture.is_some();
        let played = match self.bench.play(batch, longest, capture) {
            Err(BrokenOff { problem, data, report: Some(report) })
                if !is_captured && report.ending == Ending::Finished =>
            {
                self.held_fault = Some(problem);
                Played { report, data, edges: Vec::new() }
            }
            played => played?,
        };
        self.bus_time += Time::from_us(played.report.micros.into());
        Ok(played)
    }
}

impl<'a> Probe<'a> {
    pub fn new(context: &'a Context, bench: &'a mut dyn Bench) -> Self {
        Self { context, bench, bus_time: Time::ZERO, held_fault: None, unexplained: None }
    }

    /// Has to be asked at the end of the work, since the last batch may have left a fault of the rig.
    pub fn check_rig(&mut self) -> std::result::Result<(), Problem> {
        self.held_fault.take().map_or(Ok(()), Err)
    }

    pub fn setup(&self) -> &'a Setup {
        &self.context.setup
    }

    pub fn spec(&self) -> &'a PanelSpec {
        &self.context.setup.spec
    }

    pub fn is_ks0108(&self) -> bool {
        self.spec().controller == Controller::Ks0108
    }

    pub fn chips(&self) -> Range<usize> {
        0..1 + usize::from(self.is_ks0108())
    }

    /// Every host timing far from its limit, so that a weak part works too.
    pub fn roomy(&self) -> Timing {
        Timing { resolving: Time::from_ns(200), round_trip: self.context.round_trip.1, ..Timing::default() }
    }

    /// As `roomy`, and slow enough for any access time.
    pub fn gentle(&self) -> Timing {
        Timing { read_pulse: SLOW_READ, ..self.roomy() }
    }

    pub fn driver(&self, timing: &Timing) -> Result<Driver> {
        Ok(Driver::new(self.setup(), timing)?)
    }

    /// A stall is a fault of the unit's.
    pub fn run(&mut self, driver: Driver) -> Result<Vec<u8>> {
        let transcript = driver.play(self)?;
        self.check_stall(&transcript).map(|()| transcript.data)
    }

    pub fn check_stall(&self, transcript: &Transcript) -> Result<()> {
        let Some(stall) = transcript.stall else { return Ok(()) };
        let chip = usize::from(self.is_ks0108() && u16::from(stall.lines) << 8 & Signal::Cs2.mask() != 0);
        self.stuck_busy(chip, stall.status)
    }

    pub fn stuck_busy<T>(&self, chip: usize, status: u8) -> Result<T> {
        fault(
            "stuck-busy",
            chip + 1,
            format!("{} never becomes ready: its status stays {status:02X}", self.chip_name(chip)),
            REJECT,
        )
    }

    pub fn chip_name(&self, chip: usize) -> &'static str {
        match (self.is_ks0108(), (chip == 1) != self.spec().glass.cs1_is_right) {
            (false, _) => "the controller",
            (true, false) => "the left chip",
            (true, true) => "the right chip",
        }
    }

    /// A RAM address in the datasheet's terms.
    pub fn place(&self, address: usize) -> String {
        match self.is_ks0108() {
            true => {
                format!("{}, page {}, column {}", &self.chip_name(address / 512)[4..], address / 64 % 8, address % 64)
            }
            false => format!("address {address:04X}"),
        }
    }

    pub fn pin(&self, line: Signal) -> String {
        self.spec().pin_of(line).map_or("?".into(), |pin| pin.to_string())
    }
}
