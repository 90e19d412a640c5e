//! Finds what differs from the dots round it in the blank and the solid picture, and measures it.

use super::sheets::Sheets;
use crate::marks::Area;
use crate::plane::Plane;
use crate::statistics::{median, quantile};
use crate::threads::map_in_parallel;

/// Nothing fainter is looked at, however clean the photos are.
const FAINTEST: f32 = 0.1;
const NOISE_FACTOR: f32 = 6.0;
/// The dots to a side of the blocks that each have their own threshold.
const BLOCK: usize = 16;
/// The variance that `softened` adds to the blur, in its own steps.
pub const SOFTENING: f32 = 0.5;

/// How the two pictures differ from what the dots round each place lead one to expect.
pub struct Residuals {
    /// In the lighter picture, as a share of its light.
    light: Plane,
    /// In the darker one, as a share of the light that a dot switches.
    dark: Plane,
    /// From where each of those is a stain, in each block, and in nine tenths of the blocks.
    local: [Plane; 2],
    pub thresholds: [f32; 2],
    side: usize,
}

/// Lengths are in millimetres.
pub struct Stain {
    pub area: Area,
    /// Of the part that has at least half of its peak.
    pub length: f32,
    pub breadth: f32,
    pub extent: f32,
    /// The areas that an opaque black mark, and clear ones in each picture, would need to do as much.
    pub darkening: f32,
    pub brightening_of_light: f32,
    pub brightening_of_dark: f32,
    pub peak: f32,
    /// It darkens a ring, and not its middle.
    pub is_hollow: bool,
}

impl Residuals {
    pub fn of(sheets: &Sheets, fine: &[Plane; 2], is_explained: &Plane<bool>) -> Self {
        let side = sheets.side;
        let is_masked = is_explained.grown(1);
        let residuals = map_in_parallel(fine, |fine| softened(&residual(fine, side, &is_masked)));
        // Amid lit dots, a clear hole shows all that the dots take, and they have only a part of the area.
        let dark = residuals[1].map(|difference| difference * 0.8 / sheets.depth);
        let light = residuals[0].map(|difference| difference / sheets.light_share);
        let local = [
            thresholds(&light, BLOCK * side, FAINTEST),
            thresholds(&dark, BLOCK * side, 1.2 * FAINTEST),
        ];
        Self {
            thresholds: [0, 1].map(|which| quantile(local[which].values.iter().copied(), 0.9)),
            local,
            light,
            dark,
            side,
        }
    }

    fn strength(&self, place: (usize, usize)) -> f32 {
        if self.light[place].abs().max(self.dark[place]) < 0.5 * FAINTEST {
            return 0.0;
        }
        let block = (place.0 / (BLOCK * self.side), place.1 / (BLOCK * self.side));
        (self.light[place].abs() / self.local[0][block])
            .max(self.dark[place] / self.local[1][block])
    }

    pub fn stains(&self, pitch_mm: [f32; 2]) -> Vec<Stain> {
        // A stain has to pass the threshold somewhere, and reaches as far as it passes half of it.
        let groups = self
            .light
            .like(|place| self.strength(place) > 0.55)
            .groups(2);
        let stands_out = |group: &Vec<(usize, usize)>| {
            group
                .iter()
                .filter(|&&place| self.strength(place) > 1.0)
                .count()
                >= 2
        };
        groups
            .into_iter()
            .filter(stands_out)
            .map(|group| self.measure(&group, pitch_mm))
            .collect()
    }

    fn measure(&self, group: &[(usize, usize)], pitch_mm: [f32; 2]) -> Stain {
        let step = pitch_mm.map(|pitch| pitch / self.side as f32);
        let mut reach: Vec<_> = group
            .iter()
            .flat_map(|&place| self.light.round(place, 1))
            .collect();
        reach.sort_unstable();
        reach.dedup();
        let total = |value: &dyn Fn((usize, usize)) -> f32| {
            reach
                .iter()
                .map(|&place| value(place))
                .sum::<f32>()
                .max(0.0)
                * step[0]
                * step[1]
        };
        let beyond_noise = |value: f32| {
            if value > 0.25 * self.thresholds[0] {
                value
            } else {
                0.0
            }
        };

        let magnitude = |place: (usize, usize)| self.light[place].abs().max(self.dark[place]);
        let peak = quantile(group.iter().map(|&place| magnitude(place)), 0.95);
        let core: Vec<_> = group
            .iter()
            .copied()
            .filter(|&place| magnitude(place) >= peak / 2.0)
            .collect();
        let points: Vec<[f32; 2]> = core
            .iter()
            .map(|&(x, y)| [x as f32 * step[0], y as f32 * step[1]])
            .collect();
        let (length, breadth) = calipers(&points);
        let dots: Vec<_> = core
            .iter()
            .map(|&(x, y)| (x / self.side, y / self.side))
            .collect();

        let bounds = Area::round(group);
        let middle = (bounds.x + bounds.width / 2, bounds.y + bounds.height / 2);
        let darkest = group
            .iter()
            .map(|&place| -self.light[place])
            .fold(0.0, f32::max);
        let middle_darkness = median(self.light.round(middle, 1).map(|near| -self.light[near]));
        Stain {
            area: Area::round(&dots),
            length: length + step[0],
            breadth: breadth + step[0],
            extent: core.len() as f32 * step[0] * step[1],
            darkening: total(&|place| beyond_noise(-self.light[place])),
            brightening_of_light: total(&|place| beyond_noise(self.light[place])),
            brightening_of_dark: total(&|place| beyond_noise(self.dark[place])),
            peak,
            is_hollow: darkest > self.thresholds[0] && middle_darkness < 0.5 * darkest,
        }
    }
}

/// The greatest and the least width of some points, over all directions.
fn calipers(points: &[[f32; 2]]) -> (f32, f32) {
    let widths = (0..24).map(|step| {
        let (sine, cosine) = (step as f32 * std::f32::consts::PI / 24.0).sin_cos();
        let along = points
            .iter()
            .map(|point| point[0] * cosine + point[1] * sine);
        along.clone().fold(f32::MIN, f32::max) - along.fold(f32::MAX, f32::min)
    });
    (
        widths.clone().fold(0.0, f32::max),
        widths.fold(f32::MAX, f32::min),
    )
}

/// Takes from each value the mean of the same place in the dots round it. A second pass leaves the stains out of that mean.
fn residual(fine: &Plane, side: usize, is_masked: &Plane<bool>) -> Plane {
    let first = against_neighbours(fine, side, is_masked);
    let peaks = is_masked.like(|(x, y)| {
        (0..side * side)
            .map(|index| first[(x * side + index % side, y * side + index / side)].abs())
            .fold(0.0, f32::max)
    });
    let usual = median(peaks.values.iter().copied().filter(|&peak| peak > 0.0));
    let is_stained = peaks.like(|place| is_masked[place] || peaks[place] > 2.5 * usual.max(0.02));
    let second = if is_stained.count() > is_masked.count() {
        against_neighbours(fine, side, &is_stained)
    } else {
        first
    };
    second.like(|(x, y)| {
        if is_masked[(x / side, y / side)] {
            0.0
        } else {
            second[(x, y)]
        }
    })
}

fn against_neighbours(fine: &Plane, side: usize, is_left_out: &Plane<bool>) -> Plane {
    const RADIUS: usize = 5;
    let last = (is_left_out.width - 1, is_left_out.height - 1);
    let is_border = |(x, y): (usize, usize)| x == 0 || y == 0 || x == last.0 || y == last.1;
    let weights =
        is_left_out.like(|place| f32::from(!is_left_out[place] && !is_border(place)) + 1e-3);
    let counts = weights.box_sums(RADIUS);
    let mut residual = fine.clone();
    for index in 0..side * side {
        let place_of = |(x, y): (usize, usize)| (x * side + index % side, y * side + index / side);
        let sums = weights
            .like(|dot| fine[place_of(dot)] * weights[dot])
            .box_sums(RADIUS);
        let differences = weights.like(|dot| fine[place_of(dot)] - sums[dot] / counts[dot]);
        for dot @ (x, y) in weights.places() {
            // The margin blurs into the outermost dots, each side in its own way.
            let mut from_margin = 0.0;
            if x == 0 || x == last.0 {
                from_margin += median(
                    (y.saturating_sub(8).max(1)..(y + 9).min(last.1)).map(|y| differences[(x, y)]),
                );
            }
            if y == 0 || y == last.1 {
                from_margin += median(
                    (x.saturating_sub(8).max(1)..(x + 9).min(last.0)).map(|x| differences[(x, y)]),
                );
            }
            residual[place_of(dot)] = differences[dot] - from_margin;
        }
    }
    residual
}

/// A sharp lens makes a moiré of the thin gaps, whose light and dark fringes cancel within a pixel or two.
fn softened(plane: &Plane) -> Plane {
    let mut softened = plane.clone();
    for stride in [1, plane.width] {
        let before = softened.values.clone();
        for index in stride..before.len() - stride {
            softened.values[index] =
                (before[index - stride] + 2.0 * before[index] + before[index + stride]) / 4.0;
        }
    }
    softened
}

/// From where a value is a stain, for each block of the plane. Noise and moiré differ from place to place.
fn thresholds(plane: &Plane, block: usize, faintest: f32) -> Plane {
    let noise = Plane::from_fn(
        plane.width.div_ceil(block),
        plane.height.div_ceil(block),
        |column, row| {
            let middle = (
                (column * block + block / 2).min(plane.width - 1),
                (row * block + block / 2).min(plane.height - 1),
            );
            let values = plane
                .round(middle, block / 2)
                .step_by(5)
                .map(|place| plane[place].abs());
            // Of normal noise, four fifths lie within 1.28 deviations.
            quantile(values.filter(|&value| value != 0.0), 0.8) / 1.28
        },
    );
    noise.map(|noise| (NOISE_FACTOR * noise).max(faintest))
}
