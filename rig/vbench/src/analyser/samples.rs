//! Writes a listener's changes out as raw samples, the lowest channel in the lowest bit.

use std::io::{self, Write};

pub const BLOCK_BYTES: usize = 1 << 18;

pub struct SampleWriter<W> {
    output: W,
    /// The bytes to a sample, at most 4.
    width: usize,
    block: Vec<u8>,
    filled: usize,
    sent: u64,
    levels: u16,
}

impl<W: Write> SampleWriter<W> {
    pub fn new(output: W, width: usize) -> Self {
        Self {
            output,
            width,
            block: vec![0; BLOCK_BYTES / width * width],
            filled: 0,
            sent: 0,
            levels: 0,
        }
    }

    /// Writes every sample before `end`.
    pub fn write(&mut self, changes: &[(u64, u16)], end: u64) -> io::Result<()> {
        for &(sample, levels) in changes {
            self.repeat_until(sample.min(end))?;
            self.levels = levels;
        }
        self.repeat_until(end)?;
        self.flush()
    }

    fn repeat_until(&mut self, end: u64) -> io::Result<()> {
        let [low, high] = self.levels.to_le_bytes();
        while self.sent < end {
            let room = &mut self.block[self.filled..];
            let run = (end - self.sent).min((room.len() / self.width) as u64);
            let room = &mut room[..run as usize * self.width];
            match self.width {
                1 => room.fill(low),
                2 => room.as_chunks_mut().0.fill([low, high]),
                3 => room.as_chunks_mut().0.fill([low, high, 0]),
                _ => room.as_chunks_mut().0.fill([low, high, 0, 0]),
            }
            self.filled += room.len();
            self.sent += run;
            if self.filled == self.block.len() {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output
            .write_all(&self.block[..std::mem::take(&mut self.filled)])
    }
}
