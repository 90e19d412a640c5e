//! Results as text for a terminal.

pub mod compare;
pub mod lot;
pub mod unit;
