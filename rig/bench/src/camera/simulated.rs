//! The virtual bench's camera, which looks at a simulated glass that shows what the simulated panel does.

use std::time::Duration;

use lcdrig_core::{Dot, Image, PanelSpec, Problem};
use lcdrig_optics::Photo;
use lcdrig_optics::simulation::{self, Glass};
use lcdrig_vbench::VirtualBench;

use super::ffmpeg::Ffmpeg;
use super::file::response_s;
use super::{Camera, CameraFile, CameraPath, Change, Film, LightMeter, OpticalFaults};
use crate::file::Simulation;

const USUAL_PIXELS_PER_DOT: f32 = 6.0;
const USUAL_RESPONSE_S: f64 = 0.2;
const FRAME_INTERVAL_S: f64 = 1.0 / 30.0;
const LEAD_FRAMES: usize = 4;
/// A glass loses all of its contrast this far from its best voltage, as a share of that.
const VOLTAGE_SPAN: f64 = 0.17;

/// What is in front of the camera.
#[derive(Clone)]
pub struct Scene {
    /// The unit's.
    pub seed: u64,
    pub faults: OpticalFaults,
}

pub struct SimulatedCamera {
    bench: VirtualBench,
    spec: PanelSpec,
    file: CameraFile,
    path: CameraPath,
    lens: simulation::Camera,
    glass: Glass,
    faults: OpticalFaults,
    /// It seeds each exposure's noise.
    exposures: u64,
    /// The last photo that was taken.
    held: Option<Photo>,
}

impl SimulatedCamera {
    /// Its pose comes from the bench's seed, and so is the same for every unit.
    pub fn new(
        bench: &VirtualBench,
        spec: &PanelSpec,
        file: CameraFile,
        settings: &Simulation,
        scene: Scene,
    ) -> Result<Self, Problem> {
        let mut glass = Glass::new(spec.size, &spec.dots, scene.seed);
        let random = &mut fastrand::Rng::with_seed(scene.seed);
        for (name, value) in &scene.faults.flaws {
            glass.flaws.push(glass.flaw(name, value, random)?);
        }
        let pixels = file.pixels_per_dot.unwrap_or(USUAL_PIXELS_PER_DOT);
        let mut lens = simulation::Camera::random(&glass, pixels, settings.seed);
        for &mishap in &scene.faults.mishaps {
            lens.suffer(mishap);
        }
        Ok(Self {
            bench: bench.clone(),
            spec: spec.clone(),
            file,
            path: settings.camera,
            lens,
            glass,
            faults: scene.faults,
            exposures: scene.seed,
            held: None,
        })
    }

    /// Too little voltage makes lit dots pale, and too much makes unlit ones dark.
    fn driven_glass(&self) -> Result<Glass, Problem> {
        let overdrive = self.bench.overdrive()?;
        let loss = (overdrive / VOLTAGE_SPAN).powi(2).min(0.9) as f32;
        let mut glass = self.glass.clone();
        if overdrive > 0.0 {
            glass.ghost += (1.0 - glass.ghost) * loss;
        } else {
            glass.contrast_ratio = 1.0 / (1.0 - (1.0 - 1.0 / glass.contrast_ratio) * (1.0 - loss));
        }
        Ok(glass)
    }

    fn expose(&mut self, pictures: [&Image; 2], share: f64) -> Result<Photo, Problem> {
        self.exposures = self.exposures.wrapping_add(1);
        Ok(self.lens.photo_between(
            &self.driven_glass()?,
            pictures,
            share as f32,
            self.exposures,
        ))
    }

    /// As a device would, the stream starts with frames from before.
    fn through_ffmpeg(&self, earlier: &Photo, photo: &Photo) -> Result<Photo, Problem> {
        let quality = self.lens.jpeg_quality;
        let mut stream = earlier.to_jpeg(quality).repeat(self.file.skip_frames);
        stream.extend(photo.to_jpeg(quality));
        let written = tempfile::NamedTempFile::new()
            .and_then(|file| std::fs::write(&file, stream).map(|()| file));
        let file = written.map_err(|error| {
            Problem::rig(
                format!("cannot store the simulated camera's frames: {error}"),
                "make room in the temporary folder",
            )
        })?;
        let input = ["-f", "mjpeg", "-i", &file.path().to_string_lossy()].map(String::from);
        Ffmpeg::reading(input.into(), &self.file).photo()
    }
}

impl Camera for SimulatedCamera {
    fn identity(&self) -> String {
        match self.path {
            CameraPath::InProcess => "simulated camera, in process".into(),
            CameraPath::Ffmpeg => "simulated camera, through ffmpeg".into(),
        }
    }

    /// Worked out for a good simulated glass, gaps and all.
    fn reference_contrast(&self) -> Option<f64> {
        let good = Glass::new(self.spec.size, &self.spec.dots, 0);
        let fill = good.dot[0] * good.dot[1] / (good.pitch[0] * good.pitch[1]);
        let darkest = 1.0 / good.contrast_ratio;
        let lit = (1.0 - darkest) * fill;
        let unlit = lit * good.ghost;
        let ratio = if good.is_negative {
            (darkest + lit) / (darkest + unlit)
        } else {
            (1.0 - unlit) / (1.0 - lit)
        };
        Some(ratio.into())
    }

    /// A simulated glass has settled by the time of any photo.
    fn wait(&self, _time: Duration) -> Result<(), Problem> {
        Ok(())
    }

    fn photo(&mut self) -> Result<Photo, Problem> {
        if self.faults.silences > 0 {
            self.faults.silences -= 1;
            return Err(Problem::rig(
                "the camera gives no picture",
                "check its cable",
            ));
        }
        let photo = self.expose([&self.bench.glass()?; 2], 1.0)?;
        let earlier = match self.held.take() {
            Some(earlier) => earlier,
            None if self.faults.is_stale => {
                self.expose([&Image::filled(self.spec.size, Dot::Blank); 2], 1.0)?
            }
            None => photo.clone(),
        };
        self.held = Some(
            if self.faults.is_frozen {
                &earlier
            } else {
                &photo
            }
            .clone(),
        );
        let given = if self.faults.is_stale || self.faults.is_frozen {
            &earlier
        } else {
            &photo
        };
        match self.path {
            CameraPath::InProcess => Ok(given.clone()),
            CameraPath::Ffmpeg => self.through_ffmpeg(&earlier, given),
        }
    }

    fn can_film(&self) -> bool {
        true
    }

    /// The dots go 90 % of what is left of their way in each response time.
    fn film(
        &mut self,
        change: Change,
        length: Duration,
        meter: LightMeter,
    ) -> Result<Film, Problem> {
        let from = self.bench.glass()?;
        change()?;
        let to = self.bench.glass()?;
        let key = if to.count(Dot::Dark) > from.count(Dot::Dark) {
            "rise_time"
        } else {
            "fall_time"
        };
        let (typical, most) = response_s(&self.spec, key);
        let good_s = typical
            .or(most.map(|most| 0.6 * most))
            .unwrap_or(USUAL_RESPONSE_S);
        let response_s = self.faults.response.map_or(good_s, |time| time.as_secs());
        let delay_s = FRAME_INTERVAL_S * fastrand::Rng::with_seed(self.exposures).f64();
        let start_s = (LEAD_FRAMES - 1) as f64 * FRAME_INTERVAL_S + delay_s;
        let mut frames = Vec::new();
        let mut drawn = (f64::NEG_INFINITY, 0.0);
        for index in 0..LEAD_FRAMES + (length.as_secs_f64() / FRAME_INTERVAL_S) as usize {
            let time = index as f64 * FRAME_INTERVAL_S;
            let share = 1.0 - 0.1_f64.powf((time - start_s).max(0.0) / response_s);
            // Drawing is slow, so a frame that would look like the last is not drawn.
            if share - drawn.0 > 0.01 {
                drawn = (share, meter(&self.expose([&from, &to], share)?));
            }
            frames.push((time, drawn.1));
        }
        Ok(Film {
            frames,
            frames_before: LEAD_FRAMES,
            change_s: 0.0,
            exposure_s: Some(0.0),
        })
    }
}
