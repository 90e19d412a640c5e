//! The ST7565R on its write-only serial bus. Pages are those of the Sitronix datasheet, version 1.5.

mod command;
mod decoder;
mod framing;
mod model;
mod replay;

pub use command::{Command, Register};
pub(crate) use decoder::Decoder;
pub(crate) use framing::leading_bits;
pub use model::{COLUMNS, Chip, RAM_BYTES};
pub use replay::{Meaning, Replay};
