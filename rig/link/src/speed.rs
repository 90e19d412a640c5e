//! What a slow SWD clock means for the size of a transfer and for a call's deadline.

use std::time::Duration;

use lcdrig_wire::{KEEP_ALIVE_US, REPLY_BYTES};
use probe_rs::probe::Probe;

/// SWD takes 46 clocks for four bytes.
const CLOCKS_PER_BYTE: u64 = 12;
/// The firmware's whole log is read at once.
const SHORTEST_TRANSFER: usize = 1024;

/// In kHz.
#[derive(Clone, Copy)]
pub struct Speed(u64);

impl Speed {
    pub fn of(probe: &Probe) -> Self {
        Self(probe.speed_khz().max(1).into())
    }

    /// No keep-alive can pass during a transfer, so one takes an eighth of the silence that the firmware allows.
    pub fn longest_transfer(self) -> usize {
        let clocks = self.0 * u64::from(KEEP_ALIVE_US / 8) / 1000;
        ((clocks / CLOCKS_PER_BYTE) as usize).max(SHORTEST_TRANSFER)
    }

    /// The longest call is a salvage, which reads a reply at least three times.
    pub fn least_patience(self) -> Duration {
        Duration::from_millis(4 * REPLY_BYTES as u64 * CLOCKS_PER_BYTE / self.0)
    }
}
