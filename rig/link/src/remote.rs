//! Keeps the target on a thread of its own, so that a deadline holds even when the probe hangs inside a call.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::Problem;
use lcdrig_record::{FirmwareInfo, sha256};
use probe_rs::probe::Probe;

use crate::speed::Speed;
use crate::{Firmware, Target, interrupt};

const KEEP_ALIVE: Duration = Duration::from_millis(250);
/// How often the watchdog is asked about a firmware that gives no answer.
const HANG_CHECK: Duration = Duration::from_secs(1);
/// Flashing is given this many times the patience of other calls.
const FLASH_PATIENCE: u32 = 12;

pub type Opener = Box<dyn FnOnce() -> Result<Probe, Problem> + Send>;

enum Job {
    Call(Box<dyn FnOnce(&mut Target) + Send>),
    KeepAlive(Option<&'static str>),
}

#[derive(Clone)]
pub struct Options {
    /// probe-rs's name for the target.
    pub chip: String,
    /// The target is the Pico of a rig, whose pins are made safe before it is halted.
    pub has_fixture: bool,
    /// How long one call to the probe may take. A slow SWD clock lengthens it.
    pub patience: Duration,
}

pub struct Remote {
    jobs: Option<Sender<Job>>,
    /// Disconnects when the thread has let go of the probe.
    ended: Receiver<Result<(String, Duration), Problem>>,
    pub patience: Duration,
    pub probe: String,
    pub firmware: FirmwareInfo,
}

fn hang(patience: Duration) -> Problem {
    Problem::rig(
        format!("the probe hangs: a call has not returned in {patience:?}"),
        "unplug the probe and plug it in again",
    )
}

impl Remote {
    /// Attaches, flashes if need be, and leaves the target halted at its reset.
    pub fn connect(open: Opener, firmware: Firmware, options: &Options) -> Result<Self, Problem> {
        let info = FirmwareInfo {
            name: firmware.name.clone(),
            sha256: sha256(&firmware.elf),
            flashed: false,
        };
        let (jobs, inbox) = mpsc::channel();
        let (attached, ended) = mpsc::channel();
        let own = options.clone();
        thread::spawn(move || {
            match open().and_then(|probe| {
                Ok((
                    probe.get_name(),
                    own.patience.max(Speed::of(&probe).least_patience()),
                    Target::attach(probe, &own.chip, firmware, own.has_fixture)?,
                ))
            }) {
                Ok((name, patience, target)) => {
                    let _ = attached.send(Ok((name, patience)));
                    serve(target, &inbox, patience);
                }
                Err(problem) => {
                    let _ = attached.send(Err(problem));
                }
            }
        });
        let (probe, patience) = ended
            .recv_timeout(options.patience * 2)
            .map_err(|_| hang(options.patience * 2))??;
        let mut remote = Self {
            jobs: Some(jobs),
            ended,
            patience,
            probe,
            firmware: info,
        };
        remote.firmware.flashed = remote.call_within(patience * FLASH_PATIENCE, Target::flash)?;
        remote.call(Target::reset_and_halt)?;
        Ok(remote)
    }

    pub fn call<T: Send + 'static>(
        &mut self,
        job: impl FnOnce(&mut Target) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        self.call_within(self.patience, job)
    }

    fn call_within<T: Send + 'static>(
        &mut self,
        patience: Duration,
        job: impl FnOnce(&mut Target) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let (answer, answered) = mpsc::sync_channel(1);
        let _ = self
            .jobs
            .as_ref()
            .ok_or_else(|| hang(patience))?
            .send(Job::Call(Box::new(move |target| {
                let _ = answer.send(job(target));
            })));
        answered.recv_timeout(patience).unwrap_or_else(|error| {
            self.jobs = None;
            Err(if error == RecvTimeoutError::Timeout {
                hang(patience)
            } else {
                Problem::rig("probe-rs has broken down", "run it again")
            })
        })
    }

    /// Sends a zero byte down this channel four times a second from now on, or stops doing so.
    pub fn keep_alive(&self, channel: Option<&'static str>) {
        if let Some(jobs) = &self.jobs {
            let _ = jobs.send(Job::KeepAlive(channel));
        }
    }

    /// Lets the firmware run, and waits for its RTT block.
    pub fn start(&mut self) -> Result<(), Problem> {
        self.call(Target::run)?;
        let started = Instant::now();
        while !self.call(Target::try_rtt)? {
            interrupt::check()?;
            if started.elapsed() > self.patience {
                return Err(Problem::rig(
                    "the firmware does not start: its RTT block never appears",
                    "check the target's supply and its crystal",
                ));
            }
            thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }

    /// The next frame on a channel, without its zero byte. `inbox` keeps what follows it.
    pub fn receive(
        &mut self,
        channel: &'static str,
        inbox: &mut Vec<u8>,
        longest: Duration,
    ) -> Result<Vec<u8>, Problem> {
        let started = Instant::now();
        let mut checked = started;
        loop {
            inbox.drain(..inbox.iter().take_while(|&&byte| byte == 0).count());
            if let Some(end) = inbox.iter().position(|&byte| byte == 0) {
                return Ok(inbox.drain(..end).collect());
            }
            interrupt::check()?;
            let is_late = started.elapsed() > longest;
            let bytes = self.call(move |target| target.read(Some(channel)))?;
            if bytes.is_empty() && (is_late || checked.elapsed() > HANG_CHECK) {
                checked = Instant::now();
                if self.call(Target::has_hung)? {
                    return Err(Problem::rig(
                        "the firmware gives no answer: it hung, and its watchdog has switched the panel off",
                        "check the Pico's supply; if it happens again, report it with the record",
                    ));
                }
            }
            if bytes.is_empty() && is_late || inbox.len() > 1 << 20 {
                return Err(Problem::rig(
                    format!("the firmware gives no answer in {longest:.1?}"),
                    "look at its log in the record",
                ));
            } else if bytes.is_empty() {
                thread::sleep(
                    (started.elapsed() / 16)
                        .clamp(Duration::from_micros(200), Duration::from_millis(10)),
                );
            }
            inbox.extend(bytes);
        }
    }
}

impl Drop for Remote {
    /// Waits until the probe is free for the next attempt, unless it hangs.
    fn drop(&mut self) {
        if self.jobs.take().is_some() {
            let _ = self.ended.recv_timeout(self.patience);
        }
    }
}

fn serve(mut target: Target, jobs: &Receiver<Job>, patience: Duration) {
    let mut kept_alive = None;
    let mut last = Instant::now();
    loop {
        match jobs.recv_timeout(KEEP_ALIVE.saturating_sub(last.elapsed())) {
            Ok(Job::Call(job)) => job(&mut target),
            Ok(Job::KeepAlive(channel)) => kept_alive = channel,
            Err(RecvTimeoutError::Timeout) => {}
            // With the probe lost this fails, and the firmware switches off when the keep-alives stop.
            Err(RecvTimeoutError::Disconnected) => {
                let _ = target.make_safe();
                return;
            }
        }
        if last.elapsed() >= KEEP_ALIVE {
            // A failure here comes up again in the next call, which can report it.
            if let Some(channel) = kept_alive {
                let _ = target.write(channel, &[0], patience);
            }
            last = Instant::now();
        }
    }
}
