//! The groups of flags that several verbs share.

mod bench;
mod capture;
mod outputs;
mod policy;
mod unit;

pub use bench::BenchArgs;
pub use capture::{CaptureArgs, FileArgs};
pub use outputs::OutputArgs;
pub use policy::{PolicyArgs, row_named};
pub use unit::UnitArgs;
