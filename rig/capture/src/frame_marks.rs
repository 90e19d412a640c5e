//! Takes out the words that sigrok-cli prints round a frame. Newer drivers send frames, and the words go into any
//! output, also between binary samples.

use std::io::{self, Read};

use memchr::memmem;

pub const BEGIN: &[u8] = b"FRAME-BEGIN\n";
const END: &[u8] = b"FRAME-END\n";
const BOTH_START: &[u8] = b"FRAME-";
const STEP: usize = 1 << 18;

pub struct WithoutFrameMarks<R> {
    inner: R,
    buffer: Vec<u8>,
    /// The bytes from `start` to `clear` can be handed out. Those from there to `end` may be the start of a mark.
    start: usize,
    clear: usize,
    end: usize,
    has_frame_begun: bool,
    has_frame_ended: bool,
}

impl<R: Read> WithoutFrameMarks<R> {
    pub fn new(inner: R) -> Self {
        Self {
            inner,
            buffer: vec![0; STEP],
            start: 0,
            clear: 0,
            end: 0,
            has_frame_begun: false,
            has_frame_ended: false,
        }
    }

    /// Gives `false` at the end of the stream.
    fn refill(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.clear..self.end, 0);
        self.end -= self.clear;
        self.start = 0;
        self.clear = 0;
        let read = self.inner.read(&mut self.buffer[self.end..])?;
        self.end += read;
        let mut searched = 0;
        while let Some(found) = memmem::find(&self.buffer[searched..self.end], BOTH_START) {
            let place = searched + found;
            let rest = &self.buffer[place..self.end];
            let Some(mark) = [BEGIN, END].into_iter().find(|mark| rest.starts_with(mark)) else {
                searched = place + 1;
                continue;
            };
            // Nothing says how long the analyser was blind between two frames.
            if mark == BEGIN && (self.has_frame_begun || self.has_frame_ended) {
                return Err(io::Error::other(
                    "it holds more than one frame; capture with --frames 1",
                ));
            }
            self.has_frame_begun |= mark == BEGIN;
            self.has_frame_ended |= mark == END;
            self.buffer.copy_within(place + mark.len()..self.end, place);
            self.end -= mark.len();
            searched = place;
        }
        if read == 0 && self.has_frame_begun && !self.has_frame_ended {
            return Err(io::Error::other("it is cut short: its frame has no end"));
        }
        let bytes = &self.buffer[..self.end];
        let starts_a_mark = |length: &usize| {
            [BEGIN, END].iter().any(|mark| {
                mark.get(..*length)
                    .is_some_and(|start| bytes.ends_with(start))
            })
        };
        let held = if read == 0 {
            0
        } else {
            (1..BEGIN.len()).rfind(starts_a_mark).unwrap_or(0)
        };
        self.clear = self.end - held;
        Ok(read > 0 || self.end > 0)
    }
}

impl<R: Read> Read for WithoutFrameMarks<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.start == self.clear {
            if !self.refill()? {
                return Ok(0);
            }
        }
        let count = out.len().min(self.clear - self.start);
        out[..count].copy_from_slice(&self.buffer[self.start..self.start + count]);
        self.start += count;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_cut_at(bytes: &[u8], cut: usize) -> io::Result<Vec<u8>> {
        let mut all = Vec::new();
        WithoutFrameMarks::new(bytes[..cut].chain(&bytes[cut..]))
            .read_to_end(&mut all)
            .map(|_| all)
    }

    #[test]
    fn only_the_marks_go_wherever_the_stream_is_cut() {
        let marked = b"FRAME-BEGIN\nFFRAME-1FRAME-END\nFRA";
        for cut in 0..marked.len() {
            assert_eq!(read_cut_at(marked, cut).unwrap(), b"FFRAME-1FRA", "{cut}");
        }
        assert!(read_cut_at(b"FRAME-BEGIN\n1FRAME-END\nFRAME-BEGIN\n2", 3).is_err());
        assert!(read_cut_at(b"FRAME-BEGIN\n1FRAME-BEGIN\n2FRAME-END\n", 3).is_err());
        assert!(read_cut_at(b"FRAME-BEGIN\n1FRAME-E", 3).is_err());
    }
}
