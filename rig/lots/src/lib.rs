//! Lots: sampling plans, the store of unit records, and the decision. `docs/lots.md` states the rules.
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod decision;
pub mod export;
mod lot;
pub mod sampling;
mod statistics;
mod store;
pub mod switching;
mod units;
pub mod worklist;

pub use decision::{ClassDecision, Decision, LotReport};
pub use lot::{ClassPlan, Closing, Draw, Entry, Lot, Request, Summary};
pub use statistics::Parameter;
pub use store::{Merged, Store};
pub use units::Unit;
