//! The KS0108 (HD61202): two chips of 64x64 dots on a 6800-style bus. Pages are the Samsung KS0108B datasheet's.

mod decoder;
mod instruction;
mod model;
mod replay;

pub(crate) use decoder::{Decoder, roles};
pub use instruction::{BUSY, DISPLAY_OFF, IN_RESET, Instruction, UNUSED_STATUS};
pub use model::{COLUMNS, Chip, PAGES, RAM_BYTES, picture};
pub use replay::{Meaning, Replay};

/// The longest busy time in periods of fCLK; the shortest is one (page 12).
pub const BUSY_CLOCKS: i64 = 3;
