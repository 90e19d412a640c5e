//! Every opcode, on this interpreter and on rp2040-emu's, which was written by others.

use lcdrig_fixture::Fixture;
use lcdrig_panel::{Panel, Part};
use rp2040_emu::CortexM0Plus;

use super::super::peripherals::Peripherals;
use super::{Memory, PC, SP, run};

const RAM: u32 = 0x2000_0000;
/// Every address that the test's registers can make lies in this much of the RAM, or outside it.
const REACH: usize = 0x1000;
const EXTREMES: [u32; 8] = [
    0,
    1,
    31,
    32,
    0x7FFF_FFFF,
    0x8000_0000,
    0xFFFF_FFF9,
    u32::MAX,
];

fn memory() -> Memory {
    let spec = lcdrig_controllers::shipped_spec("YM12864J").unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let mut memory = Memory::new(Peripherals::new(
        Fixture::new(Panel::new(
            &spec,
            Part::typical(lcdrig_controllers::simulated(&spec), &spec, 0),
            &[],
        )),
        true,
    ));
    memory.ram[..REACH].fill_with(|| random.u8(..));
    memory
}

#[test]
fn whatever_it_takes_on_ends_as_in_the_other_interpreter() {
    let mut ours = (CortexM0Plus::new(), memory());
    let mut theirs = (CortexM0Plus::new(), memory());
    let mut random = fastrand::Rng::with_seed(2);
    let mut taken = vec![false; 1 << 16];
    for opcode in (0..=u16::MAX).flat_map(|opcode| [opcode; 12]) {
        let mut r: [u32; 16] = std::array::from_fn(|_| match random.u8(..6) {
            0 => EXTREMES[random.usize(..EXTREMES.len())],
            1 => random.u32(0x6000_0000..0xC000_0000),
            2 => random.u32(..0x100) * 4,
            3 => RAM + random.u32(..0x800),
            _ => RAM + random.u32(..0x200) * 4,
        });
        r[SP] = RAM + random.u32(0x10..0x200) * 4;
        r[PC] = RAM + random.u32(..0x400) * 2;
        let status = random.u32(..16) << 28 | 1 << 24;
        let second = random.u16(..) | (random.u16(..2) * 0xF800);
        for (cpu, memory) in [&mut ours, &mut theirs] {
            cpu.regs.r = r;
            cpu.regs.xpsr = status;
            memory.peripherals.has_side_effect = false;
            let code = u32::from(opcode) | u32::from(second) << 16;
            memory.ram[(r[PC] - RAM) as usize..][..4].copy_from_slice(&code.to_le_bytes());
        }
        ours.1.peripherals.clock = 0;
        if run(&mut ours.0.regs, &mut ours.1, 1, u32::MAX).is_some() {
            theirs.0.invalidate_decode_cache_entries(&[r[PC]]);
            assert_eq!(
                ours.1.peripherals.clock,
                u64::from(theirs.0.step(&mut theirs.1)),
                "{opcode:04X}"
            );
            taken[usize::from(opcode)] = true;
        }
        let [ours, theirs] = [&ours, &theirs].map(|(cpu, memory)| {
            (
                cpu.regs.r,
                cpu.regs.xpsr,
                memory.peripherals.has_side_effect,
                &memory.ram[..REACH],
            )
        });
        assert!(
            ours == theirs,
            "{opcode:04X} {second:04X} with {r:08X?}: {:08X?}, {:08X?}",
            ours.0,
            theirs.0
        );
    }
    assert!(taken.iter().filter(|&&is_taken| is_taken).count() > 48_000);
}
