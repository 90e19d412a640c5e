//! A bench, real or virtual. The two differ only in how the probe and the analyser are opened.

mod analyser;
mod config;
mod faults;
pub mod file;
mod lock;
mod rig;
mod session;

pub use analyser::{Analyser, Armed};
pub use config::{Config, FILE_NAME};
pub use faults::Injected;
pub use lock::Lock;
pub use rig::Rig;
pub use session::Session;
