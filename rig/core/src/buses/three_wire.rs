//! The three-wire serial bus: a bit for each rising clock edge while the chip is selected.
//!
//! No line tells commands from data or shows where a byte begins. The bits themselves do, in a way that is the
//! controller's, so this decoder measures the clock and leaves the bits to a [`Framing`].

use super::{Change, Decoder};
use crate::analysis::{Findings, Hold, Reason, Rule, Tally, Transaction};
use crate::{Levels, PanelSpec, Row, Signal, Time};

/// A capture that starts in a transfer may have this many clock pulses before its first frame. A driver that sends
/// more in one frame leaves too much unjudged.
const MOST_LEADING_BITS: u64 = 1024;
/// A driver may stop for this long inside a byte, between two transfers of its SPI port.
const LONGEST_REST_IN_A_BYTE: Time = Time::from_us(100);

/// Makes transactions of a controller's serial bits.
pub trait Framing: Send {
    /// Takes the bit at a rising clock edge, which is `None` if its line is undefined. Gives the byte that it ends.
    fn take(&mut self, bit: Option<bool>, now: Time, tally: &mut Tally) -> Option<Transaction>;

    /// The capture starts with the chip selected, so the first bits may belong to a frame that began before it.
    fn join_transfer(&mut self);

    /// Whether, since `join_transfer`, nothing has shown where the frames begin.
    fn is_joining(&self) -> bool;

    /// The bits that have come since the last whole byte.
    fn pending_bits(&self) -> u64;

    /// The chip is no longer selected, so pending bits are lost.
    fn end_transfer(&mut self, now: Time, tally: &mut Tally);

    /// Drops the pending bits, for which the decoder has accounted.
    fn reset(&mut self);

    /// The clock rises while the chip is not selected.
    fn take_unselected_clock(&mut self, now: Time, tally: &mut Tally);
}

/// One period for which the chip is selected.
#[derive(Default)]
struct Transfer {
    /// When it began, until the first clock edge.
    selected: Option<Time>,
    rose: Option<Time>,
    fell: Option<Time>,
}

pub struct ThreeWire<F> {
    framing: F,
    /// The select's bit, and its value while it selects. Both are 0 on a module that has no select.
    select: u16,
    selecting: u16,
    transfer: Transfer,
    /// The bits of a capture that starts in a transfer, while they fit no frame.
    leading_bits: u64,
    last_unselected_clock: Option<Time>,
    data_changed: Option<Time>,
    data_hold: Hold,
}

impl<F: Framing> ThreeWire<F> {
    pub fn new(spec: &PanelSpec, framing: F) -> Self {
        let selects = &spec.bus.selects;
        Self {
            framing,
            select: selects.mask,
            selecting: selects.mask & !selects.idle,
            transfer: Transfer::default(),
            leading_bits: 0,
            last_unselected_clock: None,
            data_changed: None,
            data_hold: Hold::default(),
        }
    }

    #[inline(always)]
    fn is_selected(&self, levels: Levels) -> bool {
        levels.0 & self.select == self.selecting
    }

    #[inline(always)]
    fn clock_rises(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        // An undefined line in this pulse has put it into the ledger already.
        let count = u64::from(
            !out.strobes
                .is_obscured_since(self.transfer.fell.unwrap_or(now)),
        );
        let is_released = !self.is_selected(change.after);
        if is_released && !self.is_selected(change.before) {
            out.strobes.counts.not_for_this_panel += count;
            self.last_unselected_clock = Some(now);
            self.framing.take_unselected_clock(now, &mut out.tally);
        } else if is_released && self.framing.pending_bits() == 0 {
            // A clock that goes to its idle level just as the select ends carries no bit, if it is really no earlier.
            out.strobes.counts.not_for_this_panel += count;
            out.strobes.note_touching(now);
        } else {
            self.take_bit(change, count, out);
        }
    }

    #[inline(always)]
    fn take_bit(&mut self, change: &Change, count: u64, out: &mut Findings) {
        let now = change.time;
        // A chip in reset shifts nothing in, so only a whole byte sent to it is a fault.
        if !out.is_in_reset {
            out.meter
                .measure_from(Row::Css, self.transfer.selected.take(), now);
            out.meter.measure_from(Row::Slw, self.transfer.fell, now);
            out.meter
                .measure_setup(Row::Sds, self.data_changed, now, Row::Sdh);
            self.data_hold.start(Row::Sdh, now, Some(Row::Sds));
            self.transfer.rose = Some(now);
        }
        let is_defined = change.unknown_before & Signal::SI.mask() == 0;
        if !is_defined && !out.is_in_reset {
            note_undefined_bit(now, out);
        }
        let bit = is_defined.then_some(change.before.is_high(Signal::SI));
        let transaction = self.framing.take(bit, now, &mut out.tally);
        if self.framing.is_joining() {
            return self.leave_out(now, count, out);
        }
        out.strobes.counts.judged += count;
        if let Some(transaction) = transaction
            && !out.strobes.is_obscured_since(transaction.start)
        {
            out.emit(transaction, change, 0);
        }
    }

    #[cold]
    fn leave_out(&mut self, now: Time, count: u64, out: &mut Findings) {
        self.leading_bits += 1;
        if self.leading_bits <= MOST_LEADING_BITS {
            out.strobes.counts.left_out += count;
            return;
        }
        out.strobes.doubt(Reason::Unframed, now, || {
            format!("the capture starts inside a transfer, and over {MOST_LEADING_BITS} clock pulses come before any frame begins")
        });
    }

    fn begin_transfer(&mut self, now: Time, out: &mut Findings) {
        if self
            .last_unselected_clock
            .is_some_and(|clock| now - clock <= out.meter.skew)
        {
            out.strobes.take_back_unselected();
            out.strobes.doubt(Reason::CloseToSelect, now, || {
                "the clock rises within the analyser's skew of the select, so the panel may take it for a bit".into()
            });
        }
        self.transfer.selected = Some(now);
    }

    fn end_transfer(&mut self, now: Time, out: &mut Findings) {
        if out.is_in_reset {
            self.drop_bits_in_reset(now, out);
        }
        let transfer = std::mem::take(&mut self.transfer);
        out.meter.measure_from(Row::Csh, transfer.rose, now);
        self.framing.end_transfer(now, &mut out.tally);
    }

    /// Takes the pending bits out of those that the ledger has as judged, and gives their number.
    fn take_back_pending(&mut self, out: &mut Findings) -> u64 {
        let bits = self.framing.pending_bits();
        self.framing.reset();
        out.strobes.counts.judged = out.strobes.counts.judged.saturating_sub(bits);
        bits
    }

    /// Before any traffic, such bits are lines that settle at power-up.
    #[cold]
    fn drop_bits_in_reset(&mut self, now: Time, out: &mut Findings) {
        let bits = self.take_back_pending(out);
        if !out.has_traffic() {
            out.strobes.counts.left_out += bits;
            return;
        }
        for _ in 0..bits {
            out.strobes.doubt(Reason::CloseToReset, now, || {
                format!("{bits} bits are lost in a reset")
            });
        }
    }
}

#[cold]
fn note_undefined_bit(now: Time, out: &mut Findings) {
    let line = out.names(Signal::SI.mask());
    out.tally.note(Rule::UndefinedLevel, now, || {
        format!("{line} is x or z at the latching edge")
    });
}

impl<F: Framing> Decoder for ThreeWire<F> {
    /// The frames show themselves as they come, so this only notes how the capture starts.
    fn needs_lookahead_at_start(&mut self, levels: Levels) -> bool {
        if self.is_selected(levels) && levels.is_high(Signal::RST) {
            self.framing.join_transfer();
        }
        false
    }

    #[inline(always)]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let was_selected = self.is_selected(change.before);
        let is_selected = self.is_selected(change.after);
        if is_selected && !was_selected {
            self.begin_transfer(now, out);
        }
        if change.rose(Signal::SCL) {
            self.clock_rises(change, out);
        } else if change.fell(Signal::SCL) {
            if is_selected && was_selected {
                out.meter.measure_from(Row::Shw, self.transfer.rose, now);
                out.meter.measure_from(Row::Scyc, self.transfer.fell, now);
            }
            self.transfer.fell = (is_selected && !out.is_in_reset).then_some(now);
        }
        if change.moved & Signal::SI.mask() != 0 {
            self.data_changed = Some(now);
            self.data_hold.end(now, &mut out.meter);
        }
        if change.moved & Signal::RST.mask() != 0 {
            self.drop_bits_in_reset(now, out);
        }
        if was_selected && !is_selected {
            self.end_transfer(now, out);
        }
    }

    fn finish(&mut self, _: Levels, end: Time, out: &mut Findings) {
        if out.is_in_reset {
            return self.drop_bits_in_reset(end, out);
        }
        let bits = self.take_back_pending(out);
        let last_clock = self.transfer.rose.unwrap_or(end);
        let rest = end - last_clock;
        // The longest period is no measure here, since it holds the waits between bytes.
        if rest <= LONGEST_REST_IN_A_BYTE || rest / 64 <= out.meter.shortest(Row::Scyc) {
            out.strobes.counts.left_out += bits;
            return;
        }
        for _ in 0..bits {
            out.strobes.doubt(Reason::Unfinished, last_clock, || {
                format!("the clock stops {bits} bits after the last whole byte, and the chip stays selected for the last {rest}")
            });
        }
    }
}
