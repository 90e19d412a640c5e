//! Whether the host lets one chip finish each access.

use lcdrig_core::Time;

use super::Reading;
use crate::edits::trace::Span;

/// The datasheets do not say which edge of a strobe has to find the chip ready. So a breach has to hold for both
/// edges, and what holds for only one is an open point.
pub struct Busy {
    /// At the fastest clock, every access takes this long.
    shortest: Time,
    /// At the slowest clock, no access takes longer.
    longest: Time,
    since: Option<Time>,
    /// What the latest poll since that access said.
    was_ready: Option<bool>,
    /// Whether a source says how long that access may take.
    has_limit: bool,
}

impl Busy {
    pub fn new(shortest: Time, longest: Time) -> Self {
        Self {
            shortest,
            longest,
            since: None,
            was_ready: None,
            has_limit: true,
        }
    }

    pub fn reset(&mut self) {
        self.since = None;
        self.was_ready = None;
    }

    pub fn poll(&mut self, strobe: Span, is_ready: bool, reading: &mut Reading) {
        // Once the chip has been ready, the access is over, and what it says later is not that access's busy time.
        self.has_limit &= !is_ready;
        self.was_ready = Some(is_ready);
        if is_ready {
            return;
        }
        match self.since {
            Some(since) if strobe.from - since > self.longest && !self.has_limit => {
                reading.leaves_open(
                    "busy for long with work that has no stated limit",
                    strobe.to,
                );
            }
            Some(since) if strobe.from - since > self.longest => reading.breaks("tBUSY", strobe.to),
            Some(since) if strobe.to - since <= self.longest => {}
            _ => reading.leaves_open("busy with no recent access to explain it", strobe.to),
        }
    }

    pub fn access(&mut self, strobe: Span, reading: &mut Reading) {
        let needed = match self.was_ready {
            Some(true) => None,
            Some(false) => Some((self.longest, "access after a poll that said busy")),
            None => Some((self.shortest, "access within the shortest busy time")),
        };
        if let (Some(since), Some((wait, what))) = (self.since, needed) {
            if strobe.to - since < wait {
                reading.breaks(what, strobe.to);
            } else if strobe.from - since < wait {
                reading.leaves_open("the busy time ends inside a strobe", strobe.to);
            }
        }
        self.since = Some(strobe.to);
        self.was_ready = None;
        self.has_limit = true;
    }

    /// The last access was a command for which no source gives a time.
    pub fn lift_limit(&mut self) {
        self.has_limit = false;
    }
}
