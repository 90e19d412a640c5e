//! What the stages need of a controller whose RAM can be read.

use std::ops::Range;

use lcdrig_core::Problem;
use lcdrig_scenario::driver::Driver;
use lcdrig_wire::Background;

use crate::unit::{self, UnitUnderTest};
use crate::{Element, Loop};

/// A module's addresses count through its first chip, and then through the next.
pub trait Tested: Sync {
    /// The bytes in each chip's RAM, which are a power of two. `None` where the RAM is the module's choice, and its
    /// size has to be measured.
    fn chip_bytes(&self) -> Option<usize>;

    /// The bytes of a single chip's smaller RAMs, whose addresses follow those of `chip_bytes`.
    fn further_bytes(&self) -> usize {
        0
    }

    /// The bytes that share one of the chip's own addresses. A good unit is only given whole words.
    fn word_bytes(&self) -> usize {
        1
    }

    /// An address within a chip, in the datasheet's terms.
    fn place(&self, address: usize) -> String;

    /// What an address bit is in the datasheet's terms, if it has a name there.
    fn address_bit_name(&self, _bit: u32) -> Option<String> {
        None
    }

    /// Shows that the module is there, and that its control lines, its status and its reset work. It must not poll or
    /// trust an instruction before that has been shown to work.
    fn test_contact(&self, unit: &mut UnitUnderTest) -> unit::Result<()>;

    /// Adds one element of a march over this many bytes to the driver's script, and gives its loops in their order.
    fn march(
        &self,
        driver: &mut Driver,
        element: Element,
        background: Background,
        bytes: usize,
    ) -> Vec<Loop>;

    /// A command that takes the longest limited busy time, and changes nothing in the RAM.
    fn harmless_command(&self) -> u8;

    /// The bits of the status that do not change by themselves.
    fn steady_status(&self) -> u8 {
        0xFF
    }

    /// Adds a reset to the driver's script, and reads that show whether it has worked. It is needed only if the timing
    /// table has a row for the reset pulse.
    fn try_reset(&self, _driver: &mut Driver) -> Result<Vec<Expectation>, Problem> {
        Ok(Vec::new())
    }
}

/// Bytes of a reply, and what the bits of `mask` in them have to be.
pub struct Expectation {
    pub places: Range<usize>,
    pub bytes: Vec<u8>,
    pub mask: u8,
}

impl Expectation {
    pub(crate) fn is_met_by(&self, reply: &[u8]) -> bool {
        reply[self.places.clone()]
            .iter()
            .map(|byte| byte & self.mask)
            .eq(self.bytes.iter().copied())
    }
}
