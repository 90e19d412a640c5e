//! Starts sigrok-cli so that it cannot outlive its deadline, or this process.

use std::io;
use std::time::Duration;

use lcdrig_core::Problem;

/// Messages are matched in English. Ctrl-C is kept from the child, so that it is stopped in good order.
pub fn command(arguments: &[String]) -> duct::Expression {
    duct::cmd(super::program(), arguments)
        .env("LC_ALL", "C")
        .unchecked()
        .before_spawn(|command| {
            bind_to_parent(command);
            Ok(())
        })
}

/// With its analyser gone, an orphaned sigrok-cli spins for ever.
#[cfg(target_os = "linux")]
fn bind_to_parent(command: &mut std::process::Command) {
    use rustix::process::{Signal, set_parent_process_death_signal};
    use std::os::unix::process::CommandExt;
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    #[allow(unsafe_code)]
    unsafe {
        command
            .process_group(0)
            .pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?));
    }
}

#[cfg(not(target_os = "linux"))]
fn bind_to_parent(_: &mut std::process::Command) {}

pub fn cannot_start(error: io::Error) -> Problem {
    Problem::rig(
        format!("cannot start sigrok-cli: {error}"),
        "install it, for example with `apt install sigrok-cli`",
    )
}

/// The last lines of its messages that are more than a trace.
pub fn last_messages(messages: &str) -> String {
    let mut lines: Vec<_> = messages
        .lines()
        .rev()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .take(3)
        .collect();
    lines.reverse();
    if lines.is_empty() {
        "it gave no reason".into()
    } else {
        lines.join(" ")
    }
}

pub fn run(arguments: &[String], deadline: Duration) -> Result<String, Problem> {
    let child = command(arguments)
        .stdin_null()
        .stdout_capture()
        .stderr_capture()
        .start()
        .map_err(cannot_start)?;
    let Some(output) = child.wait_timeout(deadline).map_err(cannot_start)? else {
        child.kill().map_err(cannot_start)?;
        return Err(Problem::rig(
            format!("sigrok-cli gives no answer in {deadline:?}"),
            "unplug the analyser and plug it in again",
        ));
    };
    if !output.status.success() {
        let cause = format!(
            "sigrok-cli fails: {}",
            last_messages(&String::from_utf8_lossy(&output.stderr))
        );
        return Err(Problem::rig(
            cause,
            "check the analyser's driver in the bench file; `sigrok-cli -L` lists them",
        ));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
