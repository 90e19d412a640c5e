//! One folder for each controller: its opcodes, its model, and the checks of its bus.

pub mod ks0108;
pub mod st7565r;
pub mod t6963c;
