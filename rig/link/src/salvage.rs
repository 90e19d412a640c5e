//! Reads a batch's data out of the firmware's RAM, when its reply has not arrived.
//!
//! The batch may still be running. Nothing here may touch the pins or reset the target, since the wrong bytes that
//! followed would be taken for the panel's.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::Problem;
use lcdrig_wire::{KEEP_ALIVE_US, REPLY_BYTES, progress};
use probe_rs::probe::Probe;

use crate::rig::CHIP;
use crate::{Firmware, Remote, Target, interrupt};

/// Opens the same probe again, as often as it is called.
pub type Reopener = Arc<dyn Fn() -> Result<Probe, Problem> + Send + Sync>;

/// Time for a USB probe to come back, and for the firmware to give up on its host.
const WAIT: Duration = Duration::from_micros(2 * KEEP_ALIVE_US as u64);
/// The firmware may still be checking a request that has arrived.
const TIME_TO_START: Duration = Duration::from_millis(300);
const PAUSE: Duration = Duration::from_millis(100);
/// Memory has no checksum, and the link has just failed, so a content counts only once it has been read this often.
const AGREEING_READS: usize = 3;
const MOST_READS: usize = 20;

#[derive(Default)]
pub struct Salvaged {
    pub data: Vec<u8>,
    /// Every operation was carried out, so the data is whole.
    pub is_finished: bool,
}

/// `batches` counts those that were started on this link. The result is empty if the target cannot be reached, or has
/// restarted, or never got the last of them.
pub fn salvage(remote: &mut Remote, reopen: &Reopener, batches: u32) -> Salvaged {
    if let Ok(salvaged) = remote.call(move |target| read(target, batches, Instant::now())) {
        return salvaged;
    }
    let deadline = Instant::now() + WAIT;
    while Instant::now() < deadline && !interrupt::is_set() {
        let (sender, receiver) = mpsc::channel();
        let reopen = reopen.clone();
        // On a thread of its own, since this probe may hang too.
        thread::spawn(move || {
            let _ = sender.send(reopen_and_read(&reopen, batches, deadline));
        });
        match receiver.recv_timeout(WAIT + remote.patience) {
            Ok(Ok(salvaged)) => return salvaged,
            Ok(Err(_)) => thread::sleep(PAUSE),
            Err(_) => break,
        }
    }
    Salvaged::default()
}

fn reopen_and_read(
    reopen: &Reopener,
    batches: u32,
    deadline: Instant,
) -> Result<Salvaged, Problem> {
    // With no fixture stated, attaching leaves the pins alone.
    let mut target = Target::attach(reopen()?, CHIP, Firmware::shipped(), false)?;
    read(&mut target, batches, deadline)
}

/// Waits for the batch's end until the deadline, and then takes what there is.
fn read(target: &mut Target, batches: u32, deadline: Instant) -> Result<Salvaged, Problem> {
    let place = Firmware::shipped()
        .progress
        .expect("the shipped image notes its progress");
    let latest_start = Instant::now() + TIME_TO_START;
    loop {
        let bytes = read_until_agreed(target, place, 4 * progress::WORDS)?;
        let words: Vec<u32> = bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word))
            .collect();
        let length = words[progress::LENGTH] as usize;
        if words[progress::BATCHES] != batches || length > REPLY_BYTES {
            if Instant::now() >= latest_start {
                return Ok(Salvaged::default());
            }
        } else if words[progress::STATE] != progress::RUNNING || Instant::now() >= deadline {
            let data = read_until_agreed(target, words[progress::ADDRESS].into(), length)?;
            return Ok(Salvaged {
                data,
                is_finished: words[progress::STATE] == progress::FINISHED,
            });
        }
        thread::sleep(PAUSE);
    }
}

fn read_until_agreed(target: &mut Target, address: u64, length: usize) -> Result<Vec<u8>, Problem> {
    if length == 0 {
        return Ok(Vec::new());
    }
    let mut earlier = Vec::new();
    for _ in 0..MOST_READS {
        let bytes = target.read_memory(address, length)?;
        if earlier.iter().filter(|&other| *other == bytes).count() + 1 == AGREEING_READS {
            return Ok(bytes);
        }
        earlier.push(bytes);
    }
    Err(Problem::rig(
        "the target's memory reads differently each time",
        "shorten the SWD wires",
    ))
}
