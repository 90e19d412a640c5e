//! Answers whether the glass in one photo shows a picture.

use lcdrig_core::{Blame, Dot, Finding, Image};
use lcdrig_record::glass::{GlassResult, PhotoResult};

use crate::grid::{Grid, Pyramid};
use crate::marks::{Area, Kind, Seen, describe, shapes};
use crate::plane::Plane;
use crate::reading::Reading;
use crate::trouble::Trouble;
use crate::{Criteria, Shot};

/// A dot is wrong only if it is this far from what it should be. Between a half and this, it is unreadable.
const PLAINLY_WRONG: f32 = 0.68;
const MOST_NOISE: f32 = 0.2;
/// The least of a dot that has to stay in the middle of its own cell.
const LEAST_OWN: f32 = 0.4;

pub fn judge(shot: &Shot, criteria: &Criteria, result: &mut GlassResult) {
    let mut photo = PhotoResult {
        name: shot.name.clone(),
        golden: shot.golden.as_ref().map(|(source, _)| source.clone()),
        ..PhotoResult::default()
    };
    if let Err(trouble) = read_and_compare(shot, criteria, &mut photo, result) {
        result.findings.push(trouble.finding(&shot.name));
    }
    result.photos.push(photo);
}

fn read_and_compare(
    shot: &Shot,
    criteria: &Criteria,
    photo: &mut PhotoResult,
    result: &mut GlassResult,
) -> Result<(), Trouble> {
    let size = criteria.size;
    let golden = shot.golden.as_ref().map(|(_, image)| image);
    let pyramid = Pyramid::of(&shot.photo);
    let is_blank = golden.is_some_and(|golden| golden.count(Dot::Dark) == 0);
    let found = Grid::find(
        &pyramid,
        &[&shot.photo],
        size,
        criteria.dots.is_negative,
        golden,
    );
    let grid = found.map_err(|trouble| {
        if is_blank {
            Trouble::NothingToFind
        } else {
            trouble
        }
    })?;
    let reading = Reading::of(&pyramid, &grid);
    let read = Image::from_fn(size, |x, y| reading.values[(x, y)] > 0.5);
    if read.count(Dot::Dark) == 0 {
        return Err(Trouble::NoPattern);
    }
    photo.pixels_per_dot = Some((grid.pixels_per_dot() * 10.0).round() / 10.0);
    photo.turn_degrees = Some((grid.turn() * 10.0).round() / 10.0);
    photo.image = Some(read.clone());
    if reading.noise > MOST_NOISE || reading.leak.own < LEAST_OWN {
        return Err(Trouble::Blurred);
    }
    let golden = golden.ok_or(Trouble::NoGolden)?;

    // Either way of taking the neighbours' blur off has to show a dot as wrong.
    let expected = Plane::from_fn(size.width, size.height, |x, y| {
        f32::from(golden.is_dark(x, y))
    });
    let errors = expected.like(|place| {
        let beside_expected =
            (reading.raw[place] - reading.leak.of_neighbours(&expected, place)) / reading.leak.own;
        let error = |value: f32| {
            if expected[place] > 0.0 {
                1.0 - value
            } else {
                value
            }
        };
        (error(reading.values[place]), error(beside_expected))
    });
    let differs = errors.map(|(error, _)| error >= 0.5);
    let is_wrong = errors.like(|place| {
        errors[place].0 > PLAINLY_WRONG && errors[place].1 > 0.5 && !reading.is_brightened[place]
    });
    photo.wrong_dots = Some(differs.count());
    let first_of = |plane: &Plane<bool>| {
        plane
            .places()
            .find(|&place| plane[place])
            .unwrap_or_default()
    };

    if is_wrong.count() > 0 {
        report_wrong_dots(shot, &grid, &is_wrong, (&read, golden), criteria, result);
        return Ok(());
    }
    let is_washed_out = differs
        .like(|place| differs[place] && reading.is_brightened[place] || reading.is_hidden[place]);
    if is_washed_out.count() > 3 {
        return Err(Trouble::Glare(
            is_washed_out.count(),
            first_of(&is_washed_out),
        ));
    }
    if differs.count() > 0 {
        return Err(Trouble::Unreadable(differs.count(), first_of(&differs)));
    }
    let lit: Vec<_> = size
        .places()
        .filter(|&(x, y)| golden.is_dark(x, y))
        .collect();
    let extent = Area::round(&lit);
    if grid.is_unsure[0] && extent.width < size.width
        || grid.is_unsure[1] && extent.height < size.height
    {
        return Err(Trouble::PlaceUnknown);
    }
    Ok(())
}

fn report_wrong_dots(
    shot: &Shot,
    grid: &Grid,
    is_wrong: &Plane<bool>,
    (read, golden): (&Image, &Image),
    criteria: &Criteria,
    result: &mut GlassResult,
) {
    let count = is_wrong.count();
    let likeness = (count > 20).then(|| likeness(read, golden)).flatten();
    let how = likeness
        .as_ref()
        .map_or(String::new(), |how| format!(": it shows the picture {how}"));
    result.findings.push(Finding::error(
        "wrong-picture",
        Blame::Panel,
        format!("in {}, {} from the expected picture{how}", shot.name, if count == 1 { "1 dot differs".into() } else { format!("{count} dots differ") }),
        "Check that this is the picture that was sent, that the photo is upright, and that --negative suits the glass. A set of photos tells a fault of the glass from one of the driver.",
    ));
    let all: Vec<_> = is_wrong.places().filter(|&place| is_wrong[place]).collect();
    let missing = all.iter().filter(|&&(x, y)| golden.is_dark(x, y)).count();
    let could = is_wrong.like(|(x, y)| golden.is_dark(x, y) == (2 * missing >= count));
    let mut shapes = shapes(is_wrong, &could);
    if likeness.is_some() || shapes.len() > 24 {
        shapes = vec![all];
    }
    for places in shapes {
        let unlit = places
            .iter()
            .filter(|&&(x, y)| golden.is_dark(x, y))
            .count();
        let how = match unlit {
            0 => "lit, and should not be",
            _ if unlit == places.len() => "unlit, and should be lit",
            _ => "not as expected",
        };
        let message = format!("{}: {how}", describe(&places));
        Seen::defect(Kind::MissingSegment, Area::round(&places), message, 0).enter(
            std::slice::from_ref(shot),
            grid,
            criteria,
            result,
        );
    }
}

/// The simple change that makes what was read of the golden, if there is one.
pub fn likeness(read: &Image, golden: &Image) -> Option<String> {
    let size = golden.size();
    let allowed = read.mismatches(golden).count() / 8;
    let is_so = |changed: &dyn Fn(usize, usize) -> bool| {
        size.places()
            .filter(|&(x, y)| changed(x, y) != read.is_dark(x, y))
            .nth(allowed)
            .is_none()
    };
    if is_so(&|x, y| !golden.is_dark(x, y)) {
        return Some("inverted".into());
    }
    for (how, is_mirrored, is_flipped) in [
        ("mirrored", true, false),
        ("upside down", false, true),
        ("turned by 180 degrees", true, true),
    ] {
        let turned = |x: usize, y: usize| {
            golden.is_dark(
                if is_mirrored { size.width - 1 - x } else { x },
                if is_flipped { size.height - 1 - y } else { y },
            )
        };
        if is_so(&turned) {
            return Some(how.into());
        }
    }
    let mut shifts = (-8_isize..=8).flat_map(|down| (-8_isize..=8).map(move |right| (right, down)));
    let (right, down) = shifts.find(|&(right, down)| {
        is_so(&|x, y| golden.is_dark(x.wrapping_add_signed(-right), y.wrapping_add_signed(-down)))
    })?;
    Some(format!("moved by ({right}, {down}) dots"))
}
