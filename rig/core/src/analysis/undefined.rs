//! Strobes, selects and reset lines at `x` or `z`. A simulator's undefined start is fine; in the traffic it is a doubt.

use super::{Findings, Reason, Rule, Transaction};
use crate::{Edge, Time, text};

/// A gate that is undefined this close to an access may break its set-up or hold time.
const CLOSE: Time = Time::from_ns(200);

/// What is known of the undefined gates, which are the strobes, the selects and the reset line.
#[derive(Default)]
pub(super) struct Undefined {
    /// The gates that have had a level at some time.
    ever_defined: u16,
    /// An undefined span that becomes a doubt if an access follows: its start and its lines.
    pub pending: Option<(Time, u16)>,
    /// When such a span ended, if that was before the first access.
    ended: Option<Time>,
}

impl Findings {
    /// Follows one edge at which a gate is undefined, or was until then.
    #[cold]
    pub(super) fn watch_undefined(&mut self, before: &Edge, after: &Edge) {
        let gates = self.bus.gates();
        let unknown = after.unknown & gates;
        let has_traffic = self.has_traffic();
        self.undefined.ever_defined |= !before.unknown & gates;

        if unknown != 0 && has_traffic {
            self.undefined.pending.get_or_insert((after.time, unknown));
        } else if unknown != 0 {
            self.undefined.pending = Some((after.time, unknown));
            self.undefined.ended = None;
        } else if !has_traffic {
            // A line's first level ends a simulator's start. One that has lost its level may yet be in a set-up time.
            let had_a_level = before.unknown & self.undefined.ever_defined != 0;
            self.undefined.pending.take_if(|_| !had_a_level);
            self.undefined.ended = had_a_level.then_some(after.time);
        }
        // An undefined reset line may clear the panel, and any gate may spoil a hold time, whatever follows.
        let is_in_hold_time = self
            .last_access
            .is_some_and(|(latched, _)| after.time - latched < CLOSE);
        let is_serious =
            has_traffic && unknown & self.bus.reset.mask() != 0 || is_in_hold_time && unknown != 0;

        let was_obscured = self.strobes.obscured_until == Some(Time::MAX);
        let is_obscured = self.may_hide_a_strobe(after)
            && (has_traffic || was_obscured || self.is_deliberate(before, after));
        if is_obscured && !was_obscured {
            self.strobes.obscured_until = Some(Time::MAX);
            let lines = self.lines_are(unknown & !self.bus.reset.mask());
            self.strobes.lose(Reason::Undefined, after.time, || {
                format!("{lines} x or z, so a strobe may or may not have reached the panel")
            });
        } else if was_obscured && !is_obscured {
            self.strobes.obscured_until = Some(after.time);
        }
        if is_serious {
            self.note_undefined_gate();
        }
    }

    /// Takes the first access after an undefined span.
    #[cold]
    pub(super) fn judge_undefined_before(&mut self, access: &Transaction) {
        if self
            .undefined
            .ended
            .take()
            .is_some_and(|ended| access.start - ended >= CLOSE)
        {
            self.undefined.pending = None;
        }
        self.note_undefined_gate();
    }

    fn may_hide_a_strobe(&self, edge: &Edge) -> bool {
        let bus = &self.bus;
        let unknown = edge.unknown & (bus.strobe_mask | bus.selects.mask);
        unknown != 0 && bus.is_strobing(bus.active(edge.levels) | unknown)
    }

    /// Before the first access, undefined lines count only where the other lines show that the driver is at work.
    fn is_deliberate(&self, before: &Edge, after: &Edge) -> bool {
        let bus = &self.bus;
        let lines = bus.strobe_mask | bus.selects.mask;
        let plainly_active = bus.active(after.levels) & !after.unknown & lines;
        let lost_their_level = after.unknown & self.undefined.ever_defined & lines;
        let began_to_strobe =
            plainly_active & !bus.active(before.levels) & !before.unknown & bus.strobe_mask;
        !self.is_in_reset && (began_to_strobe != 0 || lost_their_level != 0 && plainly_active != 0)
    }

    /// Turns the pending span into a doubt, unless a doubtful strobe has already said so.
    fn note_undefined_gate(&mut self) {
        let Some((since, lines)) = self.undefined.pending.take() else {
            return;
        };
        if self.strobes.is_obscured_since(since) && lines & self.bus.reset.mask() == 0 {
            return;
        }
        let lines = self.lines_are(lines);
        self.tally.note(Rule::UndefinedControl, since, || {
            format!("{lines} x or z in the middle of the traffic")
        });
    }

    /// Such as "CS1 is" or "E and CS1 are".
    pub(super) fn lines_are(&self, lines: u16) -> String {
        let names = self.bus.names_of(lines);
        format!(
            "{} {}",
            text::list(&names),
            if names.len() == 1 { "is" } else { "are" }
        )
    }
}
