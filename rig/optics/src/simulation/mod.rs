//! A glass with flaws, and a camera that looks at it. Nothing here is shared with the code that judges its photos.

mod camera;
pub mod campaign;
mod glass;

pub use camera::{Camera, Mishap};
pub use glass::{FLAW_NAMES, Flaw, Glass};
