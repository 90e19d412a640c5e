//! The rig's driver for a T6963C. Its layout fits the smallest RAM in use, 4 KB.

use std::ops::Range;

use lcdrig_core::controllers::t6963c::{ADDRESSES, Auto, Chip, Command};
use lcdrig_core::controllers::{Byte, Memory, Recalled};
use lcdrig_core::image::{HEIGHT, WIDTH};
use lcdrig_core::{Image, PanelSpec, Problem, Signal, Time};
use lcdrig_wire::{Op, Port, Ready};

use super::vocabulary::Encoded;
use super::{Dialect, Named, Out, Ports, ReadBack, idle_levels, lines, named, opcode};
use crate::script::PATIENCE;

const TEXT_HOME: u16 = 0x0800;
/// Puts the glyphs of codes 80 to FF at 0C00.
const GLYPH_OFFSET: u16 = 1;
const STEPS: &[&str] = &["up", "down", "stay"];
/// Peek and copy wait for the scan, and no source says for how long. A frame at the slowest clock takes 82 ms.
const SCAN_PATIENCE_US: u32 = 200_000;

fn word(value: u16, command: u8) -> Encoded {
    (value.to_le_bytes().into(), vec![command])
}

const VOCABULARY: &[Named] = &[
    named("cursor", &[127, 31], &[], |value| word(value[0] | value[1] << 8, 0x21)),
    named("offset", &[31], &[], |value| word(value[0], 0x22)),
    named("address", &[0xFFFF], &[], |value| word(value[0], 0x24)),
    named("text-home", &[0xFFFF], &[], |value| word(value[0], 0x40)),
    named("text-area", &[255], &[], |value| word(value[0], 0x41)),
    named("graphic-home", &[0xFFFF], &[], |value| word(value[0], 0x42)),
    named("graphic-area", &[255], &[], |value| word(value[0], 0x43)),
    named(
        "mode",
        &[],
        &["or", "xor", "and", "attributes", "or-ram", "xor-ram", "and-ram", "attributes-ram"],
        |value| opcode(0x80 | [0, 1, 3, 4][usize::from(value[0] & 3)] | (value[0] & 4) << 1),
    ),
    named("display", &[], &["off", "on", "text", "graphics", "both", "cursor", "blinking-cursor"], |value| {
        opcode([0x90, 0x98, 0x94, 0x98, 0x9C, 0x96, 0x97][usize::from(value[0])])
    }),
    named("cursor-lines", &[], &["1", "2", "3", "4", "5", "6", "7", "8"], |value| opcode(0xA0 | value[0])),
    named("auto", &[], &["write", "read", "reset"], |value| opcode(0xB0 | value[0])),
    named("write", &[], STEPS, |value| opcode(0xC0 | value[0] << 1)),
    named("read", &[], STEPS, |value| opcode(0xC1 | value[0] << 1)),
    named("peek", &[], &[], |_| opcode(0xE0)),
    named("copy", &[], &[], |_| opcode(0xE8)),
    named("clear-bit", &[7], &[], |value| opcode(0xF0 | value[0])),
    named("set-bit", &[7], &[], |value| opcode(0xF8 | value[0])),
];

pub fn ports(mode: Auto) -> Ports {
    let status = lines(&[Signal::Ce, Signal::Rd, Signal::Cd]);
    let port = |signals: &[Signal]| Port {
        lines: lines(signals),
        ready: Some(Ready { lines: status, mask: mode.ready_bits(), value: mode.ready_bits() }),
    };
    Ports {
        command: port(&[Signal::Ce, Signal::Wr, Signal::Cd]),
        write: port(&[Signal::Ce, Signal::Wr]),
        read: port(&[Signal::Ce, Signal::Rd]),
        status: Port { lines: status, ready: None },
    }
}

pub struct T6963c(Chip<Recalled>);

impl T6963c {
    pub fn new(spec: &PanelSpec) -> Self {
        Self(Chip::new(Recalled::new(ADDRESSES), spec.glass.scanned_columns))
    }

    fn ports(&self) -> Ports {
        ports(self.0.auto.unwrap_or(Auto::Off))
    }

    fn set(&mut self, out: &mut Out, value: u16, command: u8) {
        self.data(out, &value.to_le_bytes());
        self.command(out, command);
    }

    /// The graphic home, the bytes to a line, and the bytes of a line that are visible.
    fn layout(&self) -> Result<(usize, usize, usize), Problem> {
        let visible = WIDTH.div_ceil(self.0.font_width);
        match (self.0.graphic_home, self.0.graphic_area, self.0.auto) {
            (_, _, Some(Auto::Read | Auto::Write)) => {
                Err(Problem::input("the chip is in auto mode here", "put {\"command\": \"auto reset\"} before it"))
            }
            (Some(home), Some(area), _) if usize::from(area) >= visible => Ok((home.into(), area.into(), visible)),
            _ => Err(Problem::input(
                format!("a picture needs a graphic home, and a graphic area of at least {visible}"),
                "set them first, or use `init`",
            )),
        }
    }

    /// The visible bytes as runs of addresses.
    fn runs(&self) -> Result<Vec<(usize, usize)>, Problem> {
        let (home, area, visible) = self.layout()?;
        Ok(if area == visible {
            vec![(home, area * HEIGHT)]
        } else {
            (0..HEIGHT).map(|y| (home + y * area, visible)).collect()
        })
    }

    fn dot(&self, dot: usize) -> (usize, usize) {
        let (x, y, width) = (dot % WIDTH, dot / WIDTH, self.0.font_width);
        (y * WIDTH.div_ceil(width) + x / width, width - 1 - x % width)
    }
}

impl Dialect for T6963c {
    fn vocabulary(&self) -> &'static [Named] {
        VOCABULARY
    }

    fn set_font_width(&mut self, out: &mut Out, dots: u8) -> Result<(), Problem> {
        if dots != 6 && dots != 8 {
            return Err(Problem::input(format!("FS cannot select {dots} dots"), "give 6 or 8"));
        }
        self.0.font_width = dots.into();
        out.script.push(Op::Idle(idle_levels(&out.setup.spec) ^ if dots == 6 { Signal::Fs.mask() } else { 0 }));
        Ok(())
    }

    fn command(&mut self, out: &mut Out, byte: u8) {
        let command = Command::decode(byte);
        out.write(self.ports().command, &[byte]);
        self.0.execute(command);
        if let (Command::ScreenPeek | Command::ScreenCopy, Some(ready)) =
            (command, out.port(self.ports().command).ready)
        {
            let usual = Op::Patience { us: (PATIENCE.as_ns() / 1000.0) as u32 };
            [Op::Patience { us: SCAN_PATIENCE_US }, Op::Poll(ready), usual]
                .into_iter()
                .for_each(|op| out.script.push(op));
        }
    }

    fn data(&mut self, out: &mut Out, bytes: &[u8]) {
        out.write(self.ports().write, bytes);
        bytes.iter().for_each(|&byte| self.0.write_data(Byte::of(byte)));
    }

    fn reading(&mut self, count: usize) -> Result<Ports, Problem> {
        (0..count).for_each(|_| self.0.end_read());
        Ok(self.ports())
    }

    fn after_reset(&mut self, out: &mut Out) {
        out.script.wait(Time::from_us(100));
        self.0.reset();
    }

    fn init(&mut self, out: &mut Out) {
        let area = WIDTH.div_ceil(self.0.font_width) as u16;
        for (value, command) in
            [(0, 0x42), (area, 0x43), (TEXT_HOME, 0x40), (area, 0x41), (GLYPH_OFFSET, 0x22), (0, 0x24)]
        {
            self.set(out, value, command);
        }
        self.command(out, 0x80);
        self.command(out, 0x98);
    }

    fn draw(&mut self, out: &mut Out, image: &Image) -> Result<(), Problem> {
        let runs = self.runs()?;
        let mut bytes = vec![0; runs.len() * runs[0].1];
        for dot in 0..WIDTH * HEIGHT {
            let (index, bit) = self.dot(dot);
            bytes[index] |= u8::from(image.is_dark(dot % WIDTH, dot / WIDTH)) << bit;
        }
        runs.iter().zip(bytes.chunks(runs[0].1)).for_each(|(&(address, _), bytes)| self.store(out, address, bytes));
        Ok(())
    }

    fn store(&mut self, out: &mut Out, address: usize, bytes: &[u8]) {
        self.set(out, address as u16, 0x24);
        self.command(out, 0xB0);
        self.data(out, bytes);
        self.command(out, 0xB2);
    }

    fn fetch(&mut self, out: &mut Out, address: usize, expected: &[u8]) -> Result<Range<usize>, Problem> {
        self.set(out, address as u16, 0x24);
        self.command(out, 0xB1);
        let places = out.read(self.reading(expected.len())?.read, expected);
        self.command(out, 0xB2);
        Ok(places)
    }

    fn read_back(&mut self, out: &mut Out) -> Result<ReadBack, Problem> {
        let mut bytes = Vec::new();
        for (start, length) in self.runs()? {
            let written: Vec<_> = (start..start + length).map(|address| self.0.ram.get(address % ADDRESSES)).collect();
            let places = self.fetch(out, start, &written.iter().map(|byte| byte.value).collect::<Vec<_>>())?;
            bytes.extend(
                (start..).zip(places).zip(written).map(|((address, place), byte)| (address % ADDRESSES, place, byte)),
            );
        }
        Ok(ReadBack { bytes, dots: (0..WIDTH * HEIGHT).map(|dot| self.dot(dot)).collect() })
    }
}
