//! Frames to and from the host, and its keep-alives.

use lcdrig_wire::KEEP_ALIVE_US;
use rtt_target::{DownChannel, UpChannel};

use crate::clock::{self, Alarm};
use crate::watchdog;

fn allow_silence() {
    clock::set(Alarm::KeepAlive, KEEP_ALIVE_US);
    watchdog::feed();
}

pub struct Host {
    requests: DownChannel,
    replies: UpChannel,
}

impl Host {
    pub fn new(requests: DownChannel, replies: UpChannel) -> Self {
        Self { requests, replies }
    }

    /// The next frame's length, or `None` after a silence. The host sends nothing but keep-alives until it has its reply.
    pub fn receive(&mut self, frame: &mut [u8]) -> Option<usize> {
        let mut length = 0;
        loop {
            allow_silence();
            let room = if length == 0 { 1 } else { frame.len() };
            let read = loop {
                match self.requests.read(&mut frame[length..room]) {
                    0 if clock::has_rung(Alarm::KeepAlive) => return None,
                    0 => {}
                    read => break read,
                }
            };
            match frame[length..length + read]
                .iter()
                .position(|&byte| byte == 0)
            {
                Some(end) if length + end > 0 => return Some(length + end),
                Some(_) => {}
                None if length + read == frame.len() => return Some(frame.len()),
                None => length += read,
            }
        }
    }

    /// False if the host fell silent before it took the frame.
    pub fn send(&mut self, mut frame: &[u8]) -> bool {
        loop {
            frame = &frame[self.replies.write(frame)..];
            if frame.is_empty() || !self.wants_more() {
                return frame.is_empty();
            }
        }
    }

    /// Takes the keep-alives that have come. False after a silence, or after any other byte.
    pub fn wants_more(&mut self) -> bool {
        let mut byte = [0];
        while self.requests.read(&mut byte) == 1 {
            if byte != [0] {
                return false;
            }
            allow_silence();
        }
        !clock::has_rung(Alarm::KeepAlive)
    }
}
