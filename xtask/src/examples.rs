//! `cargo xtask examples` builds the example firmware, which the manual and the tests both run.

use crate::shell::{Result, root};
use crate::toolchain::{self, Cross};
use crate::tools::{self, ARM_GCC};

/// Builds the example firmware, in Rust and in C.
pub fn build() -> Result {
    tools::install(&ARM_GCC)?;
    let cross = Cross::set_up()?;
    let folder = toolchain::built("");
    cross.cargo(&root().join("rig/agent/examples/rust"), "build", &[])?;
    cross.cargo(&root().join("agent-c"), "build", &[])?;
    // The C example borrows the rig's second-stage boot loader, which is the Pico's usual one.
    duct::cmd!(
        "arm-none-eabi-objcopy",
        "-O",
        "binary",
        "-j",
        ".boot2",
        root().join("rig/link/firmware/lcdrig-firmware.elf"),
        folder.join("boot2.bin")
    )
    .run()?;
    let flags = "-mcpu=cortex-m0plus -mthumb -O2 -ffreestanding -nostdlib -Wall -Wextra -Werror -Wl,--gc-sections,-z,noexecstack -o agent-c liblcdrig_agent.a";
    let paths = [
        ("", "rig/agent/examples/c/main.c"),
        ("", "rig/agent/examples/c/start.c"),
        ("-T", "rig/agent/examples/c/link.ld"),
        ("-I", "agent-c/include"),
    ];
    let paths = paths.map(|(flag, path)| format!("{flag}{}", root().join(path).display()));
    duct::cmd(
        "arm-none-eabi-gcc",
        paths.iter().map(String::as_str).chain(flags.split(' ')),
    )
    .dir(&folder)
    .run()?;
    eprintln!(
        "The examples are checkerboard, agent and agent-c in {}",
        folder.display()
    );
    Ok(())
}
