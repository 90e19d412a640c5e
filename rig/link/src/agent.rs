//! The conversation with the agent in a user's firmware. `lcdrig-agent` documents the protocol.

use std::thread;
use std::time::{Duration, Instant};

use lcdrig_core::{Image, Problem, Size};

use crate::{Remote, interrupt};

const CHANNEL: &str = "lcdrig";
const PROTOCOL: u8 = 1;
/// The only size that this version of the protocol has.
pub const FRAME: Size = Size {
    width: 128,
    height: 64,
};
const FRAME_BYTES: usize = FRAME.width * FRAME.height / 8;

pub enum Call<'a> {
    Hello,
    Init,
    Draw(&'a Image),
    Read,
}

pub enum Answer {
    Done,
    Picture(Image),
    /// The driver has no such function.
    Unsupported,
    /// The driver gave an error, or did not return.
    Failed(String),
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let (sum, weighted) = bytes.iter().fold((0_u8, 0_u8), |(sum, weighted), &byte| {
        (
            sum.wrapping_add(byte),
            weighted.wrapping_add(sum).wrapping_add(byte),
        )
    });
    bytes.extend([sum, weighted]);
    bytes
}

/// `idle` is called while the driver works, and says whether the firmware is still running.
pub fn call(
    remote: &mut Remote,
    call: Call,
    longest: Duration,
    mut idle: impl FnMut(&mut Remote) -> Result<bool, Problem>,
) -> Result<Answer, Problem> {
    let pack = |image: &Image, byte: usize| {
        (0..8).fold(0, |packed, bit| {
            packed << 1 | u8::from(image.is_dark(byte % 16 * 8 + bit, byte / 16))
        })
    };
    let (name, request) = match call {
        Call::Hello => ("poll", vec![b'H', PROTOCOL]),
        Call::Init => ("init", vec![b'I']),
        Call::Draw(image) => (
            "draw",
            [b'D']
                .into_iter()
                .chain((0..FRAME_BYTES).map(|byte| pack(image, byte)))
                .collect(),
        ),
        Call::Read => ("read", vec![b'R']),
    };
    let patience = remote.patience;
    let started = Instant::now();
    let mut reply = Vec::new();
    remote.call(move |target| target.write(CHANNEL, &with_checksum(request), patience))?;
    while reply.len()
        < if reply.first() == Some(&b'P') {
            FRAME_BYTES + 3
        } else {
            3
        }
    {
        if started.elapsed() > longest {
            return Ok(Answer::Failed(format!(
                "its {name} function has not returned in {longest:?}"
            )));
        }
        interrupt::check()?;
        if !idle(remote)? {
            return Ok(Answer::Failed(format!(
                "the firmware stops before its {name} function has returned"
            )));
        }
        thread::sleep(Duration::from_millis(1));
        reply.extend(remote.call(|target| target.read(Some(CHANNEL)))?);
    }
    match reply[0] {
        b'?' => Err(Problem::rig(
            "an RTT frame is corrupt",
            "shorten the SWD wires",
        )),
        _ if with_checksum(reply[..reply.len() - 2].into()) != reply => Err(Problem::rig(
            "an RTT frame is corrupt",
            "shorten the SWD wires",
        )),
        b'K' => Ok(Answer::Done),
        b'P' => Ok(Answer::Picture(Image::from_fn(FRAME, |x, y| {
            reply[1 + y * 16 + x / 8] << (x % 8) & 0x80 != 0
        }))),
        b'N' => Ok(Answer::Unsupported),
        b'E' => Ok(Answer::Failed(format!(
            "its {name} function gives an error"
        ))),
        _ => Err(Problem::input(
            "the firmware's agent is of another version",
            "build it with the lcdrig-agent of this lcdrig",
        )),
    }
}
