//! Runs a camera's programs with no shell, so that none outlives its deadline.
//!
//! What they print goes to files, since a pipe that a grandchild keeps open would never end.

use std::io::{self, Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs::File, thread};

use lcdrig_core::Problem;
use lcdrig_link::interrupt;
use lcdrig_optics::MOST_FILE_BYTES;

/// It is ended when it is dropped.
pub struct Running {
    pub child: Child,
    messages: File,
}

impl Running {
    pub fn start(command: &mut Command, output: impl Into<Stdio>) -> io::Result<Self> {
        let messages = tempfile::tempfile()?;
        let child = command
            .stdin(Stdio::null())
            .stdout(output)
            .stderr(messages.try_clone()?)
            .spawn()?;
        Ok(Self { child, messages })
    }

    pub fn stop(&mut self) {
        // It may have ended by itself.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    /// Ends it, and gives its standard error.
    pub fn messages(&mut self) -> String {
        self.stop();
        String::from_utf8_lossy(&read_all(&mut self.messages).unwrap_or_default()).into_owned()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop();
    }
}

pub fn read_all(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MOST_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn last_line(messages: &str) -> String {
    let last = messages
        .lines()
        .map(str::trim)
        .rfind(|line| !line.is_empty());
    format!("{:.200}", last.unwrap_or("it gave no reason"))
}

/// Gives its standard output. `fault` makes a problem of words such as "does not start".
pub fn run(
    command: &mut Command,
    patience: Duration,
    fault: impl Fn(String) -> Problem,
) -> Result<Vec<u8>, Problem> {
    let cannot_start = |error: io::Error| fault(format!("does not start: {error}"));
    let mut output = tempfile::tempfile().map_err(cannot_start)?;
    let mut running =
        Running::start(command, output.try_clone().map_err(cannot_start)?).map_err(cannot_start)?;
    let started = Instant::now();
    loop {
        interrupt::check()?;
        match running.child.try_wait().map_err(cannot_start)? {
            Some(status) if status.success() => return read_all(&mut output).map_err(cannot_start),
            Some(status) => {
                return Err(fault(format!(
                    "fails ({status}): {}",
                    last_line(&running.messages())
                )));
            }
            None if started.elapsed() > patience => {
                return Err(fault(format!("does not end in {patience:?}")));
            }
            None => thread::sleep(Duration::from_millis(5)),
        }
    }
}
