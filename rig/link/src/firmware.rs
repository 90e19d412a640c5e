//! An ELF file for the target.

use std::borrow::Cow;

use lcdrig_core::Problem;
use probe_rs::rtt::find_rtt_control_block_in_raw_file;

#[derive(Clone)]
pub struct Firmware {
    pub name: String,
    pub elf: Cow<'static, [u8]>,
    /// Found by its symbol, since a scan takes seconds and finds mirrors.
    pub(crate) rtt_block: Option<u64>,
}

impl Firmware {
    /// The rig's own image.
    pub fn shipped() -> Self {
        let name = concat!("lcdrig-firmware ", env!("CARGO_PKG_VERSION"));
        Self::new(name, include_bytes!("../firmware/lcdrig-firmware.elf").into())
            .expect("the shipped image is an ELF file")
    }

    pub fn new(name: &str, elf: Cow<'static, [u8]>) -> Result<Self, Problem> {
        let no_elf = |error| {
            Problem::input(
                format!("{name} is no ELF file: {error}"),
                "give the linker's output, not a .bin, .hex or .uf2",
            )
        };
        Ok(Self { name: name.into(), rtt_block: find_rtt_control_block_in_raw_file(&elf).map_err(no_elf)?, elf })
    }

    pub fn has_rtt(&self) -> bool {
        self.rtt_block.is_some()
    }
}
