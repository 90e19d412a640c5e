//! Turns what the user asks of their firmware into a test, or refuses it before the bench is touched.

use std::path::Path;

use lcdrig_bench::Config;
use lcdrig_core::analysis::Policy;
use lcdrig_core::{PanelSpec, Problem, Time};
use lcdrig_link::{Firmware, agent};

use super::{DriverScenario, FirmwareTest, Task};
use crate::{Observer, files, project};

pub struct Request<'a> {
    pub elf: &'a Path,
    /// probe-rs's name for the chip.
    pub chip: &'a str,
    /// The files, folders or names of the scenarios to play through its agent. None stands for all.
    pub scenarios: &'a [String],
    /// The picture that it has to leave on the glass.
    pub golden: Option<&'a Path>,
    /// A part of the log line that ends the test.
    pub until: Option<&'a str>,
    pub time_limit: Time,
}

impl Request<'_> {
    pub fn prepare(
        &self,
        config: &Config,
        spec: &PanelSpec,
        policy: Policy,
        observer: &dyn Observer,
    ) -> Result<FirmwareTest, Problem> {
        let firmware = Firmware::new(
            &self.elf.display().to_string(),
            files::read(self.elf)?.into(),
        )?;
        self.check(config, &firmware)?;
        let task = if firmware.has_agent() && self.golden.is_none() && self.until.is_none() {
            Task::Scenarios(self.driver_scenarios(config, spec, observer)?)
        } else if self.scenarios.is_empty() {
            let golden = match self.golden {
                Some(path) => Some(files::read_image(path, spec.size, observer)?),
                None => None,
            };
            Task::Alone {
                golden,
                until: self.until.map(String::from),
            }
        } else {
            return Err(Problem::input(
                "scenarios need the agent in the firmware, and no --golden or --until",
                "see docs/drivers.md",
            ));
        };
        Ok(FirmwareTest {
            firmware,
            chip: self.chip.into(),
            policy,
            task,
            time_limit: self.time_limit,
        })
    }

    fn check(&self, config: &Config, firmware: &Firmware) -> Result<(), Problem> {
        if config.sampling().is_none() {
            return Err(Problem::input(
                "this bench has no analyser, so nothing would be judged",
                "add one to the bench file",
            ));
        }
        config.check_chip(self.chip)?;
        if self.time_limit <= Time::ZERO {
            return Err(Problem::input(
                "--time-limit leaves the firmware no time",
                "give it like 500ms",
            ));
        }
        if self.until.is_some_and(str::is_empty) {
            return Err(Problem::input(
                "--until is empty, so any log line would end the run",
                "give a part of the line to wait for",
            ));
        }
        if self.until.is_some() && !firmware.has_rtt() {
            return Err(Problem::input(
                "this firmware has no RTT log for --until to watch",
                "end it with a breakpoint, or use --time-limit",
            ));
        }
        Ok(())
    }

    fn driver_scenarios(
        &self,
        config: &Config,
        spec: &PanelSpec,
        observer: &dyn Observer,
    ) -> Result<Vec<DriverScenario>, Problem> {
        if spec.size != agent::FRAME {
            return Err(Problem::input(
                format!(
                    "the agent draws only {} frames, and the {} has {}",
                    agent::FRAME,
                    spec.name,
                    spec.size
                ),
                "let the firmware draw by itself, and give --golden",
            ));
        }
        let mut scenarios = Vec::new();
        for scenario in project::find(self.scenarios, config.folder(), observer)?.scenarios {
            let mut is_playable = false;
            if scenario.parsed.is_for(spec.controller) {
                let translated = DriverScenario::new(&scenario, config, spec, observer)?;
                is_playable = translated.is_playable();
                scenarios.push(translated);
            }
            // A folder may hold scenarios for anything, but one that is asked for by name has to be played.
            if !is_playable && self.names(scenario.name()) {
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
        if !scenarios.iter().any(DriverScenario::is_playable) {
            return Err(Problem::input(
                "no scenario here can be played through a driver",
                "use only init, reset, draw, image, wait and snapshot steps",
            ));
        }
        Ok(scenarios)
    }

    fn names(&self, scenario: &str) -> bool {
        self.scenarios
            .iter()
            .map(Path::new)
            .any(|path| !path.is_dir() && path.file_stem().is_some_and(|stem| stem == scenario))
    }
}
