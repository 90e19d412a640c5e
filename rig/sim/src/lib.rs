//! Simulated 128x64 LCD modules at pin level.

#[doc(hidden)]
pub mod fault;
#[doc(hidden)]
pub mod panel;
