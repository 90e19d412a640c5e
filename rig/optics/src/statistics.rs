//! Quantiles and least squares.

use crate::plane::Plane;

/// The value below which this share of them lies. It is zero where there are none.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values
        .into_iter()
        .filter(|value| value.is_finite())
        .collect();
    if values.is_empty() {
        return 0.0;
    }
    let index = ((values.len() - 1) as f32 * share).round() as usize;
    *values.select_nth_unstable_by(index, f32::total_cmp).1
}

pub fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    quantile(values, 0.5)
}

/// The standard deviation of errors round zero, whatever a few of them do.
pub fn spread(errors: impl IntoIterator<Item = f32>) -> f32 {
    1.48 * median(errors.into_iter().map(f32::abs))
}

/// The normal equations for `N` unknowns.
#[derive(Clone)]
pub struct LeastSquares<const N: usize> {
    /// Only the lower triangle is kept.
    matrix: [[f64; N]; N],
    right: [f64; N],
}

impl<const N: usize> LeastSquares<N> {
    /// An unknown that nothing is said of comes out as zero.
    pub fn new() -> Self {
        let mut matrix = [[0.0; N]; N];
        for (index, row) in matrix.iter_mut().enumerate() {
            row[index] = 1e-6;
        }
        Self {
            matrix,
            right: [0.0; N],
        }
    }

    #[inline]
    pub fn add(&mut self, factors: [f64; N], value: f64, weight: f64) {
        for (index, row) in self.matrix.iter_mut().enumerate() {
            let weighted = factors[index] * weight;
            for (entry, factor) in row.iter_mut().zip(&factors[..=index]) {
                *entry += weighted * factor;
            }
            self.right[index] += weighted * value;
        }
    }

    /// What is believed of one unknown beforehand.
    pub fn expect(&mut self, index: usize, value: f64, deviation: f64) {
        let mut factors = [0.0; N];
        factors[index] = 1.0;
        self.add(factors, value, deviation.powi(-2));
    }

    /// By Cholesky's method.
    pub fn solve(&self) -> Solution<N> {
        let mut root = self.matrix;
        for row in 0..N {
            for column in 0..=row {
                let rest = root[row][column] - dot(&root[row][..column], &root[column][..column]);
                root[row][column] = if row == column {
                    rest.max(1e-12).sqrt()
                } else {
                    rest / root[column][column]
                };
            }
        }
        let mut unknowns = substitute(&root, self.right);
        for row in (0..N).rev() {
            let later: f64 = (row + 1..N)
                .map(|other| root[other][row] * unknowns[other])
                .sum();
            unknowns[row] = (unknowns[row] - later) / root[row][row];
        }
        Solution { unknowns, root }
    }
}

#[derive(Clone)]
pub struct Solution<const N: usize> {
    pub unknowns: [f64; N],
    root: [[f64; N]; N],
}

impl<const N: usize> Solution<N> {
    /// The standard deviation of a prediction with these factors.
    pub fn deviation(&self, factors: [f64; N]) -> f64 {
        let whitened = substitute(&self.root, factors);
        dot(&whitened, &whitened).sqrt()
    }
}

fn substitute<const N: usize>(root: &[[f64; N]; N], mut values: [f64; N]) -> [f64; N] {
    for row in 0..N {
        values[row] = (values[row] - dot(&root[row][..row], &values[..row])) / root[row][row];
    }
    values
}

#[inline]
pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

/// The quadratic surface that is nearest to a plane. It follows a backlight's or a lens's falling off, and no detail.
pub fn broad_surface(plane: &Plane, weights: &Plane) -> Plane {
    let factors = |(x, y): (usize, usize)| {
        let x = x as f64 / plane.width as f64 - 0.5;
        let y = y as f64 / plane.height as f64 - 0.5;
        [1.0, x, y, x * x, x * y, y * y]
    };
    let mut equations = LeastSquares::new();
    for place in plane.places().filter(|&place| weights[place] > 0.0) {
        equations.add(factors(place), plane[place].into(), weights[place].into());
    }
    let unknowns = equations.solve().unknowns;
    plane.like(|place| dot(&factors(place), &unknowns) as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_through_three_points_agrees_with_a_calculation_by_hand() {
        let mut equations = LeastSquares::new();
        for (x, y) in [(0.0, 1.0), (1.0, 2.0), (2.0, 6.0)] {
            equations.add([1.0, x], y, 1.0);
        }
        let solution = equations.solve();
        assert!((solution.unknowns[0] - 0.5).abs() < 1e-4);
        assert!((solution.unknowns[1] - 2.5).abs() < 1e-4);
        assert!((solution.deviation([1.0, 1.0]) - (1.0_f64 / 3.0).sqrt()).abs() < 1e-4);
    }
}
