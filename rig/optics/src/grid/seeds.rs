//! Looks through a photo, tile by tile, for two waves at right angles that could be a grid of dots.
//!
//! Whatever is shown, its edges lie on the lines between the dots, and so do the gaps between lit dots.

use crate::threads::map_in_parallel;
use std::f32::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::mapping::Point;
use super::{GAP_WEIGHT, Pyramid};
use crate::plane::Plane;
use crate::statistics::median;

const TILE: usize = 64;
/// Periods in a tile. A coarser grid is found on a smaller copy of the photo.
const PERIODS: RangeInclusive<f32> = 5.5..=26.0;
/// The tangent of the largest turn, with room for keystone.
const STEEPEST: f32 = 0.45;
/// A dot's height over its width, as it may look.
const SHAPES: RangeInclusive<f64> = 0.62..=1.7;
/// A tile whose levels change less than this from pixel to pixel shows nothing.
const FLAT: f32 = 0.6;

#[derive(Clone, Copy)]
pub struct Seed {
    pub pixel: Point,
    /// Dots to a pixel, for the columns and for the rows.
    pub frequencies: [Point; 2],
    strength: f32,
}

impl Seed {
    pub fn pitch(&self) -> Point {
        self.frequencies.map(|[x, y]| 1.0 / x.hypot(y))
    }
}

struct Peak {
    /// Periods in a tile, along its own axis and across it.
    periods: [f32; 2],
    strength: f32,
}

/// The strongest comes first. `paper` is 1 where the gaps are lighter than lit dots, and else -1.
pub fn find(pyramid: &Pyramid, paper: f32) -> Vec<Seed> {
    let transform = FftPlanner::new().plan_fft_forward(TILE);
    let mut seeds = Vec::new();
    for (plane, scale) in pyramid.levels() {
        // Small photos get tiles that overlap, so that some lie wholly on the glass.
        let stride = if plane.values.len() < 600_000 {
            TILE / 2
        } else {
            TILE
        };
        let starts = |length: usize| (1..length.saturating_sub(TILE)).step_by(stride);
        let tiles: Vec<_> = starts(plane.height)
            .flat_map(|top| starts(plane.width).map(move |left| (left, top)))
            .collect();
        let found = map_in_parallel(&tiles, |&(left, top)| {
            let (frequencies, strength) = waves(plane, (left, top), paper, &transform)?;
            Some(Seed {
                pixel: [left, top].map(|start| (start + TILE / 2) as f64 * scale),
                frequencies: frequencies.map(|wave| wave.map(|part| part / scale)),
                strength,
            })
        });
        seeds.extend(found.into_iter().flatten());
    }
    seeds.sort_by(|one, other| other.strength.total_cmp(&one.strength));
    seeds
}

fn waves(
    plane: &Plane,
    (left, top): (usize, usize),
    paper: f32,
    transform: &Arc<dyn Fft<f32>>,
) -> Option<([Point; 2], f32)> {
    let edges = Plane::from_fn(TILE, TILE, |x, y| {
        let x = left + x;
        let y = top + y;
        let across = plane[(x + 1, y)] - plane[(x - 1, y)];
        let down = plane[(x, y + 1)] - plane[(x, y - 1)];
        Complex32::new(across.abs(), down.abs()) / 2.0
    });
    let mean = edges.values.iter().sum::<Complex32>() / (TILE * TILE) as f32;
    if mean.re.min(mean.im) < FLAT {
        return None;
    }
    let edges = spectrum(edges, transform);
    let levels = Plane::from_fn(TILE, TILE, |x, y| {
        Complex32::from(plane[(left + x, top + y)] * paper)
    });
    let levels = spectrum(levels, transform);
    let bin = |spectrum: &Plane<Complex32>, x: isize, y: isize| {
        spectrum[(y as usize % TILE, x as usize % TILE)]
    };
    let amplitude = |axis: usize, along: isize, across: isize| {
        let (x, y) = if axis == 0 {
            (along, across)
        } else {
            (across, along)
        };
        // One transform holds both kinds of edge, as its real and its imaginary part.
        let mirrored = bin(&edges, -x, -y).conj();
        let own = if axis == 0 {
            bin(&edges, x, y) + mirrored
        } else {
            (bin(&edges, x, y) - mirrored) * -Complex32::I
        };
        (own / 2.0 + bin(&levels, x, y) * (GAP_WEIGHT * along as f32 / TILE as f32))
            .norm_sqr()
            .sqrt()
    };
    let columns = peaks(|along, across| amplitude(0, along, across));
    let rows = peaks(|along, across| amplitude(1, along, across));

    let mut best: Option<([Point; 2], f32)> = None;
    for column in &columns {
        for row in &rows {
            let pair = [column.periods, [row.periods[1], row.periods[0]]]
                .map(|wave| wave.map(|part| f64::from(part) / TILE as f64));
            let lengths = pair.map(|[x, y]| x.hypot(y));
            let slant =
                (pair[0][0] * pair[1][0] + pair[0][1] * pair[1][1]) / (lengths[0] * lengths[1]);
            let strength =
                column.strength.min(row.strength) + 0.1 * column.strength.max(row.strength);
            let is_grid = slant.abs() < 0.2 && SHAPES.contains(&(lengths[0] / lengths[1]));
            if is_grid && best.is_none_or(|(_, most)| strength > most) {
                best = Some((pair, strength));
            }
        }
    }
    best
}

/// Transposed, since the rows and the columns are transformed in turn.
fn spectrum(tile: Plane<Complex32>, transform: &Arc<dyn Fft<f32>>) -> Plane<Complex32> {
    let mean = tile.values.iter().sum::<Complex32>() / (TILE * TILE) as f32;
    let window: [f32; TILE] =
        std::array::from_fn(|index| (PI * (index as f32 + 0.5) / TILE as f32).sin().powi(2));
    let mut tile = tile.like(|(x, y)| (tile[(x, y)] - mean) * (window[x] * window[y]));
    transform.process(&mut tile.values);
    let mut tile = tile.transposed();
    transform.process(&mut tile.values);
    tile
}

/// The three strongest waves near one axis.
fn peaks(amplitude: impl Fn(isize, isize) -> f32) -> Vec<Peak> {
    const WIDEST: usize = 13;
    let wedge = Plane::from_fn(TILE / 2, 2 * WIDEST + 1, |along, across| {
        amplitude(along as isize, across as isize - WIDEST as isize)
    });
    let mut peaks = Vec::new();
    for (x, y) in wedge
        .places()
        .filter(|&(x, y)| x >= 5 && x + 4 < wedge.width && (1..2 * WIDEST).contains(&y))
    {
        let height = wedge[(x, y)];
        let across = y as f32 - WIDEST as f32;
        if across.abs() > STEEPEST * x as f32
            || wedge.round((x, y), 1).any(|near| wedge[near] > height)
        {
            continue;
        }
        // An edge alone gives a ridge along its own direction, and no peak.
        let beside = [-3, -2, 2, 3].map(|step: isize| {
            let row = y as f32 + across * step as f32 / x as f32;
            wedge.at(x as f32 + step as f32 + 0.5, row + 0.5)
        });
        let sharpness = height / median(beside).max(1e-3);
        let periods = [
            x as f32 + summit([wedge[(x - 1, y)], height, wedge[(x + 1, y)]]),
            across + summit([wedge[(x, y - 1)], height, wedge[(x, y + 1)]]),
        ];
        if sharpness > 1.8 && PERIODS.contains(&periods[0].hypot(periods[1])) {
            peaks.push(Peak {
                periods,
                strength: height * sharpness.min(5.0),
            });
        }
    }
    peaks.sort_by(|one, other| other.strength.total_cmp(&one.strength));
    peaks.truncate(3);
    peaks
}

/// How far from the middle one of three bins a wave lies, under this window.
fn summit([before, middle, after]: [f32; 3]) -> f32 {
    2.0 * (after - before) / (before + 2.0 * middle + after).max(1e-6)
}
