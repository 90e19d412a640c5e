//! The RP2040's watchdog, as far as both the firmware and the host touch it.
//!
//! It runs only while the panel is on. Each byte that the firmware takes from the host feeds it, so a silent host is
//! noticed first, and the watchdog is left with a processor that has hung.

use crate::KEEP_ALIVE_US;

pub const PERIOD_US: u32 = KEEP_ALIVE_US + 1_000_000;

/// The address of CTRL.
pub const CONTROL: u32 = 0x4005_8000;
/// CTRL's value after power-on.
pub const STOPPED: u32 = 0x0700_0000;

/// The address of SCRATCH3, which outlasts the watchdog's reset. It holds one of the values below, or zero.
pub const NOTE: u32 = 0x4005_8018;
/// The rig's firmware has started the watchdog.
pub const WATCHING: u32 = u32::from_be_bytes(*b"LCDw");
/// The watchdog has reset the chip, and the firmware stands still with its RAM as it was.
pub const HUNG: u32 = u32::from_be_bytes(*b"LCDh");
