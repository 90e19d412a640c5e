//! Qualifies one unit on any bench, and names what is wrong with it. It knows only what the bus tells it.
//!
//! A unit goes through the [`STAGES`] in their order. What they need of a controller is [`Tested`].
//!
//! This crate serves lcdrig's own crates and may change in any release.

pub mod contact;
mod corner;
mod duties;
mod exercise;
mod measure;
pub mod own_timing;
mod plan;

mod qualifier;
mod ram;
mod reading;
mod requirements;
pub mod shmoo;
mod stage;
mod supply;
mod tested;
pub mod unit;

pub use duties::Duties;
pub use measure::{Quantity, quantities};
pub use plan::{BUILT_IN, Plan};
pub use qualifier::{Context, Identity, Qualifier};
pub use ram::march::{Access, Element, Loop};
pub use reading::Reading;
pub use stage::{Results, STAGES, Stage};
pub use supply::{Programmable, SupplyCorner};
pub use tested::{Expectation, Tested};
