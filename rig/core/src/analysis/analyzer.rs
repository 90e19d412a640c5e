//! Feeds edges to the controller's decoder, and looks after what all three share: reset, undefined levels and gaps.

use super::{Analysis, Change, Decode, Findings, Frame, Resolution, Rule, Settings, Transaction, judge};
use crate::controllers::{Meaning, Replay, ks0108, st7565r, t6963c};
use crate::{Controller, Edge, Image, Levels, PanelSpec, Signal, Time};

/// The most edges that are held back while a serial capture's byte boundaries are sought.
const LONGEST_PRELUDE: usize = 200_000;
/// Every controller has its reset on this bit.
const RESET: u16 = Signal::Res.mask();

enum Decoder {
    Ks0108(ks0108::Decoder),
    T6963c(t6963c::Decoder),
    St7565r(st7565r::Decoder),
}

impl Decoder {
    fn new(spec: &PanelSpec) -> Self {
        match spec.controller {
            Controller::Ks0108 => Self::Ks0108(ks0108::Decoder::new(spec)),
            Controller::T6963c => Self::T6963c(t6963c::Decoder::new(spec)),
            Controller::St7565r => Self::St7565r(st7565r::Decoder::default()),
        }
    }
}

/// The lines, as of the last edge.
pub(super) struct Lines {
    pub last: Edge,
    pub ever_moved: u16,
    mask: u16,
    /// Strobes, selects and reset, which count as inactive while they are undefined.
    gates: u16,
    inactive: u16,
    /// Lines whose changes take the slow path.
    watched: u16,
    /// Lines that were not captured, and stand at their usual levels.
    absent: u16,
}

impl Lines {
    fn new(spec: &PanelSpec, absent: u16) -> Self {
        let mask_of = |signals: &[Signal]| signals.iter().fold(0, |mask, signal| mask | signal.mask());
        let (gates, low, watched) = match spec.controller {
            Controller::Ks0108 => {
                let selects = mask_of(&[Signal::Cs1, Signal::Cs2]);
                (Signal::E.mask() | selects, Signal::E.mask() | if spec.selects(true) { selects } else { 0 }, 0)
            }
            Controller::T6963c => {
                let fs = Signal::Fs.mask();
                (mask_of(&[Signal::Wr, Signal::Rd, Signal::Ce]), if spec.glass.fs_high_is_8_dots { 0 } else { fs }, fs)
            }
            Controller::St7565r => (Signal::Cs.mask(), 0, 0),
        };
        let (last, mask) = (Edge::new(Time::ZERO, Levels(0)), spec.controller.mask());
        Self { last, ever_moved: 0, mask, gates: gates | RESET, inactive: !low, watched: watched | RESET, absent }
    }

    #[inline]
    fn settle(&self, edge: &Edge) -> Edge {
        let unknown = edge.unknown & self.mask & !self.absent;
        let assumed = unknown & self.gates | self.absent;
        Edge {
            time: edge.time,
            levels: Levels((edge.levels.0 & !assumed | self.inactive & assumed) & self.mask),
            unknown,
        }
    }

    #[inline]
    fn is_gap(&self, settled: &Edge) -> bool {
        settled.unknown != 0
            && settled.unknown & self.gates == self.gates & !self.absent
            && settled.unknown & !self.gates != 0
    }

    /// Gives the number of edges taken, which is short of all where a gap begins.
    #[inline]
    fn run(&mut self, edges: &[Edge], decoder: &mut impl Decode, out: &mut Findings) -> usize {
        for (index, edge) in edges.iter().enumerate() {
            let (before, after) = (self.last, self.settle(edge));
            if self.is_gap(&after) {
                return index;
            }
            self.last = after;
            let moved = before.levels.0 ^ after.levels.0 | (before.unknown ^ after.unknown) & Levels::DATA_MASK;
            if moved == 0 {
                continue;
            }
            self.ever_moved |= moved;
            out.meter.see(&after);
            let change = Change {
                time: after.time,
                before: before.levels,
                after: after.levels,
                moved,
                unknown_before: before.unknown,
            };
            decoder.step(&change, out);
            if moved & self.watched != 0 {
                if moved & RESET != 0 {
                    out.set_reset(after.levels.0 & RESET == 0, after.time, true);
                }
                if moved & self.watched & !RESET != 0 {
                    out.set_font_select(&change);
                }
            }
        }
        edges.len()
    }
}

/// Judges one capture. The first edge gives the levels at its start.
pub struct Analyzer {
    pub(super) spec: PanelSpec,
    pub(super) settings: Settings,
    pub(super) out: Findings,
    pub(super) lines: Lines,
    pub(super) span: Option<(Time, Time)>,
    decoder: Option<Decoder>,
    prelude: Option<Vec<Edge>>,
}

impl Analyzer {
    pub fn new(spec: &PanelSpec, settings: Settings) -> Self {
        let (out, lines) = (Findings::new(spec, &settings), Lines::new(spec, settings.absent));
        Self { spec: spec.clone(), settings, out, lines, span: None, decoder: None, prelude: None }
    }

    /// Takes the next edges, in order of time.
    pub fn feed(&mut self, mut edges: &[Edge]) {
        if let (Some(first), Some(last)) = (edges.first(), edges.last()) {
            self.span.get_or_insert((first.time, last.time)).1 = last.time;
        }
        while let Some((first, rest)) = edges.split_first() {
            if self.prelude.is_some() {
                self.hold_back(first);
                edges = rest;
            } else if self.decoder.is_none() {
                self.start(first);
                edges = rest;
            } else {
                edges = &edges[self.run(edges)..];
            }
        }
    }

    fn run(&mut self, edges: &[Edge]) -> usize {
        let taken = match &mut self.decoder {
            Some(Decoder::Ks0108(decoder)) => self.lines.run(edges, decoder, &mut self.out),
            Some(Decoder::T6963c(decoder)) => self.lines.run(edges, decoder, &mut self.out),
            Some(Decoder::St7565r(decoder)) => self.lines.run(edges, decoder, &mut self.out),
            None => 0,
        };
        if let Some(edge) = edges.get(taken) {
            self.out
                .tally
                .note(Rule::CaptureGap, edge.time, || "the capture has a gap; what came before it is forgotten".into());
            (self.decoder, self.out.replay, self.out.history) = (None, Replay::new(&self.spec), None);
        }
        taken
    }

    fn start(&mut self, edge: &Edge) {
        let edge = self.lines.settle(edge);
        if self.lines.is_gap(&edge) {
            return;
        }
        (self.lines.last, self.decoder) = (edge, Some(Decoder::new(&self.spec)));
        self.out.meter.see(&edge);
        self.out.set_reset(edge.levels.0 & RESET == 0, edge.time, false);
        let levels = edge.levels;
        self.out.set_font_select(&Change {
            time: edge.time,
            before: levels,
            after: levels,
            moved: 0,
            unknown_before: 0,
        });
        if self.spec.controller == Controller::St7565r && !levels.is_high(Signal::Cs) && levels.is_high(Signal::Res) {
            self.prelude = Some(vec![edge]);
        }
    }

    fn hold_back(&mut self, edge: &Edge) {
        let edge = self.lines.settle(edge);
        let Some(prelude) = &mut self.prelude else { return };
        prelude.push(edge);
        if edge.levels.is_high(Signal::Cs) || !edge.levels.is_high(Signal::Res) || prelude.len() >= LONGEST_PRELUDE {
            self.end_prelude();
        }
    }

    fn end_prelude(&mut self) {
        if let Some(prelude) = self.prelude.take() {
            let skip = st7565r::leading_bits(&prelude, true).unwrap_or(0);
            self.decoder = Some(Decoder::St7565r(st7565r::Decoder::skipping(skip)));
            self.run(&prelude[1..]);
        }
    }

    /// Decodes whatever is held back and closes the last frame. Nothing may be fed afterwards.
    pub fn flush(&mut self) {
        self.end_prelude();
        let last = self.out.framer.close();
        self.out.draw(last);
        self.out.meter.take_waveforms();
    }

    /// The transactions since the last call, if the settings ask for them.
    pub fn take_transactions(&mut self) -> Vec<(Transaction, Meaning)> {
        self.out.listed.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The frames that have ended since the last call, if the settings ask for them.
    pub fn take_frames(&mut self) -> Vec<(Frame, Image)> {
        self.out.drawn.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// What the model shows after the edges so far.
    pub fn picture(&self) -> crate::controllers::Picture {
        self.out.replay.picture()
    }

    /// The resolution comes last, because an export's grid is known only once all of it is read.
    pub fn finish(mut self, resolution: Resolution) -> Analysis {
        self.flush();
        judge::conclude(self, resolution)
    }
}
