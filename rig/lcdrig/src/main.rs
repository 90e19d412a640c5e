//! The command-line tool.

use std::process::ExitCode;

fn main() -> ExitCode {
    lcdrig::main(std::env::args_os())
}
