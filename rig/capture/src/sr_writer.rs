//! Writes edges as a sigrok session file, which PulseView opens.

use std::io::{self, Seek, Write};

use lcdrig_core::{Bus, Edge, Rate, Time};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const CHUNK_SAMPLES: u64 = 2 << 20;
const BUFFER_BYTES: usize = 1 << 17;

pub struct SrWriter<W: Write + Seek> {
    archive: ZipWriter<W>,
    rate: Rate,
    /// A serial bus's lines are moved down into one byte.
    is_narrow: bool,
    origin: Option<Time>,
    levels: u16,
    samples: u64,
    buffer: Vec<u8>,
}

fn deflated() -> SimpleFileOptions {
    SimpleFileOptions::default().compression_level(Some(1))
}

impl<W: Write + Seek> SrWriter<W> {
    pub fn new(file: W, bus: &Bus, rate: Rate) -> io::Result<Self> {
        Self::without(0, file, bus, rate)
    }

    /// The `absent` lines get no channel, since one would show them as stuck low.
    pub fn without(absent: u16, file: W, bus: &Bus, rate: Rate) -> io::Result<Self> {
        let is_narrow = bus.is_serial();
        let (width, first_bit) = if is_narrow { (1, 8) } else { (2, 0) };
        let mut archive = ZipWriter::new(file);
        archive.start_file("version", deflated())?;
        archive.write_all(b"2")?;
        archive.start_file("metadata", deflated())?;
        writeln!(
            archive,
            "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1"
        )?;
        writeln!(
            archive,
            "total probes={}\nsamplerate={} Hz\ntotal analog=0",
            width * 8,
            rate.hz()
        )?;
        for signal in bus
            .signals()
            .iter()
            .filter(|signal| signal.mask() & absent == 0)
        {
            writeln!(archive, "probe{}={signal}", signal.bit() - first_bit + 1)?;
        }
        writeln!(archive, "unitsize={width}")?;
        Ok(Self {
            archive,
            rate,
            is_narrow,
            origin: None,
            levels: 0,
            samples: 0,
            buffer: Vec::new(),
        })
    }

    /// The first edge is the first sample.
    pub fn write(&mut self, edges: &[Edge]) -> io::Result<()> {
        for edge in edges {
            self.hold_until(edge.time)?;
            self.levels = edge.levels.0;
        }
        Ok(())
    }

    fn hold_until(&mut self, time: Time) -> io::Result<()> {
        let elapsed = time - *self.origin.get_or_insert(time);
        self.hold_until_sample((elapsed.as_secs() * self.rate.hz() as f64).round() as u64)
    }

    fn hold_until_sample(&mut self, end: u64) -> io::Result<()> {
        while self.samples < end {
            if self.samples.is_multiple_of(CHUNK_SAMPLES) {
                self.flush()?;
                self.archive.start_file(
                    format!("logic-1-{}", self.samples / CHUNK_SAMPLES + 1),
                    deflated(),
                )?;
            }
            let run = (end - self.samples)
                .min(CHUNK_SAMPLES - self.samples % CHUNK_SAMPLES)
                .min(BUFFER_BYTES as u64) as usize;
            let sample = self.levels.to_le_bytes();
            let start = self.buffer.len();
            self.buffer.resize(
                start + if self.is_narrow { run } else { 2 * run },
                sample[1],
            );
            if !self.is_narrow {
                self.buffer[start..].as_chunks_mut().0.fill(sample);
            }
            self.samples += run as u64;
            if self.buffer.len() >= BUFFER_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.archive.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    pub fn finish(mut self, end: Time) -> io::Result<W> {
        let last_edge = self.samples;
        self.hold_until(end)?;
        self.hold_until_sample(last_edge + 1)?;
        self.flush()?;
        Ok(self.archive.finish()?)
    }
}
