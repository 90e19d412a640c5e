//! What the host and the firmware share: the messages, the bus operations and their executor, and the PIO programs.
//!
//! This crate serves lcdrig's own crates and may change in any release.

#![cfg_attr(not(any(test, feature = "host")), no_std)]

mod executor;
pub mod frame;
#[cfg(feature = "host")]
pub mod host;
mod march;
mod message;
mod op;
pub mod pins;
pub mod programs;
pub mod progress;
mod shape;
pub mod watchdog;

pub use executor::{Executor, Hardware};
pub use march::{Background, March, Miss, Step};
pub use message::{
    BATCH_BYTES, Ending, FRAME_BYTES, KEEP_ALIVE_US, PROTOCOL, REPLY_BYTES, Reply, Report, Request,
};
pub use op::{Op, PioBus, Port, Ready, ops};
pub use shape::{CLOCK_NS, Cycle, Parallel, Serial, Shape, Window};
