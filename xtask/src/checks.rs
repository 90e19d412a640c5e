//! `cargo xtask test`, `lint` and `examples`

use std::ffi::OsString;

use crate::shell::{self, Result, cargo, root};
use crate::toolchain::{self, Cross};
use crate::tools;

const CROSS_WORKSPACES: [&str; 3] = ["target-fw", "agent-c", "rig/agent/examples/rust"];

/// Builds the example firmware, in Rust and in C.
pub fn examples() -> Result {
    tools::install_packages(&["arm-none-eabi-gcc"])?;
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

pub fn test(filters: &[OsString]) -> Result {
    tools::install_packages(&["sigrok-cli", "chromedriver", "arm-none-eabi-gcc", "python3"])?;
    tools::labgrid()?;
    examples()?;
    let arguments = ["test", "--workspace", "--locked", "--no-fail-fast", "--"].map(OsString::from);
    cargo(arguments.iter().chain(filters)).dir(root()).run()?;
    Ok(())
}

pub fn lint() -> Result {
    let cross = Cross::set_up()?;
    for workspace in [".", "rig/capture/fuzz"]
        .into_iter()
        .chain(CROSS_WORKSPACES)
    {
        cargo(["fmt", "--all", "--check"])
            .dir(root().join(workspace))
            .run()?;
    }
    for workspace in [".", "rig/capture/fuzz"] {
        let clippy = cargo([
            "clippy",
            "--workspace",
            "--all-targets",
            "--locked",
            "--",
            "-D",
            "warnings",
        ]);
        clippy
            .dir(root().join(workspace))
            .env("CARGO_TARGET_DIR", root().join("target"))
            .run()?;
    }
    for workspace in CROSS_WORKSPACES.iter() {
        cross.cargo(&root().join(workspace), "clippy", &["--", "-D", "warnings"])?;
    }
    duct::cmd!(
        tools::actionlint()?,
        shell::root().join("docs/ci/github-nightly.yml")
    )
    .run()?;
    Ok(())
}
