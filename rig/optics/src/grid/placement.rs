//! Decides which of a grid's cells are the glass's dots. The expected picture has no say in it, or a shifted one would
//! always match.
//!
//! No lit dot can lie outside the glass, and unlit dots are a little different from the margin round them.

use crate::threads::map_in_parallel;
use lcdrig_core::Size;

use super::lattice::{Lattice, PATCH};
use super::mapping::{Mapping, Point};
use super::sampling::{Corners, cell_colours};
use crate::photo::{Photo, luma};
use crate::plane::{AreaSums, Plane};
use crate::statistics::{quantile, spread};

/// A step between two cells of this share of the contrast is a lit dot's edge.
const STRONG: f32 = 0.4;
/// What a window gains by holding a corner of lit dots, and by holding a patch of the grid. One row of outline gives 1.
const CORNER: f32 = 6.0;
const PATCH_HELD: f32 = 4.0;
/// The share of a window's perimeter along which an outline has to show.
const LEAST_OUTLINE: f32 = 0.16;
/// The cells beyond a window that are looked at.
const BEYOND: usize = 4;

pub struct Placement {
    /// The mapping for the likeliest window.
    pub mapping: Mapping,
    /// How far from it each window lies that cannot be ruled out. It is the first itself.
    pub plausible: Vec<[isize; 2]>,
    /// The step in luma from an unlit dot to a lit one.
    pub contrast: f32,
    /// The share of the grid's patches that the window holds.
    pub share_held: f32,
    /// How well the grid explains the photo, to compare it with other grids.
    pub merit: f32,
    /// The luma of the cells round the likeliest window, with more for a lit dot, and where that window starts.
    pub ink: Plane,
    pub start: (usize, usize),
    /// The same, in the lattice's coordinates.
    pub origin: Point,
}

impl Placement {
    /// `None` if the grid shows no lit dots. Further photos from the same camera add their evidence.
    pub fn of(lattice: &Lattice, photos: &[&Photo], size: Size, paper: f32) -> Option<Self> {
        let reach = [size.width + BEYOND, size.height + BEYOND];
        let mapping = lattice
            .mapping
            .with_origin(reach.map(|dots| -(dots as f64)));
        let cell_of = |centre: Point| {
            (
                (centre[0] + reach[0] as f64) as usize,
                (centre[1] + reach[1] as f64) as usize,
            )
        };
        let mut patches = Plane::from_fn(2 * reach[0], 2 * reach[1], |_, _| 0.0);
        for &(centre, amplitude) in &lattice.patches {
            let is_within = (0..2).all(|axis| centre[axis].abs() < reach[axis] as f64);
            if is_within {
                patches[cell_of(centre)] = amplitude;
            }
        }
        let is_on_grid = patches.map(|amplitude| amplitude > 0.0).grown(PATCH / 2);

        let cells = Corners::new(&mapping, patches.width, patches.height);
        let colours: Vec<_> = photos
            .iter()
            .map(|photo| cell_colours(photo, &cells))
            .collect();
        let inks: Vec<Plane> = colours
            .iter()
            .map(|colours| colours.map(|colour| -paper * luma(colour)))
            .collect();
        let contrast = contrast(&inks[0], &is_on_grid);
        if contrast < 6.0 {
            return None;
        }
        let mut held = held_by_windows(
            &patches.map(|amplitude| f32::from(amplitude > 0.0) * PATCH_HELD),
            size,
        );
        for ink in &inks {
            add(
                &mut held,
                &held_by_windows(&corners(ink, &is_on_grid, contrast), size),
            );
        }

        // The margin round the dots looks unlit, so a side with the bezel or lit dots beyond it is not the glass's.
        let unlit = quantile(
            is_on_grid.grown(2).places_set().map(|place| inks[0][place]),
            0.03,
        );
        let is_inked = inks[0].map(|ink| f32::from(ink - unlit > 0.8 * contrast));
        add(&mut held, &inked_margins(&is_inked, size));

        // Under a coloured backlight, the outline may show in one primary alone.
        let channels: [fn([f32; 3]) -> f32; 4] = [
            luma,
            |[red, ..]| red,
            |[_, green, _]| green,
            |[.., blue]| blue,
        ];
        let by_channel = map_in_parallel(&channels, |channel| {
            let mut scores = held.clone();
            for (colours, ink) in colours.iter().zip(&inks) {
                let faint = colours.map(|colour| -paper * channel(colour));
                add(
                    &mut scores,
                    &sides(ink, &faint, contrast, size.width, size.height),
                );
                add(
                    &mut scores,
                    &sides(
                        &ink.transposed(),
                        &faint.transposed(),
                        contrast,
                        size.height,
                        size.width,
                    )
                    .transposed(),
                );
            }
            scores
        });
        let best_of = |scores: &Plane| scores.values.iter().copied().fold(f32::MIN, f32::max);
        let scores = by_channel
            .iter()
            .max_by(|one, other| best_of(one).total_cmp(&best_of(other)))?;
        let start = scores
            .places()
            .max_by(|&one, &other| scores[one].total_cmp(&scores[other]))?;

        // A JPEG's blocks and bands make up a weak outline where there is none.
        let has_outline =
            scores[start] - held[start] > LEAST_OUTLINE * (2 * (size.width + size.height)) as f32;
        let mut plausible = vec![[0, 0]];
        for place in scores.places().filter(|&place| place != start) {
            let rows = usize::from(place.0 != start.0) * size.height
                + usize::from(place.1 != start.1) * size.width;
            // Twice the deviation that noise gives the four sides which differ.
            let margin = 2.0 * 0.55 * ((4 * rows * photos.len()) as f32).sqrt();
            if scores[start] - scores[place] < margin
                || !has_outline && held[start] - held[place] < 2.0 * CORNER
            {
                plausible.push([
                    place.0 as isize - start.0 as isize,
                    place.1 as isize - start.1 as isize,
                ]);
            }
        }
        let inside = held_by_windows(&patches, size)[start];
        let all: f32 = lattice.patches.iter().map(|(_, amplitude)| amplitude).sum();
        let pitch = lattice.mapping.pitch_at([0.0; 2]);
        Some(Self {
            mapping: mapping.with_origin([start.0 as f64, start.1 as f64]),
            plausible,
            contrast,
            share_held: inside / all,
            merit: (2.0 * inside - all) * (pitch[0] * pitch[1]).sqrt() as f32,
            ink: inks.into_iter().next()?,
            start,
            origin: [
                start.0 as f64 - reach[0] as f64,
                start.1 as f64 - reach[1] as f64,
            ],
        })
    }
}

fn add(sum: &mut Plane, more: &Plane) {
    for (sum, more) in sum.values.iter_mut().zip(&more.values) {
        *sum += more;
    }
}

fn contrast(ink: &Plane, is_on_grid: &Plane<bool>) -> f32 {
    let places = ink.places().filter(|&place| is_on_grid[place]);
    let steps = places.flat_map(|place| {
        [(1, 0), (0, 1)].map(|(right, down)| {
            ink.beside(place, right, down)
                .map(|next| (next - ink[place]).abs())
        })
    });
    quantile(steps.flatten(), 0.99)
}

/// For each window's first cell, the sum over the corners of its cells.
fn held_by_windows(values: &Plane, size: Size) -> Plane {
    let sums = AreaSums::of(values);
    Plane::from_fn(
        values.width - size.width,
        values.height - size.height,
        |x, y| sums.within(x..x + size.width + 1, y..y + size.height + 1),
    )
}

/// For each window's first cell, what the inked cells just outside it cost.
fn inked_margins(is_inked: &Plane, size: Size) -> Plane {
    let sums = AreaSums::of(is_inked);
    Plane::from_fn(
        is_inked.width - size.width,
        is_inked.height - size.height,
        |x, y| {
            let with_margin = sums.within(
                x.saturating_sub(1)..x + size.width + 1,
                y.saturating_sub(1)..y + size.height + 1,
            );
            sums.within(x..x + size.width, y..y + size.height) - with_margin
        },
    )
}

/// Lit dots have corners on the grid. A bezel's straight edge has none.
fn corners(ink: &Plane, is_on_grid: &Plane<bool>, contrast: f32) -> Plane {
    ink.like(|(x, y)| {
        if x == 0 || y == 0 || !is_on_grid[(x, y)] {
            return 0.0;
        }
        let twist = ink[(x, y)] - ink[(x - 1, y)] - ink[(x, y - 1)] + ink[(x - 1, y - 1)];
        f32::from(twist.abs() > 0.55 * contrast) * CORNER
    })
}

/// For each window's first cell, what its left and its right side look like.
fn sides(ink: &Plane, faint: &Plane, contrast: f32, width: usize, height: usize) -> Plane {
    let steps = |plane: &Plane| {
        plane.like(|(x, y)| {
            if x == 0 {
                f32::NAN
            } else {
                plane[(x, y)] - plane[(x - 1, y)]
            }
        })
    };
    let ink = steps(ink).map(|step| step / contrast);
    let faint = steps(faint);
    let middle = |(x, y): &(usize, usize)| {
        x.abs_diff(ink.width / 2) < width / 3 && y.abs_diff(ink.height / 2) < height / 3
    };
    let quiet = ink
        .places()
        .filter(middle)
        .filter(|&place| ink[place].abs() < STRONG);
    let noise =
        (1.5 * spread(quiet.map(|place| faint[place]))).clamp(0.8, 0.8_f32.max(0.05 * contrast));

    // `inward` is 1 for the left side. The steps are those into the window, from the outermost.
    let side = |inward: isize| {
        let evidence = ink.like(|place| {
            if place.0 < 2 || place.0 + 2 >= ink.width {
                return 0.0;
            }
            let inward_step = |plane: &Plane, line: isize| {
                plane[(place.0.wrapping_add_signed(line * inward), place.1)] * inward as f32
            };
            let before = inward_step(&ink, -1);
            let own = inward_step(&ink, 0);
            let after = inward_step(&ink, 1);
            if inward_step(&ink, -2) > STRONG || before > STRONG || own < -STRONG {
                return -1.0;
            }
            if before.abs().max(own.abs()).max(after.abs()) > STRONG {
                // A lit dot's edge may be the glass's or not, and drowns the outline beside it.
                return 0.1 * f32::from(own > STRONG);
            }
            // Uneven light gives the same step on the lines beside, and a bezel's shadow a falling one.
            let beside = [inward_step(&faint, -1), inward_step(&faint, 1)];
            let mut outline = (inward_step(&faint, 0) - (beside[0] + beside[1]) / 2.0) / noise;
            if beside[0].min(beside[1]) < -2.0 * noise {
                outline = outline.min(inward_step(&faint, 0) / noise);
            }
            if outline.is_nan() {
                0.0
            } else {
                outline.clamp(-1.0, 1.0)
            }
        });
        AreaSums::of(&evidence)
    };
    let left = side(1);
    let right = side(-1);
    Plane::from_fn(ink.width - width, ink.height - height, |x, y| {
        left.within(x..x + 1, y..y + height) + right.within(x + width..x + width + 1, y..y + height)
    })
}
