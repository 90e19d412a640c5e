//! The checker and the simulated part on traffic that the tests make themselves, from the datasheet's figures.

mod parallel;
mod pictures;
#[cfg(feature = "rig")]
mod rig;
mod rules;
mod serial;
mod traffic;
