//! Where the dots lie in a photo: a lens's distortion, and then the perspective of a flat glass.

use crate::statistics::{LeastSquares, Solution};

const UNKNOWNS: usize = 11;
/// The unknowns are three for each axis, two for the keystone, and three for the lens.
const KEYSTONE: usize = 6;
const LENS: usize = 8;
/// How far the keystone, the barrel distortion and its decentring are expected to be from none.
const EXPECTED: [f64; 5] = [0.2, 0.2, 0.06, 0.004, 0.004];

pub type Point = [f64; 2];

/// At this pixel, the grid's coordinate along one axis is so many dots.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub pixel: Point,
    pub axis: usize,
    pub dots: f64,
    pub deviation: f64,
}

/// Whole coordinates are the lines between the dots.
#[derive(Clone)]
pub struct Mapping {
    centre: Point,
    /// Half the photo's diagonal, which is the unit of length in the formulas.
    radius: f64,
    /// The point round which the perspective is reckoned.
    anchor: Point,
    first_guess: [f64; UNKNOWNS],
    unknowns: [f64; UNKNOWNS],
    last_fit: Option<Solution<UNKNOWNS>>,
}

impl Mapping {
    /// A grid with a corner at `pixel`, and with these dots to a pixel across and down.
    pub fn new(photo: Point, pixel: Point, frequencies: [Point; 2]) -> Self {
        let centre = photo.map(|side| side / 2.0);
        let radius = centre[0].hypot(centre[1]);
        let mut unknowns = [0.0; UNKNOWNS];
        for (axis, frequency) in frequencies.into_iter().enumerate() {
            unknowns[3 * axis] = frequency[0] * radius;
            unknowns[3 * axis + 1] = frequency[1] * radius;
        }
        Self {
            centre,
            radius,
            anchor: [0, 1].map(|axis| (pixel[axis] - centre[axis]) / radius),
            first_guess: unknowns,
            unknowns,
            last_fit: None,
        }
    }

    /// The same grid, with (0, 0) where this point of it was.
    pub fn with_origin(&self, origin: Point) -> Self {
        let mut moved = self.clone();
        for unknowns in [&mut moved.unknowns, &mut moved.first_guess] {
            for (axis, offset) in origin.into_iter().enumerate() {
                unknowns[3 * axis] -= offset * self.unknowns[KEYSTONE];
                unknowns[3 * axis + 1] -= offset * self.unknowns[KEYSTONE + 1];
                unknowns[3 * axis + 2] -= offset;
            }
        }
        moved
    }

    /// How far each of the lens's unknowns moves a point.
    fn lens_terms([x, y]: Point) -> [Point; 3] {
        let square = x * x + y * y;
        [
            [x * square, y * square],
            [square + 2.0 * x * x, 2.0 * x * y],
            [2.0 * x * y, square + 2.0 * y * y],
        ]
    }

    fn lens_shift(&self, terms: [Point; 3]) -> Point {
        [0, 1].map(|axis| {
            (0..3)
                .map(|term| terms[term][axis] * self.unknowns[LENS + term])
                .sum()
        })
    }

    /// A pixel's coordinate along an axis, and how it changes with each unknown.
    fn predict(&self, pixel: Point, axis: usize) -> (f64, [f64; UNKNOWNS]) {
        let seen = [0, 1].map(|axis| (pixel[axis] - self.centre[axis]) / self.radius);
        let terms = Self::lens_terms(seen);
        let shift = self.lens_shift(terms);
        let x = seen[0] + shift[0] - self.anchor[0];
        let y = seen[1] + shift[1] - self.anchor[1];
        let row = &self.unknowns[3 * axis..];
        let keystone = &self.unknowns[KEYSTONE..];
        let nearness = 1.0 / (1.0 + keystone[0] * x + keystone[1] * y);
        let dots = (row[0] * x + row[1] * y + row[2]) * nearness;

        let mut slopes = [0.0; UNKNOWNS];
        slopes[3 * axis..][..3].copy_from_slice(&[x, y, 1.0]);
        slopes[KEYSTONE] = -dots * x;
        slopes[KEYSTONE + 1] = -dots * y;
        for (slope, term) in slopes[LENS..].iter_mut().zip(terms) {
            *slope =
                (row[0] - dots * keystone[0]) * term[0] + (row[1] - dots * keystone[1]) * term[1];
        }
        (dots, slopes.map(|slope| slope * nearness))
    }

    pub fn dots_at(&self, pixel: Point) -> Point {
        [0, 1].map(|axis| self.predict(pixel, axis).0)
    }

    pub fn pixel_at(&self, dots: Point) -> Point {
        let equation = |axis: usize| {
            let row = &self.unknowns[3 * axis..];
            let keystone = &self.unknowns[KEYSTONE..];
            [
                row[0] - dots[axis] * keystone[0],
                row[1] - dots[axis] * keystone[1],
                dots[axis] - row[2],
            ]
        };
        let across = equation(0);
        let down = equation(1);
        let determinant = across[0] * down[1] - across[1] * down[0];
        let ideal = [
            (across[2] * down[1] - across[1] * down[2]) / determinant + self.anchor[0],
            (across[0] * down[2] - across[2] * down[0]) / determinant + self.anchor[1],
        ];
        let mut seen = ideal;
        // The lens's formula means nothing far outside the photo, and would not settle there.
        if ideal[0].hypot(ideal[1]) < 1.3 {
            for _ in 0..7 {
                let shift = self.lens_shift(Self::lens_terms(seen));
                seen = [0, 1].map(|axis| (ideal[axis] - shift[axis]).clamp(-2.0, 2.0));
            }
        }
        [0, 1].map(|axis| seen[axis] * self.radius + self.centre[axis])
    }

    /// The pixels to a dot, across and down.
    pub fn pitch_at(&self, dots: Point) -> Point {
        let here = self.pixel_at(dots);
        [[dots[0] + 1.0, dots[1]], [dots[0], dots[1] + 1.0]].map(|next| {
            let there = self.pixel_at(next);
            (there[0] - here[0]).hypot(there[1] - here[1])
        })
    }

    pub fn is_in_frame(&self, dots: Point) -> bool {
        let pixel = self.pixel_at(dots);
        (0..2).all(|axis| (0.0..=2.0 * self.centre[axis]).contains(&pixel[axis]))
    }

    /// How uncertain the grid is at a pixel, in dots.
    pub fn deviation_at(&self, pixel: Point) -> f64 {
        let Some(fit) = &self.last_fit else {
            return f64::INFINITY;
        };
        let along = |axis: usize| fit.deviation(self.predict(pixel, axis).1);
        along(0).max(along(1))
    }

    pub fn error_of(&self, sighting: &Sighting) -> f64 {
        sighting.dots - self.predict(sighting.pixel, sighting.axis).0
    }

    /// One step of Gauss and Newton's method. A sighting counts less the further it is from the others.
    pub fn fit(&mut self, sightings: &[Sighting]) {
        let mut equations = LeastSquares::new();
        for axis in 0..2 {
            let scale = self.first_guess[3 * axis].hypot(self.first_guess[3 * axis + 1]);
            for index in [3 * axis, 3 * axis + 1] {
                equations.expect(
                    index,
                    self.first_guess[index] - self.unknowns[index],
                    0.012 * scale + self.slack(),
                );
            }
        }
        for (index, deviation) in (KEYSTONE..).zip(EXPECTED) {
            equations.expect(index, -self.unknowns[index], deviation);
        }
        for sighting in sightings {
            let (dots, slopes) = self.predict(sighting.pixel, sighting.axis);
            let error = sighting.dots - dots;
            let trust = 1.0 / (1.0 + (error / 0.1).powi(2));
            equations.add(slopes, error, trust / sighting.deviation.powi(2));
        }
        let fit = equations.solve();
        for (unknown, step) in self.unknowns.iter_mut().zip(fit.unknowns) {
            *unknown += step;
        }
        self.last_fit = Some(fit);
    }

    /// The lens changes the scale at the anchor, so the first guess of it must not hold the lens back.
    fn slack(&self) -> f64 {
        let scale = self.first_guess[0].hypot(self.first_guess[1]);
        3.0 * scale * self.unknowns[LENS].abs() * (self.anchor[0].powi(2) + self.anchor[1].powi(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_directions_agree_and_the_origin_moves() {
        let mut mapping = Mapping::new(
            [1920.0, 1080.0],
            [700.0, 400.0],
            [[0.1, 0.01], [-0.01, 0.1]],
        );
        assert!((mapping.dots_at([800.0, 400.0])[0] - 10.0).abs() < 1e-9);
        mapping.unknowns[KEYSTONE..].copy_from_slice(&[0.1, -0.05, 0.08, 0.002, -0.002]);
        let pixel = mapping.pixel_at([90.0, 40.0]);
        let dots = mapping.with_origin([80.0, 15.0]).dots_at(pixel);
        assert!(
            (dots[0] - 10.0).abs() < 1e-3 && (dots[1] - 25.0).abs() < 1e-3,
            "{dots:?}"
        );
    }
}
