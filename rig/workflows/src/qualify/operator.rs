//! Whoever works the bench, and what they are asked about a unit.

use lcdrig_core::Problem;
use lcdrig_qualify::{Quantity, Reading};
use lcdrig_record::glass::NotInspected;
use lcdrig_record::unit::{Defect, Inspection};
use lcdrig_scenario::Pattern;

/// Puts a pattern on the glass.
pub type Show<'a> = &'a mut dyn FnMut(Pattern) -> Result<(), Problem>;

/// How far somebody has looked at the glass.
pub enum Inspected {
    /// Nobody was asked to.
    Not,
    /// Some pattern got no answer. What was seen until then stands.
    Partly(Inspection),
    /// The glass shows nothing at all, as if the unit were not seated.
    NothingShows(Inspection),
    Wholly(Inspection),
}

pub trait Operator {
    fn progress(&mut self, stage: &str, done: usize, all: usize);
    /// `None` if there is nobody to ask.
    fn measure(&mut self, quantity: &Quantity) -> Result<Option<Reading>, Problem>;
    /// Is told, before `inspect`, that a camera has dealt with every kind of defect but these.
    fn look_only_for(&mut self, _kinds: &[NotInspected]) {}
    fn inspect(&mut self, patterns: &[Pattern], show: Show) -> Result<Inspected, Problem>;
    /// One look at a unit that has failed before it could show the patterns. The panel is off.
    fn inspect_unpowered(&mut self) -> Inspected;
    /// An inspection that was made before the test.
    fn earlier_inspection(&self) -> Option<Inspection>;
    /// Is given the rig's own failures so far, before any wait that the program might not outlast.
    fn keep_failures(&mut self, failures: &[Defect]) -> Result<(), Problem>;
}
