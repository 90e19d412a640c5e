//! The loop over edges: it follows the lines' levels, and hands each change to the bus's decoder.

use super::{Change, Decode, Findings, Roles};
use crate::{Edge, Levels, PanelSpec, Time};

/// Why the loop stopped short of an edge.
pub(super) enum Halt {
    /// Every gate is undefined: the capture has no data from here on.
    Gap,
    /// The decoder cannot tell what this edge is without the edges after it.
    Lookahead,
}

/// The lines, as of the last edge.
pub(super) struct Lines {
    pub last: Edge,
    pub ever_moved: u16,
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

impl Lines {
    pub fn new(spec: &PanelSpec, roles: &Roles, absent: u16, tied: u16) -> Self {
        Self {
            last: Edge::new(Time::ZERO, Levels(roles.idle)),
            ever_moved: 0,
            mask: spec.controller.mask(),
            gates: roles.gates(),
            idle: roles.idle,
            reset: roles.reset.mask(),
            font_select: roles.font_select,
            absent,
            captured_gates: roles.gates() & !absent & !tied,
        }
    }

    /// The edge as the decoder sees it, given the levels before it.
    #[inline]
    pub fn settle(&self, before: Levels, edge: &Edge) -> Edge {
        let unknown = edge.unknown & self.mask & !self.absent;
        let held = unknown & self.gates;
        let levels = edge.levels.0 & !held & !self.absent | before.0 & held | self.idle & self.absent;
        Edge { time: edge.time, levels: Levels(levels & self.mask), unknown }
    }

    /// The first edge of a capture, or the first after a gap.
    pub fn settle_first(&self, edge: &Edge) -> Edge {
        self.settle(Levels(self.idle), edge)
    }

    #[inline]
    pub fn is_gap(&self, settled: &Edge) -> bool {
        settled.unknown & self.captured_gates == self.captured_gates && settled.unknown & !self.gates != 0
    }

    /// Takes the edges up to the first that it cannot take, and gives that one's index and the reason.
    #[inline]
    pub fn run(&mut self, edges: &[Edge], decoder: &mut impl Decode, out: &mut Findings) -> Option<(usize, Halt)> {
        for (index, edge) in edges.iter().enumerate() {
            let before = self.last;
            let after = self.settle(before.levels, edge);
            let has_undefined_gate = (before.unknown | after.unknown) & self.gates != 0;
            if has_undefined_gate && self.is_gap(&after) {
                return Some((index, Halt::Gap));
            }
            let moved = (before.levels.0 ^ after.levels.0) | (before.unknown ^ after.unknown) & !self.gates;
            let change = Change {
                time: after.time,
                before: before.levels,
                after: after.levels,
                moved,
                unknown_before: before.unknown,
            };
            if decoder.needs_lookahead(&change, out.meter.skew) {
                return Some((index, Halt::Lookahead));
            }
            self.last = after;
            if moved != 0 {
                self.ever_moved |= moved;
                out.meter.see(&after);
                decoder.step(&change, out);
                if moved & (self.reset | self.font_select) != 0 {
                    self.follow_rare_lines(&change, out);
                }
            }
            if has_undefined_gate {
                out.watch_undefined(&before, &after);
            }
        }
        None
    }

    #[cold]
    fn follow_rare_lines(&self, change: &Change, out: &mut Findings) {
        if change.moved & self.reset != 0 {
            out.reset_edge(change.after.0 & self.reset == 0, change.time);
        }
        if change.moved & self.font_select != 0 {
            out.set_font_select(change.after.0 & self.font_select != 0);
        }
    }
}
