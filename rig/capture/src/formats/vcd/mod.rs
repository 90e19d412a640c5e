//! Value change dumps (IEEE 1364), from analysers and simulators.

mod body;
mod header;

use lcdrig_core::Problem;

use super::Opened;
use crate::input::{Blocks, Stream};

pub fn open(stream: Stream) -> Result<Opened, Problem> {
    let mut blocks = Blocks::new(stream);
    let mut header = header::read(&mut blocks)?;
    Ok(Opened {
        format: "VCD",
        channels: std::mem::take(&mut header.channels),
        rate: header.rate,
        read: Box::new(move |lanes, rate, sink| {
            body::read(blocks, &header, lanes, rate.is_none(), sink)
        }),
    })
}

#[inline]
fn is_space(byte: u8) -> bool {
    byte <= b' '
}

/// The next word from `at` on, which moves to its end. Empty at the end of the block.
#[inline]
fn word<'a>(block: &'a [u8], at: &mut usize) -> &'a [u8] {
    while block.get(*at).is_some_and(|&byte| is_space(byte)) {
        *at += 1;
    }
    let start = *at;
    while block.get(*at).is_some_and(|&byte| !is_space(byte)) {
        *at += 1;
    }
    &block[start..*at]
}
