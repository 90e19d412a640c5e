//! The rig's driver for a T6963C. Graphics start at address 0, with text and then glyphs in the 2 KB after them. For a
//! 128x64 module that fits the smallest RAM in use, 4 KB.

use std::ops::Range;

use lcdrig_core::controller::{Byte, Memory, Recalled};
use lcdrig_core::{Blame, Finding, Image, PanelSpec, Problem, Signal, Time};
use lcdrig_scenario::PATIENCE;
use lcdrig_scenario::driver::{
    Dialect, Driven, Encoded, NO_RESET_NEXT_STEP, Named, Out, Ports, ReadBack, Setup, across_reset,
    lines, named, opcode,
};
use lcdrig_scenario::file::Quantities;
use lcdrig_wire::host::Bench;
use lcdrig_wire::{Op, Port, Ready};

use super::{ADDRESSES, Auto, Chip, Command, T6963c, goldens, status};

/// The offset register counts in blocks of this size. The glyphs of codes 80 to FF are in a block's second half.
const BLOCK: usize = 0x800;

pub const AUTO_WRITE: u8 = 0xB0;
pub const AUTO_READ: u8 = 0xB1;
pub const AUTO_RESET: u8 = 0xB2;
const STEPS: &[&str] = &["up", "down", "stay"];
/// Peek and copy wait for the scan, and no source says for how long. A frame at the slowest clock takes 82 ms.
const SCAN_PATIENCE_US: u32 = 200_000;

/// The first block that so many bytes of graphics leave free.
fn home_after(graphic_bytes: usize) -> usize {
    graphic_bytes.next_multiple_of(BLOCK)
}

fn word(value: u16, command: u8) -> Encoded {
    (value.to_le_bytes().into(), vec![command])
}

const VOCABULARY: &[Named] = &[
    named("cursor", &[127, 31], &[], |value| {
        word(value[0] | value[1] << 8, 0x21)
    }),
    named("offset", &[31], &[], |value| word(value[0], 0x22)),
    named("address", &[0xFFFF], &[], |value| word(value[0], 0x24)),
    named("text-home", &[0xFFFF], &[], |value| word(value[0], 0x40)),
    named("text-area", &[255], &[], |value| word(value[0], 0x41)),
    named("graphic-home", &[0xFFFF], &[], |value| word(value[0], 0x42)),
    named("graphic-area", &[255], &[], |value| word(value[0], 0x43)),
    named(
        "mode",
        &[],
        &[
            "or",
            "xor",
            "and",
            "attributes",
            "or-ram",
            "xor-ram",
            "and-ram",
            "attributes-ram",
        ],
        |value| opcode(0x80 | [0, 1, 3, 4][usize::from(value[0] & 3)] | (value[0] & 4) << 1),
    ),
    named(
        "display",
        &[],
        &[
            "off",
            "on",
            "text",
            "graphics",
            "both",
            "cursor",
            "blinking-cursor",
        ],
        |value| opcode([0x90, 0x98, 0x94, 0x98, 0x9C, 0x96, 0x97][usize::from(value[0])]),
    ),
    named(
        "cursor-lines",
        &[],
        &["1", "2", "3", "4", "5", "6", "7", "8"],
        |value| opcode(0xA0 | value[0]),
    ),
    named("auto", &[], &["write", "read", "reset"], |value| {
        opcode(0xB0 | value[0])
    }),
    named("write", &[], STEPS, |value| opcode(0xC0 | value[0] << 1)),
    named("read", &[], STEPS, |value| opcode(0xC1 | value[0] << 1)),
    named("peek", &[], &[], |_| opcode(0xE0)),
    named("copy", &[], &[], |_| opcode(0xE8)),
    named("clear-bit", &[7], &[], |value| opcode(0xF0 | value[0])),
    named("set-bit", &[7], &[], |value| opcode(0xF8 | value[0])),
];

pub fn ports(mode: Auto) -> Ports {
    let status = lines(&[Signal::CE, Signal::RD, Signal::CD]);
    let port = |signals: &[Signal]| Port {
        lines: lines(signals),
        ready: Some(Ready {
            lines: status,
            mask: mode.ready_bits(),
            value: mode.ready_bits(),
        }),
    };
    Ports {
        command: port(&[Signal::CE, Signal::WR, Signal::CD]),
        write: port(&[Signal::CE, Signal::WR]),
        read: port(&[Signal::CE, Signal::RD]),
        status: Port {
            lines: status,
            ready: None,
        },
    }
}

struct Driver(Chip<Recalled>);

impl Driver {
    fn ports(&self) -> Ports {
        ports(self.0.auto.unwrap_or(Auto::Off))
    }

    fn set(&mut self, out: &mut Out, value: u16, command: u8) {
        self.data(out, &value.to_le_bytes());
        self.command(out, command);
    }

    /// The graphic home, the bytes to a line, and the bytes of a line that are visible.
    fn layout(&self) -> Result<(usize, usize, usize), Problem> {
        let visible = self.0.size.width.div_ceil(self.0.font_width);
        match (self.0.graphic_home, self.0.graphic_area, self.0.auto) {
            (_, _, Some(Auto::Read | Auto::Write)) => Err(Problem::input(
                "the chip is in auto mode here",
                "put {\"command\": \"auto reset\"} before it",
            )),
            (Some(home), Some(area), _) if usize::from(area) >= visible => {
                Ok((home.into(), area.into(), visible))
            }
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
            vec![(home, area * self.0.size.height)]
        } else {
            (0..self.0.size.height)
                .map(|y| (home + y * area, visible))
                .collect()
        })
    }

    /// A dot's place among the visible bytes, and its bit.
    fn dot(&self, x: usize, y: usize) -> (usize, usize) {
        let width = self.0.font_width;
        (
            y * self.0.size.width.div_ceil(width) + x / width,
            width - 1 - x % width,
        )
    }
}

impl Dialect for Driver {
    fn vocabulary(&self) -> &'static [Named] {
        VOCABULARY
    }

    fn set_font_width(&mut self, out: &mut Out, dots: u8) {
        self.0.font_width = dots.into();
        out.script.push(Op::Idle(
            out.setup.spec.bus.idle ^ if dots == 6 { Signal::FS.mask() } else { 0 },
        ));
    }

    fn command(&mut self, out: &mut Out, byte: u8) {
        let command = Command::decode(byte);
        out.write(self.ports().command, &[byte]);
        self.0.execute(command);
        if let (Command::ScreenPeek | Command::ScreenCopy, Some(ready)) =
            (command, out.port(self.ports().command).ready)
        {
            let usual = Op::Patience {
                us: (PATIENCE.as_ns() / 1000.0) as u32,
            };
            for op in [
                Op::Patience {
                    us: SCAN_PATIENCE_US,
                },
                Op::Poll(ready),
                usual,
            ] {
                out.script.push(op);
            }
        }
    }

    fn data(&mut self, out: &mut Out, bytes: &[u8]) {
        out.write(self.ports().write, bytes);
        for &byte in bytes.iter() {
            self.0.write_data(Byte::of(byte));
        }
    }

    fn reading(&mut self, count: usize) -> Result<Ports, Problem> {
        for _ in 0..count {
            self.0.end_read();
        }
        Ok(self.ports())
    }

    fn after_reset(&mut self, out: &mut Out) {
        out.script.wait(Time::from_us(100));
        self.0.reset();
    }

    fn init(&mut self, out: &mut Out) {
        let area = self.0.size.width.div_ceil(self.0.font_width) as u16;
        let text_home = home_after(self.0.size.width.div_ceil(6) * self.0.size.height);
        for (value, command) in [
            (0, 0x42),
            (area, 0x43),
            (text_home as u16, 0x40),
            (area, 0x41),
            ((text_home / BLOCK) as u16, 0x22),
            (0, 0x24),
        ] {
            self.set(out, value, command);
        }
        self.command(out, 0x80);
        self.command(out, 0x98);
    }

    fn draw(&mut self, out: &mut Out, image: &Image) -> Result<(), Problem> {
        let runs = self.runs()?;
        let mut bytes = vec![0; runs.len() * runs[0].1];
        for (x, y) in self.0.size.places() {
            let (index, bit) = self.dot(x, y);
            bytes[index] |= u8::from(image.is_dark(x, y)) << bit;
        }
        for (&(address, _), bytes) in runs.iter().zip(bytes.chunks(runs[0].1)) {
            self.store(out, address, bytes);
        }
        Ok(())
    }

    fn store(&mut self, out: &mut Out, address: usize, bytes: &[u8]) {
        self.set(out, address as u16, 0x24);
        self.command(out, AUTO_WRITE);
        self.data(out, bytes);
        self.command(out, AUTO_RESET);
    }

    fn fetch(
        &mut self,
        out: &mut Out,
        address: usize,
        expected: &[u8],
    ) -> Result<Range<usize>, Problem> {
        self.set(out, address as u16, 0x24);
        self.command(out, AUTO_READ);
        let places = out.read(self.reading(expected.len())?.read, expected);
        self.command(out, AUTO_RESET);
        Ok(places)
    }

    fn read_back(&mut self, out: &mut Out) -> Result<ReadBack, Problem> {
        let mut bytes = Vec::new();
        for (start, length) in self.runs()? {
            let written: Vec<_> = (start..start + length)
                .map(|address| self.0.ram.get(address % ADDRESSES))
                .collect();
            let places = self.fetch(
                out,
                start,
                &written.iter().map(|byte| byte.value).collect::<Vec<_>>(),
            )?;
            bytes.extend(
                (start..)
                    .zip(places)
                    .zip(written)
                    .map(|((address, place), byte)| (address % ADDRESSES, place, byte)),
            );
        }
        Ok(ReadBack {
            bytes,
            dots: self.0.size.places().map(|(x, y)| self.dot(x, y)).collect(),
            size: self.0.size,
        })
    }
}

impl Driven for T6963c {
    fn dialect(&self, spec: &PanelSpec) -> Box<dyn Dialect> {
        Box::new(Driver(Chip::new(
            Recalled::new(ADDRESSES),
            spec.size,
            spec.glass.scanned_columns,
        )))
    }

    fn ports(&self, _: &PanelSpec, _: usize) -> Ports {
        ports(Auto::Off)
    }

    fn golden(&self, spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
        goldens::golden(spec, scenario, snapshot)
    }

    fn quantities(&self, spec: &PanelSpec) -> Quantities {
        let scanned_columns = usize::from(spec.glass.scanned_columns);
        let spare_home = home_after(scanned_columns * spec.size.height);
        vec![
            ("columns", spec.size.width.div_ceil(8)),
            ("text_rows", spec.size.height / 8),
            ("scanned_columns", scanned_columns),
            ("spare_home", spare_home),
            ("spare_offset", spare_home / BLOCK),
        ]
    }

    /// The datasheet promises no sign of a reset in the status, so the lack of one proves nothing.
    fn check_reset(
        &self,
        setup: &Setup,
        bench: &mut dyn Bench,
    ) -> Result<Option<Finding>, Problem> {
        let seen = across_reset(setup, bench, 0, AUTO_WRITE, AUTO_RESET)?;
        let is_in_auto = |status: u8| status & status::AUTO_WRITE_READY != 0;
        let was_ready =
            seen.at_first & status::READY == status::READY && !is_in_auto(seen.at_first);
        let follows = was_ready && is_in_auto(seen.after_command);
        let is_unmoved = follows && is_in_auto(seen.in_reset) && is_in_auto(seen.after_reset);
        let message =
            "RES seems to do nothing: the chip stays in auto mode during a reset and after it";
        Ok(is_unmoved
            .then(|| Finding::doubt("no-reset", Blame::Panel, message, NO_RESET_NEXT_STEP)))
    }
}
