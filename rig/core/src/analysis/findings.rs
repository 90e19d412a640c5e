//! Where the decoders put what they find.

use super::busy::BusyBounds;
use super::diagnosis::Event;
use super::frames::Framer;
use super::meter::Meter;
use super::{Access, Change, Clocks, Counts, Frame, Rule, Settings, Tally, Transaction};
use crate::controllers::{Meaning, Replay};
use crate::{Controller, Image, PanelSpec, Row, Signal, Time};

/// Diagnosis replays at most this many events under each guess.
const LONGEST_HISTORY: usize = 100_000;
/// The T6963C's reset pulse in clocks: Toshiba asks for five, Densitron for six.
const RESET_CLOCKS: (i64, i64) = (5, 6);

pub(crate) struct Findings {
    pub meter: Meter,
    pub tally: Tally,
    pub replay: Replay,
    pub clocks: Clocks,
    pub unselected_strobes: u64,
    pub(super) busy: BusyBounds,
    pub(super) counts: Counts,
    pub(super) framer: Framer,
    pub(super) listed: Option<Vec<(Transaction, Meaning)>>,
    pub(super) drawn: Option<Vec<(Frame, Image)>>,
    /// Everything that reached the model, while it is short enough to keep.
    pub(super) history: Option<Vec<Event>>,
    controller: Controller,
    reset_limit: Time,
    reset_time: Time,
    is_in_reset: bool,
    reset_fell: Option<Time>,
    reset_rose: Option<Time>,
}

impl Findings {
    pub(super) fn new(spec: &PanelSpec, settings: &Settings) -> Self {
        let clocks = Clocks::new(spec, settings.clock);
        Self {
            meter: Meter::new(spec, settings.skew, clocks.busy_limit),
            tally: Tally::default(),
            replay: Replay::new(spec),
            clocks,
            unselected_strobes: 0,
            busy: BusyBounds::default(),
            counts: Counts::default(),
            framer: Framer::new(),
            listed: settings.list_transactions.then(Vec::new),
            drawn: settings.draw_frames.then(Vec::new),
            history: settings.golden.is_some().then(Vec::new),
            controller: spec.controller,
            reset_limit: spec.limit(Row::Rst).or(spec.limit(Row::Rw)).unwrap_or(clocks.fastest * RESET_CLOCKS.0),
            reset_time: spec.limit(Row::ResetTime).unwrap_or(Time::ZERO),
            is_in_reset: false,
            reset_fell: None,
            reset_rose: None,
        }
    }

    /// `control` holds the lines, besides the byte's own, that give the transaction its meaning.
    #[inline]
    pub fn emit(&mut self, transaction: Transaction, change: &Change, control: u16) {
        let Transaction { start, end, access, byte, .. } = transaction;
        self.counts.add(access);
        if change.unknown_before & control != 0 || byte.known != 0xFF && !access.is_read() {
            self.tally.note(Rule::UndefinedLevel, end, || "a line is x or z at the latching edge".into());
        }
        if access != Access::StatusRead {
            if self.is_in_reset || self.reset_rose.is_some() {
                self.check_reset(&transaction);
            }
            let ended = self.framer.take(start, end, self.replay.target(&transaction));
            self.draw(ended);
            self.remember(Event::Transaction(transaction));
        }
        let meaning = self.replay.take(&transaction, &mut self.tally);
        if let Some(listed) = &mut self.listed {
            listed.push((transaction, meaning));
        }
    }

    #[inline]
    pub(super) fn draw(&mut self, frame: Option<Frame>) {
        if let (Some(frame), Some(drawn)) = (frame, &mut self.drawn) {
            drawn.push((frame, self.replay.picture().image));
        }
    }

    #[inline]
    fn remember(&mut self, event: Event) {
        match &mut self.history {
            Some(history) if history.len() < LONGEST_HISTORY => history.push(event),
            Some(_) => self.history = None,
            None => {}
        }
    }

    fn check_reset(&mut self, transaction: &Transaction) {
        let (rule, start) = (Rule::AccessDuringReset, transaction.start);
        if self.is_in_reset {
            // Proved whatever the resolution, so it has to outweigh any interval.
            self.tally.note_short(rule, start, -Time::from_ms(1000), Time::ZERO, || {
                "an access comes while the reset line is low".into()
            });
        } else if let Some(gap) = self.reset_rose.take().map(|rose| start - rose).filter(|&gap| gap < self.reset_time) {
            let limit = self.reset_time;
            self.tally.note_short(rule, start, gap, limit, || {
                format!("an access starts {gap} after the reset, which may take {limit}")
            });
        }
    }

    /// `is_edge` is false for the level at which a capture starts.
    pub(super) fn set_reset(&mut self, is_low: bool, now: Time, is_edge: bool) {
        if is_low || is_edge {
            self.replay.reset(now);
            self.remember(Event::Reset);
        }
        (self.is_in_reset, self.reset_rose) = (is_low, (is_edge && !is_low).then_some(now));
        let fell = std::mem::replace(&mut self.reset_fell, (is_edge && is_low).then_some(now));
        let Some(fell) = fell.filter(|_| is_edge && !is_low) else { return };
        let (width, limit) = (now - fell, self.reset_limit);
        match self.controller {
            Controller::Ks0108 => self.meter.measure(Row::Rst, fell, now),
            Controller::St7565r => self.meter.measure(Row::Rw, fell, now),
            Controller::T6963c if width >= limit && width < self.clocks.assumed * RESET_CLOCKS.1 => {
                self.tally.note(Rule::MarginalReset, fell, || format!("the reset lasts {width}, under six clocks"));
            }
            Controller::T6963c => {}
        }
        if width < limit {
            self.tally.note_short(Rule::ShortReset, fell, width, limit, || {
                format!("the reset lasts {width}; it needs {limit}")
            });
        }
    }

    pub(super) fn set_font_select(&mut self, change: &Change) {
        let is_high = change.after.is_high(Signal::Fs);
        self.replay.set_font_select(is_high);
        self.remember(Event::FontSelect(is_high));
    }
}
