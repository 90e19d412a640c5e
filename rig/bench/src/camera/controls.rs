//! Locks a UVC camera's exposure, focus and white balance through v4l2-ctl.
//!
//! Linux has renamed these controls, so the older name of each is tried too. A driver may ignore or round a value
//! without an error, so each is read back.

use std::process::Command;
use std::time::Duration;

use lcdrig_core::Problem;

use super::{CameraFile, program};

const PATIENCE: Duration = Duration::from_secs(5);
/// V4L2_EXPOSURE_MANUAL.
const MANUAL_EXPOSURE: u32 = 1;
/// V4L2 counts an exposure in these.
const EXPOSURE_STEP_S: f64 = 100e-6;

pub struct Locks {
    /// Each with the reason.
    pub unlocked: Vec<String>,
    pub exposure_s: Option<f64>,
}

pub fn lock(device: &str, file: &CameraFile) -> Locks {
    lock_with(file, |argument| {
        let mut command = Command::new("v4l2-ctl");
        command.args(["--device", device, argument]);
        let fault = |what| Problem::rig(format!("v4l2-ctl {what}"), "install v4l-utils");
        let printed =
            program::run(&mut command, PATIENCE, fault).map_err(|problem| problem.cause)?;
        Ok(String::from_utf8_lossy(&printed).into_owned())
    })
}

/// `control` runs v4l2-ctl with one argument.
fn lock_with(file: &CameraFile, control: impl Fn(&str) -> Result<String, String>) -> Locks {
    let set_one = |name: &str, value: u32| {
        control(&format!("--set-ctrl={name}={value}"))?;
        let answer = control(&format!("--get-ctrl={name}"))?;
        let held = answer.split_whitespace().nth(1).unwrap_or("nothing");
        if held != value.to_string() {
            return Err(format!("{name} is {held}, and was set to {value}"));
        }
        Ok(())
    };
    let set = |[name, older]: [&str; 2], value: u32| {
        set_one(name, value).or_else(|why| set_one(older, value).map_err(|_| why))
    };
    let steps = file
        .exposure
        .map(|time| (time.as_secs() / EXPOSURE_STEP_S).round() as u32);
    let hold = |switch, manual, level, value: Option<u32>| {
        set(switch, manual)?;
        value.map_or(Ok(()), |value| set(level, value))
    };
    let exposure = hold(
        ["auto_exposure", "exposure_auto"],
        MANUAL_EXPOSURE,
        ["exposure_time_absolute", "exposure_absolute"],
        steps,
    );
    let focus = hold(
        ["focus_automatic_continuous", "focus_auto"],
        0,
        ["focus_absolute"; 2],
        file.focus,
    );
    let white = hold(
        ["white_balance_automatic", "white_balance_temperature_auto"],
        0,
        ["white_balance_temperature"; 2],
        file.white_balance,
    );
    let exposure_s = steps
        .filter(|_| exposure.is_ok())
        .map(|steps| f64::from(steps) * EXPOSURE_STEP_S);
    let mut unlocked = Vec::new();
    for (setting, outcome) in [
        ("exposure", exposure),
        ("focus", focus),
        ("white balance", white),
    ] {
        if let Err(why) = outcome {
            unlocked.push(format!("{setting} ({why})"));
        }
    }
    Locks {
        unlocked,
        exposure_s,
    }
}

#[cfg(test)]
mod tests {
    use lcdrig_core::Time;

    use super::*;

    #[test]
    fn older_names_are_tried_and_what_is_missing_or_ignored_is_named() {
        let file = CameraFile {
            exposure: Some(Time::from_ms(20)),
            ..CameraFile::default()
        };
        let locks = lock_with(&file, |argument| match argument {
            "--get-ctrl=exposure_auto" => Ok("exposure_auto: 1 (Manual Mode)".into()),
            "--get-ctrl=exposure_absolute" => Ok("exposure_absolute: 200".into()),
            "--get-ctrl=white_balance_automatic" => Ok("white_balance_automatic: 1".into()),
            _ if argument.starts_with("--set") => Ok(String::new()),
            _ => Err("unknown control".into()),
        });
        assert!((locks.exposure_s.unwrap() - 0.02).abs() < 1e-9);
        assert_eq!(
            locks.unlocked,
            [
                "focus (unknown control)",
                "white balance (white_balance_automatic is 1, and was set to 0)"
            ]
        );
    }
}
