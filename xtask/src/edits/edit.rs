//! Single edits. Each kind comes down to holding one line at one level for a while.

use std::fmt;

use fastrand::Rng;
use lcdrig_core::{Signal, Time};

use super::trace::Trace;
use super::traffic::{IDLE_AT_START, Traffic};
use super::wave::{Level, Wave};

const NANOSECOND: Time = Time::from_ns(1);
const LONGEST_PULSE: Time = Time::from_us(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Moved,
    Dropped,
    Glitch,
    Repeated,
    Undefined,
    Stuck,
}

#[derive(Clone, Copy, Debug)]
pub struct Edit {
    pub kind: Kind,
    pub line: Signal,
    level: Level,
    from: Time,
    to: Time,
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            kind,
            line,
            level,
            from,
            to,
        } = self;
        let kind = match kind {
            Kind::Moved => "edge moved",
            Kind::Dropped => "edge dropped",
            Kind::Glitch => "glitch",
            Kind::Repeated => "pulse repeated",
            Kind::Undefined => "undefined",
            Kind::Stuck => "stuck",
        };
        write!(
            f,
            "{kind}: {line} is {level} from {} for {}",
            from.exact(),
            (*to - *from).exact()
        )
    }
}

/// An edit that changes the traffic, and the waveform that it gives.
pub fn draw(traffic: &Traffic, random: &mut Rng) -> (Edit, Wave) {
    use Kind::*;
    const MIX: [Kind; 16] = [
        Moved, Moved, Moved, Moved, Moved, Dropped, Dropped, Dropped, Glitch, Glitch, Glitch,
        Repeated, Undefined, Undefined, Undefined, Stuck,
    ];
    let kind = MIX[random.usize(..MIX.len())];
    loop {
        let Some(edit) = try_draw(kind, traffic, random) else {
            continue;
        };
        let wave = traffic
            .wave
            .overwritten(edit.line, edit.level, edit.from, edit.to);
        if wave != traffic.wave {
            return (edit, wave);
        }
    }
}

/// `None` where the edit has no room at the place that was drawn.
fn try_draw(kind: Kind, traffic: &Traffic, random: &mut Rng) -> Option<Edit> {
    let end = traffic.wave.end();
    let line = draw_line(traffic, random);
    let place = draw_place(&traffic.wave, random);
    let trace = Trace::of(&traffic.wave, line);
    let next = trace.changes.partition_point(|&(time, _)| time < place);
    let change_time = |index: usize| trace.changes.get(index).map_or(end, |change| change.0);
    let (level, from, to) = match kind {
        Kind::Moved => {
            let &(time, level) = trace.changes.get(next)?;
            let earliest = next.checked_sub(1).map_or(Time::ZERO, change_time);
            let target = draw_time_near(time, traffic, random);
            if target <= earliest || target >= change_time(next + 1) {
                return None;
            }
            if target < time {
                (level, target, time)
            } else {
                (level.inverted(), time, target)
            }
        }
        Kind::Dropped => {
            let &(time, level) = trace.changes.get(next)?;
            (level.inverted(), time, change_time(next + 1))
        }
        Kind::Glitch => {
            let from = draw_time_near(place, traffic, random);
            let to = from + draw_length(LONGEST_PULSE, random);
            if !trace.is_steady(from - NANOSECOND, to + NANOSECOND) {
                return None;
            }
            (trace.at(from).inverted(), from, to)
        }
        Kind::Repeated => {
            let &(start, level) = trace.changes.get(next)?;
            let width = change_time(next + 1) - start;
            let room = change_time(next + 2) - change_time(next + 1) - width - NANOSECOND;
            if room < NANOSECOND {
                return None;
            }
            let from = start + width + draw_length(room, random);
            (level, from, from + width)
        }
        // A simulator's lines are unknown until its design comes out of reset.
        Kind::Undefined if random.u8(..32) == 0 => (
            Level::Unknown,
            Time::ZERO,
            draw_length(IDLE_AT_START / 2, random),
        ),
        Kind::Undefined => {
            let from = draw_time_near(place, traffic, random);
            let to = from + draw_length(LONGEST_PULSE, random);
            if from <= traffic.first_access_ends || to >= end {
                return None;
            }
            (Level::Unknown, from, to)
        }
        Kind::Stuck => (
            random.bool().into(),
            if random.bool() { Time::ZERO } else { place },
            end,
        ),
    };
    (Time::ZERO <= from && from < to && to <= end).then_some(Edit {
        kind,
        line,
        level,
        from,
        to,
    })
}

/// A control line is drawn three times as often as a data line.
fn draw_line(traffic: &Traffic, random: &mut Rng) -> Signal {
    let lines = traffic.spec.bus.signals();
    loop {
        let line = lines[random.usize(..lines.len())];
        if !Signal::DATA.contains(&line) || random.u8(..3) == 0 {
            return line;
        }
    }
}

/// The time of an edge. The start and the end are favoured, since the reset, most commands and the reads are there.
fn draw_place(wave: &Wave, random: &mut Rng) -> Time {
    let count = wave.edges.len();
    let favoured = count.min(300);
    let index = match random.u8(..3) {
        0 => random.usize(..favoured),
        1 => random.usize(count - favoured..count),
        _ => random.usize(..count),
    };
    wave.edges[index].time
}

/// Half of the times are on a nearby edge or one limit away from it, give or take a nanosecond.
fn draw_time_near(time: Time, traffic: &Traffic, random: &mut Rng) -> Time {
    let sign = if random.bool() { 1 } else { -1 };
    if random.bool() {
        return time + draw_length(LONGEST_PULSE, random) * sign;
    }
    let edges = &traffic.wave.edges;
    let index = edges.partition_point(|edge| edge.time < time) + random.usize(..=6);
    let anchor = edges[index.saturating_sub(3).min(edges.len() - 1)].time;
    let mut distances: Vec<Time> = traffic
        .spec
        .timing
        .values()
        .filter_map(|limit| limit.min.or(limit.max))
        .collect();
    distances.extend([Time::ZERO; 2]);
    anchor + distances[random.usize(..distances.len())] * sign + Time::from_ns(random.i64(-1..=1))
}

/// Whole nanoseconds from 1 to `longest`, with every octave equally likely.
fn draw_length(longest: Time, random: &mut Rng) -> Time {
    let longest = longest.as_ps() / 1000;
    let octave = 1 << random.u32(..=longest.ilog2());
    Time::from_ns(random.i64(octave..=longest.min(2 * octave - 1)))
}
