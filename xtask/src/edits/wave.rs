//! A bus over time, and what an analyser makes of it.

use std::fmt::{self, Write};

use lcdrig_core::{Bus, Edge, Levels, Rate, Signal, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Low,
    High,
    Unknown,
}

impl Level {
    pub fn of(edge: &Edge, line: Signal) -> Self {
        if edge.unknown & line.mask() != 0 {
            Self::Unknown
        } else {
            edge.levels.is_high(line).into()
        }
    }

    pub fn inverted(self) -> Self {
        match self {
            Self::Low => Self::High,
            Self::High => Self::Low,
            Self::Unknown => Self::Unknown,
        }
    }
}

impl From<bool> for Level {
    fn from(is_high: bool) -> Self {
        if is_high { Self::High } else { Self::Low }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Low => "0",
            Self::High => "1",
            Self::Unknown => "x",
        })
    }
}

/// An analyser's rate, and how much later than its first sample the waveform starts.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub megahertz: u16,
    pub phase: Time,
}

impl Sampling {
    pub fn rate(self) -> Rate {
        Rate::from_mhz(self.megahertz.into())
    }

    /// When the first sample is taken that shows a change at this time.
    fn shows(self, time: Time) -> Time {
        const PS_PER_US: i64 = 1_000_000;
        let megahertz = i64::from(self.megahertz);
        let sample = ((time + self.phase).as_ps() * megahertz + PS_PER_US - 1) / PS_PER_US;
        Time::from_ps((sample * PS_PER_US + megahertz / 2) / megahertz)
    }
}

/// The first edge is the initial state, at time zero. The last marks the end, and changes nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Wave {
    pub edges: Vec<Edge>,
}

impl Wave {
    /// Of several states at one instant the last holds, and a state that changes nothing is left out.
    pub fn from_states(states: impl IntoIterator<Item = Edge>, end: Time) -> Self {
        let states = states.into_iter();
        let mut edges: Vec<Edge> = Vec::with_capacity(states.size_hint().0 + 1);
        for mut state in states {
            edges.pop_if(|last| last.time == state.time);
            if let Some(last) = edges.last() {
                // The checker's readers leave an unknown line at its last level.
                state.levels =
                    Levels(state.levels.0 & !state.unknown | last.levels.0 & state.unknown);
                if state.levels == last.levels && state.unknown == last.unknown {
                    continue;
                }
            }
            edges.push(state);
        }
        if let Some(&last) = edges.last().filter(|last| last.time < end) {
            edges.push(Edge { time: end, ..last });
        }
        Self { edges }
    }

    pub fn end(&self) -> Time {
        self.edges.last().map_or(Time::ZERO, |edge| edge.time)
    }

    /// The same waveform with one line held at a level from one time until another.
    pub fn overwritten(&self, line: Signal, level: Level, from: Time, to: Time) -> Self {
        let mut states = self.edges.clone();
        for time in [from, to] {
            let index = states.partition_point(|state| state.time <= time);
            states.insert(
                index,
                Edge {
                    time,
                    ..states[index - 1]
                },
            );
        }
        for state in &mut states {
            if state.time >= from && (state.time < to || to == self.end()) {
                match level {
                    Level::Unknown => state.unknown |= line.mask(),
                    Level::Low | Level::High => {
                        state.levels = state.levels.with(line, level == Level::High)
                    }
                }
            }
        }
        Self::from_states(states, self.end())
    }

    pub fn sampled(&self, sampling: Sampling) -> Self {
        let later = self.edges[1..].iter().map(|edge| Edge {
            time: sampling.shows(edge.time),
            ..*edge
        });
        Self::from_states(
            std::iter::once(self.edges[0]).chain(later),
            sampling.shows(self.end()),
        )
    }

    /// Unlike the product's own writer, this one keeps `x`.
    pub fn to_vcd(&self, bus: &Bus) -> String {
        let id = |line: Signal| char::from(b'a' + line.bit());
        let mut text = String::from("$timescale 1 ps $end\n$scope module lcd $end\n");
        for &line in bus.signals() {
            let _ = writeln!(text, "$var wire 1 {} {line} $end", id(line));
        }
        text.push_str("$upscope $end\n$enddefinitions $end\n");
        let mut before: Option<&Edge> = None;
        for edge in &self.edges {
            let _ = writeln!(text, "#{}", edge.time.as_ps());
            for &line in bus.signals() {
                let level = Level::of(edge, line);
                if before.is_none_or(|before| Level::of(before, line) != level) {
                    let _ = writeln!(text, "{level}{}", id(line));
                }
            }
            before = Some(edge);
        }
        text
    }
}
