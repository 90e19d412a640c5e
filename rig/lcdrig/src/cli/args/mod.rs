//! The groups of flags that several verbs share.

mod bench;
mod capture;
mod guest;
mod outputs;
mod policy;
mod store;
mod unit;

pub use bench::BenchArgs;
pub use capture::{CaptureArgs, FileArgs};
pub use guest::GuestArgs;
pub use outputs::OutputArgs;
pub use policy::{PolicyArgs, row_named};
pub use store::StoreArgs;
pub use unit::UnitArgs;
