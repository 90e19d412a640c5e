//! One process for each bench. The operating system holds the lock, so it dies with its holder.

use std::fs::{File, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::{Problem, text};
use lcdrig_link::interrupt;
use lcdrig_record::sha256;

use crate::Config;

pub struct Lock {
    _file: Option<File>,
}

impl Lock {
    /// A real bench is known by its probe, whatever file names it. The virtual bench with no file is anyone's.
    pub fn take(config: &Config, wait: Duration) -> Result<Self, Problem> {
        let key = match (&config.file.probe.serial, &config.path) {
            (Some(serial), _) => format!("probe-{}", text::file_name(serial)),
            (None, Some(path)) => sha256(
                path.canonicalize()
                    .unwrap_or(path.clone())
                    .as_os_str()
                    .as_encoded_bytes(),
            )[..16]
                .into(),
            (None, None) => return Ok(Self { _file: None }),
        };
        // Not TMPDIR, which CI runners set for each job.
        let folder = if cfg!(unix) {
            "/tmp".into()
        } else {
            std::env::temp_dir()
        };
        let path = folder.join(format!("lcdrig-{key}.lock"));
        let refusal = |error| {
            Problem::rig(
                format!("cannot lock {}: {error}", path.display()),
                "make that file readable for every user of the bench",
            )
        };
        let file = File::create_new(&path)
            .or_else(|_| File::open(&path))
            .map_err(refusal)?;
        let started = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(Self { _file: Some(file) }),
                Err(TryLockError::Error(error)) => return Err(refusal(error)),
                Err(TryLockError::WouldBlock) if started.elapsed() < wait => {
                    thread::sleep(Duration::from_millis(50))
                }
                Err(TryLockError::WouldBlock) => {
                    return Err(Problem::rig(
                        format!(
                            "the bench {} is in use by another process",
                            config.file.name
                        ),
                        "wait for it with --wait 600s",
                    ));
                }
            }
            interrupt::check()?;
        }
    }
}
