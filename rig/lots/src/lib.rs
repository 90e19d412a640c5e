//! Lots: sampling plans, the ledger of everything that happens to a lot, and the decision that is computed from it.
//! `docs/lots.md` states the rules.
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod admission;
mod correction;
mod decision;
mod entry;
mod evidence;
pub mod export;
pub mod history;
mod ledger;
mod lot;
pub mod names;
pub mod picks;
pub mod quality_plan;
mod report;
mod risk;
pub mod sampling;
mod statistics;
mod store;
pub mod switching;
mod units;
pub mod worklist;

pub use admission::Question;
pub use correction::{Amendment, Change, Correction, Proposal, Signatures};
pub use decision::{ClassDecision, Decision, Disposition};
pub use entry::{Entry, Progress, Remark, Request, Summary};
pub use ledger::Dated;
pub use lot::{ClassPlan, Closing, Draw, Lot};
pub use report::{LotReport, Outline};
pub use statistics::Parameter;
pub use store::{Merged, StationState, Store, Verification};
pub use units::{Need, Unit};
