//! Collects a reader's edges into batches, and cuts them to the window that was asked for.

use std::collections::VecDeque;

use lcdrig_core::analysis::{LEAD_IN_EDGES, start_of_access};
use lcdrig_core::{Bus, Edge, Levels, Problem, Time};

/// Each batch wakes the thread that analyses it, which costs as much as a thousand edges do.
const BATCH: usize = 16_384;

pub struct Sink<'a> {
    batch: Vec<Edge>,
    /// Takes a full batch, and may give back an empty one to reuse.
    deliver: &'a mut dyn FnMut(Vec<Edge>) -> Result<Vec<Edge>, Problem>,
    /// The lines that are inverted, or that have no channel and are tied high.
    flipped: u16,
    window: (Time, Time),
    /// The last edges up to the window's start, until it opens.
    before: VecDeque<Edge>,
    /// The lines, if it is known whose they are.
    pub bus: Option<Bus>,
    pub span: Option<(Time, Time)>,
    pub delivered: u64,
}

impl<'a> Sink<'a> {
    pub fn new(
        flipped: u16,
        window: (Time, Time),
        deliver: &'a mut dyn FnMut(Vec<Edge>) -> Result<Vec<Edge>, Problem>,
    ) -> Self {
        Self {
            batch: Vec::with_capacity(BATCH),
            deliver,
            flipped,
            window,
            before: VecDeque::new(),
            bus: None,
            span: None,
            delivered: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, time: Time, levels: u16, unknown: u16) -> Result<(), Problem> {
        let edge = Edge {
            time,
            levels: Levels(levels ^ self.flipped),
            unknown,
        };
        self.reach(time);
        if time <= self.window.0 {
            if self.before.len() == LEAD_IN_EDGES {
                self.before.pop_front();
            }
            self.before.push_back(edge);
        } else if time <= self.window.1 {
            self.open_window();
            self.batch.push(edge);
        }
        if self.batch.len() >= BATCH {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn push_all(&mut self, edges: &[Edge]) -> Result<(), Problem> {
        let (Some(first), Some(last)) = (edges.first(), edges.last()) else {
            return Ok(());
        };
        if first.time <= self.window.0 || last.time > self.window.1 || self.flipped != 0 {
            for edge in edges {
                self.push(edge.time, edge.levels.0, edge.unknown)?;
            }
            return Ok(());
        }
        self.reach(first.time);
        self.reach(last.time);
        self.open_window();
        self.batch.extend_from_slice(edges);
        if self.batch.len() >= BATCH {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// The capture lasts at least until then.
    #[inline]
    pub fn reach(&mut self, time: Time) {
        self.span.get_or_insert((time, time)).1 = time;
    }

    #[inline]
    fn open_window(&mut self) {
        if !self.before.is_empty() {
            self.deliver_lead_in();
        }
    }

    /// Reports give the exact times of edges. A window that opens at one keeps the whole access that it belongs to.
    #[cold]
    fn deliver_lead_in(&mut self) {
        let before = Vec::from(std::mem::take(&mut self.before));
        match (&before[..], &self.bus) {
            ([_, .., last], Some(bus)) if last.time == self.window.0 => {
                let start = start_of_access(bus, &before);
                self.batch.push(Edge {
                    time: before[start].time - Time::from_ps(1),
                    ..before[start - 1]
                });
                self.batch.extend_from_slice(&before[start..]);
            }
            ([.., last], _) => self.batch.push(Edge {
                time: self.window.0,
                ..*last
            }),
            ([], _) => {}
        }
    }

    fn flush(&mut self) -> Result<(), Problem> {
        self.delivered += self.batch.len() as u64;
        self.batch = (self.deliver)(std::mem::take(&mut self.batch))?;
        self.batch.clear();
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Problem> {
        if self.span.is_some_and(|(_, end)| end >= self.window.0) {
            self.open_window();
        }
        self.flush()
    }
}
