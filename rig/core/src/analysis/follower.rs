//! The loop over edges: it follows the lines' levels, and hands each change to the bus's decoder.

use super::Findings;
use crate::buses::{Change, Decoder, Following};
use crate::{Bus, Edge, Levels, Time};

/// Why the loop stopped short of an edge.
pub enum Halt {
    /// Every gate is undefined: the capture has no data from here on.
    Gap,
    /// The decoder cannot tell what this edge is without the edges after it.
    Lookahead,
}

/// The lines, as of the last edge.
pub struct Follower {
    pub(super) last: Edge,
    pub(super) ever_moved: u16,
    mask: u16,
    /// Strobes, selects and reset, which keep their last level while they are undefined.
    gates: u16,
    idle: u16,
    reset: u16,
    font_select: u16,
    /// Lines that were not captured, and stand at their idle levels.
    absent: u16,
    /// The gates that the capture has a channel for.
    captured_gates: u16,
}

impl Follower {
    pub(crate) fn new(bus: &Bus, absent: u16, tied: u16) -> Self {
        Self {
            last: Edge::new(Time::ZERO, Levels(bus.idle)),
            ever_moved: 0,
            mask: bus.mask(),
            gates: bus.gates(),
            idle: bus.idle,
            reset: bus.reset.mask(),
            font_select: bus.font_select,
            absent,
            captured_gates: bus.gates() & !absent & !tied,
        }
    }

    /// The edge as the decoder sees it, given the levels before it.
    #[inline]
    pub(crate) fn settle(&self, before: Levels, edge: &Edge) -> Edge {
        let unknown = edge.unknown & self.mask & !self.absent;
        let held = unknown & self.gates;
        let levels =
            edge.levels.0 & !held & !self.absent | before.0 & held | self.idle & self.absent;
        Edge {
            time: edge.time,
            levels: Levels(levels & self.mask),
            unknown,
        }
    }

    /// The first edge of a capture, or the first after a gap.
    pub(crate) fn settle_first(&self, edge: &Edge) -> Edge {
        self.settle(Levels(self.idle), edge)
    }

    #[inline]
    pub(crate) fn is_gap(&self, settled: &Edge) -> bool {
        settled.unknown & self.captured_gates == self.captured_gates
            && settled.unknown & !self.gates != 0
    }

    /// Takes the edges up to the first that it cannot take, and gives that one's index and the reason.
    pub(crate) fn run(
        &mut self,
        edges: &[Edge],
        decoder: &mut (impl Decoder + ?Sized),
        out: &mut Findings,
    ) -> Option<(usize, Halt)> {
        let mut index = 0;
        loop {
            if self.last.unknown == 0 {
                index += self.run_while_defined(&edges[index..], decoder, out);
            }
            if let Some(halt) = self.take_any(edges.get(index)?, decoder, out) {
                return Some((index, halt));
            }
            index += 1;
        }
    }

    /// The loop for nearly every edge: no line is undefined, and the reset line and FS stand still. Gives the number
    /// of edges that it took.
    #[inline(never)]
    fn run_while_defined(
        &mut self,
        edges: &[Edge],
        decoder: &mut (impl Decoder + ?Sized),
        out: &mut Findings,
    ) -> usize {
        let rare = self.reset | self.font_select;
        let skew = out.meter.skew;
        let mut following = Following {
            edges,
            captured: self.mask & !self.absent,
            assumed: self.mask & self.absent & self.idle,
            last: self.last,
            ever_moved: self.ever_moved,
        };
        while let Some((edge, rest)) = following.edges.split_first()
            && let Some(after) = following.defined(edge)
        {
            let before = following.last.levels;
            let moved = before.0 ^ after.levels.0;
            let change = Change {
                time: edge.time,
                before,
                after: after.levels,
                moved,
                unknown_before: 0,
            };
            if moved & rare != 0 || decoder.needs_lookahead(&change, skew) {
                break;
            }
            following.last = after;
            following.edges = rest;
            if moved != 0 {
                following.ever_moved |= moved;
                out.meter.see(&after);
                decoder.step(&change, out);
                decoder.take_plain_edges(&mut following, out);
            }
        }
        self.last = following.last;
        self.ever_moved = following.ever_moved;
        edges.len() - following.edges.len()
    }

    #[inline(never)]
    fn take_any(
        &mut self,
        edge: &Edge,
        decoder: &mut (impl Decoder + ?Sized),
        out: &mut Findings,
    ) -> Option<Halt> {
        let before = self.last;
        let after = self.settle(before.levels, edge);
        let has_undefined_gate = (before.unknown | after.unknown) & self.gates != 0;
        if has_undefined_gate && self.is_gap(&after) {
            return Some(Halt::Gap);
        }
        let moved =
            (before.levels.0 ^ after.levels.0) | (before.unknown ^ after.unknown) & !self.gates;
        let change = Change {
            time: after.time,
            before: before.levels,
            after: after.levels,
            moved,
            unknown_before: before.unknown,
        };
        if decoder.needs_lookahead(&change, out.meter.skew) {
            return Some(Halt::Lookahead);
        }
        self.last = after;
        if moved != 0 {
            self.ever_moved |= moved;
            out.meter.see(&after);
            decoder.step(&change, out);
            self.follow_rare_lines(&change, out);
        }
        if has_undefined_gate {
            out.watch_undefined(&before, &after);
        }
        None
    }

    fn follow_rare_lines(&self, change: &Change, out: &mut Findings) {
        if change.moved & self.reset != 0 {
            out.reset_edge(change.after.0 & self.reset == 0, change.time);
        }
        if change.moved & self.font_select != 0 {
            out.set_font_select(change.after.0 & self.font_select != 0);
        }
    }
}
