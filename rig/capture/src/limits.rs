//! Limits far above real use, beyond which a file is refused.

use lcdrig_core::{Problem, Time};

pub const CHANNELS: usize = 100_000;
pub const SAMPLE_BYTES: usize = 128;
pub const LINE_BYTES: usize = 1 << 20;
pub const HEADER_BYTES: u64 = 32 << 20;
pub const EXPANDED_BYTES: u64 = 16 << 30;
pub const TIME: Time = Time::from_ms(30 * 24 * 3_600_000);

pub fn beyond(what: &str) -> Problem {
    Problem::input(
        format!("{what}, which is beyond lcdrig's limit"),
        "check that this is the right file, or save a part of it",
    )
}

pub fn too_long() -> Problem {
    beyond("a time stamp lies more than 30 days from zero")
}

pub fn too_large() -> Problem {
    beyond("it expands to more than 16 GiB")
}

pub fn damaged(cause: impl std::fmt::Display) -> Problem {
    Problem::input(
        format!("it is damaged or cut short: {cause}"),
        "save or copy the capture again",
    )
}
