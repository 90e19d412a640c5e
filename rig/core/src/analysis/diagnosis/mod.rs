//! Names the likely cause when nothing arrives or the picture is wrong, and only a cause that the evidence bears out.

mod geometry;
mod lines;
mod rewiring;

pub(super) use lines::{no_traffic, note_missing_writes};
pub(super) use rewiring::Event;

use super::{Analyzer, Comparison};
use crate::controllers::Picture;
use crate::{Blame, Controller, Dot, Finding, Image, Verdict};

const RULE: &str = "picture-differs";

struct Cause {
    what: String,
    next_step: String,
}

impl Cause {
    fn new(what: impl Into<String>, next_step: impl Into<String>) -> Self {
        Self { what: what.into(), next_step: next_step.into() }
    }
}

/// Holds a picture against its golden where there is no bus to explain a difference.
pub fn compare_pictures(
    actual: &Image,
    golden: &Image,
    controller: Controller,
    blame: Blame,
) -> (Comparison, Option<Finding>) {
    compare(actual, golden, blame, || geometry::explain(actual, golden, controller))
}

pub(super) fn judge_picture(
    analyzer: &Analyzer,
    picture: &Picture,
    golden: &Image,
    is_undersampled: bool,
) -> (Comparison, Option<Finding>) {
    let (mut comparison, finding) = compare(&picture.image, golden, Blame::Host, || {
        lines::stuck(analyzer)
            .or_else(|| rewiring::explain(analyzer, golden))
            .or_else(|| picture.blanked.map(|why| Cause::new(why, "Send that command at the end of initialisation.")))
            .or_else(|| geometry::explain(&picture.image, golden, analyzer.spec.controller))
    });
    let has_unknown_dots = picture.image.count(Dot::Unknown) > 0;
    let doubt = match finding {
        Some(_) if is_undersampled => {
            ("the picture differs, but bytes may be lost to undersampling".into(), "Sample faster.")
        }
        _ if picture.assumed.is_empty() || has_unknown_dots => return (comparison, finding),
        // Settings from before the capture can move or invert the dots, but not change which bytes were sent.
        Some(_) if geometry::explain(&picture.image, golden, analyzer.spec.controller).is_none() => {
            return (comparison, finding);
        }
        _ => {
            let outcome = if finding.is_some() { "differs" } else { "matches" };
            let message = format!(
                "the picture {outcome}, but assumes what the capture does not show: {}",
                picture.assumed.join(", ")
            );
            (message, "Start the capture before the reset, or before the driver's initialisation.")
        }
    };
    comparison.verdict = Verdict::Inconclusive;
    (comparison, Some(Finding::warning("picture-unproved", Blame::Rig, doubt.0, doubt.1)))
}

fn compare(
    actual: &Image,
    golden: &Image,
    blame: Blame,
    cause: impl FnOnce() -> Option<Cause>,
) -> (Comparison, Option<Finding>) {
    let differing: Vec<_> = actual.mismatches(golden).collect();
    let verdict = if differing.is_empty() { Verdict::Pass } else { Verdict::Fail };
    let finding = differing.first().map(|(x, y)| {
        let unwritten = differing.iter().filter(|&&(x, y)| actual.get(x, y) == Dot::Unknown).count();
        let fallback = || match unwritten {
            0 => Cause::new(
                format!("the first is at x {x}, y {y}"),
                "Look at the difference picture. If the change is meant, replace the golden.",
            ),
            _ => Cause::new(
                format!("{unwritten} of them were never written"),
                "Write the whole screen, and capture from before the first write.",
            ),
        };
        let Cause { what, next_step } = cause().unwrap_or_else(fallback);
        let dots =
            if differing.len() == 1 { "1 dot differs".into() } else { format!("{} dots differ", differing.len()) };
        Finding::error(RULE, blame, format!("{dots} from the golden: {what}"), next_step)
    });
    (Comparison { verdict, differing_dots: differing.len(), golden: golden.clone() }, finding)
}
