//! The flags that say how a capture's file is to be read.

use lcdrig_capture::Options;
use lcdrig_core::{Rate, Time};
use lcdrig_workflows::capture::CaptureSettings;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the capture")]
pub struct FileArgs {
    /// The sample rate, such as 24MHz; it overrides the file's
    #[arg(long, value_name = "RATE")]
    samplerate: Option<Rate>,
    /// Take the file as raw samples of this many bytes
    #[arg(long, value_name = "N")]
    sample_bytes: Option<usize>,
    /// Take the file as Saleae Logic 1's binary changes: a 64-bit sample number before each sample
    #[arg(long)]
    numbered_samples: bool,
}

impl FileArgs {
    pub fn options(&self) -> Options {
        let Self {
            samplerate,
            sample_bytes,
            numbered_samples,
        } = *self;
        Options {
            samplerate,
            sample_bytes,
            numbered_samples,
            ..Options::default()
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the capture")]
pub struct CaptureArgs {
    /// Which channel carries which signal, such as E=D8,RW=low,DB=D0..D7; CE=!D3 inverts a channel
    #[arg(long, value_name = "SIGNAL=CHANNEL,...")]
    map: Vec<String>,
    /// Leave out what comes before this time, such as 2.5ms
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<Time>,
    /// Leave out what comes after this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<Time>,
    #[command(flatten)]
    file: FileArgs,
}

impl CaptureArgs {
    pub fn settings(&self) -> CaptureSettings {
        CaptureSettings {
            map: self.map.clone(),
            options: Options {
                from: self.from,
                to: self.to,
                ..self.file.options()
            },
        }
    }

    /// The first flag given that says how to read a capture's file.
    pub fn file_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--map", !self.map.is_empty()),
            ("--samplerate", self.file.samplerate.is_some()),
            ("--sample-bytes", self.file.sample_bytes.is_some()),
            ("--numbered-samples", self.file.numbered_samples),
        ];
        flags
            .into_iter()
            .find(|(_, is_given)| *is_given)
            .map(|(flag, _)| flag)
    }
}
