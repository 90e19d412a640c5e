//! Tells why a transfer does not make whole bytes: an extra clock edge, a missing one, or a CS that is early or late.

use crate::Time;
use crate::analysis::{Rule, Tally};

/// A transfer that ended inside a byte. What the clock does next tells why.
pub(super) struct PartialByte {
    /// When CS rose.
    pub ended: Time,
    /// The bits of the unfinished byte, and the clock edges of the whole transfer.
    pub bits: u8,
    pub clocks: u64,
    pub last_clock: Time,
    /// The clock's period inside a byte, if one has been seen.
    pub period: Option<Time>,
    /// From the last clock edge before CS fell to the first one after.
    pub lead: Option<Time>,
    /// SCL was low when CS fell and high when it rose.
    pub has_changed_idle_level: bool,
}

impl PartialByte {
    /// `next_clock` is the clock's next rising edge, if that comes before the panel is selected again.
    pub fn report(self, next_clock: Option<Time>, tally: &mut Tally) {
        let Self {
            ended,
            bits,
            clocks,
            ..
        } = self;
        let is_in_rhythm = |gap: Time| self.period.is_some_and(|period| gap <= period * 3 / 2);
        let (message, next_step) = if next_clock
            .is_some_and(|next| is_in_rhythm(next - self.last_clock))
        {
            (
                format!(
                    "CS rises early, after {bits} of a byte's 8 bits, while the clock runs on; the byte is lost"
                ),
                Rule::PartialByte.next_step(),
            )
        } else if self.lead.is_some_and(is_in_rhythm) {
            (
                format!(
                    "CS falls late, when the clock is already running, so {} bits are lost and every byte is shifted",
                    8 - bits
                ),
                "Drive CS low before the transfer starts.",
            )
        } else if bits == 1 && self.has_changed_idle_level {
            (
                format!(
                    "SCL has an extra rising edge ({clocks} in one transfer): it goes to its high idle level only after CS has fallen"
                ),
                "Set the SPI mode, and let SCL reach its idle level, before driving CS low.",
            )
        } else if bits == 1 {
            (
                format!(
                    "SCL has an extra rising edge ({clocks} in one transfer), which shifts every bit after it"
                ),
                "Look for a glitch or ringing on SCL, and for a change of SPI mode while CS is low.",
            )
        } else {
            (
                format!("CS rises after {bits} of a byte's 8 bits, which are lost"),
                "Send 8 clock pulses for each byte, and keep CS low until the last has risen.",
            )
        };
        tally.note_cause(Rule::PartialByte, ended, next_step, || message);
    }
}
