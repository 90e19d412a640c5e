//! Collects a reader's edges into batches, and cuts them to the window that was asked for.

use lcdrig_core::{Edge, Levels, Problem, Time};

const BATCH: usize = 4096;

pub struct Sink<'a> {
    batch: Vec<Edge>,
    /// Takes a full batch, and may give back an empty one to reuse.
    deliver: &'a mut dyn FnMut(Vec<Edge>) -> Result<Vec<Edge>, Problem>,
    /// The lines that are inverted, or that have no channel and are tied high.
    flipped: u16,
    window: (Time, Time),
    /// The levels that hold when the window opens.
    before: Option<Edge>,
    pub span: Option<(Time, Time)>,
    pub delivered: u64,
}

impl<'a> Sink<'a> {
    pub fn new(
        flipped: u16,
        window: (Time, Time),
        deliver: &'a mut dyn FnMut(Vec<Edge>) -> Result<Vec<Edge>, Problem>,
    ) -> Self {
        Self { batch: Vec::with_capacity(BATCH), deliver, flipped, window, before: None, span: None, delivered: 0 }
    }

    #[inline]
    pub fn push(&mut self, time: Time, levels: u16, unknown: u16) -> Result<(), Problem> {
        let edge = Edge { time, levels: Levels(levels ^ self.flipped), unknown };
        self.reach(time);
        if time <= self.window.0 {
            self.before = Some(edge);
        } else if time <= self.window.1 {
            self.open_window();
            self.batch.push(edge);
        }
        if self.batch.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    pub fn push_all(&mut self, edges: &[Edge]) -> Result<(), Problem> {
        let (Some(first), Some(last)) = (edges.first(), edges.last()) else { return Ok(()) };
        if first.time <= self.window.0 || last.time > self.window.1 || self.flipped != 0 {
            return edges.iter().try_for_each(|edge| self.push(edge.time, edge.levels.0, edge.unknown));
        }
        self.reach(first.time);
        self.reach(last.time);
        self.open_window();
        self.batch.extend_from_slice(edges);
        if self.batch.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    /// The capture lasts at least until then.
    #[inline]
    pub fn reach(&mut self, time: Time) {
        self.span.get_or_insert((time, time)).1 = time;
    }

    #[inline]
    fn open_window(&mut self) {
        if let Some(before) = self.before.take() {
            self.batch.push(Edge { time: self.window.0, ..before });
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
