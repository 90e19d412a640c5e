//! Follows a grid from a seed across the photo. Each patch is measured only once the grid is sure enough there to
//! rule out a slip by a whole dot, and each then makes it surer further out.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use lcdrig_core::Size;
use rustfft::num_complex::Complex32;

use super::mapping::{Mapping, Point, Sighting};
use super::seeds::Seed;
use super::{GAP_WEIGHT, Pyramid};
use crate::plane::Plane;
use crate::statistics::{median, quantile};

/// A patch's side, in dots.
pub const PATCH: usize = 8;
pub const STRIDE: usize = 5;
const SAMPLES_PER_DOT: usize = 6;
const SAMPLES: usize = PATCH * SAMPLES_PER_DOT;
/// A wave has to stand out so far from those of slightly other lengths.
const CLEAR: f32 = 1.7;

/// The windowed waves with the grid's length, and with a quarter more and less to a dot, at each half sample.
static WAVES: LazyLock<Vec<[Complex32; 3]>> = LazyLock::new(|| {
    let waves = |halves: usize| {
        let dots = halves as f32 / (2 * SAMPLES_PER_DOT) as f32;
        let window = (PI * dots / PATCH as f32).sin().powi(2);
        [1.0, 0.75, 1.25].map(|periods| Complex32::from_polar(window, TAU * periods * dots))
    };
    (0..=2 * SAMPLES).map(waves).collect()
});

/// What a patch shows of the lines along one axis.
#[derive(Clone, Copy)]
struct Wave {
    /// How far the lines lie from where the mapping has them, in dots.
    offset: f64,
    amplitude: f32,
    clearness: f32,
}

/// A photo's luma, at the size that suits one grid.
#[derive(Clone, Copy)]
pub struct View<'a> {
    plane: &'a Plane,
    scale: f64,
    paper: f32,
}

impl<'a> View<'a> {
    pub fn new(pyramid: &'a Pyramid, pitch: Point, paper: f32) -> Self {
        let (plane, scale) = pyramid.level_for(pitch[0].min(pitch[1]));
        Self {
            plane,
            scale,
            paper,
        }
    }

    fn waves(&self, mapping: &Mapping, centre: Point) -> [Wave; 2] {
        let half = PATCH as f64 / 2.0;
        let pixel = |right: f64, down: f64| {
            mapping
                .pixel_at([centre[0] + right, centre[1] + down])
                .map(|part| (part / self.scale) as f32)
        };
        let middle = pixel(0.0, 0.0);
        let step = |from: [f32; 2], to: [f32; 2]| {
            [0, 1].map(|axis| (to[axis] - from[axis]) / SAMPLES as f32)
        };
        let right = step(pixel(-half, 0.0), pixel(half, 0.0));
        let down = step(pixel(0.0, -half), pixel(0.0, half));
        let patch = Plane::from_fn(SAMPLES, SAMPLES, |x, y| {
            let x = x as f32 + 0.5 - SAMPLES as f32 / 2.0;
            let y = y as f32 + 0.5 - SAMPLES as f32 / 2.0;
            self.plane.at(
                middle[0] + x * right[0] + y * down[0],
                middle[1] + x * right[1] + y * down[1],
            )
        });
        [self.wave(&patch.transposed()), self.wave(&patch)]
    }

    /// Of the lines between the patch's rows.
    fn wave(&self, patch: &Plane) -> Wave {
        let waves = &*WAVES;
        let mut sums = [Complex32::ZERO; 3];
        let rows: Vec<&[f32]> = patch.values.chunks(SAMPLES).collect();
        for (index, row) in rows.iter().enumerate() {
            let level = row.iter().sum::<f32>() * self.paper * GAP_WEIGHT / SAMPLES_PER_DOT as f32;
            let before = rows[index.saturating_sub(1)];
            let edge: f32 = row
                .iter()
                .zip(before)
                .map(|(one, other)| (one - other).abs())
                .sum();
            for (which, sum) in sums.iter_mut().enumerate() {
                *sum += waves[2 * index + 1][which] * level + waves[2 * index][which] * edge;
            }
        }
        let others = ((sums[1].norm_sqr() + sums[2].norm_sqr()) / 2.0).sqrt();
        Wave {
            offset: f64::from(sums[0].arg() / TAU),
            amplitude: sums[0].norm(),
            clearness: sums[0].norm() / others.max(1e-3),
        }
    }
}

fn sighting(mapping: &Mapping, centre: Point, axis: usize, wave: Wave) -> Sighting {
    Sighting {
        pixel: mapping.pixel_at(centre),
        axis,
        dots: centre[axis] - wave.offset,
        deviation: f64::from((0.12 / wave.clearness).hypot(0.025)),
    }
}

pub struct Lattice {
    pub mapping: Mapping,
    /// The centres of the patches that plainly show both the columns and the rows, each with its weaker amplitude.
    pub patches: Vec<(Point, f32)>,
}

impl Lattice {
    pub fn grow(view: View, photo: Point, seed: &Seed, size: Size) -> Self {
        let guess = Mapping::new(photo, seed.pixel, seed.frequencies);
        let first = view.waves(&guess, [0.0; 2]);
        let mut mapping = guess.with_origin(first.map(|wave| wave.offset));
        let faintest = 0.12 * first[0].amplitude.min(first[1].amplitude);

        let reach = |dots: usize| {
            let steps = ((dots + PATCH) / STRIDE) as i32;
            (-steps..=steps).map(|step| f64::from(step * STRIDE as i32))
        };
        let mut waiting: Vec<Point> = reach(size.height)
            .flat_map(|y| reach(size.width).map(move |x| [x, y]))
            .collect();
        let mut sightings = Vec::new();
        let mut plain = Vec::new();
        loop {
            let is_ready = |centre: &mut Point| {
                let is_first = centre[0].abs().max(centre[1].abs()) <= STRIDE as f64;
                mapping.is_in_frame(*centre)
                    && (is_first || mapping.deviation_at(mapping.pixel_at(*centre)) < 0.13)
            };
            let ready: Vec<Point> = waiting.extract_if(.., is_ready).collect();
            if ready.is_empty() {
                break;
            }
            for centre in ready {
                let waves = view.waves(&mapping, centre);
                let is_clear = waves.map(|wave| {
                    wave.clearness > CLEAR && wave.amplitude > faintest && wave.offset.abs() < 0.3
                });
                let pair = [0, 1].map(|axis| sighting(&mapping, centre, axis, waves[axis]));
                sightings.extend((0..2).filter(|&axis| is_clear[axis]).map(|axis| pair[axis]));
                if is_clear == [true; 2] {
                    plain.push((centre, waves[0].amplitude.min(waves[1].amplitude), pair));
                }
            }
            mapping.fit(&sightings);
            mapping.fit(&sightings);
        }
        plain.retain(|(.., pair)| {
            pair.iter()
                .all(|sighting| mapping.error_of(sighting).abs() < 0.13)
        });
        // Clutter agrees with the grid here and there by chance, but hardly ever in several patches side by side.
        let has_neighbours = |centre: &Point| {
            let is_near = |other: &Point| {
                (0..2).all(|axis| (other[axis] - centre[axis]).abs() <= STRIDE as f64)
            };
            plain.iter().filter(|(other, ..)| is_near(other)).count() >= 3
        };
        let patches = plain.iter().filter(|(centre, ..)| has_neighbours(centre));
        Self {
            patches: patches
                .map(|&(centre, amplitude, _)| (centre, amplitude))
                .collect(),
            mapping,
        }
    }
}

/// The waves of the glass alone, whose first dot is at the mapping's origin.
fn waves_of_glass(
    view: View,
    mapping: &Mapping,
    size: Size,
    stride: usize,
) -> Vec<(Point, usize, Wave)> {
    let centres = |dots: usize| {
        let last = dots.saturating_sub(3).max(3);
        (3..last)
            .step_by(stride)
            .chain([last])
            .map(|centre| centre as f64)
    };
    let mut all = Vec::new();
    for y in centres(size.height) {
        for x in centres(size.width) {
            let waves = view.waves(mapping, [x, y]);
            all.extend([0, 1].map(|axis| ([x, y], axis, waves[axis])));
        }
    }
    let faintest = 0.12 * quantile(all.iter().map(|(.., wave)| wave.amplitude), 0.95);
    all.retain(|(.., wave)| wave.amplitude > faintest && wave.clearness > 0.9);
    all
}

/// Fits the mapping again, now that the bezel and the clutter can be left out.
pub fn refine(view: View, mapping: &mut Mapping, size: Size) {
    let mut waves = waves_of_glass(view, mapping, size, STRIDE);
    waves.retain(|(.., wave)| wave.offset.abs() < 0.3);
    let sightings: Vec<Sighting> = waves
        .into_iter()
        .map(|(centre, axis, wave)| sighting(mapping, centre, axis, wave))
        .collect();
    for _ in 0..3 {
        mapping.fit(&sightings);
    }
}

/// How far the dots of another photo lie from the mapping's, and how much that differs from place to place.
pub fn drift(view: View, mapping: &Mapping, size: Size) -> (Point, f64) {
    let mut waves = waves_of_glass(view, mapping, size, 2 * STRIDE);
    waves.retain(|(.., wave)| wave.clearness > 2.5);
    let offsets = |axis: usize| {
        waves
            .iter()
            .filter(move |wave| wave.1 == axis)
            .map(|(.., wave)| wave.offset as f32)
    };
    let middle = [0, 1].map(|axis| median(offsets(axis)));
    let scatter =
        [0, 1].map(|axis| median(offsets(axis).map(|offset| (offset - middle[axis]).abs())));
    (middle.map(f64::from), scatter[0].max(scatter[1]).into())
}
