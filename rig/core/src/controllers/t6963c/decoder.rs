//! From edges of the 8080-style bus to intervals and transactions (page 31).
//!
//! A strobe is the time for which CE and WR, or CE and RD, are both low.

use super::{Auto, COMMAND_CLOCKS, Command, DATA_CLOCKS, status};
use crate::analysis::{Access, Busy, Change, Decode, Findings, Hold, Reason, Roles, Rule, Status, Transaction};
use crate::controllers::Replay;
use crate::{Levels, PanelSpec, Row, Signal, Time};

/// The status bits that say whether the chip is ready.
const READY_BITS: u16 = 0x0F;
/// The status bits that change by themselves during a long read.
const LIVE_STATUS: u16 = READY_BITS | status::BLINK_VISIBLE as u16;
const STROBES: u16 = Signal::Wr.mask() | Signal::Rd.mask();

pub(crate) fn roles(spec: &PanelSpec) -> Roles {
    let eight_dots = if spec.glass.fs_high_is_8_dots { Signal::Fs.mask() } else { 0 };
    Roles {
        is_serial: false,
        strobes: &[Signal::Wr, Signal::Rd],
        strobe_mask: STROBES,
        selects: &[Signal::Ce],
        select_mask: Signal::Ce.mask(),
        reset: Signal::Res,
        address: Signal::Cd,
        write: Some(Signal::Wr),
        serial_data: None,
        font_select: Signal::Fs.mask(),
        idle: STROBES | Signal::Ce.mask() | Signal::Res.mask() | eight_dots,
        shortest_strobe: spec.limit(Row::Wr).unwrap_or(Time::ZERO),
    }
}

/// How the data lines have moved in a read.
#[derive(Default)]
struct Answer {
    /// The last change of any line.
    settled: Option<Time>,
    /// The last change that the chip's own state cannot explain, if this is a status read.
    status_settled: Option<Time>,
}

#[derive(Default)]
pub(crate) struct Decoder {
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
    busy: Busy,
    /// Whether the status was read since the last access; unknown before the first.
    has_polled: Option<bool>,
}

fn strobes(levels: Levels, line: Signal) -> bool {
    levels.0 & (Signal::Ce.mask() | line.mask()) == 0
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

impl Decoder {
    pub(crate) fn new(spec: &PanelSpec) -> Self {
        Self { access_time: spec.limit(Row::Acc).unwrap_or(Time::ZERO), ..Self::default() }
    }

    fn end_write(&mut self, change: &Change, began: Time, out: &mut Findings) {
        out.meter.measure(Row::Wr, began, change.time);
        out.meter.measure_setup(Row::Ds, self.data_changed, change.time, Row::Dh);
        self.data_hold.start(Row::Dh, change.time, Some(Row::Ds));
        let access = if change.before.is_high(Signal::Cd) { Access::Command } else { Access::DataWrite };
        self.latch(change, began, access, out);
    }

    fn end_read(&mut self, change: &Change, began: Time, out: &mut Findings) {
        let now = change.time;
        let is_status = change.before.is_high(Signal::Cd);
        out.meter.measure(Row::Rd, began, now);
        if now - began < self.access_time {
            out.tally.note_interval(Rule::ShortRead, now, now - began, self.access_time, || {
                format!("a read lasts {}, but the data may take {} to appear", now - began, self.access_time)
            });
        }
        let settled = if is_status { self.answer.status_settled } else { self.answer.settled };
        // The chip cannot answer before CD has said what is asked for.
        let asked = self.cd_changed.map_or(began, |changed| changed.max(began));
        if let Some(settled) = settled.filter(|&settled| settled > asked) {
            out.meter.measure(Row::Acc, asked, settled);
        }
        let may_be_late = !is_status || self.answer.settled.is_none();
        self.data_hold.start(Row::Oh, now, may_be_late.then_some(Row::Acc));
        self.latch(change, began, if is_status { Access::StatusRead } else { Access::DataRead }, out);
    }

    fn latch(&mut self, change: &Change, began: Time, access: Access, out: &mut Findings) {
        let now = change.time;
        self.enable_held_a_strobe = true;
        out.meter.measure_setup(Row::Cds, self.cd_changed, now, Row::Cdh);
        self.cd_hold.start(Row::Cdh, now, Some(Row::Cds));
        let transaction = Transaction { start: began, end: now, access, byte: change.byte_before(), chips: 1 };
        if access == Access::StatusRead {
            self.has_polled = Some(true);
            self.take_status(&transaction, change, out);
        } else {
            if self.has_polled.replace(false) == Some(false) {
                out.tally.note(Rule::NoStatusCheck, now, || "an access is not preceded by a status read".into());
            }
            self.busy.access(&transaction, out);
            let is_command = access == Access::Command;
            let is_timed = !is_command || Command::decode(transaction.byte.value).has_fixed_time();
            self.busy.begin(now, out.clocks.t6963c(if is_command { COMMAND_CLOCKS } else { DATA_CLOCKS }, is_timed));
        }
        out.emit(transaction, change, Signal::Cd.mask());
    }

    fn take_status(&mut self, poll: &Transaction, change: &Change, out: &mut Findings) {
        let auto = if let Replay::T6963c(replay) = &out.replay { replay.auto() } else { None };
        let needed = auto.map_or(READY_BITS as u8, Auto::ready_bits);
        if poll.byte.known & needed != needed {
            return;
        }
        let says_ready = |mode: Auto| poll.byte.value & mode.ready_bits() == mode.ready_bits();
        let status = Status {
            is_ready: auto.map_or_else(|| [Auto::Off, Auto::Read, Auto::Write].into_iter().any(says_ready), says_ready),
            flag_changed: self.ready_changed,
            is_changing: change.moved & u16::from(needed) != 0,
            is_resetting: false,
        };
        self.busy.status(poll, status, self.access_time, out);
    }

    fn follow_data(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let moved = change.moved & Levels::DATA_MASK;
        self.data_changed = Some(now);
        self.data_hold.end(now, &mut out.meter);
        if moved & READY_BITS != 0 {
            self.ready_changed = Some(now);
        }
        if let Some(began) = self.read_began {
            // After another status, or once the answer has begun, a flag that moves is the chip's news and not its delay.
            let is_first_answer = self.answer.settled.is_none() && self.has_polled != Some(true);
            self.answer.settled = Some(now);
            if moved & !LIVE_STATUS != 0 || is_first_answer && now - began <= self.access_time {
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
            if self.disabled.is_some_and(|disabled| self.unselected_began - disabled <= out.meter.skew) {
                out.strobes.note_touching(self.unselected_began);
            } else {
                self.unselected_ended = Some(now);
            }
        }
        if change.fell(Signal::Ce) && self.unselected_ended.take().is_some_and(|ended| now - ended <= out.meter.skew) {
            out.strobes.note_touching(now);
        }
        if change.rose(Signal::Ce) {
            self.disabled = Some(now);
        }
        let began = change.before.0 & !change.after.0 & STROBES;
        if began != 0 {
            self.unselected_began = now;
        }
        self.unselected = if change.after.is_high(Signal::Ce) { self.unselected & !ended | began } else { 0 };
    }
}

impl Decode for Decoder {
    #[inline(always)]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let [was_writing, was_reading] = [Signal::Wr, Signal::Rd].map(|line| strobes(change.before, line));
        let [is_writing, is_reading] = [Signal::Wr, Signal::Rd].map(|line| strobes(change.after, line));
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
        if change.rose(Signal::Ce) && std::mem::take(&mut self.enable_held_a_strobe) {
            out.meter.measure_from(Row::Ce, self.enabled, now);
        }
        if change.fell(Signal::Ce) {
            self.enabled = Some(now);
        }
        if change.moved & (STROBES | Signal::Ce.mask()) != 0 {
            self.follow_other_devices(change, out);
        }
        if change.moved & Signal::Cd.mask() != 0 {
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
        if is_writing && is_reading && !(was_writing && was_reading) && change.after.is_high(Signal::Res) {
            out.tally.note(Rule::ReadAndWrite, now, || "WR and RD are low together while CE is low".into());
        }
        if change.moved & Signal::Res.mask() != 0 {
            self.busy = Busy::default();
            self.has_polled = Some(false);
        }
    }

    fn finish(&mut self, _: Levels, end: Time, out: &mut Findings) {
        self.busy.finish(out);
        let open = [(self.write_began.take(), Signal::Wr), (self.read_began.take(), Signal::Rd)];
        for (began, line) in open {
            let Some(began) = began.filter(|&began| !out.strobes.is_obscured_since(began)) else { continue };
            let lasted = end - began;
            // A driver may keep RD low for as long as it waits for the ready flags.
            let is_overdue =
                lasted > out.clocks.busy_limit || line == Signal::Wr && out.meter.is_overdue(Row::Wr, lasted);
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
