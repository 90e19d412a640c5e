//! From edges of the 6800-style bus to intervals and transactions (pages 8 and 9).

use super::{BUSY, IN_RESET, UNUSED_STATUS};
use crate::analysis::{Access, Busy, Change, Decode, Findings, Hold, Reason, Roles, Rule, Status, Transaction};
use crate::{Controller, Levels, PanelSpec, Row, Signal, Time, text};

const SELECTS: u16 = Signal::Cs1.mask() | Signal::Cs2.mask();
const ADDRESS: u16 = Signal::Rw.mask() | Signal::Di.mask() | SELECTS;

pub(crate) fn roles(spec: &PanelSpec) -> Roles {
    Roles {
        is_serial: false,
        strobes: &[Signal::E],
        strobe_mask: Signal::E.mask(),
        selects: &[Signal::Cs1, Signal::Cs2],
        select_mask: SELECTS,
        reset: Signal::Rst,
        address: Signal::Di,
        write: Some(Signal::Rw),
        serial_data: None,
        font_select: 0,
        idle: Signal::Rst.mask() | if spec.selects(true) { 0 } else { SELECTS },
        shortest_strobe: spec.limit(Row::Pweh).unwrap_or(Time::ZERO),
    }
}

/// E is high.
struct Pulse {
    rose: Time,
    /// The last address change up to then.
    address_set: Option<Time>,
    /// The first address change in the pulse that skew cannot put before it, and its lines.
    address_moved: Option<(Time, u16)>,
    /// Every chip that has been selected at some time in the pulse.
    chips: u8,
}

pub(crate) struct Decoder {
    active_high: bool,
    access_time: Time,
    address_setup: Time,
    address_hold_time: Time,
    address_changed: Option<Time>,
    data_changed: Option<Time>,
    busy_flag_changed: Option<Time>,
    /// The last change of a data line that carries no flag in a status.
    unused_status_changed: Option<Time>,
    /// When the last select was released, and which that was.
    released: Option<(Time, u16)>,
    pulse: Option<Pulse>,
    last_fall: Option<Time>,
    /// The end of a pulse that was taken for another device's, until the next change of a select.
    unselected_fall: Option<Time>,
    address_hold: Hold,
    data_hold: Hold,
    busy: [Busy; 2],
}

fn names(lines: u16) -> String {
    text::list(&Controller::Ks0108.names_of(lines))
}

impl Decoder {
    pub(crate) fn new(spec: &PanelSpec) -> Self {
        let limit = |row| spec.limit(row).unwrap_or(Time::ZERO);
        Self {
            active_high: spec.selects(true),
            access_time: limit(Row::Ddr),
            address_setup: limit(Row::As),
            address_hold_time: limit(Row::Ah),
            address_changed: None,
            data_changed: None,
            busy_flag_changed: None,
            unused_status_changed: None,
            released: None,
            pulse: None,
            last_fall: None,
            unselected_fall: None,
            address_hold: Hold::default(),
            data_hold: Hold::default(),
            busy: Default::default(),
        }
    }

    #[inline]
    fn selected_chips(&self, levels: Levels) -> u8 {
        let high = ((levels.0 & SELECTS) >> Signal::Cs1.bit()) as u8;
        if self.active_high { high } else { high ^ 0b11 }
    }

    #[inline(always)]
    fn end_pulse(&mut self, change: &Change, out: &mut Findings) {
        let chips = self.selected_chips(change.before);
        let Some(pulse) = self.pulse.take() else {
            // E was high when the capture began.
            let counts = &mut out.strobes.counts;
            *(if chips == 0 { &mut counts.not_for_this_panel } else { &mut counts.left_out }) += 1;
            return;
        };
        if out.strobes.is_obscured_since(pulse.rose) {
            return;
        }
        if chips == 0 && (pulse.chips == 0 || out.is_in_reset) {
            self.pass_over(&pulse, change.time, out);
            return;
        }
        out.strobes.counts.judged += 1;
        // A select that went early makes an error, and the replay still gets the byte that was meant.
        self.latch(change, &pulse, if chips == 0 { pulse.chips } else { chips }, out);
    }

    /// A pulse with no chip selected is another device's only if the selects keep their set-up time to it.
    fn pass_over(&mut self, pulse: &Pulse, now: Time, out: &mut Findings) {
        let setup = self.address_setup + out.meter.skew;
        if let Some((released, lines)) = self.released.filter(|&(released, _)| pulse.rose - released < setup)
            && !out.is_in_reset
        {
            out.strobes.lose(Reason::CloseToSelect, pulse.rose, || {
                format!(
                    "the select {} is released only {} before E rises, so its chip may still take the strobe",
                    names(lines),
                    pulse.rose - released
                )
            });
        } else {
            out.strobes.counts.not_for_this_panel += 1;
            self.unselected_fall = Some(now);
        }
    }

    #[inline(always)]
    fn follow_selects(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let lines = change.moved & SELECTS;
        let chips = self.selected_chips(change.after);
        if chips == 0 {
            self.released = Some((now, lines));
        }
        if let Some(pulse) = &mut self.pulse {
            pulse.chips |= chips;
        }
        if let Some(fell) = self.unselected_fall.take()
            && now - fell < self.address_hold_time + out.meter.skew
            && !out.is_in_reset
        {
            out.strobes.take_back_unselected();
            out.strobes.lose(Reason::CloseToSelect, fell, || {
                format!(
                    "the select {} comes only {} after E falls, so its chip may take the strobe",
                    names(lines),
                    now - fell
                )
            });
        }
    }

    #[cold]
    fn note_address_moved(pulse: &Pulse, moved: Time, lines: u16, out: &mut Findings) {
        out.tally.note(Rule::AddressMoved, moved, || {
            let kind = if lines & !SELECTS == 0 { "the select " } else { "" };
            let verb = if lines.count_ones() == 1 { "changes" } else { "change" };
            format!("{kind}{} {verb} {} after E rose, while E is still high", names(lines), moved - pulse.rose)
        });
    }

    #[inline(always)]
    fn latch(&mut self, change: &Change, pulse: &Pulse, chips: u8, out: &mut Findings) {
        let now = change.time;
        let rose = pulse.rose;
        out.meter.measure(Row::Pweh, rose, now);
        out.meter.measure_from(Row::As, pulse.address_set, rose);
        out.meter.measure_from(Row::Pwel, self.last_fall, rose);
        out.meter.measure_from(Row::Cyc, self.last_fall, now);
        self.last_fall = Some(now);
        match pulse.address_moved {
            Some((moved, lines)) if now - moved > out.meter.skew => Self::note_address_moved(pulse, moved, lines, out),
            // Within the skew of an edge, the change may lie on either side of it.
            _ if self.address_changed > Some(rose) => out.meter.doubt(&[Row::As, Row::Ah]),
            _ => {}
        }
        self.address_hold.start(Row::Ah, now, Some(Row::As));

        let access = match (change.before.is_high(Signal::Rw), change.before.is_high(Signal::Di)) {
            (false, false) => Access::Command,
            (false, true) => Access::DataWrite,
            (true, false) => Access::StatusRead,
            (true, true) => Access::DataRead,
        };
        if access.is_read() {
            if access == Access::StatusRead {
                // The flags follow the chip while E is high, so only the other lines can be late.
                if let Some(settled) = self.unused_status_changed.filter(|&time| time > rose) {
                    out.meter.note_status_access(rose, settled);
                }
            } else if let Some(settled) = self.data_changed.filter(|&time| time > rose) {
                out.meter.measure(Row::Ddr, rose, settled);
            }
            self.data_hold.start(Row::Dhr, now, (access == Access::DataRead).then_some(Row::Ddr));
        } else {
            out.meter.measure_setup(Row::Dsw, self.data_changed, now, Row::Dhw);
            self.data_hold.start(Row::Dhw, now, Some(Row::Dsw));
        }

        let transaction = Transaction { start: rose, end: now, access, byte: change.byte_before(), chips };
        self.follow_busy(&transaction, change, out);
        out.emit(transaction, change, ADDRESS);
    }

    #[inline(always)]
    fn follow_busy(&mut self, transaction: &Transaction, change: &Change, out: &mut Findings) {
        let Transaction { end, access, byte, chips, .. } = *transaction;
        for (_, busy) in self.busy.iter_mut().enumerate().filter(|(index, _)| chips >> index & 1 == 1) {
            if access != Access::StatusRead {
                busy.access(transaction, out);
                busy.begin(end, out.clocks.ks0108());
            } else if byte.known & BUSY != 0 && chips != 0b11 {
                let status = Status {
                    is_ready: byte.value & BUSY == 0,
                    flag_changed: self.busy_flag_changed,
                    is_changing: change.moved & Signal::Db7.mask() != 0,
                    is_resetting: byte.value & byte.known & IN_RESET != 0,
                };
                busy.status(transaction, status, self.access_time, out);
            }
        }
    }
}

impl Decode for Decoder {
    #[inline(always)]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        if change.fell(Signal::E) {
            self.end_pulse(change, out);
        }
        if change.moved & ADDRESS != 0 {
            self.address_changed = Some(now);
            self.address_hold.end(now, &mut out.meter);
            if let Some(pulse) = self.pulse.as_mut().filter(|pulse| now - pulse.rose > out.meter.skew) {
                pulse.address_moved.get_or_insert((now, change.moved & ADDRESS));
            }
            if change.moved & SELECTS != 0 {
                self.follow_selects(change, out);
            }
        }
        if change.moved & Levels::DATA_MASK != 0 {
            self.data_changed = Some(now);
            self.data_hold.end(now, &mut out.meter);
            if change.moved & Signal::Db7.mask() != 0 {
                self.busy_flag_changed = Some(now);
            }
            if change.moved & u16::from(UNUSED_STATUS) != 0 {
                self.unused_status_changed = Some(now);
            }
        }
        if change.rose(Signal::E) {
            let chips = self.selected_chips(change.after);
            self.pulse = Some(Pulse { rose: now, address_set: self.address_changed, address_moved: None, chips });
        }
        if change.moved & Signal::Rst.mask() != 0 {
            self.busy = Default::default();
        }
    }

    fn finish(&mut self, levels: Levels, end: Time, out: &mut Findings) {
        for busy in &self.busy {
            busy.finish(out);
        }
        let Some(pulse) = self.pulse.take().filter(|pulse| !out.strobes.is_obscured_since(pulse.rose)) else { return };
        let lasted = end - pulse.rose;
        // A driver may keep E high for as long as it waits for the busy flag to drop.
        let may_be_waiting = levels.is_high(Signal::Rw) && lasted <= out.clocks.busy_limit;
        if pulse.chips == 0 || out.is_in_reset {
            out.strobes.counts.not_for_this_panel += 1;
        } else if let Some((moved, lines)) = pulse.address_moved {
            out.strobes.counts.judged += 1;
            Self::note_address_moved(&pulse, moved, lines, out);
        } else if !may_be_waiting && (lasted > out.clocks.busy_limit || out.meter.is_overdue(Row::Pweh, lasted)) {
            out.strobes.doubt(Reason::Unfinished, pulse.rose, || {
                format!("E rises with a chip selected, and is still high at the end of the capture, {lasted} later")
            });
        } else {
            out.strobes.counts.left_out += 1;
        }
    }
}
