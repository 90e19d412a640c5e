//! The controllers with the engines, on a bench that needs no emulator.

mod bench;
mod broken_off;
mod decoders;
mod shipped;
mod specs;
mod switched_off;
