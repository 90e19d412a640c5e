//! From edges of the serial bus to intervals and bytes (pages 24, 64 and 65).

use crate::analysis::{Access, Change, Decode, Findings, Hold, Rule, Transaction};
use crate::controllers::Byte;
use crate::{Row, Signal, Time};

#[derive(Default)]
pub(crate) struct Decoder {
    /// Clocks to pass over, which end a byte that began before the capture.
    skip: u8,
    selected: Option<Time>,
    rose: Option<Time>,
    fell: Option<Time>,
    si_changed: Option<Time>,
    a0_changed: Option<Time>,
    si_hold: Hold,
    a0_hold: Hold,
    began: Time,
    bits: u8,
    byte: Byte,
}

impl Decoder {
    pub(crate) fn skipping(skip: u8) -> Self {
        Self { skip, ..Self::default() }
    }

    #[inline]
    fn clock(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        out.meter.measure_from(Row::Css, self.selected.take(), now);
        out.meter.measure_from(Row::Slw, self.fell, now);
        out.meter.measure_setup(Row::Sds, self.si_changed, now, Row::Sdh);
        self.si_hold.start(Row::Sdh, now, Some(Row::Sds));
        self.rose = Some(now);
        if self.skip > 0 {
            self.skip -= 1;
            return;
        }
        if self.bits == 0 {
            self.began = now;
        }
        self.byte.value = self.byte.value << 1 | u8::from(change.before.is_high(Signal::Si));
        self.byte.known = self.byte.known << 1 | u8::from(change.unknown_before & Signal::Si.mask() == 0);
        self.bits = (self.bits + 1) % 8;
        if self.bits == 0 {
            out.meter.measure_setup(Row::Sas, self.a0_changed, now, Row::Sah);
            self.a0_hold.start(Row::Sah, now, Some(Row::Sas));
            let access = if change.before.is_high(Signal::A0) { Access::DataWrite } else { Access::Command };
            let transaction = Transaction { start: self.began, end: now, access, byte: self.byte, chips: 1 };
            out.emit(transaction, change, Signal::A0.mask());
        }
    }

    fn deselect(&mut self, now: Time, out: &mut Findings) {
        out.meter.measure_from(Row::Csh, self.rose, now);
        let bits = std::mem::take(&mut self.bits);
        if bits != 0 {
            out.tally
                .note(Rule::PartialByte, now, || format!("CS rises after {bits} of a byte's 8 bits, which are lost"));
        }
        (self.skip, self.selected, self.rose, self.fell) = (0, None, None, None);
    }
}

impl Decode for Decoder {
    #[inline]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        if change.fell(Signal::Cs) {
            self.selected = Some(now);
        }
        if change.moved & Signal::Scl.mask() != 0 {
            let (was_idle, is_idle) = (change.before.is_high(Signal::Cs), change.after.is_high(Signal::Cs));
            if change.fell(Signal::Scl) {
                if !was_idle && !is_idle {
                    out.meter.measure_from(Row::Shw, self.rose, now);
                    out.meter.measure_from(Row::Scyc, self.fell, now);
                }
                self.fell = (!is_idle).then_some(now);
            } else if was_idle && is_idle {
                out.unselected_strobes += 1;
            } else if is_idle && self.bits == 0 {
                // A clock that goes to its idle level just as CS rises starts no byte.
            } else {
                self.clock(change, out);
            }
        }
        if change.moved & Signal::Si.mask() != 0 {
            self.si_changed = Some(now);
            self.si_hold.end(now, &mut out.meter);
        }
        if change.moved & Signal::A0.mask() != 0 {
            self.a0_changed = Some(now);
            self.a0_hold.end(now, &mut out.meter);
        }
        if change.moved & Signal::Res.mask() != 0 {
            (self.skip, self.bits) = (0, 0);
        }
        if change.rose(Signal::Cs) {
            self.deselect(now, out);
        }
    }
}
