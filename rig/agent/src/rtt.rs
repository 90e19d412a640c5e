//! An RTT control block with one channel each way. Atomics stand for memory that the probe reads and writes.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU8, AtomicU32};

const BYTES: u32 = 64;

#[repr(C)]
struct Channel {
    name: AtomicPtr<u8>,
    buffer: AtomicPtr<AtomicU8>,
    size: AtomicU32,
    written: AtomicU32,
    read: AtomicU32,
    flags: AtomicU32,
}

#[repr(C)]
struct Block {
    id: [AtomicU8; 16],
    counts: [AtomicU32; 2],
    /// Up, then down.
    channels: [Channel; 2],
    buffers: [[AtomicU8; BYTES as usize]; 2],
}

// SAFETY: the name is this crate's own, and every field is an atomic, for which zero is valid.
#[unsafe(no_mangle)]
static _LCDRIG_AGENT: Block = unsafe { core::mem::zeroed() };

/// The id is written last and backwards, so that the probe never finds half a block.
fn block() -> &'static Block {
    let block = &_LCDRIG_AGENT;
    if block.id[0].load(Relaxed) == 0 {
        for ((channel, buffer), count) in
            block.channels.iter().zip(&block.buffers).zip(&block.counts)
        {
            channel
                .name
                .store(c"lcdrig".as_ptr().cast_mut().cast(), Relaxed);
            channel.buffer.store(buffer.as_ptr().cast_mut(), Relaxed);
            channel.size.store(BYTES, Relaxed);
            count.store(1, Relaxed);
        }
        for (place, &byte) in block.id.iter().zip(b"SEGGER RTT").rev() {
            place.store(byte, Release);
        }
    }
    block
}

pub fn receive() -> Option<u8> {
    let channel = &block().channels[1];
    let buffer = &block().buffers[1];
    let read = channel.read.load(Relaxed) % BYTES;
    let byte =
        (channel.written.load(Acquire) != read).then(|| buffer[read as usize].load(Relaxed))?;
    channel.read.store((read + 1) % BYTES, Release);
    Some(byte)
}

/// Waits while the buffer is full.
pub fn send(byte: u8) {
    let channel = &block().channels[0];
    let buffer = &block().buffers[0];
    let written = channel.written.load(Relaxed) % BYTES;
    while channel.read.load(Acquire) == (written + 1) % BYTES {}
    buffer[written as usize].store(byte, Relaxed);
    channel.written.store((written + 1) % BYTES, Release);
}
