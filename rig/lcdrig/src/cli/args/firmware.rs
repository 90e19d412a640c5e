//! The flags that put a user's own firmware in place of the rig's.

use std::path::{Path, PathBuf};

use lcdrig_core::Time;
use lcdrig_workflows::firmware::Request;

#[derive(clap::Args)]
#[command(next_help_heading = "Your own firmware")]
pub struct FirmwareArgs {
    /// Flash and judge this firmware. If it has lcdrig's agent, the scenarios are played through it
    #[arg(long, value_name = "APP.elf", conflicts_with_all = ["only", "skip", "rerun"])]
    pub firmware: Option<PathBuf>,
    /// probe-rs's name for its chip; by default RP2040
    #[arg(long, value_name = "NAME", requires = "firmware")]
    chip: Option<String>,
    /// The picture that it has to leave on the glass
    #[arg(long, value_name = "IMAGE", requires = "firmware")]
    golden: Option<PathBuf>,
    /// Stop at a log line that has this in it. A breakpoint stops it too
    #[arg(long, value_name = "TEXT", requires = "firmware")]
    until: Option<String>,
    /// Stop after this long; by default 2s
    #[arg(long, value_name = "TIME", requires = "firmware")]
    time_limit: Option<Time>,
}

impl FirmwareArgs {
    pub fn request<'a>(&'a self, scenarios: &'a [String]) -> Request<'a> {
        Request {
            elf: self.firmware.as_deref().unwrap_or(Path::new("")),
            chip: self.chip.as_deref().unwrap_or("RP2040"),
            scenarios,
            golden: self.golden.as_deref(),
            until: self.until.as_deref(),
            time_limit: self.time_limit.unwrap_or(Time::from_ms(2000)),
        }
    }
}
