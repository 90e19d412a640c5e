//! Checks a bench part by part, and says how to mend what is wrong.

mod leads;

use std::collections::BTreeMap;

use lcdrig_bench::Session;
use lcdrig_bench::file::Sampler;
use lcdrig_capture::sigrok;
use lcdrig_core::{Problem, Time, Verdict};
use serde::Serialize;

use leads::Leads;

/// Crystals differ by up to 200 parts in a million.
const RATE_TOLERANCE: f64 = 0.0002;

#[derive(Serialize)]
pub struct Check {
    pub part: &'static str,
    pub verdict: Verdict,
    pub found: String,
    pub next_step: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Examination {
    pub checks: Vec<Check>,
    /// Each signal's channel, as far as they were found.
    pub channels: BTreeMap<&'static str, String>,
    pub samplerate_hz: Option<f64>,
    pub skew_ns: Option<f64>,
}

impl Examination {
    fn note(&mut self, part: &'static str, outcome: Result<String, Problem>) {
        self.checks.push(match outcome {
            Ok(found) => Check {
                part,
                verdict: Verdict::Pass,
                found,
                next_step: None,
            },
            Err(problem) => Check {
                part,
                verdict: Verdict::RigFault,
                found: problem.cause,
                next_step: Some(problem.next_step),
            },
        });
    }

    pub fn of(session: &mut Session) -> Self {
        let mut examination = Self::default();
        if session.config.sampler() == Sampler::SigrokCli {
            examination.note(
                "sigrok-cli",
                sigrok::version().ok_or_else(|| {
                    Problem::rig(
                        "it is not installed",
                        "install it, for example with `apt install sigrok-cli`",
                    )
                }),
            );
        }
        let analyser = session
            .open_analyser()
            .map(|analyser| analyser.map(|analyser| analyser.channels().len()));
        let has_analyser = matches!(analyser, Ok(Some(_)));
        examination.note(
            "analyser",
            analyser.map(|channels| {
                channels.map_or("none in the bench file".into(), |channels| {
                    format!("{channels} channels")
                })
            }),
        );
        if examination
            .checks
            .iter()
            .any(|check| check.verdict != Verdict::Pass)
        {
            // The probe can be checked without it.
            session.config.remove_analyser();
        }
        let connected = session.connect().map(|rig| {
            format!(
                "{}; the RP2040 runs {}",
                rig.link.remote.probe, rig.link.remote.firmware.name
            )
        });
        let is_connected = connected.is_ok();
        examination.note("probe and target", connected);
        if is_connected && let Err(problem) = examination.with_power(session, has_analyser) {
            examination.note("bench", Err(problem));
        }
        session.power_off();
        examination
    }

    fn with_power(&mut self, session: &mut Session, has_analyser: bool) -> Result<(), Problem> {
        let spec = session.setup.spec.clone();
        let rig = session.powered()?;
        let answer = rig
            .answers
            .as_ref()
            .filter(|chips| !chips.is_empty())
            .map(|chips| {
                if chips.contains(&true) {
                    "it answers"
                } else {
                    "no answer: the socket is empty, or the unit is dead"
                }
            });
        self.note("panel", Ok(answer.unwrap_or("it cannot be read").into()));
        if !has_analyser {
            return Ok(());
        }
        let mut leads = Leads::new(rig, &spec)?;
        let found = leads.find()?;
        self.channels = found
            .iter()
            .filter_map(|(signal, channel)| Some((signal.name(), leads.names[(*channel)?].clone())))
            .collect();
        let lost: Vec<_> = found
            .iter()
            .filter(|(_, channel)| channel.is_none())
            .map(|(signal, _)| signal.name())
            .collect();
        let is_as_stated = found
            .iter()
            .zip(&leads.stated)
            .all(|((_, channel), lane)| *channel == Some(lane.channel));
        let map: String = found
            .iter()
            .filter_map(|(signal, _)| {
                Some(format!(
                    "\n{signal} = \"{}\"",
                    self.channels.get(signal.name())?
                ))
            })
            .collect();
        self.note(
            "channel map",
            if !lost.is_empty() {
                Err(Problem::rig(
                    format!("no one channel follows {}", lost.join(", ")),
                    "that lead is open, or shorted to another: check it, and the analyser's ground",
                ))
            } else if is_as_stated {
                Ok("every lead is where the bench file says".into())
            } else {
                Err(Problem::rig(
                    "the leads are not where the bench file says",
                    format!("put this into it:\n[analyser.channels]{map}"),
                ))
            },
        );
        let Some(found) = found
            .into_iter()
            .map(|(signal, channel)| Some((signal, channel?)))
            .collect::<Option<Vec<_>>>()
        else {
            return Ok(());
        };
        let sampling = leads.sampling;
        let period = sampling
            .resolution
            .rate()
            .map_or(Time::ZERO, |rate| rate.period());
        if let Some(rate) = sampling.resolution.rate() {
            let (ratio, doubt) = leads.rate_ratio(&found, period)?;
            self.samplerate_hz = Some(rate.hz() as f64 * ratio);
            let found = format!(
                "{:.3} MHz ± {:.2} %, and the bench file says {rate}",
                rate.hz() as f64 * ratio / 1e6,
                doubt * 100.0
            );
            let is_right = (ratio - 1.0).abs() <= doubt + RATE_TOLERANCE;
            self.note(
                "sample rate",
                if is_right {
                    Ok(found)
                } else {
                    Err(Problem::rig(
                        found,
                        "choose a `samplerate` that the analyser can make exactly",
                    ))
                },
            );
        }
        let (skew, late) = leads.skew(&found)?;
        self.skew_ns = Some(skew.as_ns());
        let found = format!(
            "{skew} between the earliest lead and {late}'s, and the bench file allows {}",
            sampling.skew
        );
        // The mean of many edges resolves a fraction of a sample.
        let is_allowed = skew <= sampling.skew + period / 4;
        let next_step = format!(
            "use leads of one length, or set `skew = \"{} ns\"` under [analyser]",
            skew.as_ns().ceil()
        );
        self.note(
            "skew",
            if is_allowed {
                Ok(found)
            } else {
                Err(Problem::rig(found, next_step))
            },
        );
        Ok(())
    }
}
