//! Takes a photo's values at the dots.

use super::mapping::Mapping;
use crate::photo::Photo;
use crate::plane::Plane;

/// The pixels at the corners of so many cells from a mapping's origin.
pub struct Corners(Plane<[f32; 2]>);

impl Corners {
    pub fn new(mapping: &Mapping, width: usize, height: usize) -> Self {
        Self(Plane::from_fn(width + 1, height + 1, |x, y| {
            mapping
                .pixel_at([x as f64, y as f64])
                .map(|part| part as f32)
        }))
    }

    /// The pixel at this share of a cell's width and height.
    #[inline(always)]
    fn pixel(&self, (x, y): (usize, usize), right: f32, down: f32) -> [f32; 2] {
        let corner = self.0[(x, y)];
        let across = self.0[(x + 1, y)];
        let below = self.0[(x, y + 1)];
        let along = |axis: usize| {
            corner[axis]
                + (across[axis] - corner[axis]) * right
                + (below[axis] - corner[axis]) * down
        };
        [along(0), along(1)]
    }

    /// The cells as an upright picture with so many values to a side of each. `plane` is `scale` times smaller than the photo.
    pub fn rectify(&self, plane: &Plane, scale: f32, side: usize) -> Plane {
        let shares: Vec<f32> = (0..side)
            .map(|index| (index as f32 + 0.5) / side as f32)
            .collect();
        let mut values = Vec::with_capacity(self.0.values.len() * side * side);
        for y in 0..self.0.height - 1 {
            for &down in &shares {
                for x in 0..self.0.width - 1 {
                    let start = self.pixel((x, y), 0.0, down).map(|part| part / scale);
                    let end = self.pixel((x, y), 1.0, down).map(|part| part / scale);
                    values.extend(shares.iter().map(|right| {
                        plane.at(
                            start[0] + (end[0] - start[0]) * right,
                            start[1] + (end[1] - start[1]) * right,
                        )
                    }));
                }
            }
        }
        Plane {
            width: (self.0.width - 1) * side,
            height: (self.0.height - 1) * side,
            values,
        }
    }

    /// The mean of the middle of each cell, which its neighbours blur least.
    pub fn middles(&self, plane: &Plane, scale: f32) -> Plane {
        const SHARES: [f32; 4] = [0.275, 0.425, 0.575, 0.725];
        Plane::from_fn(self.0.width - 1, self.0.height - 1, |x, y| {
            let mut sum = 0.0;
            for down in SHARES {
                for right in SHARES {
                    let pixel = self.pixel((x, y), right, down);
                    sum += plane.at(pixel[0] / scale, pixel[1] / scale);
                }
            }
            sum / 16.0
        })
    }
}

/// The mean colour of most of each cell. It is not a number outside the photo.
pub fn cell_colours(photo: &Photo, corners: &Corners) -> Plane<[f32; 3]> {
    const SHARES: [f32; 4] = [0.2, 0.4, 0.6, 0.8];
    Plane::from_fn(corners.0.width - 1, corners.0.height - 1, |x, y| {
        let mut sum = [0.0; 3];
        for down in SHARES {
            for right in SHARES {
                let pixel = corners.pixel((x, y), right, down);
                let Some(colour) = photo.colour_at(pixel[0], pixel[1]) else {
                    return [f32::NAN; 3];
                };
                sum = [sum[0] + colour[0], sum[1] + colour[1], sum[2] + colour[2]];
            }
        }
        sum.map(|sum| sum / 16.0)
    })
}

/// An upright JPEG of a rectangle of dots, with so many pixels to each.
pub fn crop(photo: &Photo, mapping: &Mapping, width: usize, height: usize, side: usize) -> Vec<u8> {
    let corners = Corners::new(mapping, width, height);
    let share = |index: usize| ((index % side) as f32 + 0.5) / side as f32;
    let image = image::RgbImage::from_fn((width * side) as u32, (height * side) as u32, |x, y| {
        let x = x as usize;
        let y = y as usize;
        let pixel = corners.pixel((x / side, y / side), share(x), share(y));
        let colour =
            image::imageops::interpolate_bilinear(&photo.0, pixel[0] - 0.5, pixel[1] - 0.5);
        colour.unwrap_or(image::Rgb([0; 3]))
    });
    crate::photo::jpeg(&image, 80)
}
