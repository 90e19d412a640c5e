//! Holds the gaps between unpolled bytes against the execution times (pages 16 and 17).
//!
//! A gap runs from one byte's latching edge to the next one's. Working drivers leave far less than the datasheet's
//! 72 µs, and no source gives the true minimum, so only a byte that cuts into a clear is an error.

use lcdrig_core::Time;
use lcdrig_core::analysis::{Access, Clocks, Rule, Tally, Transaction};
use lcdrig_core::controller::Work;

/// The times at 540 kHz, and that clock's period.
pub const USUAL: Time = Time::from_us(72);
pub const CLEAR: Time = Time::from_us(1600);
const PERIOD_PS: f64 = 1e12 / 540e3;
/// The same times in periods of the clock.
pub const USUAL_CLOCKS: u16 = 39;
pub const CLEAR_CLOCKS: u16 = 864;

const PAIRINGS: [&str; 5] = [
    "command to command",
    "command to data",
    "data to command",
    "data to data",
    "after a clear",
];
const AFTER_CLEAR: usize = 4;

/// To a tenth of a microsecond, so that a period's rounding does not move a limit.
fn at_period(time: Time, period: Time) -> Time {
    let tenths = time.as_ns() / 100.0 * period.as_ps() as f64 / PERIOD_PS;
    Time::from_ns(tenths.round() as i64 * 100)
}

/// A byte that the chip may still be executing.
#[derive(Clone, Copy)]
struct Pending {
    latched: Time,
    is_data: bool,
    is_clear: bool,
}

pub struct Execution {
    usual: Time,
    clear: Time,
    quickest_clear: Time,
    slowest_clear: Time,
    pending: Option<Pending>,
    /// For each of `PAIRINGS`.
    shortest: [Option<Time>; 5],
}

impl Execution {
    pub fn new(clocks: &Clocks) -> Self {
        Self {
            usual: at_period(USUAL, clocks.assumed),
            clear: at_period(CLEAR, clocks.assumed),
            quickest_clear: at_period(CLEAR, clocks.fastest),
            slowest_clear: at_period(CLEAR, clocks.slowest),
            pending: None,
            shortest: [None; 5],
        }
    }

    /// A ready status or a reset has shown that nothing is being executed.
    pub fn end(&mut self) {
        self.pending = None;
    }

    /// Takes a status that says busy. The row for the busy time covers every instruction but the clear.
    pub fn see_busy(&self, poll: &Transaction, tally: &mut Tally) {
        let Some(clear) = self.pending.filter(|pending| pending.is_clear) else {
            return;
        };
        let lasted = poll.start - clear.latched;
        let longest = self.slowest_clear;
        if lasted > longest {
            tally.note(Rule::StillBusy, poll.start, || format!("the status still says busy {lasted} after a clear, which takes at most {longest}"));
        }
    }

    /// Takes anything but a status read.
    pub fn take(&mut self, transaction: &Transaction, is_clear: bool, tally: &mut Tally) -> Work {
        let next = Pending {
            latched: transaction.end,
            is_data: transaction.access != Access::Command,
            is_clear,
        };
        if let Some(last) = self.pending.replace(next) {
            self.judge(last, next, tally);
            if last.is_clear {
                self.judge_first_part(last.latched, transaction, tally);
            }
        }
        Work {
            shortest: 0,
            longest: if is_clear { CLEAR_CLOCKS } else { USUAL_CLOCKS },
            is_timed: !is_clear,
            is_judged_by_replay: true,
        }
    }

    /// The datasheet does not say whether a chip keeps the nibble or the serial bits that come while it clears.
    fn judge_first_part(&self, cleared: Time, transaction: &Transaction, tally: &mut Tally) {
        let least = self.quickest_clear;
        let gap = transaction.start - cleared;
        if gap + self.usual < least && transaction.end - cleared >= least {
            tally.note(Rule::BusyUnconfirmed, transaction.start, || format!("the first part of a byte comes {gap} after a clear, which takes at least {least}"));
        }
    }

    fn judge(&mut self, last: Pending, next: Pending, tally: &mut Tally) {
        let now = next.latched;
        let gap = now - last.latched;
        let mut pairing = 2 * usize::from(last.is_data) + usize::from(next.is_data);
        let mut needed = self.usual;
        if last.is_clear {
            let least = self.quickest_clear;
            tally.note_interval(Rule::AccessWhileBusy, now, gap, least, || {
                format!("a byte comes {gap} after a clear, which takes at least {least}")
            });
            if gap < least {
                return;
            }
            pairing = AFTER_CLEAR;
            needed = self.clear;
        }
        let is_shortest = self.shortest[pairing].is_none_or(|shortest| gap < shortest);
        if is_shortest {
            self.shortest[pairing] = Some(gap);
        }
        tally.note_interval(Rule::BusyNotAwaited, now, gap, needed, || self.summary());
        if is_shortest && gap < needed {
            tally.reword(Rule::BusyNotAwaited, self.summary());
        }
    }

    fn summary(&self) -> String {
        let mut gaps = Vec::new();
        for (pairing, shortest) in PAIRINGS.iter().zip(self.shortest) {
            if let Some(gap) = shortest {
                gaps.push(format!("{gap} {pairing}"));
            }
        }
        format!(
            "bytes come sooner than the execution time of {} ({} for a clear); the shortest gaps are {}",
            self.usual,
            self.clear,
            gaps.join(", ")
        )
    }
}
