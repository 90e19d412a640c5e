//! Splits the writes to RAM into frames.

use serde::{Deserialize, Serialize};

use crate::Time;

/// A pause this long after a write ends a frame.
const PAUSE: Time = Time::from_ms(2);
/// So does a second write to an address, once a whole screen has been written.
const SCREEN_BYTES: u64 = 1024;
const ADDRESSES: usize = 0x1_0000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    #[serde(rename = "start_ns")]
    pub start: Time,
    #[serde(rename = "end_ns")]
    pub end: Time,
    /// The different RAM addresses written.
    pub bytes: u64,
}

impl Frame {
    pub fn duration(&self) -> Time {
        self.end - self.start
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frames {
    pub count: u64,
    pub longest: Option<Frame>,
    pub last: Option<Frame>,
}

pub(super) struct Framer {
    pub frames: Frames,
    open: Option<Frame>,
    last_activity: Time,
    written: Vec<u64>,
}

impl Framer {
    pub fn new() -> Self {
        Self { frames: Frames::default(), open: None, last_activity: Time::ZERO, written: vec![0; ADDRESSES / 64] }
    }

    /// Takes a transaction before the model does. Gives the frame that ended before it.
    #[inline]
    pub fn take(&mut self, start: Time, end: Time, target: Option<usize>) -> Option<Frame> {
        let place = target.map(|address| (address % ADDRESSES / 64, 1 << (address % 64)));
        let has_ended = self.open.is_some_and(|open| {
            start - self.last_activity >= PAUSE
                || open.bytes >= SCREEN_BYTES && place.is_some_and(|(word, bit)| self.written[word] & bit != 0)
        });
        let ended = if has_ended { self.close() } else { None };
        self.last_activity = end;
        if let Some((word, bit)) = place {
            let open = self.open.get_or_insert(Frame { start, end, bytes: 0 });
            open.end = end;
            open.bytes += u64::from(self.written[word] & bit == 0);
            self.written[word] |= bit;
        }
        ended
    }

    pub fn close(&mut self) -> Option<Frame> {
        let frame = self.open.take()?;
        self.written.fill(0);
        self.frames.count += 1;
        self.frames.last = Some(frame);
        if self.frames.longest.is_none_or(|longest| frame.duration() > longest.duration()) {
            self.frames.longest = Some(frame);
        }
        Some(frame)
    }
}
