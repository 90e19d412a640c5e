//! Words in the firmware's RAM that say how far its last batch got.
//!
//! A reply is sent once, at the end of its batch. If it never arrives, the host reads these words through the probe,
//! and then the reply's data where it lies, so that a wrong byte is not lost with the reply.

/// The name of the array of words in the firmware's ELF file.
pub const SYMBOL: &str = "LCDRIG_PROGRESS";
pub const WORDS: usize = 4;

// The places in the array. Whoever reads them in this order never gets a length that is older than the state.

/// How many batches have been started since the firmware was.
pub const BATCHES: usize = 0;
pub const STATE: usize = 1;
/// Of the reply's data so far.
pub const LENGTH: usize = 2;
pub const ADDRESS: usize = 3;

// The states.

pub const RUNNING: u32 = 0;
/// Every operation was carried out.
pub const FINISHED: u32 = 1;
/// The batch ended early, or the firmware crashed.
pub const CUT_SHORT: u32 = 2;
