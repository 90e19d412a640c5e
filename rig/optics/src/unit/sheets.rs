//! Brings a set's photos onto the grid of dots, in units of light, and works out each dot's state in each of them.

use crate::threads::map_in_parallel;
use lcdrig_core::{Dot, Image};

use super::Stop;
use crate::grid::{Grid, Pyramid};
use crate::leak::Leak;
use crate::photo::{CLIPPED, light_of};
use crate::plane::Plane;
use crate::statistics::{median, quantile};
use crate::trouble::Trouble;
use crate::{Criteria, Shot};

/// The cells round the dots that are taken too. The outer ones are free of the dots' blur.
const MARGIN: usize = 2;
/// The cells round the dots in which a moved camera shows.
const SURROUNDINGS: usize = 14;
const MOST_LEAK: f32 = 0.17;

pub struct Sheets {
    /// For each shot, 1 where a dot should be lit.
    pub expected: Vec<Plane>,
    /// For each shot, from 0 for an unlit dot to 1 for a usual lit one, with the blur taken out.
    pub states: Vec<Plane>,
    /// The shots in which no dot, and every dot, should be lit.
    pub blank: Option<usize>,
    pub solid: Option<usize>,
    /// Those two as upright pictures, the lighter first, as a share of `light`.
    pub fine: Option<[Plane; 2]>,
    /// The values to a side of a dot in `fine`.
    pub side: usize,
    /// Each dot's least and greatest state.
    pub lowest: Plane,
    pub highest: Plane,
    /// The light of a dot in its light state, smoothed over the working dots.
    pub light: Plane,
    /// Each cell's most and least light.
    pub brightest: Plane,
    pub darkest: Plane,
    /// The share of that light that a usual dot switches.
    pub depth: f32,
    /// The share of it that is left amid dots in their light state.
    pub light_share: f32,
    /// The blur's standard deviation, in dots.
    pub blur: f32,
    pub pixels_per_dot: f32,
    pub is_negative: bool,
    pub is_hidden: Plane<bool>,
}

/// One photo on the grid.
struct Sheet {
    /// The mean light of each cell, with the margin.
    cells: Plane,
    fine: Option<Plane>,
    is_clipped: Plane<bool>,
    surroundings: Plane,
}

impl Sheet {
    /// A photo may lie a fraction of a dot beside the others.
    fn of(shot: &Shot, golden: &Image, grid: &Grid, side: usize) -> Result<Self, Trouble> {
        let pyramid = Pyramid::of(&shot.photo);
        let lit = golden.count(Dot::Dark);
        let mut grid = grid.clone();
        if lit > golden.size().dots() / 20 {
            let (offset, scatter) = grid.drift(&pyramid);
            if offset[0].hypot(offset[1]) > 0.25 || scatter > 0.12 {
                return Err(Trouble::Moved);
            }
            grid.mapping = grid.mapping.with_origin(offset);
        }
        let (plane, scale) = pyramid.level_for(grid.pixels_per_dot() / 1.2);
        let levels = grid.corners(MARGIN).rectify(plane, scale as f32, side);
        let fine = levels.map(light_of);
        Ok(Self {
            cells: fine.shrunk(side),
            is_clipped: levels
                .map(|level| f32::from(level >= CLIPPED))
                .shrunk(side)
                .map(|share| share > 0.5)
                .inner(MARGIN),
            fine: (lit == 0 || lit == golden.size().dots()).then(|| fine.inner(MARGIN * side)),
            surroundings: grid
                .corners(SURROUNDINGS)
                .middles(plane, scale as f32)
                .map(light_of),
        })
    }

    /// The factor that brings it to another's exposure, from the margin round the dots.
    fn gain_to(&self, other: &Self) -> f32 {
        let cells = &self.cells;
        let is_outermost = |&(x, y): &(usize, usize)| {
            x == 0 || y == 0 || x == cells.width - 1 || y == cells.height - 1
        };
        median(
            cells
                .places()
                .filter(is_outermost)
                .map(|place| other.cells[place] / cells[place].max(1e-4)),
        )
    }

    /// Whether the margin is lit differently from place to place, which would pass for cross-talk.
    fn flickers_against(&self, other: &Self, gain: f32) -> bool {
        let cells = &self.cells;
        let light = quantile(
            cells
                .values
                .iter()
                .map(|light| light * gain)
                .chain(other.cells.values.iter().copied()),
            0.95,
        );
        let change = |place: (usize, usize)| (cells[place] * gain - other.cells[place]) / light;
        let sides = [0, cells.width - 1].map(|x| {
            (0..cells.height)
                .map(|y| change((x, y)))
                .collect::<Vec<f32>>()
        });
        // Bands cross the whole frame, so they show on both sides.
        let bands = |side: &Vec<f32>| {
            quantile(
                side.windows(3)
                    .map(|three| median(three.iter().copied()).abs()),
                0.85,
            )
        };
        sides.iter().all(|side| bands(side) > 0.03)
    }

    /// Whether the bezel is somewhere else.
    fn has_moved_from(&self, other: &Self, gain: f32) -> bool {
        let plane = &self.surroundings;
        let beyond =
            |index: usize, length: usize| index < SURROUNDINGS - 1 || index > length - SURROUNDINGS;
        let outside: Vec<_> = plane
            .places()
            .filter(|&(x, y)| beyond(x, plane.width) || beyond(y, plane.height))
            .collect();
        let brightest = quantile(outside.iter().map(|&place| other.surroundings[place]), 0.95);
        let differing = outside.iter().filter(|&&place| {
            (plane[place] * gain - other.surroundings[place]).abs() > 0.35 * brightest
        });
        differing.count() > plane.height / 2
    }
}

impl Sheets {
    pub fn of(
        shots: &[Shot],
        goldens: &[&Image],
        grid: &Grid,
        criteria: &Criteria,
    ) -> Result<Self, Stop> {
        let size = criteria.size;
        let pixels_per_dot = grid.pixels_per_dot() as f32;
        let side = (pixels_per_dot.ceil() as usize).clamp(6, 10);
        let mut sheets: Vec<Sheet> = Vec::new();
        let pairs: Vec<_> = shots.iter().zip(goldens).collect();
        let made = map_in_parallel(&pairs, |(shot, golden)| Sheet::of(shot, golden, grid, side));
        for (index, sheet) in made.into_iter().enumerate() {
            let mut sheet = sheet.map_err(|trouble| (Some(index), trouble))?;
            if let Some(first) = sheets.first() {
                let gain = sheet.gain_to(first);
                if !(0.3..3.3).contains(&gain) || sheet.has_moved_from(first, gain) {
                    return Err((Some(index), Trouble::Moved));
                }
                if sheet.flickers_against(first, gain) {
                    return Err((Some(index), Trouble::Flicker));
                }
                sheet.cells = sheet.cells.map(|light| light * gain);
                sheet.fine = sheet.fine.map(|fine| fine.map(|light| light * gain));
            }
            sheets.push(sheet);
        }
        let is_clipped = sheets[0]
            .is_clipped
            .like(|place| sheets.iter().any(|sheet| sheet.is_clipped[place]));
        if is_clipped.count() > size.dots() / 5 {
            return Err((None, Trouble::Overexposed));
        }
        let is_hidden = is_clipped
            .weights()
            .box_sums(1)
            .map(|count| count >= 3.0)
            .grown(3);

        let cells: Vec<Plane> = sheets
            .iter()
            .map(|sheet| sheet.cells.inner(MARGIN))
            .collect();
        let brightest = extreme(&cells, f32::max);
        let darkest = extreme(&cells, f32::min);
        let depths = brightest.like(|place| 1.0 - darkest[place] / brightest[place].max(1e-4));
        let usual_depth = quantile(depths.values.iter().copied(), 0.9);
        if usual_depth < 0.06 {
            return Err((None, Trouble::NoPattern));
        }
        let works =
            depths.like(|place| f32::from(depths[place] > 0.3 * usual_depth && !is_hidden[place]));
        // On a negative glass the light state is the lit one, so a weak patch must not pass for a dim part of the backlight.
        let is_negative = criteria.dots.is_negative;
        let is_strong = |place: (usize, usize)| {
            !is_negative || 1.0 - depths[place] < 1.22 * (1.0 - usual_depth)
        };
        let light = follow(
            &brightest,
            &works.like(|place| works[place] * if is_strong(place) { 1.0 } else { 1e-3 }),
        );

        // Blur is the camera's, so it is found from the dots as they are and not as they should be.
        let inks: Vec<Plane> = cells
            .iter()
            .map(|cells| cells.like(|place| -grid.paper * cells[place] / light[place]))
            .collect();
        let trusted = depths.like(|place| {
            f32::from(depths[place] > 0.8 * usual_depth && is_strong(place)) * works[place] + 1e-3
        });
        let middles = light.like(|place| {
            let own = (brightest[place] + darkest[place]) / (2.0 * light[place]);
            -grid.paper
                * if works[place] > 0.0 {
                    own
                } else {
                    1.0 - usual_depth / 2.0
                }
        });
        let shown: Vec<Plane> = inks
            .iter()
            .map(|ink| ink.like(|place| f32::from(ink[place] > middles[place])))
            .collect();
        let (leak, unlit) = Leak::fit(
            inks.iter()
                .zip(&shown)
                .map(|(ink, shown)| (ink, shown, &trusted)),
        );
        if leak.into_next_line() > MOST_LEAK || leak.own < 0.4 * leak.total() || leak.total() < 0.04
        {
            return Err((None, Trouble::Blurred));
        }
        let depth = leak.total();
        let states: Vec<Plane> = inks
            .iter()
            .map(|ink| {
                level_out(
                    leak.normalised()
                        .undo(&ink.map(|ink| (ink - unlit) / depth)),
                )
            })
            .collect();

        let showing = |dot: Dot| {
            goldens
                .iter()
                .position(|golden| golden.count(dot) == size.dots())
        };
        let blank = showing(Dot::Blank);
        let solid = showing(Dot::Dark);
        let mut relative = |index: Option<usize>| {
            let fine = sheets[index?].fine.take()?;
            Some(fine.like(|(x, y)| {
                fine[(x, y)]
                    / light.at(
                        (x as f32 + 0.5) / side as f32,
                        (y as f32 + 0.5) / side as f32,
                    )
            }))
        };
        let fine = relative(blank).zip(relative(solid)).map(|(blank, solid)| {
            if is_negative {
                [solid, blank]
            } else {
                [blank, solid]
            }
        });
        let fill = criteria
            .dots
            .size_mm
            .zip(criteria.dots.pitch_mm)
            .map_or(0.9, |(size, pitch)| (size[0] / pitch[0]) as f32);
        Ok(Self {
            expected: goldens
                .iter()
                .map(|golden| light.like(|(x, y)| f32::from(golden.is_dark(x, y))))
                .collect(),
            lowest: extreme(&states, f32::min),
            highest: extreme(&states, f32::max),
            states,
            blank,
            solid,
            fine,
            side,
            light,
            brightest,
            darkest,
            depth,
            light_share: if is_negative { unlit + depth } else { -unlit },
            // Of an edge that is half a gap inside its cell, 0.4 deviations less a quarter of the gap fall into the next.
            blur: (2.5 * leak.into_next_line() * fill + 0.6 * (1.0 - fill))
                .max(0.6 / pixels_per_dot),
            pixels_per_dot,
            is_negative,
            is_hidden,
        })
    }

    /// From a dot's least state to its greatest.
    pub fn swing(&self, place: (usize, usize)) -> f32 {
        self.highest[place] - self.lowest[place]
    }

    pub fn read(&self, shot: usize) -> Image {
        let states = &self.states[shot];
        let size = lcdrig_core::Size {
            width: states.width,
            height: states.height,
        };
        Image::from_fn(size, |x, y| {
            let place = (x, y);
            let is_switching = self.swing(place) > 0.3;
            states[place]
                > if is_switching {
                    self.lowest[place] + self.swing(place) / 2.0
                } else {
                    0.5
                }
        })
    }
}

fn extreme(planes: &[Plane], pick: fn(f32, f32) -> f32) -> Plane {
    planes[0].like(|place| {
        planes
            .iter()
            .map(|plane| plane[place])
            .fold(planes[0][place], pick)
    })
}

/// Follows the light across the glass, and not into a spot.
fn follow(light: &Plane, weights: &Plane) -> Plane {
    let broad = crate::statistics::broad_surface(light, weights).map(|light| light.max(1e-4));
    let detail = light.like(|place| light[place] / broad[place]);
    let first = detail.smoothed(weights, 4);
    let usual = weights.like(|place| {
        weights[place] * f32::from((detail[place] / first[place] - 1.0).abs() < 0.08)
    });
    let detail = detail.smoothed(&usual, 4);
    broad.like(|place| (broad[place] * detail[place]).max(1e-4))
}

/// A tone curve that is not quite sRGB's shifts a fine pattern as a whole. Its two levels are put back to 0 and 1.
fn level_out(states: Plane) -> Plane {
    let switches = states.places().filter(|&place| {
        states
            .beside(place, 1, 0)
            .zip(states.beside(place, 0, 1))
            .is_some_and(|(right, below)| {
                (right - states[place])
                    .abs()
                    .max((below - states[place]).abs())
                    > 0.5
            })
    });
    if switches.count() * 3 < states.values.len() {
        return states;
    }
    let low = median(states.values.iter().copied().filter(|&state| state <= 0.5));
    let high = median(states.values.iter().copied().filter(|&state| state > 0.5));
    states.map(|state| (state - low) / (high - low).max(0.5))
}
