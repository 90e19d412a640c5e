//! What a waveform does, found without the checker: list the strobes, hold each against the datasheet, and ask the
//! pin-level panel what the glass shows. It is written to be plainly right, not to be fast.

mod busy;
mod ks0108;
mod st7565r;
mod t6963c;

use std::fmt;

use lcdrig_core::{BusKind, Image, PanelSpec, Row, Signal, Time};
use lcdrig_panel::{Panel, Part};

use super::trace::{Span, Trace};
use super::wave::{Level, Wave};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cycle {
    Command,
    WriteData,
    ReadStatus,
    ReadData,
}

/// What reaches the controller, without its timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Reset,
    Access {
        chip: usize,
        cycle: Cycle,
        byte: u8,
    },
    /// The level at which a T6963C's FS is left.
    Font(Level),
}

#[derive(Clone, Copy, Debug)]
pub struct Note {
    pub what: &'static str,
    pub at: Time,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.what, self.at.exact())
    }
}

#[derive(Default)]
pub struct Reading {
    pub events: Vec<Event>,
    pub first_access_ends: Option<Time>,
    /// The first limit or rule that was found broken.
    pub breach: Option<Note>,
    /// The first thing of which the datasheets do not say whether it is legal.
    pub open_point: Option<Note>,
}

impl Reading {
    fn breaks(&mut self, what: &'static str, at: Time) {
        self.breach.get_or_insert(Note { what, at });
    }

    fn leaves_open(&mut self, what: &'static str, at: Time) {
        self.open_point.get_or_insert(Note { what, at });
    }

    fn add_access(&mut self, chip: usize, cycle: Cycle, byte: u8, end: Time) {
        self.events.push(Event::Access { chip, cycle, byte });
        self.first_access_ends.get_or_insert(end);
    }
}

pub fn read(spec: &PanelSpec, wave: &Wave) -> Reading {
    let mut reading = Reading::default();
    match spec.bus.kind {
        BusKind::Motorola => ks0108::read(spec, wave, &mut reading),
        BusKind::Intel => t6963c::read(spec, wave, &mut reading),
        BusKind::FourWire | BusKind::ThreeWire => st7565r::read(spec, wave, &mut reading),
    }
    if reading.first_access_ends.is_none() {
        reading.breaks("no traffic", Time::ZERO);
    }
    reading
}

/// Whether the pin-level panel ends up showing the golden, whatever its RAM and registers held at power-up.
pub fn glass_shows(spec: &PanelSpec, wave: &Wave, golden: &Image) -> bool {
    const POWER_UPS: u64 = 6;
    (0..POWER_UPS).all(|seed| {
        let mut part = Part::typical(lcdrig_controllers::simulated(spec), spec, seed);
        // Busy time is judged from the polls in the waveform, which this part did not answer.
        part.busy.fill(Time::ZERO);
        // No datasheet promises that a T6963C's RAM repeats through its address space.
        part.external_ram_bytes = 0x1_0000;
        let mut panel = Panel::new(spec, part, &[]);
        panel.set_power(true, Time::ZERO, wave.edges[0].levels);
        for edge in &wave.edges[1..] {
            panel.update(edge.time, edge.levels);
        }
        panel.glass() == *golden
    })
}

fn limit(spec: &PanelSpec, row: Row) -> Time {
    spec.limit(row)
        .expect("a built-in spec has every row of its controller")
}

struct DataLines([Trace; 8]);

impl DataLines {
    fn of(wave: &Wave) -> Self {
        Self(Signal::DATA.map(|line| Trace::of(wave, line)))
    }

    fn are_steady(&self, from: Time, to: Time) -> bool {
        self.0.iter().all(|line| line.is_steady(from, to))
    }

    fn byte_before(&self, time: Time) -> u8 {
        self.0.iter().rev().fold(0, |byte, line| {
            byte << 1 | u8::from(line.before(time) == Level::High)
        })
    }

    /// Whether the lines stand from just before the end of a read until its hold time is over.
    fn are_held(&self, end: Time, hold: Time) -> bool {
        self.are_steady(end - Time::from_ps(1), end + hold)
    }

    /// Whether they do so but for these flags of a status, which may go to `ready`.
    fn are_held_until_ready(&self, end: Time, hold: Time, flags: u8, ready: Level) -> bool {
        self.0.iter().enumerate().all(|(bit, line)| {
            let is_flag = flags >> bit & 1 == 1;
            line.is_steady(end - Time::from_ps(1), end + hold)
                || is_flag && line.before(end + hold) == ready
        })
    }
}

/// The reset pulses, which the caller takes in turn as it goes through the strobes.
struct Resets {
    pulses: Vec<Span>,
    taken: usize,
}

impl Resets {
    fn read(wave: &Wave, shortest: Time, reading: &mut Reading) -> Self {
        let trace = Trace::of(wave, Signal::RES);
        for span in unknown_spans(&trace) {
            reading.breaks("the reset line is unknown", span.from);
        }
        let pulses = trace.spans(Level::Low);
        for pulse in &pulses {
            let is_whole = pulse.from > Time::ZERO && pulse.to < wave.end();
            if is_whole && pulse.length() < shortest {
                reading.breaks("short reset", pulse.from);
            }
        }
        Self { pulses, taken: 0 }
    }

    /// Whether a reset has begun before this time and since the last call.
    fn take_before(&mut self, time: Time, reading: &mut Reading) -> bool {
        let begun = self.pulses.partition_point(|pulse| pulse.from < time);
        let is_new = begun > self.taken;
        self.taken = begun;
        if is_new {
            reading.events.push(Event::Reset);
        }
        is_new
    }

    fn check_strobe(&self, strobe: Span, reading: &mut Reading) {
        for pulse in &self.pulses {
            if pulse.from < strobe.to && strobe.to < pulse.to {
                reading.breaks("access during reset", strobe.to);
            } else if pulse.from <= strobe.to && strobe.from <= pulse.to {
                reading.leaves_open("a reset covers part of a strobe", strobe.to);
            }
        }
    }
}

/// Where a line is unknown, except at the very start, as a simulator's lines are.
fn unknown_spans(trace: &Trace) -> Vec<Span> {
    let mut spans = trace.spans(Level::Unknown);
    spans.retain(|span| span.from > Time::ZERO);
    spans
}
