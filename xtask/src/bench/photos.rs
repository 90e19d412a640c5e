//! How long `inspect` takes over a set of photos, and how much memory.

use lcdrig_optics::simulation::{Camera, Glass};
use lcdrig_scenario::Pattern;

use super::{Bench, time_and_memory};
use crate::shell::Result;

impl Bench {
    pub fn photos(&self) -> Result {
        let spec = &lcdrig_controllers::core_specs()[0];
        let glass = Glass::new(spec.size, &spec.dots, 1);
        let camera = Camera {
            width: 1920,
            height: 1080,
            aim: [960.0, 540.0],
            ..Camera::random(&glass, 10.0, 1)
        };
        let mut arguments = vec!["inspect".into(), "--panel".into(), spec.name.clone()];
        for (seed, pattern) in (0..).zip(&Pattern::FOR_A_CAMERA[..5]) {
            let path = self.folder.path().join(format!("{}.jpg", pattern.name()));
            std::fs::write(
                &path,
                camera
                    .photo(&glass, &pattern.image(spec.size), seed)
                    .to_jpeg(90),
            )?;
            arguments.push(path.display().to_string());
        }
        let mut seconds = f64::INFINITY;
        let mut megabytes = 0.0_f64;
        for _ in 0..3 {
            let (time, memory) = time_and_memory(duct::cmd(&self.lcdrig, &arguments))?;
            seconds = seconds.min(time);
            megabytes = megabytes.max(memory);
        }
        self.row(
            "`inspect`, five 1080p photos",
            &format!("{seconds:.2} s"),
            "",
            "",
            "1 s",
            seconds <= 1.0,
        );
        self.row(
            "Its peak memory",
            &format!("{megabytes:.0} MB"),
            "",
            "",
            "200 MB",
            megabytes <= 200.0,
        );
        Ok(())
    }
}
