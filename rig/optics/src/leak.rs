//! How much of each dot blurs into its neighbours, as the photo itself shows it.

use crate::plane::Plane;
use crate::statistics::LeastSquares;

/// What a lit dot adds to its own cell, and to one beside, above and diagonal to it.
#[derive(Clone, Copy, Debug)]
pub struct Leak {
    pub own: f32,
    pub across: f32,
    pub down: f32,
    pub diagonal: f32,
}

#[inline]
fn neighbourhood(plane: &Plane, place: (usize, usize)) -> [f32; 4] {
    let at = |right: isize, down: isize| plane.beside(place, right, down).unwrap_or(0.0);
    [
        plane[place],
        at(-1, 0) + at(1, 0),
        at(0, -1) + at(0, 1),
        at(-1, -1) + at(1, -1) + at(-1, 1) + at(1, 1),
    ]
}

impl Leak {
    pub const NONE: Self = Self {
        own: 1.0,
        across: 0.0,
        down: 0.0,
        diagonal: 0.0,
    };

    /// From each cell's value, whether its dot is lit, and how far it is to be trusted. Gives an unlit glass's value too.
    pub fn fit<'a>(
        sheets: impl IntoIterator<Item = (&'a Plane, &'a Plane, &'a Plane)>,
    ) -> (Self, f32) {
        let mut equations = LeastSquares::<5>::new();
        // Pictures without edges say nothing of it.
        for index in 1..4 {
            equations.expect(index, 0.0, 0.5);
        }
        for (values, lit, weights) in sheets {
            for place in values.places().filter(|&place| weights[place] > 0.0) {
                let [own, across, down, diagonal] = neighbourhood(lit, place).map(f64::from);
                equations.add(
                    [own, across, down, diagonal, 1.0],
                    values[place].into(),
                    weights[place].into(),
                );
            }
        }
        let [own, across, down, diagonal, unlit] =
            equations.solve().unknowns.map(|unknown| unknown as f32);
        (
            Self {
                own,
                across,
                down,
                diagonal,
            },
            unlit,
        )
    }

    /// A cell's value amid lit dots.
    pub fn total(self) -> f32 {
        self.own + 2.0 * (self.across + self.down) + 4.0 * self.diagonal
    }

    pub fn normalised(self) -> Self {
        let total = self.total().max(1e-3);
        Self {
            own: self.own / total,
            across: self.across / total,
            down: self.down / total,
            diagonal: self.diagonal / total,
        }
    }

    /// The share of a line of dots that falls into the next line, along the worse axis.
    pub fn into_next_line(self) -> f32 {
        (self.across.max(self.down) + 2.0 * self.diagonal) / self.total().max(1e-3)
    }

    #[inline]
    pub fn of_neighbours(self, lit: &Plane, place: (usize, usize)) -> f32 {
        let [_, across, down, diagonal] = neighbourhood(lit, place);
        self.across * across + self.down * down + self.diagonal * diagonal
    }

    pub fn apply(self, dots: &Plane) -> Plane {
        dots.like(|place| self.own * dots[place] + self.of_neighbours(dots, place))
    }

    /// The dots that give these cells, by Van Cittert's iteration.
    pub fn undo(self, cells: &Plane) -> Plane {
        let mut dots = cells.clone();
        for _ in 0..10 {
            let blurred = self.apply(&dots);
            dots = dots.like(|place| dots[place] + 1.4 * (cells[place] - blurred[place]));
        }
        dots
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_leak_is_found_and_undone() {
        let lit = Plane::from_fn(20, 20, |x, y| f32::from((x * x + y * 7 + x * y) % 5 < 2));
        let at = |x: usize, y: usize, right: isize| lit.beside((x, y), right, 0).unwrap_or(0.0);
        let cells = Plane::from_fn(20, 20, |x, y| {
            0.8 * at(x, y, 0) + 0.1 * (at(x, y, -1) + at(x, y, 1))
        });
        let (leak, unlit) = Leak::fit([(&cells, &lit, &lit.map(|_| 1.0))]);
        assert!((leak.into_next_line() - 0.1).abs() < 0.01 && unlit.abs() < 0.01);
        let dots = leak.undo(&cells);
        assert!(
            lit.places()
                .all(|place| (dots[place] - lit[place]).abs() < 0.03)
        );
    }
}
