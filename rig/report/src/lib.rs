//! Terminal, JUnit, Markdown and HTML reports drawn from lcdrig's records.
//!
//! This crate serves lcdrig's own crates and may change in any release.

pub mod terminal;
mod words;
