//! From evenly spaced samples to edges.

mod scan;

use lcdrig_core::{Problem, Rate, Time};

use crate::Lane;
use crate::sink::Sink;

/// Finds the changes in little-endian samples that arrive in pieces of any length.
pub struct Sampler {
    width: usize,
    rate: Rate,
    /// The period in picoseconds, where that is whole.
    period: Option<i64>,
    /// The bits of a sample that belong to a lane.
    mask: Vec<u8>,
    /// For each byte that has a lane: its place in the sample, and the levels for each of its values.
    tables: Vec<(usize, [u16; 256])>,
    last: Vec<u8>,
    partial: Vec<u8>,
    samples: u64,
    changed: Vec<u32>,
}

impl Sampler {
    /// A lane's channel is its bit in the sample. One beyond the width stays low.
    pub fn new(width: usize, rate: Rate, lanes: &[Lane]) -> Self {
        let (mut mask, mut tables) = (vec![0; width], Vec::new());
        for (place, mask) in mask.iter_mut().enumerate() {
            let here = || lanes.iter().filter(move |lane| lane.channel / 8 == place);
            *mask = here().fold(0, |mask, lane| mask | 1 << (lane.channel % 8));
            let levels = |value: usize| {
                here().fold(0, |levels, lane| levels | ((value >> (lane.channel % 8) & 1) as u16) << lane.bit)
            };
            tables.extend((*mask != 0).then(|| (place, std::array::from_fn(levels))));
        }
        let period = 1_000_000_000_000_u64.is_multiple_of(rate.hz()).then(|| rate.period().as_ps());
        Self {
            width,
            rate,
            period,
            mask,
            tables,
            last: Vec::new(),
            partial: Vec::new(),
            samples: 0,
            changed: Vec::new(),
        }
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    pub fn is_mid_sample(&self) -> bool {
        !self.partial.is_empty()
    }

    #[inline]
    pub fn time_of(&self, sample: u64) -> Time {
        match self.period {
            Some(period) => Time::from_ps(period) * i64::try_from(sample).unwrap_or(i64::MAX),
            None => self.rate.time_of(sample),
        }
    }

    #[inline]
    pub fn levels(&self, sample: &[u8]) -> u16 {
        self.tables.iter().fold(0, |levels, (place, table)| levels | table[usize::from(sample[*place])])
    }

    /// Calls `edge` with the time and levels of the first sample and of each change.
    pub fn feed<E>(&mut self, mut bytes: &[u8], mut edge: impl FnMut(Time, u16) -> Result<(), E>) -> Result<(), E> {
        if self.is_mid_sample() {
            let (needed, rest) = bytes.split_at(bytes.len().min(self.width - self.partial.len()));
            self.partial.extend_from_slice(needed);
            bytes = rest;
            if self.partial.len() == self.width {
                let sample = std::mem::take(&mut self.partial);
                self.feed_whole(&sample, &mut edge)?;
            }
        }
        let (whole, rest) = bytes.split_at(bytes.len() - bytes.len() % self.width);
        self.partial.extend_from_slice(rest);
        whole.chunks(self.width << 15).try_for_each(|block| self.feed_whole(block, &mut edge))
    }

    fn feed_whole<E>(&mut self, bytes: &[u8], edge: &mut impl FnMut(Time, u16) -> Result<(), E>) -> Result<(), E> {
        let width = self.width;
        if self.samples == 0 || self.levels(&self.last) != self.levels(bytes) {
            edge(self.time_of(self.samples), self.levels(bytes))?;
        }
        self.changed.clear();
        scan::changes(bytes, &self.mask, &mut self.changed);
        for &index in &self.changed {
            edge(self.time_of(self.samples + u64::from(index)), self.levels(&bytes[index as usize * width..]))?;
        }
        self.last.clear();
        self.last.extend_from_slice(&bytes[bytes.len() - width..]);
        self.samples += (bytes.len() / width) as u64;
        Ok(())
    }

    pub(crate) fn read(
        &mut self,
        stream: &mut impl std::io::Read,
        buffer: &mut [u8],
        sink: &mut Sink,
    ) -> Result<(), Problem> {
        loop {
            match crate::input::fill(stream, buffer)? {
                0 => return Ok(()),
                read => self.feed(&buffer[..read], |time, levels| sink.push(time, levels, 0))?,
            }
        }
    }

    pub(crate) fn finish(&self, sink: &mut Sink) -> Result<(), Problem> {
        if self.is_mid_sample() {
            return Err(crate::limits::damaged(format!("it ends inside a sample of {} bytes", self.width)));
        }
        if self.samples > 0 {
            sink.reach(self.time_of(self.samples));
        }
        Ok(())
    }
}
