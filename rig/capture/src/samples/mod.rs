//! Turns evenly spaced samples into edges, for every format that stores samples.

mod scan;

use lcdrig_core::{Edge, Levels, Problem, Rate, Time};

use crate::Lane;
use crate::sink::Sink;

/// Few enough for their edges to stay in the nearest caches.
const BLOCK_SAMPLES: usize = 1 << 13;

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
    edges: Vec<Edge>,
}

impl Sampler {
    /// A lane's channel is its bit in the sample. One beyond the width stays low.
    pub fn new(width: usize, rate: Rate, lanes: &[Lane]) -> Self {
        let mut mask = vec![0; width];
        let mut tables = Vec::new();
        for (place, mask) in mask.iter_mut().enumerate() {
            let here = || lanes.iter().filter(move |lane| lane.channel / 8 == place);
            *mask = here().fold(0, |mask, lane| mask | 1 << (lane.channel % 8));
            let levels = |value: usize| {
                here().fold(0, |levels, lane| {
                    levels | ((value >> (lane.channel % 8) & 1) as u16) << lane.bit
                })
            };
            if *mask != 0 {
                tables.push((place, std::array::from_fn(levels)));
            }
        }
        let period = 1_000_000_000_000_u64
            .is_multiple_of(rate.hz())
            .then(|| rate.period().as_ps());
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
            edges: Vec::new(),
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
        self.tables.iter().fold(0, |levels, (place, table)| {
            levels | table[usize::from(sample[*place])]
        })
    }

    /// Gives `take` the first sample and each change, some at a time.
    pub fn feed<E>(
        &mut self,
        mut bytes: &[u8],
        mut take: impl FnMut(&[Edge]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.is_mid_sample() {
            let (needed, rest) = bytes.split_at(bytes.len().min(self.width - self.partial.len()));
            self.partial.extend_from_slice(needed);
            bytes = rest;
            if self.partial.len() == self.width {
                let sample = std::mem::take(&mut self.partial);
                take(self.find_edges(&sample))?;
            }
        }
        let (whole, rest) = bytes.split_at(bytes.len() - bytes.len() % self.width);
        self.partial.extend_from_slice(rest);
        for block in whole.chunks(self.width * BLOCK_SAMPLES) {
            take(self.find_edges(block))?;
        }
        Ok(())
    }

    fn find_edges(&mut self, bytes: &[u8]) -> &[Edge] {
        let width = self.width;
        let mut edges = std::mem::take(&mut self.edges);
        self.changed.clear();
        if self.samples == 0 || self.levels(&self.last) != self.levels(bytes) {
            self.changed.push(0);
        }
        scan::changes(bytes, &self.mask, &mut self.changed);
        edges.clear();
        let changed = self.changed.iter().map(|&index| index as usize);
        let start = self.time_of(self.samples);
        match (
            self.period.filter(|_| start < crate::limits::TIME),
            &self.tables[..],
        ) {
            // The usual rates and wirings. Even at 1 Hz, a block is too short for its times to overflow.
            (Some(period), [(first, low), .., (last, high)] | [(first @ last, low @ high)])
                if self.tables.len() <= 2 =>
            {
                let first = &bytes[*first..];
                let last = &bytes[*last..];
                edges.extend(changed.map(|index| {
                    let levels = low[usize::from(first[index * width])]
                        | high[usize::from(last[index * width])];
                    Edge::new(
                        Time::from_ps(start.as_ps() + period * index as i64),
                        Levels(levels),
                    )
                }));
            }
            _ => edges.extend(changed.map(|index| {
                Edge::new(
                    self.time_of(self.samples + index as u64),
                    Levels(self.levels(&bytes[index * width..])),
                )
            })),
        }
        self.edges = edges;
        self.last.clear();
        self.last.extend_from_slice(&bytes[bytes.len() - width..]);
        self.samples += (bytes.len() / width) as u64;
        &self.edges
    }

    pub(crate) fn feed_sink(&mut self, bytes: &[u8], sink: &mut Sink) -> Result<(), Problem> {
        self.feed(bytes, |edges| sink.push_all(edges))
    }

    pub(crate) fn finish(&self, sink: &mut Sink) -> Result<(), Problem> {
        if self.is_mid_sample() {
            return Err(crate::limits::damaged(format!(
                "it ends inside a sample of {} bytes",
                self.width
            )));
        }
        if self.samples > 0 {
            sink.reach(self.time_of(self.samples));
        }
        Ok(())
    }
}
