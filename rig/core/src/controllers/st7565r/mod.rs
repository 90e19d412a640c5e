//! The ST7565R on its write-only serial bus. Pages are those of the Sitronix datasheet, version 1.5.

mod command;
mod decoder;
mod framing;
mod model;
mod partial_byte;
mod replay;

pub use command::{Command, Register};
pub(crate) use decoder::{Decoder, roles};
pub(crate) use framing::{is_first_clock_ours, leading_bits, starts_at_rest};
pub use model::{COLUMNS, Chip, RAM_BYTES};
pub use replay::{Meaning, Replay};
