//! Plays the rig's programs on this block and on rp2040-emu's, which was written by others.

use lcdrig_wire::programs::{Layout, serial_patterns, window_patterns};
use lcdrig_wire::{Parallel, PioBus, Serial, Shape, Window};
use picoem_common::PioBlock;
use rstest::rstest;

use super::Pio;

/// A register write at a clock.
type Write = (u64, u32, u32);

fn writes(bus: PioBus, random: &mut fastrand::Rng) -> Vec<Write> {
    let layout = Layout::of(bus, lcdrig_wire::pins::Pinout::Narrow);
    let mut writes: Vec<Write> = (0..32)
        .map(|slot| {
            (
                0,
                0x48 + 4 * slot,
                layout.instructions[slot as usize].into(),
            )
        })
        .collect();
    for (base, machine) in (0xC8..).step_by(24).zip(layout.machines) {
        let values = [
            (4, machine.execctrl),
            (8, machine.shiftctrl),
            (20, 0),
            (16, machine.entry.into()),
            (20, machine.pinctrl),
        ];
        writes.extend(values.map(|(offset, value)| (0, base + offset, value)));
    }
    writes.push((0, 0, 0xF));
    for clock in [10, 1010, 2010] {
        let mut window = || Window {
            start: random.u16(..20),
            end: random.u16(22..60),
        };
        let one = window();
        let two = window();
        let three = window();
        let during = random.u16(..) & !0x100;
        let after = random.u16(..);
        let patterns =
            |machine: usize| window_patterns(layout.machines[machine].first_pin, during, after);
        let (shape, seconds) = if bus == PioBus::Serial {
            let (scl, si) = serial_patterns(during, after);
            let shape = Serial {
                first_fall: 5,
                low: 40,
                high: random.u16(25..40),
                first_bit: one,
                address: two,
                select: three,
            };
            (
                Shape::Serial(shape),
                vec![scl, si, patterns(2), patterns(3)],
            )
        } else {
            let shape = Parallel {
                strobe: one,
                address: two,
                data: three,
                sample: random.u16(..50),
                end: 70,
                drives_data: random.bool(),
            };
            (
                Shape::Parallel(shape),
                vec![patterns(0), patterns(1), patterns(2)],
            )
        };
        for (machine, word) in shape.words().into_iter().enumerate() {
            writes.extend(
                [word]
                    .iter()
                    .chain(seconds.get(machine))
                    .map(|&word| (clock, 0x10 + 4 * machine as u32, word)),
            );
        }
        if bus == PioBus::Serial {
            writes.push((clock + 9, 0x34, 0xF));
        }
    }
    writes
}

const FLAG_PINS: u32 = 20;

/// The other block never wakes from `wait 1 irq`, so each of its machines waits for a pin that shows its flag.
fn with_flags_as_pins(offset: u32, value: u32) -> u32 {
    match offset {
        0x48..0xC8 if value == 0x20D0 => 0x20A0 | FLAG_PINS,
        0xDC | 0xF4 | 0x10C if value != 0 => value | ((offset - 0xDC) / 24) << 15,
        // The serial bus has no conductor, which would sample from pin 0.
        0x124 if value != 0 && value >> 29 == 0 => value | 3 << 15,
        _ => value,
    }
}

fn take_flags(block: &mut PioBlock) -> u32 {
    let flags = block.read32(0x30);
    block.write32(0x30, flags, 0);
    flags
}

#[rstest]
fn both_blocks_move_the_pins_on_the_same_clocks(
    #[values(PioBus::Motorola6800, PioBus::Intel8080, PioBus::Serial)] bus: PioBus,
    #[values(false, true)] skips: bool,
) {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..20 {
        let writes = writes(bus, &mut random);
        let mut ours = Pio::new(skips);
        let mut theirs = PioBlock::new();
        let mut changes = 0;
        let mut flags = 0;
        for clock in 0..3000 {
            for &(_, offset, value) in writes.iter().filter(|write| write.0 == clock) {
                ours.write(offset, value, clock, &mut || 0);
                theirs.write32(offset, with_flags_as_pins(offset, value), 0);
            }
            let inputs = clock as u32;
            let before = ours.shared.outputs[0];
            flags |= take_flags(&mut theirs);
            theirs.step(inputs & 0xFF | flags << FLAG_PINS);
            flags = take_flags(&mut theirs);
            if ours.next == clock {
                ours.step(&mut || inputs);
            }
            // The other block's output latches start high, so the first cycle only sets them.
            let pins = if bus == PioBus::Serial {
                0x3F00
            } else {
                0xFFFF
            };
            if clock > 1000 {
                assert_eq!(
                    ours.shared.outputs[0] & pins,
                    theirs.pad_out & pins,
                    "at clock {clock}"
                );
                assert_eq!(
                    ours.shared.outputs[1] & 0xFF,
                    theirs.pad_oe & 0xFF,
                    "at clock {clock}"
                );
                changes += u32::from(before != ours.shared.outputs[0]);
            }
        }
        assert!(changes >= 4);
        if bus != PioBus::Serial {
            assert_eq!(
                [(); 3].map(|()| ours.read(0x2C, 3000)),
                [(); 3].map(|()| theirs.read32(0x2C)),
                "the samples"
            );
        }
    }
}
