//! Reads the dots of one photo, with no knowledge of what it should show.
//!
//! The level of an unlit dot and the step to a lit one are followed across the glass, since neither is even.

use crate::grid::{Grid, Pyramid};
use crate::leak::Leak;
use crate::photo::CLIPPED;
use crate::plane::Plane;
use crate::statistics::{broad_surface, median, spread};

pub struct Reading {
    /// From 0 for an unlit dot to 1 for a lit one, with its neighbours' blur taken off.
    pub values: Plane,
    /// The same with the blur still in it.
    pub raw: Plane,
    pub leak: Leak,
    /// The values' scatter round 0 and 1.
    pub noise: f32,
    /// Where a reflection has brightened the glass, so that a wrong dot proves nothing.
    pub is_brightened: Plane<bool>,
    /// Where one leaves nothing to see.
    pub is_hidden: Plane<bool>,
}

impl Reading {
    pub fn of(pyramid: &Pyramid, grid: &Grid) -> Self {
        let (plane, scale) = pyramid.level_for(grid.pixels_per_dot());
        // The margin round the dots is the only unlit part of a solid picture.
        let luma = grid.corners(1).middles(plane, scale as f32);
        let ink = luma.map(|level| -grid.paper * level);
        let is_margin =
            |(x, y): (usize, usize)| x == 0 || y == 0 || x == ink.width - 1 || y == ink.height - 1;

        let mut unlit = lower_envelope(&ink, &ink.like(is_margin), grid.contrast);
        let mut step = unlit.map(|_| grid.contrast);
        let mut lit = ink.like(|place| {
            f32::from(!is_margin(place) && ink[place] - unlit[place] > 0.45 * grid.contrast)
        });
        let mut leak = Leak::NONE;
        let mut raw = ink.clone();
        let mut values = ink.clone();
        for _ in 0..6 {
            let shown = leak.apply(&lit);
            let unlit_weights = ink.like(|place| {
                if is_margin(place) {
                    0.15
                } else {
                    1.0 - lit[place]
                }
            });
            unlit = ink
                .like(|place| ink[place] - step[place] * shown[place])
                .smoothed(&unlit_weights, 3);
            let steps = ink.like(|place| (ink[place] - unlit[place]) / shown[place].max(0.2));
            let usual = median(
                ink.places()
                    .filter(|&place| lit[place] > 0.0)
                    .map(|place| steps[place]),
            );
            step = steps
                .smoothed(&lit, 5)
                .map(|step| step.max(0.3 * usual).max(3.0));

            raw = ink.like(|place| (ink[place] - unlit[place]) / step[place]);
            let (fitted, _) =
                Leak::fit([(&raw, &lit, &ink.like(|place| f32::from(!is_margin(place))))]);
            leak = if fitted.own > 0.2 {
                fitted.normalised()
            } else {
                Leak::NONE
            };
            values = raw.like(|place| (raw[place] - leak.of_neighbours(&lit, place)) / leak.own);
            lit = values.like(|place| f32::from(!is_margin(place) && values[place] > 0.5));
        }
        let noise = spread(
            values
                .places()
                .filter(|&place| lit.round(place, 1).any(|near| lit[near] > 0.0))
                .map(|place| values[place] - lit[place]),
        );

        // A reflection only ever adds light, so it shows against the broad level of the unlit dots.
        let usual_step = median(
            lit.places()
                .filter(|&place| lit[place] > 0.0)
                .map(|place| step[place]),
        );
        let ground = unlit.map(|ink| -grid.paper * ink);
        let mut broad = broad_surface(&ground, &ground.map(|_| 1.0));
        for _ in 0..3 {
            broad = broad_surface(
                &ground,
                &ground.like(|place| {
                    f32::from(ground[place] - broad[place] < 0.1 * usual_step) + 1e-3
                }),
            );
        }
        let lightest = broad.map(|level| {
            if grid.paper < 0.0 {
                level + usual_step
            } else {
                level
            }
        });
        let is_faded = step.map(|step| step < 0.6 * usual_step).grown(3);
        let is_hidden = luma.like(|place| {
            luma[place] >= CLIPPED
                && (255.0 - lightest[place] > 0.25 * usual_step || is_faded[place])
        });
        let is_raised = ground
            .like(|place| ground[place] - broad[place] > 0.25 * usual_step)
            .grown(2);
        let is_glint = luma
            .like(|place| luma[place] - lightest[place] > 0.3 * usual_step || is_hidden[place])
            .grown(1);
        Self {
            values: values.inner(1),
            raw: raw.inner(1),
            leak,
            noise,
            is_brightened: is_raised
                .like(|place| is_raised[place] || is_glint[place] || is_faded[place])
                .inner(1),
            is_hidden: is_hidden.inner(1),
        }
    }
}

/// The broad surface that the unlit dots lie on, however few they are. It starts from the margin, which has no lit ones.
fn lower_envelope(ink: &Plane, is_margin: &Plane<bool>, contrast: f32) -> Plane {
    let mut surface = broad_surface(
        ink,
        &is_margin.map(|is_margin| if is_margin { 1.0 } else { 1e-4 }),
    );
    for _ in 0..8 {
        surface = broad_surface(
            ink,
            &ink.like(|place| {
                if ink[place] < surface[place] + 0.2 * contrast {
                    1.0
                } else {
                    1e-3
                }
            }),
        );
    }
    surface
}
