//! Runs a verb on another host, and makes sure that it has ended.
//!
//! ssh passes no signal on, and a remote command outlives its connection. So the command first tells its process id,
//! and a second connection stops it.

use std::io::{self, BufRead, BufReader, PipeReader, Write};
use std::process::ExitStatus;
use std::sync::{Arc, OnceLock};
use std::thread;

use lcdrig_link::interrupt;

use super::{PATIENCE, POLL_PERIOD};

const MARK: &str = "lcdrig-process=";
/// Ends when the process has.
const STOP: &str =
    r#"kill -TERM "$1" 2>/dev/null; while kill -0 "$1" 2>/dev/null; do sleep 1; done"#;
/// The status with which ssh reports a failure of its own.
const SSH_FAILED: i32 = 255;

pub enum Ending {
    Ended(ExitStatus),
    MayStillRun { process: u32 },
}

/// Runs a script in `sh`, whatever the login shell is. The terminal's Ctrl-C does not reach this ssh.
fn ssh<'a>(
    host: &str,
    script: &'a str,
    arguments: impl IntoIterator<Item = &'a str>,
) -> io::Result<duct::Expression> {
    let words = ["exec", "sh", "-c", script, "sh"]
        .into_iter()
        .chain(arguments);
    let line = shlex::try_join(words).map_err(io::Error::other)?;
    let options = [
        "BatchMode=yes",
        "ConnectTimeout=30",
        "ServerAliveInterval=15",
    ];
    let arguments = options.into_iter().flat_map(|option| ["-o", option]);
    let command = duct::cmd("ssh", arguments.chain(["--", host, &line]));
    Ok(command.unchecked().before_spawn(|_command| {
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(_command, 0);
        Ok(())
    }))
}

pub fn run(host: &str, program: &str, words: &[String]) -> io::Result<Ending> {
    let script = format!(r#"echo "{MARK}$$" >&2; exec "$@""#);
    let arguments = [program]
        .into_iter()
        .chain(words.iter().map(String::as_str));
    let (stdin, mut answers) = io::pipe()?;
    let (messages, stderr) = io::pipe()?;
    let child = ssh(host, &script, arguments)?
        .stdin_file(stdin)
        .stderr_file(stderr)
        .start()?;
    // Outside the terminal's process group, ssh cannot read the operator's answers itself.
    thread::spawn(move || io::copy(&mut io::stdin(), &mut answers));
    let process = Arc::new(OnceLock::new());
    let told = process.clone();
    let relay = thread::spawn(move || relay_messages(messages, &told));

    // An interruption waits for the process id, since the verb may already be on its way.
    let must_stop = || interrupt::is_set() && process.get().is_some();
    while child.wait_timeout(POLL_PERIOD)?.is_none() && !must_stop() {}
    let status = child.try_wait()?.map(|output| output.status);
    let has_ended = status
        .and_then(|status| status.code())
        .is_some_and(|code| code != SSH_FAILED);
    if status.is_some() {
        catch_up(&relay);
    }
    if let Some(&process) = process.get().filter(|_| !has_ended)
        && !stop(host, process).unwrap_or(false)
    {
        child.kill()?;
        return Ok(Ending::MayStillRun { process });
    }
    if child.wait_timeout(PATIENCE)?.is_none() {
        child.kill()?;
    }
    catch_up(&relay);
    Ok(Ending::Ended(child.wait()?.status))
}

/// Gives the last messages a second. It is not joined, since a shared connection's master may keep the pipe open.
fn catch_up<T>(relay: &thread::JoinHandle<T>) {
    for _ in 0..20 {
        if !relay.is_finished() {
            thread::sleep(POLL_PERIOD);
        }
    }
}

/// Whether the process is known to have ended.
fn stop(host: &str, process: u32) -> io::Result<bool> {
    let child = ssh(host, STOP, [process.to_string().as_str()])?
        .stdin_null()
        .stdout_null()
        .start()?;
    let Some(output) = child.wait_timeout(PATIENCE)? else {
        return child.kill().map(|()| false);
    };
    Ok(output.status.success())
}

/// Passes on all but the line with the process id.
fn relay_messages(messages: PipeReader, process: &OnceLock<u32>) -> io::Result<()> {
    let mut messages = BufReader::new(messages);
    let mut line = Vec::new();
    while process.get().is_none() && messages.read_until(b'\n', &mut line)? > 0 {
        let text = String::from_utf8_lossy(&line);
        match text
            .rsplit_once(MARK)
            .and_then(|(_, id)| id.trim().parse().ok())
        {
            Some(id) => _ = process.set(id),
            None => io::stderr().write_all(&line)?,
        }
        line.clear();
    }
    io::copy(&mut messages, &mut io::stderr()).map(drop)
}
