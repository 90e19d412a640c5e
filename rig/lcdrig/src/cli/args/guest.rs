//! A user's own firmware in place of the rig's.

use std::path::{Path, PathBuf};

use lcdrig_bench::Config;
use lcdrig_core::analysis::Policy;
use lcdrig_core::{PanelSpec, Problem, Time};
use lcdrig_link::Firmware;

use crate::guest::{Guest, Task, Through};
use crate::{files, project};

#[derive(clap::Args)]
#[command(next_help_heading = "Your own firmware")]
pub struct GuestArgs {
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

impl GuestArgs {
    pub fn guest(
        &self,
        scenarios: &[String],
        config: &Config,
        spec: &PanelSpec,
        policy: Policy,
    ) -> Result<Guest, Problem> {
        let path = self.firmware.clone().unwrap_or_default();
        let chip = self.chip.clone().unwrap_or("RP2040".into());
        let firmware = Firmware::new(&path.display().to_string(), files::read(&path)?.into())?;
        let plays_scenarios = firmware.has_agent() && self.golden.is_none() && self.until.is_none();
        let refusal = match () {
            () if config.sampling().is_none() => Some((
                "this bench has no analyser, so nothing would be judged",
                "add one to the bench file",
            )),
            () if !config.is_real() && !chip.eq_ignore_ascii_case("RP2040") => Some((
                "the virtual bench has only an RP2040",
                "give a real bench with --bench",
            )),
            () if self.time_limit.is_some_and(|limit| limit <= Time::ZERO) => Some((
                "--time-limit leaves the firmware no time",
                "give it like 500ms",
            )),
            () if self.until.as_ref().is_some_and(|text| text.is_empty()) => Some((
                "--until is empty, so any log line would end the run",
                "give a part of the line to wait for",
            )),
            () if self.until.is_some() && !firmware.has_rtt() => Some((
                "this firmware has no RTT log for --until to watch",
                "end it with a breakpoint, or use --time-limit",
            )),
            () if !plays_scenarios && !scenarios.is_empty() => Some((
                "scenarios need the agent in the firmware, and no --golden or --until",
                "see docs/drivers.md",
            )),
            () => None,
        };
        refusal.map_or(Ok(()), |(cause, next_step)| {
            Err(Problem::input(cause, next_step))
        })?;
        let task = if plays_scenarios {
            let words = scenarios;
            let mut scenarios = project::scenarios(words, config.folder())?;
            // A folder may hold scenarios for anything, but one that is asked for by name has to be played.
            let is_named = |name: &str| {
                let paths = words.iter().map(Path::new);
                paths
                    .filter(|path| !path.is_dir())
                    .any(|path| path.file_stem().is_some_and(|stem| stem == name))
            };
            for scenario in scenarios
                .iter()
                .filter(|scenario| is_named(scenario.name()))
            {
                if !scenario.parsed.is_for(spec.controller)
                    || !Through::new(scenario, config, spec)?.is_playable()
                {
                    return Err(Problem::input(
                        format!(
                            "the scenario {} cannot be played through a {} driver",
                            scenario.name(),
                            spec.name
                        ),
                        "check its `controllers`, and use only init, reset, draw, image, wait and snapshot steps",
                    ));
                }
            }
            scenarios.retain(|scenario| scenario.parsed.is_for(spec.controller));
            let scenarios = scenarios
                .iter()
                .map(|scenario| Through::new(scenario, config, spec))
                .collect::<Result<Vec<_>, _>>()?;
            let none = || {
                Problem::input(
                    "no scenario here can be played through a driver",
                    "use only init, reset, draw, image, wait and snapshot steps",
                )
            };
            scenarios
                .iter()
                .any(Through::is_playable)
                .then_some(Task::Scenarios(scenarios))
                .ok_or_else(none)?
        } else {
            Task::Alone {
                golden: self.golden.as_deref().map(files::read_image).transpose()?,
                until: self.until.clone(),
            }
        };
        Ok(Guest {
            firmware,
            chip,
            policy,
            task,
            time_limit: self.time_limit.unwrap_or(Time::from_ms(2000)),
        })
    }
}
