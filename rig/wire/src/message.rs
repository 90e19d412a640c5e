//! What goes over RTT. `Hello` keeps its place and layout in every version, so that any two can tell that they differ.

use serde::{Deserialize, Serialize};

pub const PROTOCOL: u16 = 2;
pub const BATCH_BYTES: usize = 16 << 10;
/// Holds what a whole quick RAM test can report, so that one batch does.
pub const REPLY_BYTES: usize = 30 << 10;
/// Holds any message with its checksum, after COBS.
pub const FRAME_BYTES: usize = REPLY_BYTES + 256;
/// After this long with no byte from the host, the firmware switches everything off.
pub const KEEP_ALIVE_US: u32 = 2_000_000;

/// Between messages, a zero byte is a keep-alive. During a batch, any other byte stops the batch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request<'a> {
    Hello,
    /// Keeps a batch for `Start`.
    Load(&'a [u8]),
    Start,
    /// Loads a batch and starts it.
    Run(&'a [u8]),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply<'a> {
    Hello {
        protocol: u16,
        clock_hz: u32,
    },
    Loaded,
    Done {
        report: Report,
        data: &'a [u8],
    },
    /// A request failed its checksum, and nothing was done.
    Corrupt,
    Panicked(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub ending: Ending,
    /// The operations that were completed.
    pub ops: u32,
    /// Every byte across the bus, polls included.
    pub strobes: u32,
    pub micros: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    Finished,
    /// A poll ran out of patience.
    NotReady {
        lines: u8,
        status: u8,
    },
    /// The host asked for it or fell silent, and the panel is off.
    Stopped,
    /// An operation needs the bus, and the panel is off.
    Unpowered,
    Malformed,
    ReplyTooLong,
}
