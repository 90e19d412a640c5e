//! The rig's driver for two KS0108 chips.

use std::ops::Range;

use lcdrig_core::controllers::ks0108::{BUSY, COLUMNS, Chip, IN_RESET, Instruction, PAGES, RAM_BYTES};
use lcdrig_core::controllers::{Byte, Memory, Recalled};
use lcdrig_core::image::{HEIGHT, WIDTH};
use lcdrig_core::{Image, Problem, Signal, Time};
use lcdrig_wire::{Op, Port, Ready};

use super::{Dialect, Named, Out, Ports, ReadBack, lines, named, opcode};

const BOTH: u8 = 0b11;

const VOCABULARY: &[Named] = &[
    named("display", &[], &["off", "on"], |value| opcode(0x3E | value[0])),
    named("column", &[63], &[], |value| opcode(0x40 | value[0])),
    named("page", &[7], &[], |value| opcode(0xB8 | value[0])),
    named("start-line", &[63], &[], |value| opcode(0xC0 | value[0])),
];

/// With both chips selected, it is the first that is polled.
pub fn ports(chips: u8) -> Ports {
    let strobe = |chips: u8| lines(&[Signal::E]) | (chips * lines(&[Signal::Cs1]));
    let status = strobe(chips & chips.wrapping_neg()) | lines(&[Signal::Rw]);
    let port = |more: &[Signal]| Port {
        lines: strobe(chips) | lines(more),
        ready: Some(Ready { lines: status, mask: BUSY | IN_RESET, value: 0 }),
    };
    Ports {
        command: port(&[]),
        write: port(&[Signal::Di]),
        read: port(&[Signal::Di, Signal::Rw]),
        status: Port { lines: status, ready: None },
    }
}

pub struct Ks0108 {
    chips: [Chip<Recalled>; 2],
    selected: u8,
}

impl Ks0108 {
    pub fn new() -> Self {
        Self { chips: [(); 2].map(|()| Chip::new(Recalled::new(RAM_BYTES))), selected: BOTH }
    }

    fn each_selected(&mut self, action: impl Fn(&mut Chip<Recalled>)) {
        self.chips
            .iter_mut()
            .zip([1, 2])
            .filter(|(_, bit)| self.selected & bit != 0)
            .for_each(|(chip, _)| action(chip));
    }

    fn send(&self, out: &mut Out, port: Port, bytes: &[u8]) {
        let Some(second) = ports(0b10).ready().filter(|_| self.selected == BOTH && out.polls) else {
            return out.write(port, bytes);
        };
        for byte in bytes.chunks(1) {
            out.script.push(Op::Poll(second));
            out.write(port, byte);
        }
    }

    fn go_to(&mut self, out: &mut Out, address: usize) {
        self.selected = 1 << (address / RAM_BYTES);
        self.command(out, Instruction::Page((address / COLUMNS % PAGES) as u8).encode());
        self.command(out, Instruction::Column((address % COLUMNS) as u8).encode());
    }
}

fn address_of(out: &Out, x: usize, y: usize) -> usize {
    ((x / COLUMNS) ^ usize::from(out.setup.spec.glass.cs1_is_right)) * RAM_BYTES + y / 8 * COLUMNS + x % COLUMNS
}

impl Dialect for Ks0108 {
    fn vocabulary(&self) -> &'static [Named] {
        VOCABULARY
    }

    fn select(&mut self, chips: u8) -> Result<(), Problem> {
        self.selected = chips;
        Ok(())
    }

    fn command(&mut self, out: &mut Out, byte: u8) {
        self.send(out, ports(self.selected).command, &[byte]);
        self.each_selected(|chip| chip.execute(Instruction::decode(byte)));
    }

    fn data(&mut self, out: &mut Out, bytes: &[u8]) {
        self.send(out, ports(self.selected).write, bytes);
        self.each_selected(|chip| bytes.iter().for_each(|&byte| chip.write(Byte::of(byte))));
    }

    fn reading(&mut self, count: usize) -> Result<Ports, Problem> {
        if self.selected == BOTH {
            return Err(Problem::input(
                "both chips are selected, and would fight in a read",
                "put {\"select\": \"cs1\"} or \"cs2\" before it",
            ));
        }
        self.each_selected(|chip| (0..count).for_each(|_| _ = chip.read()));
        Ok(ports(self.selected))
    }

    fn after_reset(&mut self, out: &mut Out) {
        out.script.wait(Time::from_us(100));
        self.chips.iter_mut().for_each(Chip::reset);
    }

    fn init(&mut self, out: &mut Out) {
        self.selected = BOTH;
        for instruction in
            [Instruction::StartLine(0), Instruction::Page(0), Instruction::Column(0), Instruction::Display(true)]
        {
            self.command(out, instruction.encode());
        }
    }

    fn draw(&mut self, out: &mut Out, image: &Image) -> Result<(), Problem> {
        let mut ram = [0; 2 * RAM_BYTES];
        (0..WIDTH * HEIGHT)
            .map(|dot| (dot % WIDTH, dot / WIDTH))
            .for_each(|(x, y)| ram[address_of(out, x, y)] |= u8::from(image.is_dark(x, y)) << (y % 8));
        self.store(out, 0, &ram);
        Ok(())
    }

    fn store(&mut self, out: &mut Out, mut address: usize, mut bytes: &[u8]) {
        let selected = self.selected;
        while !bytes.is_empty() {
            let (run, rest) = bytes.split_at(bytes.len().min(COLUMNS - address % COLUMNS));
            self.go_to(out, address);
            self.data(out, run);
            (address, bytes) = (address + run.len(), rest);
        }
        self.selected = selected;
    }

    fn fetch(&mut self, out: &mut Out, address: usize, expected: &[u8]) -> Result<Range<usize>, Problem> {
        let selected = self.selected;
        self.go_to(out, address);
        let places = out.read(self.reading(expected.len() + 1)?.read, &[&[0], expected].concat());
        self.selected = selected;
        // The first is the dummy read.
        Ok(places.start + 1..places.end)
    }

    fn read_back(&mut self, out: &mut Out) -> Result<ReadBack, Problem> {
        let mut bytes = Vec::new();
        for start in (0..2 * RAM_BYTES).step_by(COLUMNS) {
            let written: Vec<_> =
                (0..COLUMNS).map(|column| self.chips[start / RAM_BYTES].ram.get(start % RAM_BYTES + column)).collect();
            let places = self.fetch(out, start, &written.iter().map(|byte| byte.value).collect::<Vec<_>>())?;
            bytes.extend((start..).zip(places).zip(written).map(|((address, place), byte)| (address, place, byte)));
        }
        Ok(ReadBack {
            bytes,
            dots: (0..WIDTH * HEIGHT).map(|dot| (address_of(out, dot % WIDTH, dot / WIDTH), dot / WIDTH % 8)).collect(),
        })
    }
}
