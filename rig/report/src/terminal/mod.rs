//! Reports as text with ANSI colours. Whoever prints them drops the colours where they are not wanted.

mod check;
mod parts;
mod table;

pub use check::check;
pub use parts::{banner, difference, findings, glass};
pub use table::Table;
