//! The T6963C: text and graphics from external RAM, on an 8080-style bus. Pages are the Toshiba datasheet's.

mod command;
mod decoder;
mod font;
mod model;
mod replay;
mod screen;

pub use command::{Auto, Command, Step};
pub(crate) use decoder::{Decoder, roles};
pub use model::{ADDRESSES, Chip};
pub use replay::{Meaning, Replay};

/// The chip takes one byte in this many clocks (page 5).
pub const DATA_CLOCKS: i64 = 16;
/// The commands that have a fixed time take this many (Densitron's application notes, table 8.0).
pub const COMMAND_CLOCKS: i64 = 32;

/// Status bits (page 9).
pub mod status {
    /// STA0 and STA1, which count only together.
    pub const READY: u8 = 0x03;
    pub const AUTO_READ_READY: u8 = 0x04;
    pub const AUTO_WRITE_READY: u8 = 0x08;
    pub const RUNNING: u8 = 0x20;
    pub const PEEK_ERROR: u8 = 0x40;
    pub const BLINK_VISIBLE: u8 = 0x80;
}
