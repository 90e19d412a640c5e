//! A simulated camera with a random pose, light, lens and noise.

use std::sync::LazyLock;

use fastrand::Rng;
use lcdrig_core::Image;

use super::glass::{Glass, between};
use crate::Photo;
use crate::plane::Plane;

const BACKLIGHTS: [[f32; 3]; 5] = [
    [1.0, 1.0, 1.0],
    [0.8, 1.0, 0.25],
    [0.3, 0.55, 1.0],
    [1.0, 0.5, 0.1],
    [0.3, 1.0, 0.4],
];
/// Between the dots and the bezel, in dots.
const MARGIN: f32 = 3.5;

/// sRGB's level for each of 4096 steps of light.
static LEVELS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let encode = |step: u16| {
        let light = f32::from(step) / 4095.0;
        255.0
            * if light < 0.003_130_8 {
                12.92 * light
            } else {
                1.055 * light.powf(1.0 / 2.4) - 0.055
            }
    };
    (0..4096).map(encode).collect()
});

/// What can be wrong with how a camera is set up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    OutOfFocus,
    Glare,
    OutOfFrame,
    Overexposed,
}

#[derive(Clone, Debug)]
pub struct Camera {
    pub width: usize,
    pub height: usize,
    pub pixels_per_dot: f32,
    /// In radians.
    pub turn: f32,
    /// The pixel at which the glass's middle is.
    pub aim: [f32; 2],
    /// How much the scale changes from the glass's middle to its right end, and over as far down.
    pub keystone: [f32; 2],
    /// At the frame's corners.
    pub barrel: f32,
    /// In pixels.
    pub blur: f32,
    /// In levels.
    pub noise: f32,
    pub exposure: f32,
    pub backlight: [f32; 3],
    /// How the light changes to the right, downwards and outwards.
    pub shading: [f32; 3],
    /// The middle of a reflection, as a share of the glass's sides from its middle.
    pub glare: Option<[f32; 2]>,
    pub jpeg_quality: u8,
}

impl Camera {
    /// Its frame is a little larger than the glass needs.
    pub fn random(glass: &Glass, pixels_per_dot: f32, seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed ^ 0xCA3E_7A00);
        let turn = between(random, -15.0..15.0).to_radians() * random.f32().sqrt();
        let wide = (glass.size.width as f32 + 2.0 * MARGIN) * pixels_per_dot;
        let high = (glass.size.height as f32 + 2.0 * MARGIN) * pixels_per_dot * glass.pitch[1]
            / glass.pitch[0];
        let side = |along: f32, across: f32| {
            (((along * turn.cos() + across * turn.sin().abs()) * 1.16 + 40.0) as usize)
                .next_multiple_of(16)
        };
        let width = side(wide, high);
        let height = side(high, wide);
        Self {
            width,
            height,
            pixels_per_dot,
            turn,
            aim: [width, height].map(|side| side as f32 / 2.0 + between(random, -12.0..12.0)),
            keystone: [(); 2].map(|()| between(random, -0.04..0.04)),
            barrel: between(random, -0.01..0.06),
            blur: between(random, 0.5..0.5 + 0.09 * pixels_per_dot),
            noise: between(random, 0.7..3.0),
            exposure: between(random, 0.4..0.72),
            backlight: BACKLIGHTS[random.usize(..BACKLIGHTS.len())],
            shading: [
                between(random, -0.15..0.15),
                between(random, -0.1..0.1),
                between(random, -0.2..0.0),
            ],
            glare: None,
            jpeg_quality: random.u8(78..96),
        }
    }

    pub fn suffer(&mut self, mishap: Mishap) {
        match mishap {
            Mishap::OutOfFocus => self.blur = 0.6 * self.pixels_per_dot,
            Mishap::Glare => self.glare = Some([0.2, -0.1]),
            Mishap::OutOfFrame => self.aim[0] += 0.25 * self.width as f32,
            Mishap::Overexposed => self.exposure *= 12.0,
        }
    }

    /// `seed` is that of the noise.
    pub fn photo(&self, glass: &Glass, picture: &Image, seed: u64) -> Photo {
        self.photo_between(glass, [picture; 2], 1.0, seed)
    }

    /// As a JPEG gives it back.
    pub fn compressed_photo(&self, glass: &Glass, picture: &Image, seed: u64) -> Photo {
        let file = self.photo(glass, picture, seed).to_jpeg(self.jpeg_quality);
        Photo::decode("a simulated photo", &file).expect("a JPEG that was just written can be read")
    }

    /// While the dots are this share of the way from one picture to the next.
    pub fn photo_between(
        &self,
        glass: &Glass,
        [from, to]: [&Image; 2],
        share: f32,
        seed: u64,
    ) -> Photo {
        let before = glass.drive(from);
        let after = glass.drive(to);
        let drive = before.like(|place| before[place] + (after[place] - before[place]) * share);
        let light = blurred(
            &Plane::from_fn(self.width, self.height, |x, y| {
                self.light_at(glass, &drive, x, y)
            }),
            self.blur,
        );

        let random = &mut Rng::with_seed(seed);
        let levels = &*LEVELS;
        let mut bytes = Vec::with_capacity(3 * light.values.len());
        for light in light.values {
            // The sum of four random bytes is nearly normal, with a deviation of 148.
            let noise = (random
                .u32(..)
                .to_le_bytes()
                .map(f32::from)
                .iter()
                .sum::<f32>()
                - 510.0)
                * self.noise
                / 148.0;
            // Light beyond what the backlight gives is a reflection's, which is white.
            let white = (light - 1.4 * self.exposure).max(0.0);
            bytes.extend(self.backlight.map(|share| {
                (levels[(((light * share + white) * 4095.0) as usize).min(4095)] + noise + 0.5)
                    as u8
            }));
        }
        Photo::from_rgb(self.width as u32, self.height as u32, bytes)
            .expect("each pixel has three bytes")
    }

    #[inline]
    fn light_at(&self, glass: &Glass, drive: &Plane, x: usize, y: usize) -> f32 {
        let middle = [self.width as f32 / 2.0, self.height as f32 / 2.0];
        let seen = [x as f32 + 0.5 - middle[0], y as f32 + 0.5 - middle[1]];
        let stretch = 1.0
            + self.barrel * (seen[0].powi(2) + seen[1].powi(2))
                / (middle[0].powi(2) + middle[1].powi(2));
        let side = glass.pitch[0] / self.pixels_per_dot;
        let [right, down] =
            [0, 1].map(|axis| (seen[axis] * stretch + middle[axis] - self.aim[axis]) * side);
        // A series is close enough for so small an angle, and is worked out for every pixel.
        let sine = self.turn - self.turn.powi(3) / 6.0;
        let cosine = 1.0 - self.turn.powi(2) / 2.0;
        let flat = [right * cosine + down * sine, down * cosine - right * sine];
        let half = [
            glass.size.width as f32 * glass.pitch[0] / 2.0,
            glass.size.height as f32 * glass.pitch[1] / 2.0,
        ];
        let nearness = 1.0 + (self.keystone[0] * flat[0] + self.keystone[1] * flat[1]) / half[0];
        let point = flat.map(|part| part / nearness);

        let inside = |axis: usize| {
            ((half[axis] + MARGIN * glass.pitch[axis] - point[axis].abs()) / side + 0.5)
                .clamp(0.0, 1.0)
        };
        let window = inside(0) * inside(1);
        let bezel = 0.02 * (1.0 - window);
        if window == 0.0 {
            return bezel;
        }
        let share = [point[0] / half[0], point[1] / half[1]];
        let shade = 1.0
            + self.shading[0] * share[0]
            + self.shading[1] * share[1]
            + self.shading[2] * (share[0].powi(2) + share[1].powi(2)) / 2.0;
        let glare = self.glare.map_or(0.0, |at| {
            4.0 * (-((share[0] / 2.0 - at[0]).powi(2) * 4.0 + (share[1] / 2.0 - at[1]).powi(2))
                / 0.02)
                .exp()
        });
        let passed = glass.transmission(drive, [point[0] + half[0], point[1] + half[1]], side);
        bezel + window * (self.exposure * shade * (passed + 0.02) + glare)
    }
}

fn blurred(plane: &Plane, deviation: f32) -> Plane {
    let radius = (2.5 * deviation).ceil() as usize;
    let weights: Vec<f32> = (0..=2 * radius)
        .map(|index| (-(index as f32 - radius as f32).powi(2) / (2.0 * deviation.powi(2))).exp())
        .collect();
    let total: f32 = weights.iter().sum();
    // The frame's edges show only the bezel, so it does no harm that one row runs into the next.
    let along = |values: &[f32], stride: usize| {
        let mut sums = values.to_vec();
        let inner = &mut sums[radius * stride..values.len() - radius * stride];
        inner.fill(0.0);
        for (index, weight) in weights.iter().enumerate() {
            for (sum, value) in inner.iter_mut().zip(&values[index * stride..]) {
                *sum += value * (weight / total);
            }
        }
        sums
    };
    Plane {
        values: along(&along(&plane.values, 1), plane.width),
        ..*plane
    }
}
