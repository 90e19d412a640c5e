//! One line over time, and the questions that a reader of a timing diagram asks of it.

use lcdrig_core::{Signal, Time};

use super::wave::{Level, Wave};

/// A stretch of time that includes its start and not its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub from: Time,
    pub to: Time,
}

impl Span {
    pub fn length(self) -> Time {
        self.to - self.from
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.from < other.to && other.from < self.to
    }
}

pub struct Trace {
    initial: Level,
    pub changes: Vec<(Time, Level)>,
    end: Time,
}

impl Trace {
    pub fn of(wave: &Wave, line: Signal) -> Self {
        let initial = Level::of(&wave.edges[0], line);
        let mut changes = Vec::new();
        let mut before = initial;
        for edge in &wave.edges {
            let level = Level::of(edge, line);
            if level != before {
                changes.push((edge.time, level));
                before = level;
            }
        }
        Self {
            initial,
            changes,
            end: wave.end(),
        }
    }

    fn level_after(&self, changes: usize) -> Level {
        changes
            .checked_sub(1)
            .map_or(self.initial, |last| self.changes[last].1)
    }

    /// The level from this instant on.
    pub fn at(&self, time: Time) -> Level {
        self.level_after(
            self.changes
                .partition_point(|&(changed, _)| changed <= time),
        )
    }

    /// The level up to this instant.
    pub fn before(&self, time: Time) -> Level {
        self.level_after(self.changes.partition_point(|&(changed, _)| changed < time))
    }

    /// The changes after `from` and before `to`.
    pub fn changes_between(&self, from: Time, to: Time) -> &[(Time, Level)] {
        let later = &self.changes[self
            .changes
            .partition_point(|&(changed, _)| changed <= from)..];
        &later[..later
            .iter()
            .take_while(|&&(changed, _)| changed < to)
            .count()]
    }

    /// Whether it has one known level all the way. A change at either end is at its limit, and so is allowed.
    pub fn is_steady(&self, from: Time, to: Time) -> bool {
        self.at(from) != Level::Unknown && self.changes_between(from, to).is_empty()
    }

    /// Whether it has this level at any time from `from` until `to`.
    pub fn is_ever(&self, level: Level, from: Time, to: Time) -> bool {
        self.at(from) == level
            || self
                .changes_between(from, to)
                .iter()
                .any(|change| change.1 == level)
    }

    /// Every stretch at this level.
    pub fn spans(&self, level: Level) -> Vec<Span> {
        let mut spans = Vec::new();
        let mut start = (self.initial == level).then_some(Time::ZERO);
        for &(time, new_level) in &self.changes {
            if let Some(from) = start.take() {
                spans.push(Span { from, to: time });
            }
            if new_level == level {
                start = Some(time);
            }
        }
        if let Some(from) = start {
            spans.push(Span { from, to: self.end });
        }
        spans
    }
}
