//! A bench's camera as a trait, with what keeps a stale frame from being judged. `docs/bench-camera.md` describes it.

mod command;
mod controls;
mod faults;
mod ffmpeg;
mod file;
mod program;
mod simulated;

use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::Problem;
use lcdrig_link::interrupt;
use lcdrig_optics::Photo;

pub(crate) use faults::OpticalFaults;
pub use faults::{CAMERA_FAULTS, glass_faults};
pub use file::{CameraFile, CameraPath};
pub(crate) use simulated::{Scene, SimulatedCamera};

use crate::Config;

/// Gives the light in a frame. It is called while the next frames arrive.
pub type LightMeter<'a> = &'a (dyn Fn(&Photo) -> f64 + Sync);
/// Puts another picture on the glass.
pub type Change<'a> = &'a mut dyn FnMut() -> Result<(), Problem>;

pub trait Camera {
    fn identity(&self) -> String;

    /// The settings that may change by themselves, each with the reason.
    fn unlocked(&self) -> Vec<String> {
        Vec::new()
    }

    /// The contrast ratio that it sees of a good unit, if it knows that without the bench file.
    fn reference_contrast(&self) -> Option<f64> {
        None
    }

    /// Gives the glass this long to follow its last change.
    fn wait(&self, time: Duration) -> Result<(), Problem> {
        let started = Instant::now();
        while started.elapsed() < time {
            interrupt::check()?;
            thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    /// A photo whose exposure begins after this call.
    fn photo(&mut self) -> Result<Photo, Problem>;

    fn can_film(&self) -> bool;

    /// Films from before `change` until `length` after it.
    fn film(
        &mut self,
        change: Change,
        length: Duration,
        meter: LightMeter,
    ) -> Result<Film, Problem>;
}

/// The light on a glass while its picture changes. Times are in seconds.
pub struct Film {
    /// Each frame's time and light.
    pub frames: Vec<(f64, f64)>,
    /// How many of them had arrived before the change began.
    pub frames_before: usize,
    /// The longest that the change can have taken.
    pub change_s: f64,
    /// `None` if it is not known, and so may be a whole frame interval.
    pub exposure_s: Option<f64>,
}

/// A camera that waits for the glass, and whose photos are checked to be new.
pub struct GuardedCamera {
    pub camera: Box<dyn Camera>,
    pub settling: Duration,
    last: Option<Photo>,
}

impl GuardedCamera {
    pub(crate) fn new(camera: Box<dyn Camera>, settling: Duration) -> Self {
        Self {
            camera,
            settling,
            last: None,
        }
    }

    pub fn settled_photo(&mut self) -> Result<Photo, Problem> {
        self.camera.wait(self.settling)?;
        let photo = self.camera.photo()?;
        // A sensor's noise makes any two exposures differ.
        if self
            .last
            .as_ref()
            .is_some_and(|last| last.rgb() == photo.rgb())
        {
            return Err(Problem::rig(
                "the camera gives the same frame twice, so it is frozen or sees no light at all",
                "uncover the lens and light the glass; if that is not it, unplug the camera and plug it in again",
            ));
        }
        self.last = Some(photo.clone());
        Ok(photo)
    }
}

/// The device or the command that the bench file names, if it names one.
pub(crate) fn open_named(config: &Config) -> Option<Box<dyn Camera>> {
    let file = config.file.camera.as_ref()?;
    if let Some(device) = &file.device {
        return Some(Box::new(ffmpeg::Ffmpeg::open_device(device, file)));
    }
    let words = file.command.as_ref()?;
    Some(Box::new(command::CommandCamera::new(
        words,
        file,
        config.folder(),
    )))
}
