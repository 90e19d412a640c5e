//! Draws one good or faulty glass and a camera from a seed, and holds what is found against what was put in.

use fastrand::Rng;
use lcdrig_core::{Image, Verdict};
use lcdrig_record::glass::{GlassResult, Mark};
use lcdrig_record::unit::Class;

use super::glass::between;
use super::{Camera, FLAW_NAMES, Flaw, Glass};
use crate::{Criteria, Shot};

pub struct Trial {
    pub glass: Glass,
    pub camera: Camera,
    /// With its name. `None` for a good glass.
    pub flaw: Option<(&'static str, Flaw)>,
    pub criteria: Criteria,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// A good glass has passed.
    Passed,
    /// The defect has its kind and its place, and no other kind is named.
    Named,
    /// The glass has failed, in the right class, under another name or place.
    Misnamed,
    /// It is inconclusive, or the defect's kind is listed as not inspected.
    LeftOpen,
    FalseReject,
    /// A minor defect has passed.
    MinorEscape,
    /// A major defect has passed, or was taken for a minor one.
    MajorEscape,
}

impl Trial {
    /// Trials take the flaws in turn. One in six is of a negative glass.
    pub fn draw(criteria: &Criteria, seed: u64, number: u64, is_faulty: bool) -> Self {
        let own_seed =
            (seed << 32 | number << 1 | u64::from(is_faulty)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let random = &mut Rng::with_seed(own_seed);
        let mut criteria = criteria.clone();
        criteria.dots.is_negative = random.usize(..6) == 0;
        let mut glass = Glass::new(criteria.size, &criteria.dots, random.u64(..));
        criteria.reference_contrast_ratio =
            Some(reference_ratio(&glass) * f64::from(between(random, 0.92..1.08)));
        let mut flaw = None;
        if is_faulty {
            let name = FLAW_NAMES[number as usize % FLAW_NAMES.len()].0;
            flaw = glass.flaw(name, "", random).ok().map(|flaw| (name, flaw));
        } else if number.is_multiple_of(3) && !glass.is_negative {
            // The defect table allows this spot.
            let centre = [criteria.size.width, criteria.size.height]
                .map(|dots| between(random, 1.0..dots as f32 * 0.3));
            glass.flaws.push(Flaw::Spot {
                centre,
                diameter: between(random, 0.08..0.22),
            });
        }
        glass.flaws.extend(flaw.clone().map(|(_, flaw)| flaw));
        let camera = Camera::random(&glass, between(random, 5.3..10.0), random.u64(..));
        Self {
            glass,
            camera,
            flaw,
            criteria,
        }
    }

    pub fn shots(&self, patterns: &[(String, Image)]) -> Vec<Shot> {
        let shot = |(seed, (name, picture)): (u64, &(String, Image))| Shot {
            name: name.clone(),
            photo: self.camera.compressed_photo(
                &self.glass,
                picture,
                seed + self.camera.aim[0].to_bits() as u64,
            ),
            golden: Some((name.clone(), picture.clone())),
        };
        (0..).zip(patterns).map(shot).collect()
    }

    pub fn outcome(&self, result: &GlassResult) -> Outcome {
        let Some((_, flaw)) = &self.flaw else {
            return match result.verdict {
                Verdict::Pass => Outcome::Passed,
                Verdict::Fail => Outcome::FalseReject,
                Verdict::Inconclusive | Verdict::RigFault => Outcome::LeftOpen,
            };
        };
        let (code, area) = self.glass.expected_mark(flaw);
        let is_major = self
            .criteria
            .defects
            .named(code)
            .is_ok_and(|defect| defect.class == Class::Major);
        let is_there = |mark: &Mark| {
            let ends = [
                (mark.x, area.x),
                (mark.y, area.y),
                (mark.x + mark.width, area.x + area.width),
                (mark.y + mark.height, area.y + area.height),
            ];
            code == "cross-talk" || ends.iter().all(|(found, put)| found.abs_diff(*put) <= 2)
        };
        let defects = &result.defects;
        let is_left_out = result.not_inspected.iter().any(|kind| kind.code == code);
        match result.verdict {
            Verdict::Fail
                if defects.iter().all(|mark| mark.code == code) && defects.iter().any(is_there) =>
            {
                Outcome::Named
            }
            Verdict::Fail if is_major && defects.iter().all(|mark| mark.class == Class::Minor) => {
                Outcome::MajorEscape
            }
            Verdict::Fail => Outcome::Misnamed,
            Verdict::Pass if is_major => Outcome::MajorEscape,
            Verdict::Pass if !is_left_out => Outcome::MinorEscape,
            _ => Outcome::LeftOpen,
        }
    }
}

/// What the camera would see of such a glass with no flaw: the gaps and 2 % of stray light take much of its ratio.
fn reference_ratio(glass: &Glass) -> f64 {
    let fill = glass.dot[0] * glass.dot[1] / (glass.pitch[0] * glass.pitch[1]);
    let darkest = 1.0 / glass.contrast_ratio;
    let light = |drive: f32| {
        0.02 + darkest
            + (1.0 - darkest)
                * if glass.is_negative {
                    fill * drive
                } else {
                    1.0 - fill * drive
                }
    };
    let ratio = light(glass.ghost) / light(1.0);
    ratio.max(1.0 / ratio).into()
}
