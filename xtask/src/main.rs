//! The project's tasks. Any other verb goes to the rig itself.

mod bench;
mod firmware;
mod shell;

use std::process::ExitCode;

fn main() -> ExitCode {
    lcdrig::main(std::env::args_os())
}
