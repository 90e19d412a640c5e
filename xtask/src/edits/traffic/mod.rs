//! Legal traffic, written from the datasheets. Each style resets the module and draws a whole picture.

mod ks0108;
mod st7565r;
mod t6963c;

use super::Controller;
use lcdrig_core::{Edge, Image, Levels, PanelSpec, Row, Signal, Time};

use super::oracle::{self, Event};
use super::wave::Wave;
use crate::shell::Result;

/// No line moves before this.
pub const IDLE_AT_START: Time = Time::from_us(2);

pub struct Traffic {
    pub style: String,
    pub spec: PanelSpec,
    pub wave: Wave,
    /// The picture that the traffic was built to draw.
    pub golden: Image,
    pub events: Vec<Event>,
    pub first_access_ends: Time,
}

impl Traffic {
    /// Refuses traffic that the oracle objects to, or that the pin-level panel does not show as it was meant.
    fn new(style: String, spec: &PanelSpec, wave: Wave, golden: Image) -> Result<Self> {
        let style = format!("{} {style}", spec.name);
        let reading = oracle::read(spec, &wave);
        if let Some(note) = reading.breach.or(reading.open_point) {
            return Err(
                format!("the traffic `{style}` is not legal before any edit: {note}").into(),
            );
        }
        if !oracle::glass_shows(spec, &wave, &golden) {
            return Err(format!(
                "the traffic `{style}` does not draw its golden on the simulated panel"
            )
            .into());
        }
        let first_access_ends = reading
            .first_access_ends
            .ok_or("the traffic has no access")?;
        Ok(Self {
            style,
            spec: spec.clone(),
            wave,
            golden,
            events: reading.events,
            first_access_ends,
        })
    }
}

pub fn all_styles(controller: Controller) -> Result<Vec<Traffic>> {
    match controller {
        Controller::Ks0108 => ks0108::all_styles(),
        Controller::T6963c => t6963c::all_styles(),
        Controller::St7565r => st7565r::all_styles(),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Pace {
    Polling,
    Waiting,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Timing {
    Roomy,
    AtLimit,
}

impl Timing {
    /// The time that this style gives to a row of the module's table.
    fn of(self, spec: &PanelSpec, row: Row) -> Time {
        let limit = spec
            .limit(row)
            .expect("a built-in spec has every row of its controller");
        match self {
            Self::AtLimit => limit,
            Self::Roomy if row.is_maximum() => limit / 3,
            // Enough to pass at 24 MHz.
            Self::Roomy => limit + Time::from_ns(130),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bus {
    Own,
    /// Another device has traffic on it, faster than the module could take.
    Shared,
}

/// Bytes that use every data line, the same in every run.
fn pattern(count: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(128 * 64);
    (0..count).map(|_| random.u8(..)).collect()
}

/// Draws a waveform from left to right.
struct Pen {
    now: Time,
    levels: Levels,
    states: Vec<Edge>,
}

impl Pen {
    /// Starts with these lines high, and gives a reset pulse.
    fn after_reset(high_lines: &[Signal], pulse: Time, recovery: Time) -> Self {
        let mut pen = Self {
            now: Time::ZERO,
            levels: Levels::default(),
            states: Vec::new(),
        };
        pen.set(Signal::RES, true);
        for &line in high_lines {
            pen.set(line, true);
        }
        pen.wait(IDLE_AT_START);
        pen.set(Signal::RES, false);
        pen.wait(pulse);
        pen.set(Signal::RES, true);
        pen.wait(recovery);
        pen
    }

    fn set(&mut self, line: Signal, is_high: bool) {
        self.levels = self.levels.with(line, is_high);
        self.states.push(Edge::new(self.now, self.levels));
    }

    fn set_data(&mut self, byte: u8) {
        self.levels = self.levels.with_data(byte);
        self.states.push(Edge::new(self.now, self.levels));
    }

    fn wait(&mut self, time: Time) {
        self.now += time;
    }

    fn wait_until(&mut self, time: Time) {
        self.now = self.now.max(time);
    }

    fn finish(self) -> Wave {
        Wave::from_states(self.states, self.now + Time::from_us(20))
    }
}
