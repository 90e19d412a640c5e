//! One edit: what it truly does, what the checker says of it, and whether the two agree.

use std::fmt;

use fastrand::Rng;
use lcdrig_core::analysis::{Analysis, Checker, RateSource, Resolution, Settings};
use lcdrig_core::{Time, Verdict, Weight};

use super::edit::{self, Edit};
use super::oracle::{self, Reading};
use super::trace::Trace;
use super::traffic::Traffic;
use super::wave::{Sampling, Wave};

const RATES_IN_MEGAHERTZ: [u16; 3] = [24, 100, 500];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// It breaks a limit or a protocol rule.
    Breach,
    /// It breaks nothing, and the glass no longer shows the golden.
    WrongPicture,
    /// The controller gets the same resets and bytes, within all limits.
    Harmless,
    /// The controller gets something else, legally, and the glass still shows the golden.
    Different,
    /// The glass still shows the golden, and the datasheets do not say whether the traffic is legal.
    Open,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Breach => "breaks a limit or rule",
            Self::WrongPicture => "changes the picture",
            Self::Harmless => "harmless",
            Self::Different => "legal but different",
            Self::Open => "left open",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    MustNotPass,
    MustNotFail,
    /// It would be `MustNotPass`, but the checker passed it and the samples do not show the edit's effect.
    Hidden,
    Nothing,
}

pub struct Judgement {
    pub sampling: Option<Sampling>,
    pub has_golden: bool,
    pub demand: Demand,
    pub verdict: Verdict,
    /// The rows and rules that kept the checker from passing it.
    pub grounds: String,
}

impl Judgement {
    pub fn is_wrong(&self) -> bool {
        match self.demand {
            Demand::MustNotPass => self.verdict == Verdict::Pass,
            Demand::MustNotFail => !matches!(self.verdict, Verdict::Pass | Verdict::Inconclusive),
            Demand::Hidden | Demand::Nothing => false,
        }
    }
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.sampling {
            Some(sampling) => write!(f, "at {}", sampling.rate())?,
            None => write!(f, "exact")?,
        }
        write!(
            f,
            "{}: {}",
            if self.has_golden {
                " with the golden"
            } else {
                ""
            },
            self.verdict
        )?;
        if !self.grounds.is_empty() {
            write!(f, " ({})", self.grounds)?;
        }
        Ok(())
    }
}

pub struct Case<'a> {
    pub traffic: &'a Traffic,
    pub edit: Edit,
    pub wave: Wave,
    pub samplings: [Sampling; 3],
    pub reading: Reading,
    pub class: Class,
}

impl<'a> Case<'a> {
    /// The same seed and number always give the same case.
    pub fn draw(styles: &'a [Traffic], seed: u64, number: u64) -> Self {
        let mut random = Rng::with_seed(
            Rng::with_seed(seed).u64(..) ^ Rng::with_seed(number).u64(..).rotate_left(32),
        );
        let traffic = &styles[number as usize % styles.len()];
        let (edit, wave) = edit::draw(traffic, &mut random);
        let samplings = RATES_IN_MEGAHERTZ.map(|megahertz| {
            let phase = Time::from_ps(random.i64(0..1_000_000 / i64::from(megahertz)));
            Sampling { megahertz, phase }
        });
        let reading = oracle::read(&traffic.spec, &wave);
        let is_unchanged = reading.events == traffic.events && reading.open_point.is_none();
        let class = if reading.breach.is_some() {
            Class::Breach
        } else if is_unchanged {
            Class::Harmless
        } else if !oracle::glass_shows(&traffic.spec, &wave, &traffic.golden) {
            Class::WrongPicture
        } else if reading.open_point.is_some() {
            Class::Open
        } else {
            Class::Different
        };
        Self {
            traffic,
            edit,
            wave,
            samplings,
            reading,
            class,
        }
    }

    /// Exact and at each rate, without and with the golden.
    pub fn judge(&self) -> Vec<Judgement> {
        let mut judgements = Vec::new();
        for sampling in std::iter::once(None).chain(self.samplings.map(Some)) {
            let sampled = sampling.map(|sampling| self.wave.sampled(sampling));
            for has_golden in [false, true] {
                let analysis = check(
                    self.traffic,
                    sampled.as_ref().unwrap_or(&self.wave),
                    sampling,
                    has_golden,
                );
                let mut demand = self.demand(has_golden);
                if demand == Demand::MustNotPass
                    && analysis.verdict == Verdict::Pass
                    && sampled
                        .as_ref()
                        .is_some_and(|sampled| !self.is_shown_by(sampled))
                {
                    demand = Demand::Hidden;
                }
                let grounds = reasons_for_verdict(&analysis);
                judgements.push(Judgement {
                    sampling,
                    has_golden,
                    demand,
                    verdict: analysis.verdict,
                    grounds,
                });
            }
        }
        judgements
    }

    fn demand(&self, has_golden: bool) -> Demand {
        match self.class {
            Class::Breach => Demand::MustNotPass,
            Class::WrongPicture if has_golden => Demand::MustNotPass,
            _ if self.reading.open_point.is_some() => Demand::Nothing,
            _ => Demand::MustNotFail,
        }
    }

    /// Samples show an edit if they break a limit as they stand, or if they have lost neither a change nor a strobe.
    /// In the second case an interval that is truly too short may look long enough, but cannot be proved so.
    fn is_shown_by(&self, sampled: &Wave) -> bool {
        let reading = oracle::read(&self.traffic.spec, sampled);
        let changes = |wave| Trace::of(wave, self.edit.line).changes.len();
        reading.breach.is_some()
            || changes(sampled) == changes(&self.wave)
                && reading.events.len() == self.reading.events.len()
    }
}

pub fn check(
    traffic: &Traffic,
    wave: &Wave,
    sampling: Option<Sampling>,
    has_golden: bool,
) -> Analysis {
    let golden = has_golden.then(|| traffic.golden.clone());
    let mut checker = Checker::new(
        &traffic.spec,
        Settings {
            golden,
            ..Default::default()
        },
    );
    checker.feed(&wave.edges);
    checker.finish(match sampling {
        Some(sampling) => Resolution::Sampled {
            rate: sampling.rate(),
            source: RateSource::Stated,
        },
        None => Resolution::Exact,
    })
}

pub fn reasons_for_verdict(analysis: &Analysis) -> String {
    if analysis.verdict == Verdict::Pass {
        return String::new();
    }
    let mut grounds = Vec::new();
    for row in &analysis.timing {
        if row.weight() == analysis.verdict {
            grounds.push(row.name.row.id());
        }
    }
    for finding in &analysis.findings {
        if finding.weight() != Weight::Warning && finding.verdict() == analysis.verdict {
            grounds.push(&finding.rule);
        }
    }
    grounds.join(", ")
}
