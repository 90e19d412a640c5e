//! The 8080-style bus, with a strobe for each direction.
//!
//! A strobe is the time for which CE and WR, or CE and RD, are both low. The host reads the status before each access.

use super::{Change, Decoder};
use crate::analysis::{Access, Busy, Findings, Hold, Reason, Rule, Status, Transaction};
use crate::{Levels, PanelSpec, Row, Signal, Time};

const STROBES: u16 = Signal::WR.mask() | Signal::RD.mask();

/// How the data lines have moved in a read.
#[derive(Default)]
struct Answer {
    /// The last change of any line.
    settled: Option<Time>,
    /// The last change that the chip's own state cannot explain, if this is a status read.
    status_settled: Option<Time>,
}

#[derive(Default)]
pub struct Intel {
    ready_flags: u16,
    live_flags: u16,
    access_time: Time,
    cd_changed: Option<Time>,
    data_changed: Option<Time>,
    ready_changed: Option<Time>,
    enabled: Option<Time>,
    enable_held_a_strobe: bool,
    /// When CE last rose, and when another device's strobe last ended.
    disabled: Option<Time>,
    unselected_ended: Option<Time>,
    /// Those of WR and RD that are low, and have not met a low CE since they fell.
    unselected: u16,
    /// When those fell.
    unselected_began: Time,
    write_began: Option<Time>,
    read_began: Option<Time>,
    answer: Answer,
    cd_hold: Hold,
    data_hold: Hold,
    /// When the last access ended, if it was a status read.
    status_ended: Option<Time>,
    busy: Busy,
    /// Whether the status was read since the last access; unknown before the first.
    has_polled: Option<bool>,
}

fn strobes(levels: Levels, line: Signal) -> bool {
    levels.0 & (Signal::CE.mask() | line.mask()) == 0
}

/// Enters a strobe that has ended, and gives its start if it is to be judged.
#[inline]
fn account_for(began: Option<Time>, out: &mut Findings) -> Option<Time> {
    match began {
        // It was under way when the capture began.
        None => out.strobes.counts.left_out += 1,
        Some(began) if out.strobes.is_obscured_since(began) => return None,
        Some(_) => out.strobes.counts.judged += 1,
    }
    began
}

impl Intel {
    /// `ready_flags` are the status bits that say whether the chip is ready. They and the other `live_flags` change by
    /// themselves during a long read.
    pub fn new(spec: &PanelSpec, ready_flags: u8, live_flags: u8) -> Self {
        Self {
            ready_flags: ready_flags.into(),
            live_flags: (ready_flags | live_flags).into(),
            access_time: spec.access_time(),
            ..Self::default()
        }
    }

    fn end_write(&mut self, change: &Change, began: Time, out: &mut Findings) {
        out.meter.measure(Row::Wr, began, change.time);
        out.meter
            .measure_setup(Row::Ds, self.data_changed, change.time, Row::Dh);
        self.data_hold.start(Row::Dh, change.time, Some(Row::Ds));
        let access = if change.before.is_high(Signal::CD) {
            Access::Command
        } else {
            Access::DataWrite
        };
        self.latch(change, began, access, out);
    }

    fn end_read(&mut self, change: &Change, began: Time, out: &mut Findings) {
        let now = change.time;
        let is_status = change.before.is_high(Signal::CD);
        out.meter.measure(Row::Rd, began, now);
        if now - began < self.access_time {
            out.tally
                .note_interval(Rule::ShortRead, now, now - began, self.access_time, || {
                    format!(
                        "a read lasts {}, but the data may take {} to appear",
                        now - began,
                        self.access_time
                    )
                });
        }
        let settled = if is_status {
            self.answer.status_settled
        } else {
            self.answer.settled
        };
        // The chip cannot answer before CD has said what is asked for.
        let asked = self.cd_changed.map_or(began, |changed| changed.max(began));
        if let Some(settled) = settled.filter(|&settled| settled > asked) {
            out.meter.measure(Row::Acc, asked, settled);
        }
        let may_be_late = !is_status || self.answer.settled.is_none();
        self.data_hold
            .start(Row::Oh, now, may_be_late.then_some(Row::Acc));
        self.latch(
            change,
            began,
            if is_status {
                Access::StatusRead
            } else {
                Access::DataRead
            },
            out,
        );
    }

    fn latch(&mut self, change: &Change, began: Time, access: Access, out: &mut Findings) {
        let now = change.time;
        self.enable_held_a_strobe = true;
        self.status_ended = (access == Access::StatusRead).then_some(now);
        out.meter
            .measure_setup(Row::Cds, self.cd_changed, now, Row::Cdh);
        self.cd_hold.start(Row::Cdh, now, Some(Row::Cds));
        let transaction = Transaction {
            start: began,
            end: now,
            access,
            byte: change.byte_before(),
            chips: 1,
        };
        let effect = out.emit(transaction, change, Signal::CD.mask());
        let had_polled = self.has_polled.replace(access == Access::StatusRead);
        if access != Access::StatusRead {
            if had_polled == Some(false) {
                out.tally.note(Rule::NoStatusCheck, now, || {
                    "an access is not preceded by a status read".into()
                });
            }
            self.busy.access(&transaction, effect.work, out);
        } else if let Some(readiness) = effect.readiness {
            let status = Status::new(readiness, self.ready_changed, change);
            self.busy
                .status(&transaction, status, self.access_time, out);
        }
    }

    fn follow_data(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let moved = change.moved & Levels::DATA_MASK;
        self.data_changed = Some(now);
        // A chip that becomes ready as the read ends still drives the bus, so that is no end of its output hold.
        let becomes_ready = moved & !(self.ready_flags & change.after.0) == 0
            && self
                .status_ended
                .is_some_and(|ended| now - ended <= self.access_time);
        if !becomes_ready {
            self.data_hold.end(now, &mut out.meter);
        }
        if moved & self.ready_flags != 0 {
            self.ready_changed = Some(now);
        }
        if let Some(began) = self.read_began {
            // After another status, or once the answer has begun, a flag that moves is the chip's news and not its delay.
            let is_first_answer = self.answer.settled.is_none() && self.has_polled != Some(true);
            self.answer.settled = Some(now);
            if moved & !self.live_flags != 0 || is_first_answer && now - began <= self.access_time {
                self.answer.status_settled = Some(now);
            }
        }
    }

    /// Counts the pulses of WR and RD that never meet a low CE, and marks those that touch one.
    fn follow_other_devices(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let ended = self.unselected & change.after.0;
        if ended != 0 && !out.strobes.is_obscured_since(self.unselected_began) {
            out.strobes.counts.not_for_this_panel += u64::from(ended.count_ones());
            if self
                .disabled
                .is_some_and(|disabled| self.unselected_began - disabled <= out.meter.skew)
            {
                out.strobes.note_touching(self.unselected_began);
            } else {
                self.unselected_ended = Some(now);
            }
        }
        if change.fell(Signal::CE)
            && self
                .unselected_ended
                .take()
                .is_some_and(|ended| now - ended <= out.meter.skew)
        {
            out.strobes.note_touching(now);
        }
        if change.rose(Signal::CE) {
            self.disabled = Some(now);
        }
        let began = change.before.0 & !change.after.0 & STROBES;
        if began != 0 {
            self.unselected_began = now;
        }
        self.unselected = if change.after.is_high(Signal::CE) {
            self.unselected & !ended | began
        } else {
            0
        };
    }
}

impl Decoder for Intel {
    #[inline(always)]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let [was_writing, was_reading] =
            [Signal::WR, Signal::RD].map(|line| strobes(change.before, line));
        let [is_writing, is_reading] =
            [Signal::WR, Signal::RD].map(|line| strobes(change.after, line));
        if was_writing
            && !is_writing
            && let Some(began) = account_for(self.write_began.take(), out)
        {
            self.end_write(change, began, out);
        }
        if was_reading
            && !is_reading
            && let Some(began) = account_for(self.read_began.take(), out)
        {
            self.end_read(change, began, out);
        }
        if change.rose(Signal::CE) && std::mem::take(&mut self.enable_held_a_strobe) {
            out.meter.measure_from(Row::Ce, self.enabled, now);
        }
        if change.fell(Signal::CE) {
            self.enabled = Some(now);
        }
        if change.moved & (STROBES | Signal::CE.mask()) != 0 {
            self.follow_other_devices(change, out);
        }
        if change.moved & Signal::CD.mask() != 0 {
            self.cd_changed = Some(now);
            self.cd_hold.end(now, &mut out.meter);
        }
        if change.moved & Levels::DATA_MASK != 0 {
            self.follow_data(change, out);
        }
        if is_writing && !was_writing {
            self.write_began = Some(now);
        }
        if is_reading && !was_reading {
            self.read_began = Some(now);
            self.answer = Answer::default();
        }
        if is_writing
            && is_reading
            && !(was_writing && was_reading)
            && change.after.is_high(Signal::RES)
        {
            out.tally.note(Rule::ReadAndWrite, now, || {
                "WR and RD are low together while CE is low".into()
            });
        }
        if change.moved & Signal::RES.mask() != 0 {
            self.busy = Busy::default();
            self.has_polled = Some(false);
        }
    }

    fn finish(&mut self, _: Levels, end: Time, out: &mut Findings) {
        self.busy.finish(out);
        let open = [
            (self.write_began.take(), Signal::WR),
            (self.read_began.take(), Signal::RD),
        ];
        for (began, line) in open {
            let Some(began) = began.filter(|&began| !out.strobes.is_obscured_since(began)) else {
                continue;
            };
            let lasted = end - began;
            // A driver may keep RD low for as long as it waits for the ready flags.
            let is_overdue = lasted > out.clocks.busy_limit
                || line == Signal::WR && out.meter.is_overdue(Row::Wr, lasted);
            if is_overdue && !out.is_in_reset {
                out.strobes.doubt(Reason::Unfinished, began, || {
                    format!("{line} and CE go low, and are still low at the end of the capture, {lasted} later")
                });
            } else {
                out.strobes.counts.left_out += 1;
            }
        }
    }
}
