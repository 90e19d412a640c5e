//! The buses' decoders, which turn edges into timing intervals and transactions.
//!
//! A decoder knows no controller. The controller that makes one tells it the little that differs, and learns of each
//! transaction through its replay.

mod four_wire;
mod intel;
mod motorola;
mod three_wire;

pub use four_wire::FourWire;
pub use intel::Intel;
pub use motorola::{Assembler, Motorola};
pub use three_wire::{Framing, ThreeWire};

use crate::analysis::{Findings, Follower, Halt};
use crate::controller::Byte;
use crate::{Edge, Levels, Signal, Time};

/// Everything that changes at one instant.
#[derive(Clone, Copy)]
pub struct Change {
    pub time: Time,
    pub before: Levels,
    pub after: Levels,
    /// Also the data and address lines that became, or ceased to be, undefined.
    pub moved: u16,
    pub unknown_before: u16,
}

impl Change {
    #[inline]
    pub fn rose(&self, signal: Signal) -> bool {
        !self.before.0 & self.after.0 & signal.mask() != 0
    }

    #[inline]
    pub fn fell(&self, signal: Signal) -> bool {
        self.before.0 & !self.after.0 & signal.mask() != 0
    }

    #[inline]
    pub fn byte_before(&self) -> Byte {
        Byte {
            value: self.before.data(),
            known: !(self.unknown_before as u8),
        }
    }
}

/// The edges after the one that a decoder has just taken.
pub struct Following<'a> {
    pub(crate) edges: &'a [Edge],
    /// The lines that the capture has, and the levels of the others.
    pub(crate) captured: u16,
    pub(crate) assumed: u16,
    /// The last edge that has been taken, and the lines that have moved up to it.
    pub(crate) last: Edge,
    pub(crate) ever_moved: u16,
}

impl Following<'_> {
    /// The edge as a decoder sees it, if no line is undefined.
    #[inline(always)]
    pub(crate) fn defined(&self, edge: &Edge) -> Option<Edge> {
        (edge.unknown & self.captured == 0).then(|| {
            Edge::new(
                edge.time,
                Levels(edge.levels.0 & self.captured | self.assumed),
            )
        })
    }
}

/// One bus's decoder. Only this crate can implement it.
pub trait Decoder: Send {
    fn step(&mut self, change: &Change, out: &mut Findings);

    /// May take plain edges that follow a step, with the result that `step` would have for each, only faster.
    #[inline(always)]
    fn take_plain_edges(&mut self, _following: &mut Following, _out: &mut Findings) {}

    /// Accounts for an access that is still under way where the capture ends, with the lines at these levels.
    fn finish(&mut self, levels: Levels, end: Time, out: &mut Findings);

    /// Whether only later edges can tell where an access begins, in a capture that starts at these levels.
    fn needs_lookahead_at_start(&mut self, _levels: Levels) -> bool {
        false
    }

    /// Whether only later edges can tell what this change is.
    #[inline]
    fn needs_lookahead(&self, _change: &Change, _skew: Time) -> bool {
        false
    }

    /// Takes the last decoded edge and those after it, up to the end of the transfer. They are decoded afterwards.
    fn look_ahead(&mut self, _edges: &[Edge], _out: &mut Findings) {}

    /// Takes a whole chunk of edges. It is compiled for each decoder, so no call in the loop over edges is dynamic.
    fn run(
        &mut self,
        follower: &mut Follower,
        edges: &[Edge],
        out: &mut Findings,
    ) -> Option<(usize, Halt)> {
        follower.run(edges, self, out)
    }
}
