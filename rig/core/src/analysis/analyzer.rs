//! Takes a capture's edges in pieces, holds back those that cannot be decoded yet, and feeds the rest to the decoder.

use super::chatter::{self, SHORTEST_KEPT};
use super::lines::{Halt, Lines};
use super::{Analysis, Decode, Findings, Frame, Reason, Resolution, Rule, Settings, Transaction, judge};
use crate::controllers::{Meaning, Picture, ks0108, st7565r, t6963c};
use crate::{Controller, Edge, Image, PanelSpec, Signal, Time, text};

/// The most edges that are held back at a time.
const LONGEST_LOOKAHEAD: usize = 200_000;
/// Diagnosis decodes this many edges again under each guess. Against a golden it needs the whole picture.
const RECORDED_EDGES: usize = 65_536;
const RECORDED_EDGES_WITH_GOLDEN: usize = 400_000;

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

    fn finish(&mut self, last: &Edge, end: Time, out: &mut Findings) {
        match self {
            Self::Ks0108(decoder) => decoder.finish(last.levels, end, out),
            Self::T6963c(decoder) => decoder.finish(last.levels, end, out),
            Self::St7565r(decoder) => decoder.finish(last.levels, end, out),
        }
    }
}

/// What the edges after a point in a serial transfer have to settle.
#[derive(Clone, Copy)]
enum Question {
    /// The capture starts with the panel selected: where do the bytes begin?
    ByteBoundary,
    /// The clock rises as the select falls: is that this panel's first bit, or another device's last?
    FirstClock,
}

/// The start of the capture, kept so that diagnosis can decode it again.
#[derive(Default)]
pub(super) struct Recording {
    pub edges: Vec<Edge>,
    pub is_cut_short: bool,
    limit: usize,
}

/// Judges one capture. The first edge gives the levels at its start.
pub struct Analyzer {
    pub(super) spec: PanelSpec,
    pub(super) settings: Settings,
    pub(super) out: Findings,
    pub(super) lines: Lines,
    pub(super) span: Option<(Time, Time)>,
    pub(super) recording: Recording,
    pub(super) starts_unpowered: bool,
    decoder: Option<Decoder>,
    /// The edges of a capture that starts unpowered, up to its first strobe.
    power_up: Option<Vec<Edge>>,
    /// Edges that are held back, after the last one that was decoded.
    lookahead: Option<(Question, Vec<Edge>)>,
    /// When the capture's present gap began.
    gap: Option<Time>,
    /// How long the capture goes on after its last edge.
    end: Option<Time>,
}

impl Analyzer {
    pub fn new(spec: &PanelSpec, settings: Settings) -> Self {
        let out = Findings::new(spec, &settings);
        let limit = match settings {
            Settings { is_scripted: true, .. } => 0,
            Settings { golden: Some(_), .. } => RECORDED_EDGES_WITH_GOLDEN,
            _ => RECORDED_EDGES,
        };
        Self {
            spec: spec.clone(),
            lines: Lines::new(spec, &out.roles, settings.absent, settings.tied),
            settings,
            out,
            span: None,
            recording: Recording { limit, ..Recording::default() },
            starts_unpowered: false,
            decoder: None,
            power_up: None,
            lookahead: None,
            gap: None,
            end: None,
        }
    }

    /// Takes the next edges, in order of time.
    pub fn feed(&mut self, edges: &[Edge]) {
        let (Some(first), Some(last)) = (edges.first(), edges.last()) else { return };
        if self.span.is_none() && self.is_unpowered(first) {
            self.power_up = Some(Vec::new());
            self.starts_unpowered = true;
        }
        self.span.get_or_insert((first.time, last.time)).1 = last.time;
        match self.power_up.take() {
            Some(mut held) => {
                held.extend_from_slice(edges);
                self.leave_out_chatter(held);
            }
            None => self.take(edges),
        }
    }

    /// Says that the bus was used while nothing captured it, on purpose. The replay forgets what it knew.
    pub fn skip_unseen_traffic(&mut self) {
        self.end_lookahead();
        let now = self.lines.last.time;
        self.stop_decoder(now);
        self.out.forget(&self.spec);
    }

    /// Says that the capture goes on to this time, with no edge after the last that was fed.
    pub fn reach(&mut self, end: Time) {
        self.end = Some(end);
    }

    fn is_unpowered(&self, first: &Edge) -> bool {
        let captured = self.spec.controller.mask() & !self.settings.absent & !self.settings.tied;
        !self.settings.is_scripted && ((first.levels.0 ^ self.settings.inverted) | first.unknown) & captured == 0
    }

    fn leave_out_chatter(&mut self, held: Vec<Edge>) {
        let searched = held.len().min(LONGEST_LOOKAHEAD);
        let mut settled = vec![self.lines.settle_first(&held[0])];
        for edge in &held[1..searched] {
            settled.push(self.lines.settle(settled[settled.len() - 1].levels, edge));
        }
        let Some((kept, chatter)) = chatter::remove(&settled, &self.out.roles) else {
            if searched == LONGEST_LOOKAHEAD {
                self.take(&held);
            } else {
                self.power_up = Some(held);
            }
            return;
        };
        if let Some(chatter) = chatter {
            let (start, end) = chatter.span;
            let lines = text::list(&self.spec.controller.names_of(chatter.lines));
            self.out.strobes.counts.left_out += chatter.strobe_pulses;
            self.out.progress.start_up();
            self.out.tally.note_times(Rule::PowerUpChatter, start, chatter.pulses, || {
                format!(
                    "pulses under {SHORTEST_KEPT} on {lines}, from {} to {}, are left out as the chatter of a power-up",
                    start.exact(),
                    end.exact()
                )
            });
        }
        self.take(&kept);
        self.take(&held[searched..]);
    }

    /// Records and decodes edges that are free of chatter.
    pub(super) fn take(&mut self, edges: &[Edge]) {
        let room = self.recording.limit - self.recording.edges.len();
        self.recording.edges.extend_from_slice(&edges[..edges.len().min(room)]);
        self.recording.is_cut_short |= edges.len() > room;
        self.decode(edges);
    }

    fn decode(&mut self, mut edges: &[Edge]) {
        while let Some((first, rest)) = edges.split_first() {
            if self.lookahead.is_some() {
                self.hold_back(first);
                edges = rest;
                continue;
            }
            let halt = match &mut self.decoder {
                Some(Decoder::Ks0108(decoder)) => self.lines.run(edges, decoder, &mut self.out),
                Some(Decoder::T6963c(decoder)) => self.lines.run(edges, decoder, &mut self.out),
                Some(Decoder::St7565r(decoder)) => self.lines.run(edges, decoder, &mut self.out),
                None => {
                    self.start(first);
                    edges = rest;
                    continue;
                }
            };
            let Some((index, halt)) = halt else { return };
            edges = &edges[index..];
            match halt {
                Halt::Lookahead => self.lookahead = Some((Question::FirstClock, vec![self.lines.last])),
                Halt::Gap => {
                    self.stop_decoder(edges[0].time);
                    self.gap = Some(edges[0].time);
                }
            }
        }
    }

    fn stop_decoder(&mut self, end: Time) {
        if let Some(mut decoder) = self.decoder.take() {
            decoder.finish(&self.lines.last, end, &mut self.out);
        }
    }

    fn start(&mut self, edge: &Edge) {
        let edge = self.lines.settle_first(edge);
        if self.lines.is_gap(&edge) {
            return;
        }
        if let Some(began) = self.gap.take().filter(|_| self.out.counts.total() > 0) {
            self.out.tally.note(Rule::CaptureGap, began, || {
                format!(
                    "the capture has no data from {} to {}, in the middle of the traffic",
                    began.exact(),
                    edge.time.exact()
                )
            });
            self.out.forget(&self.spec);
        }
        self.lines.last = edge;
        self.decoder = Some(Decoder::new(&self.spec));
        self.out.start(&edge);
        let levels = edge.levels;
        if self.out.roles.is_serial && !levels.is_high(Signal::Cs) && levels.is_high(Signal::Res) {
            self.lookahead = Some((Question::ByteBoundary, vec![edge]));
        }
    }

    fn hold_back(&mut self, edge: &Edge) {
        let Some((_, held)) = &mut self.lookahead else { return };
        let edge = self.lines.settle(held[held.len() - 1].levels, edge);
        held.push(edge);
        let has_ended = edge.levels.is_high(Signal::Cs) || !edge.levels.is_high(Signal::Res);
        if has_ended || held.len() >= LONGEST_LOOKAHEAD {
            self.end_lookahead();
        }
    }

    fn end_lookahead(&mut self) {
        let Some((question, held)) = self.lookahead.take() else { return };
        let Some(Decoder::St7565r(decoder)) = &mut self.decoder else { return };
        match question {
            Question::FirstClock => decoder.answer(st7565r::is_first_clock_ours(&held)),
            Question::ByteBoundary => {
                let bits = st7565r::leading_bits(&held);
                decoder.skip(bits);
                if bits > 0 && st7565r::starts_at_rest(&held) {
                    self.out.strobes.doubt(Reason::Unframed, held[0].time, || {
                        format!("CS is low and SCL at rest when the capture starts, yet {bits} of the clock edges fit no byte")
                    });
                }
            }
        }
        self.decode(&held[1..]);
    }

    /// Decodes whatever is held back and closes the last frame. Nothing may be fed afterwards.
    pub fn flush(&mut self) {
        if let Some(mut held) = self.power_up.take() {
            // The levels of the last edge last, so a strobe that it begins or ends is no short pulse.
            let last = held[held.len() - 1];
            held.push(Edge { time: last.time + SHORTEST_KEPT, ..last });
            self.leave_out_chatter(held);
        }
        if let Some(held) = self.power_up.take() {
            self.take(&held);
        }
        while self.lookahead.is_some() {
            self.end_lookahead();
        }
        let last_edge = self.span.map_or(self.lines.last.time, |span| span.1);
        self.stop_decoder(self.end.unwrap_or(last_edge));
        self.out.framer.close(&self.out.replay);
        self.out.meter.take_waveforms();
    }

    /// The transactions since the last call, if the settings ask for them.
    pub fn take_transactions(&mut self) -> Vec<(Transaction, Meaning)> {
        self.out.listed.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The frames that have ended since the last call, if the settings ask for them.
    pub fn take_frames(&mut self) -> Vec<(Frame, Image)> {
        self.out.framer.take_drawn()
    }

    /// What the model shows after the edges so far.
    pub fn picture(&self) -> Picture {
        self.out.replay.picture()
    }

    /// The resolution comes last, because an export's grid is known only once all of it is read.
    pub fn finish(mut self, resolution: Resolution) -> Analysis {
        self.flush();
        if let Some(began) = self.gap.filter(|_| self.out.counts.total() > 0) {
            self.out.tally.note(Rule::EndsUndefined, began, || {
                format!("every line is x or z from {} on, so the capture is taken to end there", began.exact())
            });
        }
        judge::conclude(self, resolution)
    }
}
