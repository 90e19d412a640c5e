//! A rectangle of numbers: a photo's pixels, or one value for each dot.

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug)]
pub struct Plane<T = f32> {
    pub width: usize,
    pub height: usize,
    pub values: Vec<T>,
}

impl<T> Index<(usize, usize)> for Plane<T> {
    type Output = T;

    #[inline]
    fn index(&self, (x, y): (usize, usize)) -> &T {
        &self.values[y * self.width + x]
    }
}

impl<T> IndexMut<(usize, usize)> for Plane<T> {
    #[inline]
    fn index_mut(&mut self, (x, y): (usize, usize)) -> &mut T {
        &mut self.values[y * self.width + x]
    }
}

impl<T: Copy> Plane<T> {
    pub fn from_fn(width: usize, height: usize, mut value: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = Vec::with_capacity(width * height);
        for y in 0..height {
            values.extend((0..width).map(|x| value(x, y)));
        }
        Self {
            width,
            height,
            values,
        }
    }

    /// A plane of the same size.
    pub fn like<U: Copy>(&self, mut value: impl FnMut((usize, usize)) -> U) -> Plane<U> {
        Plane::from_fn(self.width, self.height, |x, y| value((x, y)))
    }

    pub fn map<U: Copy>(&self, change: impl Fn(T) -> U) -> Plane<U> {
        Plane {
            width: self.width,
            height: self.height,
            values: self.values.iter().map(|&value| change(value)).collect(),
        }
    }

    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let width = self.width;
        (0..self.height).flat_map(move |y| (0..width).map(move |x| (x, y)))
    }

    /// The value so far from a place, if that is inside.
    #[inline]
    pub fn beside(&self, (x, y): (usize, usize), right: isize, down: isize) -> Option<T> {
        let x = x.checked_add_signed(right).filter(|&x| x < self.width)?;
        let y = y.checked_add_signed(down).filter(|&y| y < self.height)?;
        Some(self[(x, y)])
    }

    /// The places of a square round one, as far as they are inside.
    pub fn round(
        &self,
        (x, y): (usize, usize),
        radius: usize,
    ) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let columns = x.saturating_sub(radius)..(x + radius + 1).min(self.width);
        let rows = y.saturating_sub(radius)..(y + radius + 1).min(self.height);
        rows.flat_map(move |y| columns.clone().map(move |x| (x, y)))
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.height, self.width, |x, y| self[(y, x)])
    }

    /// Without so many values on each side.
    pub fn inner(&self, margin: usize) -> Self {
        Self::from_fn(self.width - 2 * margin, self.height - 2 * margin, |x, y| {
            self[(x + margin, y + margin)]
        })
    }
}

impl Plane<bool> {
    pub fn count(&self) -> usize {
        self.values.iter().filter(|&&is_set| is_set).count()
    }

    pub fn places_set(&self) -> impl Iterator<Item = (usize, usize)> {
        self.places().filter(|&place| self[place])
    }

    pub fn weights(&self) -> Plane {
        self.map(f32::from)
    }

    pub fn grown(&self, radius: usize) -> Self {
        let mut grown = self.clone();
        for place in self.places().filter(|&place| self[place]) {
            for near in self.round(place, radius) {
                grown[near] = true;
            }
        }
        grown
    }

    /// The groups of set places, in which each is at most `reach` from another.
    pub fn groups(&self, reach: usize) -> Vec<Vec<(usize, usize)>> {
        let mut left = self.clone();
        let mut groups = Vec::new();
        for start in self.places() {
            if !std::mem::take(&mut left[start]) {
                continue;
            }
            let mut group = vec![start];
            let mut next = 0;
            while let Some(&place) = group.get(next) {
                group.extend(
                    self.round(place, reach)
                        .filter(|&near| std::mem::take(&mut left[near])),
                );
                next += 1;
            }
            groups.push(group);
        }
        groups
    }
}

impl Plane {
    /// Between the values, whose centres are at half numbers. Outside, it is the nearest value.
    #[inline(always)]
    pub fn at(&self, x: f32, y: f32) -> f32 {
        // Conversions by way of `i32` are several times faster, and this is the innermost loop.
        let split = |place: f32, length: usize| {
            let index = ((place - 0.5) as i32).max(0).min(length as i32 - 2);
            (index as usize, (place - 0.5 - index as f32).clamp(0.0, 1.0))
        };
        let (column, right) = split(x, self.width);
        let (row, down) = split(y, self.height);
        let square = &self.values[row * self.width + column..][..self.width + 2];
        let upper = square[0] + (square[1] - square[0]) * right;
        let lower = square[self.width] + (square[self.width + 1] - square[self.width]) * right;
        upper + (lower - upper) * down
    }

    /// The mean of each square with this side.
    pub fn shrunk(&self, side: usize) -> Self {
        Self::from_fn(self.width / side, self.height / side, |x, y| {
            let mut sum = 0.0;
            for row in y * side..(y + 1) * side {
                sum += self.values[row * self.width + x * side..][..side]
                    .iter()
                    .sum::<f32>();
            }
            sum / (side * side) as f32
        })
    }

    /// The sum of the square round each value.
    pub fn box_sums(&self, radius: usize) -> Self {
        let sums = AreaSums::of(self);
        self.like(|(x, y)| {
            let columns = x.saturating_sub(radius)..(x + radius + 1).min(self.width);
            let rows = y.saturating_sub(radius)..(y + radius + 1).min(self.height);
            sums.within(columns, rows)
        })
    }

    /// The weighted mean round each value. Where nothing near has weight, a wider mean takes over.
    pub fn smoothed(&self, weights: &Self, radius: usize) -> Self {
        let weighted = self.like(|place| {
            if weights[place] > 0.0 {
                self[place] * weights[place]
            } else {
                0.0
            }
        });
        let mean =
            weighted.values.iter().sum::<f32>() / weights.values.iter().sum::<f32>().max(1e-6);
        let mut smooth = self.map(|_| mean);
        for radius in [radius * 9, radius * 3, radius] {
            let sums = weighted.box_sums(radius);
            let counts = weights.box_sums(radius);
            smooth = self.like(|place| (sums[place] + smooth[place] * 0.5) / (counts[place] + 0.5));
        }
        smooth
    }
}

/// Gives the sum of any rectangle at once.
pub struct AreaSums(Plane<f64>);

impl AreaSums {
    pub fn of(plane: &Plane) -> Self {
        let mut sums = Plane::from_fn(plane.width + 1, plane.height + 1, |_, _| 0.0);
        for y in 0..plane.height {
            let mut row = 0.0;
            for x in 0..plane.width {
                row += f64::from(plane[(x, y)]);
                sums[(x + 1, y + 1)] = sums[(x + 1, y)] + row;
            }
        }
        Self(sums)
    }

    #[inline]
    pub fn within(&self, columns: std::ops::Range<usize>, rows: std::ops::Range<usize>) -> f32 {
        let up_to = |y: usize| self.0[(columns.end, y)] - self.0[(columns.start, y)];
        (up_to(rows.end) - up_to(rows.start)) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_lie_at_half_numbers_and_sums_stop_at_the_edge() {
        let plane = Plane::from_fn(4, 3, |x, y| (x + 10 * y) as f32);
        assert_eq!(plane.at(1.5, 0.5), 1.0);
        assert_eq!(plane.at(2.0, 1.0), 6.5);
        assert_eq!(plane.box_sums(1)[(0, 0)], 22.0);
        assert_eq!(plane.shrunk(2).values, [5.5, 7.5]);
    }

    #[test]
    fn a_group_bridges_only_its_reach() {
        let plane = Plane::from_fn(7, 1, |x, _| [0, 2, 6].contains(&x));
        assert_eq!(plane.groups(2), [vec![(0, 0), (2, 0)], vec![(6, 0)]]);
    }
}
