//! Logic-analyser captures as streams of edges: from files, and live from sigrok-cli. `docs/captures.md` lists the
//! formats and limits.
//!
//! This crate serves lcdrig's own crates and may change in any release.

mod capture;
mod channels;
mod formats;
mod frame_marks;
mod grid;
mod input;
mod limits;
mod samples;
pub mod sigrok;
mod sink;
mod sr_writer;

pub use capture::{Capture, Options, Summary};
pub use channels::{Channel, Lane, Wiring};
pub use samples::Sampler;
pub use sr_writer::SrWriter;
