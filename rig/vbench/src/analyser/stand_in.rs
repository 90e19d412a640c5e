//! sigrok-cli as it behaves with analysers that only USB or a serial port can reach.
//!
//! It takes the same arguments and prints the same kind of output. It has each driver's habits that a host has to
//! allow for, and nothing else of the device: no limit on the rate, and no fewer bytes to a sample with fewer channels.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use lcdrig_core::Rate;

use super::samples::SampleWriter;
use super::{Listener, Tap};
use crate::{Options, RigFault};

#[derive(Clone, Copy, PartialEq)]
enum Streaming {
    Always,
    /// Without `continuous=on`, it ends when its memory is full.
    OnRequest,
    Never,
}

pub struct Model {
    pub driver: &'static str,
    /// A logic channel's name is this and a number.
    prefix: &'static str,
    numbers: std::ops::Range<usize>,
    analog_channels: usize,
    /// The bytes to a sample.
    width: usize,
    marks_frames: bool,
    streaming: Streaming,
    /// It divides this clock by a whole number, and drops the remainder.
    clock_mhz: Option<u64>,
}

const FX2LAFW: Model = Model {
    driver: "fx2lafw",
    prefix: "D",
    numbers: 0..16,
    analog_channels: 0,
    width: 2,
    marks_frames: true,
    streaming: Streaming::Always,
    clock_mhz: None,
};
const OLS: Model = Model {
    driver: "ols",
    prefix: "",
    numbers: 0..32,
    width: 4,
    marks_frames: false,
    streaming: Streaming::Never,
    ..FX2LAFW
};
const PICO: Model = Model {
    driver: "raspberrypi-pico",
    numbers: 2..23,
    analog_channels: 3,
    width: 3,
    marks_frames: false,
    clock_mhz: Some(120),
    ..FX2LAFW
};
const DSLOGIC: Model = Model {
    driver: "dreamsourcelab-dslogic",
    prefix: "",
    marks_frames: false,
    streaming: Streaming::OnRequest,
    ..FX2LAFW
};
const KINGST: Model = Model {
    driver: "kingst-la2016",
    prefix: "CH",
    clock_mhz: Some(100),
    ..FX2LAFW
};
/// Far less than a DSLogic holds, so that no test passes by fitting into it.
const DSLOGIC_MEMORY: u64 = 4096;

impl Model {
    pub fn of(fault: RigFault) -> Option<&'static Self> {
        match fault {
            RigFault::Fx2lafw | RigFault::AnalyserCold => Some(&FX2LAFW),
            RigFault::Ols => Some(&OLS),
            RigFault::Pico => Some(&PICO),
            RigFault::DsLogic => Some(&DSLOGIC),
            RigFault::Kingst => Some(&KINGST),
            _ => None,
        }
    }

    /// In the order of a scan, which is by index. Analog and logic channels both count theirs from 0.
    fn channels(&self) -> Vec<String> {
        let mut channels = Vec::new();
        for (index, number) in self.numbers.clone().enumerate() {
            if index < self.analog_channels {
                channels.push(format!("A{index}"));
            }
            channels.push(format!("{}{number}", self.prefix));
        }
        channels
    }

    fn true_rate(&self, asked: Rate) -> Option<Rate> {
        let Some(clock) = self.clock_mhz.map(Rate::from_mhz) else {
            return Some(asked);
        };
        Rate::from_hz(clock.hz().checked_div(clock.hz() / asked.hz())?)
    }
}

/// What a command line asks for.
struct Capture {
    rate: Rate,
    /// `None` until it is stopped.
    samples: Option<u64>,
}

impl Capture {
    /// The error is what the program says before it ends.
    fn parse(model: &Model, arguments: &[String]) -> Result<Self, String> {
        let value_of = |flag: &str| {
            let pair = arguments.windows(2).find(|pair| pair[0] == flag);
            pair.map_or("", |pair| pair[1].as_str())
        };
        let channels = model.channels();
        for channel in value_of("-C").split(',') {
            if channel.starts_with('A') || !channels.iter().any(|name| name == channel) {
                return Err(format!("There is no logic channel '{channel}'."));
            }
        }
        let mut rate = None;
        let mut streams = model.streaming == Streaming::Always;
        for option in value_of("-c").split(':') {
            match option.split_once('=') {
                Some(("samplerate", hz)) => rate = hz.parse().ok().and_then(Rate::from_hz),
                Some(("continuous", "on")) if model.streaming == Streaming::OnRequest => {
                    streams = true
                }
                _ => return Err(format!("The stand-in has no option '{option}'.")),
            }
        }
        let rate = rate.and_then(|rate| model.true_rate(rate));
        let is_continuous = arguments.iter().any(|argument| argument == "--continuous");
        if is_continuous && model.streaming == Streaming::Never {
            return Err("This device does not support continuous sampling.".into());
        }
        let samples = value_of("--samples").parse().ok();
        Ok(Self {
            rate: rate.ok_or("Failed to set the sample rate.")?,
            samples: samples.or((!streams).then_some(DSLOGIC_MEMORY)),
        })
    }
}

#[derive(Clone)]
pub struct StandIn {
    model: &'static Model,
    tap: Arc<Tap>,
    options: Options,
}

impl StandIn {
    pub(super) fn new(tap: &Arc<Tap>, options: &Options) -> Option<Self> {
        Some(Self {
            model: options.faults.analyser()?,
            tap: tap.clone(),
            options: options.clone(),
        })
    }

    pub fn driver(&self) -> &'static str {
        self.model.driver
    }

    /// Does what sigrok-cli would with these arguments and streams.
    pub fn run(
        &self,
        arguments: &[String],
        mut input: impl Read + Send + 'static,
        mut output: impl Write,
        mut messages: impl Write,
    ) -> io::Result<()> {
        if arguments.iter().any(|argument| argument == "--scan") {
            return self.scan(output);
        }
        let capture = match Capture::parse(self.model, arguments) {
            Ok(capture) => capture,
            Err(refusal) => return writeln!(messages, "{refusal}"),
        };
        let is_stopped = Arc::new(AtomicBool::new(false));
        let stop = is_stopped.clone();
        thread::spawn(move || {
            let _ = input.read_exact(&mut [0]);
            stop.store(true, Ordering::Relaxed);
        });
        let listener = Listener::new(self.tap.clone(), Some(capture.rate), &self.options);
        if arguments.iter().any(|argument| argument == "--continuous") {
            writeln!(messages, "Press any key to stop acquisition.")?;
        }
        let width = self.model.width;
        writeln!(
            messages,
            "cli: Received SR_DF_LOGIC ({width} bytes, unitsize = {width})."
        )?;
        if self.model.marks_frames {
            writeln!(output, "FRAME-BEGIN")?;
        }
        self.sample(
            listener,
            capture.samples.unwrap_or(u64::MAX),
            &mut output,
            &is_stopped,
        )?;
        if self.model.marks_frames {
            writeln!(output, "FRAME-END")?;
        }
        Ok(())
    }

    fn scan(&self, mut output: impl Write) -> io::Result<()> {
        if self.options.faults.strikes(RigFault::AnalyserCold) {
            return Ok(());
        }
        let channels = self.model.channels();
        writeln!(output, "The following devices were found:")?;
        writeln!(
            output,
            "{} - stand-in with {} channels: {}",
            self.model.driver,
            channels.len(),
            channels.join(" ")
        )
    }

    /// An analyser that cannot stream gives nothing until its memory is full.
    fn sample(
        &self,
        mut listener: Listener,
        limit: u64,
        output: impl Write,
        is_stopped: &AtomicBool,
    ) -> io::Result<()> {
        let mut samples = SampleWriter::new(output, self.model.width);
        let mut held = Vec::new();
        while !is_stopped.load(Ordering::Relaxed) {
            let (changes, end) = listener.changes();
            held.extend(changes);
            if end >= limit || listener.stops_early && listener.has_fallen_silent() {
                drop(listener);
                return samples.write(&held, end.min(limit));
            }
            if self.model.streaming != Streaming::Never {
                samples.write(&std::mem::take(&mut held), end)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// A stand-in without its habit would let any host pass.
    #[rstest]
    #[case(&KINGST, "-C CH0 -c samplerate=40000000 --continuous", Some((50, None)))]
    #[case(&KINGST, "-C CH0 -c samplerate=200000000 --continuous", None)]
    #[case(&OLS, "-C 0 -c samplerate=50000000 --continuous --samples 9", None)]
    #[case(&OLS, "-C 0 -c samplerate=50000000 --samples 9", Some((50, Some(9))))]
    #[case(&DSLOGIC, "-C 0 -c samplerate=50000000 --continuous", Some((50, Some(4096))))]
    #[case(&DSLOGIC, "-C 0 -c continuous=on:samplerate=50000000 --continuous", Some((50, None)))]
    #[case(&DSLOGIC, "-C D0 -c samplerate=50000000 --continuous", None)]
    #[case(&PICO, "-C A0,D2 -c samplerate=60000000 --continuous", None)]
    fn each_has_its_habit(
        #[case] model: &Model,
        #[case] line: &str,
        #[case] expected: Option<(u64, Option<u64>)>,
    ) {
        let arguments: Vec<_> = line.split(' ').map(String::from).collect();
        let capture = Capture::parse(model, &arguments).ok();
        let made = capture.map(|capture| (capture.rate.hz() / 1_000_000, capture.samples));
        assert_eq!(made, expected);
    }

    #[test]
    fn a_pico_lists_its_channels_in_turn() {
        assert_eq!(PICO.channels()[..7].join(" "), "A0 D2 A1 D3 A2 D4 D5");
    }
}
