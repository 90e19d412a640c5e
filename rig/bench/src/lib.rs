//! A bench: its file, its lock, and a session with its probe and its analyser.
//!
//! Only the code that opens a bench knows whether it is real or virtual. Whatever differs afterwards is behind
//! [`Backend`] and [`Analyser`].
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod analyser;
mod backend;
pub mod camera;
mod config;
mod faults;
pub mod file;
pub mod input;
mod instruments;
mod lock;
mod rig;
mod sampling;
mod session;

pub use analyser::{Acquisition, Analyser, WiredAnalyser};
pub use backend::{Backend, Observation, Pace};
pub use config::{Config, FILE_NAME};
pub use faults::Injected;
pub use instruments::{Meter, Metered, Supply};
pub use lock::Lock;
pub use rig::Rig;
pub use session::Session;
