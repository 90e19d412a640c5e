//! Qualifies one unit on any bench, and names what is wrong with it. It knows only what the bus tells it.
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod contact;
mod corner;
mod exercise;
mod measure;
mod own_timing;
mod plan;
mod probe;
mod qualifier;
mod ram;
mod reading;
pub mod shmoo;

pub use measure::{Quantity, quantities};
pub use plan::{BUILT_IN, Plan};
pub use qualifier::{Context, Identity, Qualifier, Step};
pub use reading::Reading;
