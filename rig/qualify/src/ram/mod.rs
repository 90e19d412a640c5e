//! The RAM: its size, March C-, a different byte in each cell, and retention.

mod diagnose;
mod march;

use std::collections::BTreeMap;

use lcdrig_core::Time;
use lcdrig_core::controllers::ks0108;
use lcdrig_wire::Background;

use crate::own_timing;
use crate::probe::{Probe, Result, fault};
use march::{Element, Marcher, Pass};

/// What the stage has found. It outlives a try that the rig spoils, so that no failure is retried into a pass.
#[derive(Default)]
pub struct Ram {
    pub bytes: Option<usize>,
    /// The bits that have read wrongly at each address.
    pub wrong: BTreeMap<usize, u8>,
}

const MARCH_C_MINUS: [Element; 6] = [
    Element::write(0x00),
    Element::turn(0x00, false),
    Element::turn(0xFF, false),
    Element::turn(0x00, true),
    Element::turn(0xFF, true),
    Element::read(0x00),
];

const FILL_AND_CHECK: [Element; 2] = [Element::write(0x00), Element::read(0x00)];
const KS0108_BYTES: usize = 2 * ks0108::RAM_BYTES;

/// Whether a cell is distinct from cell 0, for each of these address bits. Both levels of a whole byte have to be wrong
/// before a bit is blamed, so that one bad cell does not pass for a missing address line.
fn distinct(probe: &mut Probe, chip: usize, bits: std::ops::Range<u32>) -> Result<Vec<(u32, bool)>> {
    let (mut driver, mut reads, base) = (probe.driver(&probe.gentle())?, Vec::new(), chip * 512);
    for (bit, byte) in bits.clone().flat_map(|bit| [(bit, 0x00), (bit, 0xFF)]) {
        driver.store(base + (1 << bit), &[byte]);
        driver.store(base, &[!byte]);
        reads.push((driver.fetch(base + (1 << bit), &[byte])?.start, byte));
    }
    let data = probe.run(driver)?;
    let holds = |pair: &[(usize, u8)]| pair.iter().all(|&(place, byte)| (data[place] ^ byte).count_ones() <= 2);
    Ok(bits.zip(reads.chunks(2).map(holds)).collect())
}

/// Beyond its end, a T6963C's RAM repeats or holds nothing.
fn size(probe: &mut Probe) -> Result<usize> {
    let bits = if probe.is_ks0108() { 9 } else { 16 };
    for chip in probe.chips() {
        let distinct = distinct(probe, chip, 0..bits)?;
        let top = distinct.iter().rev().find(|(_, is_distinct)| *is_distinct).map_or(0, |(bit, _)| bit + 1);
        let least =
            if probe.is_ks0108() { 9 } else { probe.context.plan.least_ram_bytes.max(2).next_power_of_two().ilog2() };
        match distinct.iter().find(|&&(bit, is_distinct)| !is_distinct && bit < top.max(least)) {
            _ if top == 0 => {
                return fault(
                    "ram",
                    "",
                    format!("{} holds nothing that is written to it", probe.chip_name(chip)),
                    crate::probe::RESEAT,
                );
            }
            Some(&(bit, _)) if bit >= top && !probe.is_ks0108() => {
                let message = format!(
                    "address bit {bit} does nothing: the RAM has {} bytes, and the plan asks for {}",
                    1 << top,
                    probe.context.plan.least_ram_bytes
                );
                return fault(
                    "address-alias",
                    bit,
                    message,
                    "If known-good units have this size too, set `least_ram_bytes` in the plan.",
                );
            }
            Some(&(bit, _)) => {
                let name = if probe.is_ks0108() {
                    format!(" ({} bit {})", if bit < 6 { "column" } else { "page" }, bit % 6)
                } else {
                    String::new()
                };
                let message = format!(
                    "address bit {bit}{name} of {} is stuck, so cells share their storage",
                    probe.chip_name(chip)
                );
                return fault("address-alias", bit, message, crate::probe::REJECT);
            }
            None if !probe.is_ks0108() => return Ok(1 << top),
            None => {}
        }
    }
    Ok(KS0108_BYTES)
}

impl Ram {
    pub fn test(&mut self, probe: &mut Probe) -> Result<String> {
        // A KS0108's size is known. The march finds a dead address line, and `size` then names it.
        let (plan, bytes) = (&probe.context.plan, if probe.is_ks0108() { KS0108_BYTES } else { size(probe)? });
        self.bytes = Some(bytes);
        let marcher = Marcher { timing: own_timing::brisk(probe)?, bytes };
        let pass = |byte, is_addressed, elements, pause| Pass {
            background: Background { byte, is_addressed },
            elements,
            pause,
        };
        let marches = plan.backgrounds.iter().map(|&byte| pass(byte, false, &MARCH_C_MINUS[..], Time::ZERO));
        let held = [0x00, 0xFF].map(|byte| pass(byte, true, &FILL_AND_CHECK[..], plan.retention));
        // Three passes fit one batch, which spares the probe's round trips.
        for passes in marches.chain(held).collect::<Vec<_>>().chunks(3) {
            marcher.run(probe, passes, &mut self.wrong)?;
            if !self.wrong.is_empty() {
                if probe.is_ks0108() {
                    size(probe)?;
                }
                return diagnose::explain(probe, bytes, &self.wrong);
            }
        }
        let backgrounds: Vec<_> = plan.backgrounds.iter().map(|byte| format!("{byte:02X}")).collect();
        Ok(format!(
            "{bytes} bytes: March C- on {}, and both levels held for {}",
            backgrounds.join(", "),
            plan.retention
        ))
    }
}
