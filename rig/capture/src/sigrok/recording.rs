//! One run of sigrok-cli, from arming to its end. Its exit status proves nothing, so the samples are counted.

use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter, Read, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::{Edge, Problem, Rate, Time};

use super::{Config, StandIn, Streams, process, stand_in};
use crate::frame_marks::WithoutFrameMarks;
use crate::{Lane, Sampler};

/// Edges that nobody has taken yet. Far more than any scenario makes; an open lead can pick up as many.
const MOST_EDGES: usize = 16 << 20;
const CHECK_THE_LINK: &str =
    "check the analyser's cable and port, and lower the rate if it streams over USB";

/// What has arrived since the last look.
#[derive(Default)]
pub struct Samples {
    pub edges: Vec<Edge>,
    /// The time up to which the bus has been seen.
    pub until: Time,
    /// A buffered analyser has given all that it holds.
    pub is_full: bool,
}

#[derive(Default)]
struct State {
    edges: Vec<Edge>,
    samples: u64,
    width: Option<usize>,
    was_started: bool,
    has_output_ended: bool,
    have_messages_ended: bool,
    fault: Option<String>,
    messages: String,
}

#[derive(Default)]
struct Shared(Mutex<State>, Condvar);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.1.notify_all();
    }

    fn wait(&self, longest: Duration, is_done: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        self.1
            .wait_timeout_while(self.lock(), longest, |state| !is_done(state))
            .unwrap_or_else(PoisonError::into_inner)
            .0
    }
}

pub struct Recording {
    /// `None` for a stand-in.
    child: Option<duct::Handle>,
    /// Any byte here stops sigrok-cli cleanly. Closing it without one makes it spin.
    stop: PipeWriter,
    shared: Arc<Shared>,
    config: Config,
    /// The sample count at the last look, and when it last grew.
    progress: (u64, Instant),
}

impl Recording {
    pub(super) fn start(
        arguments: &[String],
        config: &Config,
        lanes: &[Lane],
        says_when_armed: bool,
        stand_in: Option<&StandIn>,
    ) -> Result<Self, Problem> {
        let pipe = || io::pipe().map_err(process::cannot_start);
        let (stdin, stop) = pipe()?;
        let (output, stdout) = pipe()?;
        let (messages, stderr) = pipe()?;
        let child = if let Some(stand_in) = stand_in {
            let streams = Streams {
                input: stdin,
                output: stdout,
                messages: stderr,
            };
            stand_in::start(stand_in, arguments, streams);
            None
        } else {
            let child = process::command(arguments)
                .stdin_file(stdin)
                .stdout_file(stdout)
                .stderr_file(stderr)
                .start();
            Some(child.map_err(process::cannot_start)?)
        };
        let shared = Arc::new(Shared::default());
        let for_messages = shared.clone();
        let for_output = shared.clone();
        let rate = config.rate;
        let lanes = lanes.to_vec();
        thread::spawn(move || follow_messages(messages, &for_messages));
        thread::spawn(move || follow_output(output, &for_output, rate, &lanes));
        let mut recording = Self {
            child,
            stop,
            shared,
            config: config.clone(),
            progress: (0, Instant::now()),
        };
        recording.wait_until_armed(says_when_armed)?;
        recording.progress.1 = Instant::now();
        Ok(recording)
    }

    fn wait_until_armed(&self, says_when_armed: bool) -> Result<(), Problem> {
        let is_buffered = self.config.depth.is_some();
        let is_armed = |state: &State| {
            state.samples > 0 || is_buffered && (state.was_started || !says_when_armed)
        };
        let state = self.shared.wait(self.config.patience * 2, |state| {
            is_armed(state) || state.have_messages_ended
        });
        if state.have_messages_ended && state.samples == 0 {
            let cause = format!(
                "the analyser does not start: {}",
                process::last_messages(&state.messages)
            );
            return Err(Problem::rig(
                cause,
                "check the driver, its options and the rate in the bench file",
            ));
        } else if !is_armed(&state) {
            return Err(Problem::rig(
                "the analyser starts, but gives no samples",
                CHECK_THE_LINK,
            ));
        }
        drop(state);
        if is_buffered {
            thread::sleep(self.config.arm_delay);
        }
        Ok(())
    }

    /// Waits a little for more samples. An end that nobody asked for, or a long silence, is a fault.
    pub fn poll(&mut self) -> Result<Samples, Problem> {
        let seen = self.progress.0;
        let depth = self.config.depth;
        let has_ended = |state: &State| state.has_output_ended && state.have_messages_ended;
        let mut state = self.shared.wait(Duration::from_millis(20), |state| {
            state.samples > seen || has_ended(state)
        });
        let until = self.config.rate.time_of(state.samples);
        let is_full = depth.is_some_and(|depth| state.samples >= depth);
        let filling =
            Duration::from_secs_f64(self.config.rate.time_of(depth.unwrap_or(0)).as_secs());
        if let Some(fault) = &state.fault {
            return Err(Problem::rig(fault, "check the analyser's leads and ground"));
        } else if state.samples > seen {
            self.progress = (state.samples, Instant::now());
        } else if !is_full && has_ended(&state) {
            return Err(Problem::rig(
                format!(
                    "the analyser stops early, after {until}: {}",
                    process::last_messages(&state.messages)
                ),
                CHECK_THE_LINK,
            ));
        } else if !is_full && self.progress.1.elapsed() > self.config.patience + filling {
            return Err(Problem::rig(
                format!("the analyser stalls after {until}"),
                CHECK_THE_LINK,
            ));
        }
        Ok(Samples {
            edges: std::mem::take(&mut state.edges),
            until,
            is_full,
        })
    }
}

impl Drop for Recording {
    /// A signal would leave the device running, so it is the last resort.
    fn drop(&mut self) {
        let _ = self.stop.write_all(b"\n");
        if let Some(child) = &self.child
            && !matches!(child.wait_timeout(Duration::from_millis(500)), Ok(Some(_)))
        {
            let _ = child.kill();
            let _ = child.wait_timeout(Duration::from_secs(1));
        }
    }
}

fn follow_messages(messages: PipeReader, shared: &Shared) {
    for line in BufReader::new(messages).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        shared.update(|state| match line.split_once("unitsize = ") {
            Some((_, rest)) => {
                state.width = state.width.or(rest
                    .trim_end_matches(|c: char| !c.is_ascii_digit())
                    .parse()
                    .ok())
            }
            None if line.contains("Press any key") => state.was_started = true,
            None if line.contains("Received SR_DF")
                || line.contains("session: ")
                || line.contains("hwdriver: ")
                || state.messages.len() > 1 << 16 => {}
            None => state.messages += &format!("{line}\n"),
        });
    }
    shared.update(|state| state.have_messages_ended = true);
}

fn follow_output(output: PipeReader, shared: &Shared, rate: Rate, lanes: &[Lane]) {
    let mut output = WithoutFrameMarks::new(output);
    let mut buffer = vec![0; 1 << 18];
    let mut sampler = None;
    let mut edges = Vec::new();
    while let Ok(read @ 1..) = output.read(&mut buffer) {
        let sampler = match &mut sampler {
            Some(sampler) => sampler,
            // The width depends on the driver and the channels. sigrok-cli logs it with each packet.
            None => match shared
                .wait(Duration::from_secs(5), |state| {
                    state.width.is_some() || state.have_messages_ended
                })
                .width
            {
                Some(width) if lanes.iter().all(|lane| lane.channel < width * 8) => {
                    sampler.insert(Sampler::new(width.max(1), rate, lanes))
                }
                _ => break,
            },
        };
        let _ = sampler.feed(&buffer[..read], |found| {
            edges.extend_from_slice(found);
            Ok::<_, ()>(())
        });
        shared.update(|state| {
            state.samples = sampler.samples();
            state.edges.append(&mut edges);
            if state.edges.len() > MOST_EDGES {
                state.edges = Vec::new();
                state.fault = Some("the analyser sees far more edges than the bus can make".into());
            }
        });
    }
    shared.update(|state| state.has_output_ended = true);
}
