//! Following a capture's transactions through a controller's model.

use super::{Byte, Picture, SettingList};
use crate::Time;
use crate::analysis::{Tally, Transaction};

/// A controller's state as far as the transactions seen so far settle it. It applies the rules that need that state.
pub trait Replay: Send {
    /// The RAM address that a transaction is about to write, if it writes and that is known. It is below 65,536.
    fn target(&self, transaction: &Transaction) -> Option<usize>;

    /// The byte at an address that `target` gave.
    fn stored(&self, address: usize) -> Byte;

    fn take(&mut self, transaction: &Transaction, tally: &mut Tally) -> Effect;

    /// The last transaction in the datasheet's words.
    fn describe_last(&self) -> String;

    /// The reset line fell or rose.
    fn reset(&mut self, now: Time);

    /// Takes the level of the font select line, on a bus that has one.
    fn set_font_select(&mut self, _is_high: bool) {}

    /// Applies the rules that are judged once, on the state at the end of a capture.
    fn finish(&self, tally: &mut Tally);

    fn settings(&self) -> SettingList;

    fn picture(&self) -> Picture;

    /// Whether a command depended on a state that the capture does not show, so that a wrong picture proves nothing.
    fn has_lost_track(&self) -> bool {
        false
    }

    /// Settings that the picture takes at their reset values, because the driver has initialised the chip in full with
    /// no reset. They are named, and unlike the picture's `assumed` they leave a golden's verdict standing.
    fn presumed(&self) -> Vec<&'static str> {
        Vec::new()
    }
}

/// What a transaction has done, as far as the analysis needs to know.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effect {
    /// It is a command that drivers send as they bring a panel up, and seldom afterwards.
    pub is_initialisation: bool,
    pub is_ram_write: bool,
    /// For a command that changes how the RAM is shown, a number that is the same for all values of its setting.
    pub view_setting: Option<u8>,
    /// For anything but a status read.
    pub work: Work,
    /// For a status read whose flags are known.
    pub readiness: Option<Readiness>,
}

/// How long an access keeps a chip busy, in periods of its clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// An unpolled access that comes sooner, at the fastest clock, is an error.
    pub shortest: u16,
    /// One that comes sooner than this, at the assumed clock, draws a warning.
    pub longest: u16,
    /// The datasheet limits it, so the row for the busy time covers it.
    pub is_timed: bool,
    /// The replay judges unpolled accesses itself. Polls are still followed.
    pub is_judged_by_replay: bool,
}

/// What a status byte says.
#[derive(Clone, Copy, Debug)]
pub struct Readiness {
    pub is_ready: bool,
    /// The chip says that its reset has not finished, so it takes no access, whatever its busy flag.
    pub is_resetting: bool,
    /// The bits of the status that say whether it is ready.
    pub flags: u8,
}
