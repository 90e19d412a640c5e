//! The host's side: batches, and the benches that play them.

use lcdrig_core::analysis::Resolution;
use lcdrig_core::{Edge, Problem, Time};

use crate::{FRAME_BYTES, Op, Report, frame};

/// Encoded operations.
#[derive(Clone, Debug, Default)]
pub struct Batch(Vec<u8>);

impl Batch {
    pub fn of<'a>(ops: impl IntoIterator<Item = Op<'a>>) -> Self {
        let mut batch = Self::default();
        for op in ops {
            batch.push(op);
        }
        batch
    }

    pub fn push(&mut self, op: Op) {
        self.0 = postcard::to_extend(&op, std::mem::take(&mut self.0)).expect("a vector has room");
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn ops(&self) -> impl Iterator<Item = Op<'_>> {
        crate::ops(&self.0).flatten()
    }
}

/// `None` if the message is too long for the firmware.
pub fn framed(message: &impl serde::Serialize) -> Option<Vec<u8>> {
    frame::encode(
        message,
        &mut vec![0; FRAME_BYTES],
        &mut vec![0; FRAME_BYTES],
    )
    .map(Vec::from)
}

/// How a bench sees the bus.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub resolution: Resolution,
    pub skew: Time,
    /// The longest batch that a buffered analyser holds.
    pub window: Option<Time>,
    /// Lines that have no lead.
    pub absent: u16,
}

pub struct Played {
    pub report: Report,
    pub data: Vec<u8>,
    /// The first gives the levels before the batch. Empty if it was not captured.
    pub edges: Vec<Edge>,
}

/// A batch that a fault of the rig broke off, with what the panel had answered by then. Those answers still count.
#[derive(Debug)]
pub struct BrokenOff {
    pub problem: Problem,
    /// The start of the reply's data, or all of it.
    pub data: Vec<u8>,
    /// How the batch ended, if that is known. `data` is then all that it replied.
    pub report: Option<Report>,
}

impl From<Problem> for BrokenOff {
    fn from(problem: Problem) -> Self {
        Self {
            problem,
            data: Vec::new(),
            report: None,
        }
    }
}

/// What a capture has to show before it can be stopped.
pub type IsComplete<'a> = &'a mut dyn FnMut(&Report, &[Edge]) -> bool;

pub trait Bench {
    /// `None` with no analyser.
    fn sampling(&self) -> Option<Sampling>;

    /// `longest` bounds the batch's time on a working rig. With `capture`, the bus is captured too.
    fn play(
        &mut self,
        batch: &Batch,
        longest: Time,
        capture: Option<IsComplete>,
    ) -> Result<Played, BrokenOff>;
}
