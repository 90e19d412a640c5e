//! Terminal, JUnit, Markdown and HTML reports drawn from lcdrig's records.

pub mod terminal;
