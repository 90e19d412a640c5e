//! Busy time: what the host has to wait for, and what status polls show of it.

use super::{Findings, Rule, Transaction};
use crate::controllers::{ks0108, t6963c};
use crate::{Controller, PanelSpec, Rate, Row, Time};

/// Periods of the controller's clock.
#[derive(Clone, Copy, Debug)]
pub struct Clocks {
    pub fastest: Time,
    /// The stated clock, or else the typical one.
    pub assumed: Time,
    /// The longest busy time that is no fault: at the stated clock, or else at the slowest legal one.
    pub busy_limit: Time,
}

#[derive(Clone, Copy)]
pub(crate) struct Window {
    shortest: Time,
    longest: Time,
    /// The datasheet puts a limit on it.
    is_timed: bool,
}

impl Clocks {
    pub fn new(spec: &PanelSpec, stated: Option<Rate>) -> Self {
        let Some(clock) = &spec.clock else {
            return Self { fastest: Time::ZERO, assumed: Time::ZERO, busy_limit: Time::MAX };
        };
        let clocks = if spec.controller == Controller::Ks0108 { ks0108::BUSY_CLOCKS } else { t6963c::COMMAND_CLOCKS };
        let assumed = stated.unwrap_or(clock.typical).period();
        let busy_limit = stated.unwrap_or(clock.slowest).time_of(clocks as u64);
        Self { fastest: clock.fastest.period().min(assumed), assumed, busy_limit }
    }

    #[inline]
    pub(crate) fn ks0108(&self) -> Window {
        Window { shortest: self.fastest, longest: self.assumed * ks0108::BUSY_CLOCKS, is_timed: true }
    }

    #[inline]
    pub(crate) fn t6963c(&self, clocks: i64, is_timed: bool) -> Window {
        Window { shortest: self.fastest * t6963c::DATA_CLOCKS, longest: self.assumed * clocks, is_timed }
    }
}

/// The longest busy time in a capture, as far as polls bound it.
#[derive(Clone, Copy, Default)]
pub(super) struct BusyBounds {
    /// The longest time for which a chip was seen busy.
    pub at_least: Time,
    /// The latest ready status among those that came within the limit.
    pub at_most: Option<Time>,
    /// The longest time seen busy where the ready status came only after the limit, or never.
    pub unsettled: Option<Time>,
}

#[derive(Clone, Copy)]
struct Pending {
    since: Time,
    window: Window,
    seen_busy: Option<Time>,
}

/// One chip's busy state.
#[derive(Default)]
pub(crate) struct Busy(Option<Pending>);

impl Busy {
    #[inline]
    pub fn begin(&mut self, now: Time, window: Window) {
        self.0 = Some(Pending { since: now, window, seen_busy: None });
    }

    /// Anything but a status read.
    #[inline]
    pub fn access(&mut self, transaction: &Transaction, out: &mut Findings) {
        let Some(Pending { since, window, .. }) = self.0.take() else { return };
        let (gap, now) = (transaction.start - since, transaction.start);
        if gap < window.shortest {
            out.tally.note_short(Rule::AccessWhileBusy, now, gap, window.shortest, || {
                format!(
                    "an access comes {gap} after the last with no ready status; a chip is busy for at least {}",
                    window.shortest
                )
            });
        } else if gap < window.longest {
            out.tally.note(Rule::BusyNotAwaited, now, || {
                format!(
                    "an access comes {gap} after the last with no ready status; a chip may be busy for {}",
                    window.longest
                )
            });
        }
    }

    /// The flag on the bus may lag the chip's state by the access time.
    #[inline]
    pub fn status(
        &mut self,
        poll: &Transaction,
        is_ready: bool,
        flag_changed: Option<Time>,
        access: Time,
        out: &mut Findings,
    ) {
        let Some(pending) = self.0.as_mut().filter(|pending| pending.window.is_timed) else {
            self.0.take_if(|_| is_ready);
            return;
        };
        let (since, limit, bounds) = (pending.since, out.clocks.busy_limit, &mut out.busy);
        let turned_ready = flag_changed.filter(|&time| is_ready && time > poll.start + access);
        // Early in the pulse, the change may be no more than a slow part beginning to drive the bus.
        let was_busy_until = turned_ready.filter(|&time| time > poll.start + access * 10);
        if let Some(seen) = if is_ready { was_busy_until } else { Some(poll.end) } {
            let until = poll.start.max(seen - access);
            let was_over = pending.seen_busy.replace(until).is_some_and(|earlier| earlier - since > limit);
            bounds.at_least = bounds.at_least.max(until - since);
            // Counted at once, since a chip that is stuck never gives the status that would end the measurement.
            if until - since > limit && (!was_over || is_ready) {
                out.meter.measure(Row::Busy, since, until);
            }
        }
        if !is_ready {
            return;
        }
        let ready = turned_ready.unwrap_or(poll.start + access).min(poll.end);
        let is_prompt = pending.seen_busy.is_some() || ready - since <= pending.window.longest;
        if ready - since <= limit && is_prompt {
            bounds.at_most = bounds.at_most.max(Some(ready - since));
            out.meter.measure(Row::Busy, since, ready);
        } else {
            bounds.unsettled = bounds.unsettled.max(pending.seen_busy.map(|until| until - since));
        }
        self.0 = None;
    }
}
