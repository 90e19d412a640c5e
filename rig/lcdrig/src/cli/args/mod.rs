//! The groups of flags that several verbs share.

mod capture;
mod policy;

pub use capture::{CaptureArgs, FileArgs};
pub use policy::PolicyArgs;
