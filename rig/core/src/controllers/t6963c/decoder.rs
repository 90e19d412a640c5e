//! From edges of the 8080-style bus to intervals and transactions (page 31).
//!
//! A strobe is the time for which CE and WR, or CE and RD, are both low.

use super::{Auto, COMMAND_CLOCKS, Command, DATA_CLOCKS, status};
use crate::analysis::{Access, Busy, Change, Decode, Findings, Hold, Rule, Transaction};
use crate::controllers::Replay;
use crate::{Levels, PanelSpec, Row, Signal, Time};

/// The status bits that change by themselves during a long read.
const LIVE_STATUS: u16 = 0x0F | status::BLINK_VISIBLE as u16;

#[derive(Default)]
pub(crate) struct Decoder {
    access_time: Time,
    cd_changed: Option<Time>,
    data_changed: Option<Time>,
    ready_changed: Option<Time>,
    enabled: Option<Time>,
    enable_held_a_strobe: bool,
    write_began: Option<Time>,
    read_began: Option<Time>,
    /// The first data change in this read, and the lines that moved in it.
    answered: Option<(Time, u16)>,
    cd_hold: Hold,
    data_hold: Hold,
    busy: Busy,
    /// Whether the status was read since the last access; unknown before the first.
    has_polled: Option<bool>,
}

fn strobes(levels: Levels, line: Signal) -> bool {
    levels.0 & (Signal::Ce.mask() | line.mask()) == 0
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
        let (now, is_status) = (change.time, change.before.is_high(Signal::Cd));
        out.meter.measure(Row::Rd, began, now);
        if now - began < self.access_time {
            out.tally.note_short(Rule::ShortRead, now, now - began, self.access_time, || {
                format!("a read lasts {}, but the data may take {} to appear", now - began, self.access_time)
            });
        }
        let is_live =
            |time: Time, moved: u16| is_status && moved & !LIVE_STATUS == 0 && time - began > self.access_time;
        if let Some((time, _)) = self.answered.filter(|&(time, moved)| !is_live(time, moved)) {
            out.meter.measure(Row::Acc, began, time);
        }
        self.data_hold.start(Row::Oh, now, self.answered.is_none().then_some(Row::Acc));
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
            let auto = if let Replay::T6963c(replay) = &out.replay { replay.auto() } else { None };
            let says_ready = |mode: Auto| transaction.byte.value & mode.ready_bits() == mode.ready_bits();
            let is_ready =
                auto.map_or_else(|| [Auto::Off, Auto::Read, Auto::Write].into_iter().any(says_ready), says_ready);
            if transaction.byte.known & 0x0F == 0x0F {
                self.busy.status(&transaction, is_ready, self.ready_changed, self.access_time, out);
            }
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
}

impl Decode for Decoder {
    #[inline]
    fn step(&mut self, change: &Change, out: &mut Findings) {
        let now = change.time;
        let [was_writing, was_reading] = [Signal::Wr, Signal::Rd].map(|line| strobes(change.before, line));
        let [is_writing, is_reading] = [Signal::Wr, Signal::Rd].map(|line| strobes(change.after, line));
        if let Some(began) = self.write_began.take_if(|_| !is_writing) {
            self.end_write(change, began, out);
        }
        if let Some(began) = self.read_began.take_if(|_| !is_reading) {
            self.end_read(change, began, out);
        }
        if change.rose(Signal::Ce) && std::mem::take(&mut self.enable_held_a_strobe) {
            out.meter.measure_from(Row::Ce, self.enabled, now);
        }
        if change.fell(Signal::Ce) {
            self.enabled = Some(now);
        }
        if change.before.is_high(Signal::Ce) && (change.rose(Signal::Wr) || change.rose(Signal::Rd)) {
            out.unselected_strobes += 1;
        }
        if change.moved & Signal::Cd.mask() != 0 {
            self.cd_changed = Some(now);
            self.cd_hold.end(now, &mut out.meter);
        }
        if change.moved & Levels::DATA_MASK != 0 {
            self.data_changed = Some(now);
            self.data_hold.end(now, &mut out.meter);
            self.answered.get_or_insert((now, change.moved & Levels::DATA_MASK));
            if change.moved & 0x0F != 0 {
                self.ready_changed = Some(now);
            }
        }
        if is_writing && !was_writing {
            self.write_began = Some(now);
        }
        if is_reading && !was_reading {
            (self.read_began, self.answered) = (Some(now), None);
        }
        if is_writing && is_reading && !(was_writing && was_reading) && change.after.is_high(Signal::Res) {
            out.tally.note(Rule::ReadAndWrite, now, || "WR and RD are low together while CE is low".into());
        }
        if change.moved & Signal::Res.mask() != 0 {
            (self.busy, self.has_polled) = (Busy::default(), Some(false));
        }
    }
}
