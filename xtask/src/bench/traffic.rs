//! Makes the captures that the benchmarks read: busy buses, sampled at 100 MHz.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use lcdrig_core::{Bus, Edge, Levels, Signal, Time};
use zip::write::SimpleFileOptions;

use crate::shell::Result;

const SAMPLE: Time = Time::from_ns(10);

#[derive(Clone, Copy, PartialEq)]
pub enum Traffic {
    /// An E cycle every 1.2 µs, on the two chips in turn, with random data.
    Ks0108,
    /// The same with too short a pulse.
    Ks0108Violating,
    /// A 10 MHz clock.
    St7565r,
}

impl Traffic {
    pub fn bus(self) -> Bus {
        let panel = if self == Self::St7565r {
            "MI12864H-G-5"
        } else {
            "YM12864J"
        };
        lcdrig_controllers::shipped_spec(panel)
            .expect("the module is shipped")
            .bus
    }

    /// Each change as its sample and its levels.
    fn changes(self, samples: u64) -> impl Iterator<Item = (u64, u16)> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut data = 0;
        let run = Signal::RES.mask();
        let cycle = move |number: u64| {
            let byte = u16::from(random.u8(..));
            let is_data = number % 132 >= 4;
            if self == Self::St7565r {
                let start = number * 100;
                let a0 = if is_data { Signal::A0.mask() } else { 0 };
                let byte = if is_data { byte } else { 0xB0 | byte & 7 };
                let bit = |half: u64| {
                    (
                        start + 5 + half * 5,
                        run | a0 | (byte >> (7 - half / 2) & 1) << 9 | (half as u16 & 1) << 8,
                    )
                };
                return (0..16)
                    .map(bit)
                    .chain([(
                        start + 92,
                        run | a0 | Signal::CS.mask() | Signal::SCL.mask(),
                    )])
                    .collect::<Vec<_>>();
            }
            let start = number * 120 + random.u64(..3);
            let e = Signal::E.mask();
            let address = run
                | Signal::CS1.mask() << (number % 2)
                | if is_data { Signal::DI.mask() } else { 0 };
            let old = std::mem::replace(
                &mut data,
                if is_data {
                    byte
                } else {
                    [0xB8 | byte & 7, 0x40][number as usize % 132 / 2]
                },
            );
            let fall = if self == Self::Ks0108 { 90 } else { 60 };
            vec![
                (start, address | old),
                (start + 30, address | old | e),
                (start + 50, address | data | e),
                (start + fall, address | data),
            ]
        };
        [(0, run | if self == Self::St7565r { 0x0900 } else { 0 })]
            .into_iter()
            .chain((1..).flat_map(cycle))
            .take_while(move |&(sample, _)| sample < samples)
    }

    /// Two bytes to a sample, in pieces of 4 MiB.
    pub fn write_samples(self, samples: u64, mut write: impl FnMut(&[u8]) -> Result) -> Result {
        let mut piece = Vec::<[u8; 2]>::new();
        let mut at = 0;
        let mut levels = 0_u16;
        for (sample, next) in self.changes(samples).chain([(samples, 0)]) {
            piece.resize(piece.len() + (sample - at) as usize, levels.to_le_bytes());
            at = sample;
            levels = next;
            if piece.len() >= 2 << 20 || at == samples {
                write(piece.as_flattened())?;
                piece.clear();
            }
        }
        Ok(())
    }

    /// Compressed as sigrok does it.
    pub fn write_sr(self, path: &Path, samples: u64) -> Result {
        let mut archive = zip::ZipWriter::new(BufWriter::new(File::create(path)?));
        let options = SimpleFileOptions::default();
        let mut pieces = 0;
        let probes: String = self
            .bus()
            .signals()
            .iter()
            .map(|line| format!("probe{}={line}\n", line.bit() + 1))
            .collect();
        let metadata = format!(
            "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=16\nsamplerate=100 MHz\n{probes}unitsize=2\n"
        );
        for (name, text) in [("version", "2"), ("metadata", &metadata)] {
            archive.start_file(name, options)?;
            archive.write_all(text.as_bytes())?;
        }
        self.write_samples(samples, |piece| {
            pieces += 1;
            archive.start_file(format!("logic-1-{pieces}"), options)?;
            Ok(archive.write_all(piece)?)
        })?;
        Ok(archive.finish()?.flush()?)
    }

    pub fn write_vcd(self, path: &Path, samples: u64) -> Result {
        // The encoder counts in picoseconds, and sigrok-cli would make a sample of each; here one stands for 10 ns.
        let edges: Vec<_> = self
            .changes(samples)
            .map(|(sample, levels)| Edge::new(Time::from_ps(sample as i64), Levels(levels)))
            .collect();
        Ok(std::fs::write(
            path,
            lcdrig_core::vcd::encode(&self.bus(), &edges).replacen("1 ps", "10 ns", 1),
        )?)
    }

    /// As Saleae Logic 2 exports it.
    pub fn write_csv(self, path: &Path, samples: u64) -> Result {
        let mut file = BufWriter::new(File::create(path)?);
        let bus = self.bus();
        let lines = bus.signals();
        writeln!(
            file,
            "Time [s]{}",
            lines
                .iter()
                .map(|line| format!(",{line}"))
                .collect::<String>()
        )?;
        for (sample, levels) in self.changes(samples) {
            write!(file, "{:.9}", (SAMPLE * sample as i64).as_secs())?;
            for &line in lines {
                file.write_all(if Levels(levels).is_high(line) {
                    b",1"
                } else {
                    b",0"
                })?;
            }
            file.write_all(b"\n")?;
        }
        Ok(file.flush()?)
    }
}
