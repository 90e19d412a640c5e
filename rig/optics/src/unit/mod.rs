//! Judges a unit from a set of photos that a fixed camera has taken.
//!
//! Whole dots come first, then contrast and cross-talk, and last the marks that are smaller than a dot or cut across dots.

mod blemishes;
mod contrast;
mod cross_talk;
mod segments;
mod sheets;
mod stains;

use lcdrig_core::{Blame, Finding};
use lcdrig_core::{Dot, Image};
use lcdrig_record::glass::{GlassResult, NotInspected, PhotoResult};

use crate::grid::{Grid, Pyramid};
use crate::marks::{Kind, Seen, Standing};
use crate::plane::Plane;
use crate::trouble::Trouble;
use crate::{Criteria, Shot};
use sheets::Sheets;

const LEAST_PIXELS_PER_DOT: f64 = 4.3;

/// What the checks have found so far.
#[derive(Default)]
struct Notes {
    seen: Vec<Seen>,
    not_inspected: Vec<(Kind, String)>,
}

impl Notes {
    fn leave_out(&mut self, kind: Kind, reason: impl Into<String>) {
        self.not_inspected.push((kind, reason.into()));
    }
}

pub fn judge(
    shots: &[Shot],
    goldens: &[&Image],
    criteria: &Criteria,
    result: &mut GlassResult,
) -> Option<Grid> {
    let describe = |shot: &Shot| PhotoResult {
        name: shot.name.clone(),
        golden: shot.golden.as_ref().map(|(source, _)| source.clone()),
        ..PhotoResult::default()
    };
    result.photos = shots.iter().map(describe).collect();
    let mut notes = Notes::default();
    let mut located = None;
    let outcome = locate(shots, goldens, criteria).and_then(|grid| {
        examine(
            shots,
            goldens,
            located.insert(grid),
            criteria,
            &mut notes,
            result,
        )
    });
    if let Some(grid) = &located {
        for seen in notes.seen {
            seen.enter(shots, grid, criteria, result);
        }
    }
    if let Err((shot, trouble)) = &outcome {
        result
            .findings
            .push(trouble.finding(shot.map_or("the photos", |shot| &shots[shot].name)));
    }
    for kind in &criteria.defects.0 {
        let own = notes
            .not_inspected
            .iter()
            .find(|(own, _)| own.code() == kind.code);
        let reason = match own {
            _ if !Kind::ALL.iter().any(|own| own.code() == kind.code) => {
                "the camera does not look for it"
            }
            _ if outcome.is_err() => "the photos are not good enough",
            Some((_, reason)) => reason,
            None => continue,
        };
        result.not_inspected.push(NotInspected {
            code: kind.code.clone(),
            reason: reason.into(),
        });
    }
    located
}

/// With the index of the shot that has it, unless all do.
type Stop = (Option<usize>, Trouble);

/// Tries the photos with the most edges first.
fn locate(shots: &[Shot], goldens: &[&Image], criteria: &Criteria) -> Result<Grid, Stop> {
    let frame = |shot: &Shot| (shot.photo.width(), shot.photo.height());
    if let Some(other) = shots
        .iter()
        .position(|shot| frame(shot) != frame(&shots[0]))
    {
        return Err((Some(other), Trouble::Moved));
    }
    let edges = |golden: &Image| {
        let places = criteria.size.places();
        let steps = |(x, y): (usize, usize)| {
            [golden.get(x + 1, y), golden.get(x, y + 1)]
                .map(|next| usize::from(next != golden.get(x, y)))
        };
        let (across, down) = places
            .map(steps)
            .fold((0, 0), |sum, steps| (sum.0 + steps[0], sum.1 + steps[1]));
        across.min(down) * 8 + golden.count(Dot::Dark)
    };
    let mut order: Vec<usize> = (0..shots.len()).collect();
    order.sort_by_cached_key(|&index| std::cmp::Reverse(edges(goldens[index])));

    for &first in order.iter().take(4) {
        let others = order.iter().filter(|&&index| index != first).take(3);
        let photos: Vec<_> = [&first]
            .into_iter()
            .chain(others)
            .map(|&index| &shots[index].photo)
            .collect();
        match Grid::find(
            &Pyramid::of(photos[0]),
            &photos,
            criteria.size,
            criteria.dots.is_negative,
            Some(goldens[first]),
        ) {
            Ok(grid) => return Ok(grid),
            Err(Trouble::NoPattern) => {}
            Err(other) => return Err((None, other)),
        }
    }
    Err((None, Trouble::NoPattern))
}

fn examine(
    shots: &[Shot],
    goldens: &[&Image],
    grid: &Grid,
    criteria: &Criteria,
    notes: &mut Notes,
    result: &mut GlassResult,
) -> Result<(), Stop> {
    let pixels = grid.pixels_per_dot();
    for photo in &mut result.photos {
        photo.pixels_per_dot = Some((pixels * 10.0).round() / 10.0);
        photo.turn_degrees = Some((grid.turn() * 10.0).round() / 10.0);
    }
    if pixels < LEAST_PIXELS_PER_DOT {
        return Err((None, Trouble::TooSmall(pixels)));
    }
    let sheets = Sheets::of(shots, goldens, grid, criteria)?;
    for (index, photo) in result.photos.iter_mut().enumerate() {
        let image = sheets.read(index);
        photo.blur_dots = Some((f64::from(sheets.blur) * 100.0).round() / 100.0);
        photo.wrong_dots = Some(image.mismatches(goldens[index]).count());
        photo.image = Some(image);
    }
    check_order(shots, goldens, &result.photos)?;
    result
        .findings
        .extend(hints(&sheets, goldens, &result.photos));

    let mut is_explained: Plane<bool> = sheets.is_hidden.clone();
    let ragged = segments::find(&sheets, &mut is_explained, notes);
    if sheets.is_hidden.count() > 0 {
        let first = sheets
            .is_hidden
            .places()
            .find(|&place| sheets.is_hidden[place]);
        return Err((
            None,
            Trouble::Glare(sheets.is_hidden.count(), first.unwrap_or_default()),
        ));
    }
    // Nothing finer can be told from a glass that shows mostly wrong pictures.
    if is_explained.count() * 4 > criteria.size.dots() * 3 {
        for kind in &Kind::ALL[2..] {
            notes.leave_out(*kind, "too few dots work");
        }
        return Ok(());
    }
    result.contrast_ratio = contrast::judge(&sheets, criteria, &mut is_explained, notes);
    cross_talk::find(&sheets, criteria, &is_explained, notes);
    blemishes::find(&sheets, criteria, &is_explained, notes);
    segments::settle(ragged, notes);
    if notes
        .seen
        .iter()
        .all(|seen| seen.standing != Standing::Defect)
    {
        contrast::check_for_haze(&sheets, &is_explained)?;
    }
    Ok(())
}

/// Photos that show each other's pictures were named wrongly, or taken before the glass had changed.
fn check_order(shots: &[Shot], goldens: &[&Image], photos: &[PhotoResult]) -> Result<(), Stop> {
    let dots = goldens[0].size().dots();
    let mut mixed = None;
    for (index, photo) in photos.iter().enumerate() {
        let Some(image) = photo
            .image
            .as_ref()
            .filter(|_| photo.wrong_dots > Some(dots / 50))
        else {
            continue;
        };
        match goldens
            .iter()
            .position(|golden| image.mismatches(golden).count() <= dots / 200)
        {
            Some(other) => {
                mixed = mixed.or(Some((
                    Some(index),
                    Trouble::Mixed(shots[other].name.clone()),
                )))
            }
            None => return Ok(()),
        }
    }
    mixed.map_or(Ok(()), Err)
}

/// What may be the user's slip and not the unit's fault, and what the set lacks.
fn hints(sheets: &Sheets, goldens: &[&Image], photos: &[PhotoResult]) -> Vec<Finding> {
    let mut hints = Vec::new();
    let changed = |(photo, golden): (&PhotoResult, &&Image)| {
        let image = photo
            .image
            .as_ref()
            .filter(|_| photo.wrong_dots > Some(100))?;
        Some(format!(
            "{} shows its picture {}",
            photo.name,
            crate::picture::likeness(image, golden)?
        ))
    };
    if let Some(message) = photos.iter().zip(goldens).filter_map(changed).next_back() {
        let next_step = "Check that the photos are upright, and that --negative suits the glass, before you reject the unit.";
        hints.push(Finding::warning(
            "wrong-picture",
            Blame::Panel,
            message,
            next_step,
        ));
    }
    if sheets.fine.is_none() {
        let message =
            "the set lacks a blank or a solid photo, so most kinds of defect are not inspected";
        hints.push(Finding::warning(
            "incomplete-set",
            Blame::Rig,
            message,
            "Add both.",
        ));
    }
    hints
}
