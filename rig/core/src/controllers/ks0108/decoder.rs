//! From edges of the 6800-style bus to intervals and transactions (pages 8 and 9).

use super::BUSY;
use crate::analysis::{Access, Busy, Change, Decode, Findings, Hold, Rule, Transaction};
use crate::{Levels, PanelSpec, Row, Signal, Time};

const SELECTS: u16 = Signal::Cs1.mask() | Signal::Cs2.mask();
const ADDRESS: u16 = Signal::Rw.mask() | Signal::Di.mask() | SELECTS;

pub(crate) struct Decoder {
    active_high: bool,
    access_time: Time,
    address_changed: Option<Time>,
    data_changed: Option<Time>,
    busy_flag_changed: Option<Time>,
    /// When E rose, and the last address change up to then.
    rose: Option<(Time, Option<Time>)>,
    /// The first address change in this pulse that skew cannot put before it.
    address_moved: Option<Time>,
    last_fall: Option<Time>,
    address_hold: Hold,
    data_hold: Hold,
    busy: [Busy; 2],
}

impl Decoder {
    pub(crate) fn new(spec: &PanelSpec) -> Self {
        Self {
            active_high: spec.selects(true),
            access_time: spec.limit(Row::Ddr).unwrap_or(Time::ZERO),
            address_changed: None,
            data_changed: None,
            busy_flag_changed: None,
            rose: None,
            address_moved: None,
            last_fall: None,
            address_hold: Hold::default(),
            data_hold: Hold::default(),
            busy: Default::default(),
        }
    }

    #[inline]
    fn latch(&mut self, change: &Change, rose: Time, address_set: Option<Time>, out: &mut Findings) {
        let (now, lines) = (change.time, change.before);
        let high = ((lines.0 & SELECTS) >> Signal::Cs1.bit()) as u8;
        let chips = if self.active_high { high } else { high ^ 0b11 };
        if chips == 0 {
            out.unselected_strobes += 1;
            return;
        }
        out.meter.measure(Row::Pweh, rose, now);
        out.meter.measure_from(Row::As, address_set, rose);
        out.meter.measure_from(Row::Pwel, self.last_fall, rose);
        out.meter.measure_from(Row::Cyc, self.last_fall, now);
        self.last_fall = Some(now);
        match self.address_moved {
            Some(moved) if now - moved > out.meter.skew => out.tally.note(Rule::AddressMoved, moved, || {
                format!("RW, DI or a chip select changes {} after E rose, while E is still high", moved - rose)
            }),
            // Within the skew of an edge, the change may lie on either side of it.
            _ if self.address_changed > Some(rose) => out.meter.doubt(&[Row::As, Row::Ah]),
            _ => {}
        }
        self.address_hold.start(Row::Ah, now, Some(Row::As));

        let access = match (lines.is_high(Signal::Rw), lines.is_high(Signal::Di)) {
            (false, false) => Access::Command,
            (false, true) => Access::DataWrite,
            (true, false) => Access::StatusRead,
            (true, true) => Access::DataRead,
        };
        if access.is_read() {
            let settled = self.data_changed.filter(|&time| time > rose && access == Access::DataRead);
            settled.inspect(|&time| out.meter.measure(Row::Ddr, rose, time));
            self.data_hold.start(Row::Dhr, now, (access == Access::DataRead).then_some(Row::Ddr));
        } else {
            out.meter.measure_setup(Row::Dsw, self.data_changed, now, Row::Dhw);
            self.data_hold.start(Row::Dhw, now, Some(Row::Dsw));
        }

        let transaction = Transaction { start: rose, end: now, access, byte: change.byte_before(), chips };
        for (_, busy) in self.busy.iter_mut().enumerate().filter(|(index, _)| chips >> index & 1 == 1) {
            if access != Access::StatusRead {
                busy.access(&transaction, out);
                busy.begin(now, out.clocks.ks0108());
            } else if transaction.byte.known & BUSY != 0 && chips != 0b11 {
                let is_ready = transaction.byte.value & BUSY == 0;
                busy.status(&transaction, is_ready, self.busy_flag_changed, self.access_time, out);
            }
        }
        out.emit(transaction, change, ADDRESS);
    }
}

impl Decode for Decoder {
    #[inline]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        if change.fell(Signal::E)
            && let Some((rose, address_set)) = self.rose.take()
        {
            self.latch(change, rose, address_set, out);
        }
        if change.moved & ADDRESS != 0 {
            self.address_changed = Some(now);
            self.address_hold.end(now, &mut out.meter);
            if self.rose.is_some_and(|(rose, _)| now - rose > out.meter.skew) {
                self.address_moved.get_or_insert(now);
            }
        }
        if change.moved & Levels::DATA_MASK != 0 {
            self.data_changed = Some(now);
            self.data_hold.end(now, &mut out.meter);
            if change.moved & Signal::Db7.mask() != 0 {
                self.busy_flag_changed = Some(now);
            }
        }
        if change.rose(Signal::E) {
            (self.rose, self.address_moved) = (Some((now, self.address_changed)), None);
        }
        if change.moved & Signal::Rst.mask() != 0 {
            self.busy = Default::default();
        }
    }
}
