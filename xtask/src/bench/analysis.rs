//! Times `check` against sigrok-cli, and against the floor that inflating sets.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::time::Instant;

use super::traffic::Traffic;
use super::{Bench, best, time_and_memory, timed};
use crate::shell::Result;

const SAMPLES: u64 = 100_000_000;

/// The seconds for one thread to inflate a file.
pub fn inflate(path: &Path) -> Result<f64> {
    let started = Instant::now();
    let mut archive = zip::ZipArchive::new(std::io::BufReader::new(File::open(path)?))?;
    let mut buffer = vec![0; 1 << 18];
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        while entry.read(&mut buffer)? > 0 {}
    }
    Ok(started.elapsed().as_secs_f64())
}

/// A session with the same samples several times over, which saves compressing them again.
fn repeat(part: &Path, times: usize, whole: &Path) -> Result {
    let mut part = zip::ZipArchive::new(File::open(part)?)?;
    let mut whole = zip::ZipWriter::new(File::create(whole)?);
    let heads = 2;
    let pieces = part.len() - 2;
    for index in 0..heads {
        whole.raw_copy_file(part.by_index_raw(index)?)?;
    }
    for number in 0..times * pieces {
        whole.raw_copy_file_rename(
            part.by_index_raw(heads + number % pieces)?,
            format!("logic-1-{}", number + 1),
        )?;
    }
    Ok(whole.finish()?.flush()?)
}

impl Bench {
    fn check(&self, file: &str, panel: &str, more: &[&str]) -> duct::Expression {
        duct::cmd(
            &self.lcdrig,
            ["check", file, "--panel", panel, "--json"]
                .iter()
                .chain(more),
        )
        .dir(self.folder.path())
    }

    /// Makes sure that it was analysed, and not refused.
    fn checked_once(&self, file: &str, panel: &str) -> Result<f64> {
        let started = Instant::now();
        let record = self.check(file, panel, &[]).unchecked().read()?;
        let seconds = started.elapsed().as_secs_f64();
        let record = serde_json::from_str::<serde_json::Value>(&record)?;
        let is_whole = record["transactions"]["data_writes"].as_u64() > Some(700_000);
        is_whole
            .then_some(seconds)
            .ok_or("too little was decoded".into())
    }

    fn checked(&self, file: &str, panel: &str) -> Result<f64> {
        best(|| self.checked_once(file, panel))
    }

    /// The mean times of `long.sr` and `ks.sr`. A short run can fall into a quiet moment of the machine and a long one
    /// cannot, so the two take turns, with the same number of samples in each turn.
    fn checked_in_turn(&self) -> Result<[f64; 2]> {
        const TURNS: usize = 5;
        let mean = |file: &str, runs: usize| -> Result<f64> {
            Ok((0..runs)
                .map(|_| self.checked_once(file, "YM12864J"))
                .sum::<Result<f64>>()?
                / (runs * TURNS) as f64)
        };
        (0..TURNS).try_fold([0.0; 2], |[long, short], _| {
            Ok([long + mean("long.sr", 1)?, short + mean("ks.sr", 10)?])
        })
    }

    /// The `parallel` decoder aborts as it shuts down, so the exit status says nothing.
    fn sigrok(&self, arguments: &str) -> Result<f64> {
        timed(
            duct::cmd("sigrok-cli", arguments.split(' '))
                .dir(self.folder.path())
                .unchecked(),
        )
    }

    fn peak_megabytes(&self, file: &str) -> Result<f64> {
        Ok(time_and_memory(self.check(file, "YM12864J", &[]).unchecked())?.1)
    }

    pub fn analysis(&self) -> Result {
        let path = |name: &str| self.folder.path().join(name);
        Traffic::Ks0108.write_sr(&path("ks.sr"), SAMPLES)?;
        let ks = self.checked("ks.sr", "YM12864J")?;
        let data = (0..8)
            .map(|bit| format!(":d{bit}=DB{bit}"))
            .collect::<String>();
        self.faster(
            "`check`, KS0108, 100 M samples",
            ks,
            "sigrok-cli `parallel`",
            self.sigrok(&format!(
                "-i ks.sr -P parallel:clk=E:clock_edge=falling{data}"
            ))?,
            60.0,
        );
        self.slower(
            "The same",
            ks,
            "zlib-rs only inflating it, on one thread",
            best(|| inflate(&path("ks.sr")))?,
            2.0,
        );

        Traffic::St7565r.write_sr(&path("st.sr"), SAMPLES)?;
        let st = self.checked("st.sr", "MI12864H-G-5")?;
        self.faster(
            "`check`, ST7565R, 100 M samples",
            st,
            "sigrok-cli `spi`",
            self.sigrok("-i st.sr -P spi:clk=SCL:mosi=SI:cs=CS:cpol=1:cpha=1 -A spi=mosi-data")?,
            200.0,
        );

        Traffic::Ks0108.write_vcd(&path("ks.vcd"), SAMPLES)?;
        Traffic::Ks0108.write_csv(&path("ks.csv"), SAMPLES)?;
        let reading = self.sigrok("-I vcd -i ks.vcd -O null")?;
        for (format, file) in [("VCD", "ks.vcd"), ("CSV", "ks.csv")] {
            self.faster(
                &format!("`check`, the KS0108 traffic as {format}"),
                self.checked(file, "YM12864J")?,
                "sigrok-cli reading the VCD",
                reading,
                10.0,
            );
        }

        for (traffic, title) in [
            (Traffic::Ks0108, "1 G samples"),
            (
                Traffic::Ks0108Violating,
                "1 G samples, every cycle in violation",
            ),
        ] {
            traffic.write_sr(&path("part.sr"), SAMPLES)?;
            repeat(&path("part.sr"), 10, &path("long.sr"))?;
            let [long, short] = self.checked_in_turn()?;
            self.slower(title, long, "100 M samples", short, 11.0);
            let peaks = [
                self.peak_megabytes("long.sr")?,
                self.peak_megabytes("ks.sr")?,
            ];
            self.row(
                "Its peak memory",
                &format!("{:.0} MB", peaks[0]),
                &format!("100 M samples: {:.0} MB", peaks[1]),
                "",
                "under 64 MB",
                peaks.iter().all(|&peak| peak < 64.0),
            );
        }

        let mut raw = File::create(path("ks.raw"))?;
        Traffic::Ks0108.write_samples(SAMPLES, |piece| Ok(raw.write_all(piece)?))?;
        let live = best(|| {
            let source = duct::cmd(
                "sigrok-cli",
                "-I binary:numchannels=16:samplerate=100000000 -i ks.raw -O binary".split(' '),
            )
            .dir(self.folder.path());
            let more = [
                "--samplerate",
                "100MHz",
                "--map",
                "DB=0..7,E=8,RW=9,DI=10,CS1=11,CS2=12,RST=13",
                "--save",
                "live.sr",
            ];
            timed(source.pipe(self.check("-", "YM12864J", &more)).unchecked())
        })?;
        self.checked("live.sr", "YM12864J")?;
        self.slower(
            "A stream from sigrok-cli, judged and saved",
            live,
            "the bus's own time",
            1.0,
            1.0,
        );
        Ok(())
    }
}
