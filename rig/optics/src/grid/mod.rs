//! Finds the glass in a photo: first a grid of dots, and then which of its cells are the glass's.

mod lattice;
mod mapping;
mod placement;
mod sampling;
mod seeds;

use lcdrig_core::{Image, Size};

use lattice::{Lattice, View};
pub use mapping::{Mapping, Point};
use placement::Placement;
pub use sampling::{Corners, crop};
use seeds::Seed;

use crate::photo::Photo;
use crate::plane::Plane;
use crate::trouble::Trouble;

/// How much the gaps between lit dots count, beside the edges of what is shown.
const GAP_WEIGHT: f32 = 2.5;
const MOST_SEEDS: usize = 14;
const LEAST_PATCHES: usize = 8;

/// A photo's luma at its own size, and then halved again and again.
pub struct Pyramid(Vec<Plane>);

impl Pyramid {
    pub fn of(photo: &Photo) -> Self {
        let mut levels = vec![photo.luma()];
        while let Some(last) = levels
            .last()
            .filter(|last| last.width > 700 && last.height > 200)
        {
            levels.push(last.shrunk(2));
        }
        Self(levels)
    }

    fn levels(&self) -> impl Iterator<Item = (&Plane, f64)> {
        self.0
            .iter()
            .zip((0..).map(|halvings| 2_f64.powi(halvings)))
    }

    /// The level on which a dot has at most about 11 pixels, and how many times smaller it is.
    pub fn level_for(&self, pitch: f64) -> (&Plane, f64) {
        let halvings = ((pitch / 11.5).log2().ceil().max(0.0) as usize).min(self.0.len() - 1);
        (&self.0[halvings], 2_f64.powi(halvings as i32))
    }
}

/// The glass in a photo.
#[derive(Clone)]
pub struct Grid {
    /// Its origin is the first dot's top left corner.
    pub(crate) mapping: Mapping,
    pub(crate) size: Size,
    /// 1 where unlit dots are light, and -1 on a negative glass.
    pub(crate) paper: f32,
    /// The step in luma from an unlit dot to a lit one.
    pub(crate) contrast: f32,
    /// Whether the glass could as well lie some dots further across, and down.
    pub(crate) is_unsure: [bool; 2],
}

impl Grid {
    /// Looks in the first photo. The others are from the same camera. `expected` is what the first should show, and
    /// only chooses among what the photos leave open.
    pub(crate) fn find(
        pyramid: &Pyramid,
        photos: &[&Photo],
        size: Size,
        is_negative: bool,
        expected: Option<&Image>,
    ) -> Result<Self, Trouble> {
        let paper = if is_negative { -1.0 } else { 1.0 };
        let frame = [photos[0].width() as f64, photos[0].height() as f64];
        let mut tried: Vec<(Seed, Lattice)> = Vec::new();
        let mut best: Option<(f32, usize, Placement)> = None;
        for seed in seeds::find(pyramid, paper) {
            let pitch = seed.pitch();
            let is_huge = pitch[0] * size.width as f64 > 1.8 * frame[0]
                || pitch[1] * size.height as f64 > 1.8 * frame[1];
            if is_huge || is_tried(&seed, &tried) {
                continue;
            }
            let lattice = Lattice::grow(View::new(pyramid, pitch, paper), frame, &seed, size);
            let placement = (lattice.patches.len() >= LEAST_PATCHES)
                .then(|| Placement::of(&lattice, &photos[..1], size, paper));
            tried.push((seed, lattice));
            if let Some(placement) = placement
                .flatten()
                .filter(|placement| placement.share_held > 0.7)
            {
                let likeness =
                    expected.map_or(0.0, |expected| likest_window(&placement, expected).1);
                let is_whole = is_in_frame(&placement.mapping, size);
                let is_beyond_doubt = placement.share_held > 0.9
                    && (is_whole && placement.plausible.len() == 1
                        || photos.len() > 1 && likeness > 0.85);
                let merit = placement.merit
                    * (1.0 + 3.0 * likeness.abs())
                    * if is_whole { 1.0 } else { 0.6 };
                if best.as_ref().is_none_or(|(most, ..)| merit > *most) {
                    best = Some((merit, tried.len() - 1, placement));
                }
                if is_beyond_doubt {
                    break;
                }
            }
            if tried.len() == MOST_SEEDS {
                break;
            }
        }
        let (_, index, mut placement) = best.ok_or(Trouble::NoPattern)?;
        let (seed, lattice) = &mut tried[index];
        // A frame's lone lines do not carry a grid, but correct one that has been followed far from the last letter.
        if photos.len() == 1 && lattice.patches.len() < size.dots() / 50 {
            for _ in 0..2 {
                let mut refined = placement.mapping.clone();
                lattice::refine(View::new(pyramid, seed.pitch(), paper), &mut refined, size);
                lattice.mapping = refined.with_origin(placement.origin.map(|dots| -dots));
                placement =
                    Placement::of(lattice, photos, size, paper).ok_or(Trouble::NoPattern)?;
            }
        } else if photos.len() > 1 {
            placement = Placement::of(lattice, photos, size, paper).ok_or(Trouble::NoPattern)?;
        }
        let offset = expected.map_or([0, 0], |expected| likest_window(&placement, expected).0);
        let mut mapping = placement
            .mapping
            .with_origin(offset.map(|dots| dots as f64));
        lattice::refine(View::new(pyramid, seed.pitch(), paper), &mut mapping, size);
        if !is_in_frame(&mapping, size) {
            return Err(Trouble::OutOfFrame);
        }
        Ok(Self {
            mapping,
            size,
            paper,
            contrast: placement.contrast,
            is_unsure: [0, 1].map(|axis| {
                placement
                    .plausible
                    .iter()
                    .any(|other| other[axis] != offset[axis])
            }),
        })
    }

    /// The fewest pixels to a dot, anywhere on the glass.
    pub fn pixels_per_dot(&self) -> f64 {
        let pitches = outline(self.size, 0.0)
            .into_iter()
            .flat_map(|dots| self.mapping.pitch_at(dots));
        pitches.fold(f64::INFINITY, f64::min)
    }

    /// How far the glass is turned clockwise, in degrees.
    pub fn turn(&self) -> f64 {
        let middle = self.size.height as f64 / 2.0;
        let left = self.mapping.pixel_at([0.0, middle]);
        let right = self.mapping.pixel_at([self.size.width as f64, middle]);
        (right[1] - left[1]).atan2(right[0] - left[0]).to_degrees()
    }

    /// The glass's cells, with so many more on each side.
    pub(crate) fn corners(&self, margin: usize) -> Corners {
        let mapping = self.mapping.with_origin([-(margin as f64); 2]);
        Corners::new(
            &mapping,
            self.size.width + 2 * margin,
            self.size.height + 2 * margin,
        )
    }

    /// The mean light of the glass in any photo from the same camera, from 0 to 1.
    pub fn mean_light(&self, photo: &Photo) -> f64 {
        let cells = sampling::cell_colours(photo, &self.corners(0));
        let light = cells
            .values
            .iter()
            .map(|&colour| f64::from(crate::photo::light_of(crate::photo::luma(colour))));
        light.sum::<f64>() / cells.values.len() as f64
    }

    pub(crate) fn drift(&self, pyramid: &Pyramid) -> (Point, f64) {
        lattice::drift(
            View::new(pyramid, [self.pixels_per_dot(); 2], self.paper),
            &self.mapping,
            self.size,
        )
    }
}

/// Whether an earlier seed has led to this one's grid, or several like it to nothing.
fn is_tried(seed: &Seed, tried: &[(Seed, Lattice)]) -> bool {
    let is_like = |pitch: Point, tolerance: f64| {
        (0..2).all(|axis| (pitch[axis] / seed.pitch()[axis] - 1.0).abs() < tolerance)
    };
    let has_reached = |lattice: &Lattice| {
        let dots = lattice.mapping.dots_at(seed.pixel);
        let is_near =
            |(centre, _): &(Point, f32)| (0..2).all(|axis| (centre[axis] - dots[axis]).abs() < 8.0);
        is_like(lattice.mapping.pitch_at(dots), 0.06) && lattice.patches.iter().any(is_near)
    };
    let alike = tried
        .iter()
        .filter(|(other, _)| is_like(other.pitch(), 0.06))
        .count();
    alike >= 4 || tried.iter().any(|(_, lattice)| has_reached(lattice))
}

/// The corners and the middles of the sides, so far outside the dots.
fn outline(size: Size, margin: f64) -> Vec<Point> {
    let along = |dots: usize| [-margin, dots as f64 / 2.0, dots as f64 + margin];
    along(size.height)
        .into_iter()
        .flat_map(|y| along(size.width).map(|x| [x, y]))
        .collect()
}

fn is_in_frame(mapping: &Mapping, size: Size) -> bool {
    outline(size, 1.0)
        .into_iter()
        .all(|dots| mapping.is_in_frame(dots))
}

/// The plausible window whose edges go best with a picture's, and their correlation.
fn likest_window(placement: &Placement, expected: &Image) -> ([isize; 2], f32) {
    let size = expected.size();
    let is_lit =
        |x: usize, y: usize| f32::from(x < size.width && y < size.height && expected.is_dark(x, y));
    let mut edges = Vec::new();
    for y in 0..=size.height {
        for x in 0..=size.width {
            let own = is_lit(x, y);
            let steps = [
                ((-1, 0), own - is_lit(x.wrapping_sub(1), y)),
                ((0, -1), own - is_lit(x, y.wrapping_sub(1))),
            ];
            edges.extend(
                steps
                    .into_iter()
                    .filter(|(_, step)| *step != 0.0)
                    .map(|(back, step)| ((x, y), back, step)),
            );
        }
    }
    // A sample is enough where there are very many windows.
    let stride = (edges.len() * placement.plausible.len() / 4_000_000) | 1;
    let mut best = ([0, 0], f32::MIN);
    for &offset in &placement.plausible {
        let mut agreement = 0.0;
        for &((x, y), (right, down), step) in edges.iter().step_by(stride) {
            let ink = |right: isize, down: isize| {
                placement.ink.beside(
                    (placement.start.0 + x, placement.start.1 + y),
                    offset[0] + right,
                    offset[1] + down,
                )
            };
            let seen = ink(0, 0)
                .zip(ink(right, down))
                .map(|(own, before)| (own - before) / placement.contrast);
            agreement += seen
                .filter(|seen| seen.is_finite())
                .map_or(0.0, |seen| (2.5 * seen * step).clamp(-1.0, 1.0));
        }
        let likeness = agreement / edges.len().div_ceil(stride).max(1) as f32;
        if likeness > best.1 {
            best = (offset, likeness);
        }
    }
    best
}
