//! The `lcdrig` program, which hands its arguments to the command line in the library.

use std::process::ExitCode;

fn main() -> ExitCode {
    lcdrig::main(std::env::args_os())
}
