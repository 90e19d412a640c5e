//! A stand-in for the boot ROM: its documented table (RP2040 datasheet, 2.8.3), with the routines done by the host.

use crc::{CRC_32_MPEG_2, Crc};
use rp2040_emu::core::CoreBus;

use super::Chip;
use crate::RigFault;

const TABLE: u32 = 0x40;
const BOOT: u32 = 0x100;
pub const IDLE: u32 = 0x102;
const LOOKUP: u32 = 0x104;
const ERASE: u32 = 0x106;
const PROGRAM: u32 = 0x108;
const RETURN: u32 = 0x10A;
pub const END: u32 = 0x10C;
const ROUTINES: [(&[u8; 2], u32); 6] = [
    (b"IF", RETURN),
    (b"EX", RETURN),
    (b"RE", ERASE),
    (b"RP", PROGRAM),
    (b"FC", RETURN),
    (b"CX", RETURN),
];
const BRANCH_TO_SELF: u16 = 0xE7FE;

pub fn image() -> Vec<u8> {
    let mut rom = vec![0; 16 << 10];
    let mut put = |at: u32, bytes: &[u8]| rom[at as usize..][..bytes.len()].copy_from_slice(bytes);
    for (at, vector) in (0..)
        .step_by(4)
        .zip([0x2004_1F00, BOOT | 1, IDLE | 1, IDLE | 1])
    {
        put(at, &vector.to_le_bytes());
    }
    put(0x10, b"Mu\x01\x03");
    // probe-rs's flash algorithm walks the table itself; rp2040-hal calls the routine at 0x18.
    put(0x14, &(TABLE as u16).to_le_bytes());
    put(0x18, &(LOOKUP as u16 | 1).to_le_bytes());
    for (at, (code, routine)) in (TABLE..).step_by(4).zip(ROUTINES) {
        put(at, code);
        put(at + 2, &(routine as u16 | 1).to_le_bytes());
    }
    put(IDLE, &BRANCH_TO_SELF.to_le_bytes());
    rom
}

/// Runs the routine at `pc`, if there is one.
pub fn call(chip: &mut Chip, pc: u32) -> bool {
    let [r0, r1, r2, ..] = chip.cpu.regs.r;
    let mut next = chip.cpu.regs.lr() & !1;
    match pc {
        // boot2 is checked but not run: it would wait for ever on the emulator's SSI.
        BOOT if Crc::<u32>::new(&CRC_32_MPEG_2)
            .checksum(&chip.memory.flash[..252])
            .to_le_bytes()
            == chip.memory.flash[252..256] =>
        {
            chip.jump_through_vectors(0x1000_0100);
            next = chip.cpu.regs.pc();
        }
        BOOT => next = IDLE,
        LOOKUP => match ROUTINES
            .iter()
            .find(|(code, _)| **code == (r1 as u16).to_le_bytes())
        {
            Some((_, routine)) => chip.cpu.regs.r[0] = routine | 1,
            None => {
                chip.memory
                    .peripherals
                    .missing
                    .insert("the boot ROM's library (enable rp2040-hal's `disable-intrinsics`)");
                next = IDLE;
            }
        },
        ERASE => {
            let flash = chip.memory.flash.iter_mut();
            for byte in flash.skip(r0 as usize).take(r1 as usize) {
                *byte = 0xFF;
            }
        }
        PROGRAM => {
            let mut bytes: Vec<_> = (0..r2.min(1 << 20))
                .map(|index| chip.memory.read8(r1.wrapping_add(index)))
                .collect();
            if chip.faults.strikes(RigFault::FlashError) {
                bytes.reverse();
            }
            for (cell, byte) in chip.memory.flash.iter_mut().skip(r0 as usize).zip(bytes) {
                *cell &= byte;
            }
        }
        RETURN => {}
        _ => return false,
    }
    chip.memory.peripherals.has_side_effect = true;
    chip.cpu.regs.set_pc(next);
    true
}
