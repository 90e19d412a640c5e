//! The rig's driver for an ST7920. It polls on the parallel bus, and waits on the serial one.

use std::ops::Range;

use lcdrig_core::analysis::Clocks;
use lcdrig_core::controller::{Byte, Memory, Recalled};
use lcdrig_core::{Blame, Finding, Image, PanelSpec, Problem, Signal, Time};
use lcdrig_scenario::driver::{
    self, Dialect, Driven, NO_RESET_NEXT_STEP, Named, Out, Ports, ReadBack, SLOW_READ, Setup,
    lines, named, opcode,
};
use lcdrig_scenario::timing::Timing;
use lcdrig_wire::host::Bench;
use lcdrig_wire::{Op, Port, Ready};

use super::instruction::{BUSY, Instruction};
use super::model::{Chip, Pointer, RAM_BYTES, ROW_BYTES, TEXT};
use super::screen::unfolded;
use super::{CS, RS, SCLK, St7920, goldens};

pub const BASIC: u8 = 0x30;
pub const EXTENDED: u8 = 0x34;
const GRAPHICS: u8 = 0x36;
/// A clear takes as long as 22.2 other instructions.
const CLEAR_IN_INSTRUCTIONS: i64 = 24;

const STATUS: u8 = lines(&[Signal::E, Signal::RW]);

const fn polled(signals: &[Signal]) -> Port {
    Port {
        lines: lines(signals),
        ready: Some(Ready {
            lines: STATUS,
            mask: BUSY,
            value: 0,
        }),
    }
}

pub const PARALLEL: Ports = Ports {
    command: polled(&[Signal::E]),
    write: polled(&[Signal::E, RS]),
    read: polled(&[Signal::E, RS, Signal::RW]),
    status: Port {
        lines: STATUS,
        ready: None,
    },
};

/// Eight bits. CS is not among its lines, since it has to stay high for a whole frame.
const BITS: Port = Port {
    lines: lines(&[SCLK]),
    ready: None,
};

const SIDES: &[&str] = &["left", "right"];

const VOCABULARY: &[Named] = &[
    named(
        "function",
        &[],
        &["basic", "extended", "graphics"],
        |value| opcode([BASIC, EXTENDED, GRAPHICS][usize::from(value[0])].into()),
    ),
    // The basic set.
    named("clear", &[], &[], |_| opcode(0x01)),
    named("home", &[], &[], |_| opcode(0x02)),
    named(
        "entry",
        &[],
        &["down", "down-shifting", "up", "up-shifting"],
        |value| opcode(0x04 | value[0]),
    ),
    named("display", &[], &["off", "on", "cursor", "blink"], |value| {
        opcode([0x08, 0x0C, 0x0E, 0x0D][usize::from(value[0])])
    }),
    named("move-cursor", &[], SIDES, |value| {
        opcode(0x10 | value[0] << 2)
    }),
    named("shift-display", &[], SIDES, |value| {
        opcode(0x18 | value[0] << 2)
    }),
    named("cgram", &[63], &[], |value| opcode(0x40 | value[0])),
    named("ddram", &[63], &[], |value| opcode(0x80 | value[0])),
    // The extended set.
    named("standby", &[], &[], |_| opcode(0x01)),
    named("scrolling", &[], &["off", "on"], |value| {
        opcode(0x02 | value[0])
    }),
    named("reverse", &[3], &[], |value| opcode(0x04 | value[0])),
    named("scroll", &[63], &[], |value| opcode(0x40 | value[0])),
    named("gdram", &[63, 15], &[], |value| {
        (
            Vec::new(),
            vec![0x80 | value[0] as u8, 0x80 | value[1] as u8],
        )
    }),
];

struct Driver {
    chip: Chip<Recalled>,
    is_serial: bool,
    /// At the slowest clock that the module may have.
    execution: Time,
}

impl Driver {
    /// `wait` follows each byte.
    fn send_frame(&self, out: &mut Out, sync: u8, bytes: &[u8], wait: Time) {
        let idle = out.setup.spec.bus.idle;
        out.script.push(Op::Idle(idle | CS.mask()));
        out.write(BITS, &[sync]);
        for &byte in bytes {
            out.write(BITS, &[byte & 0xF0, byte << 4]);
            if out.polls {
                out.script.wait(wait);
            }
        }
        out.script.push(Op::Idle(idle));
    }

    fn select_set(&mut self, out: &mut Out, is_extended: bool) {
        let registers = self.chip.registers;
        if registers.is_extended == Some(is_extended) {
            return;
        }
        let function = match (is_extended, registers.shows_graphics) {
            (false, _) => BASIC,
            (true, Some(true)) => GRAPHICS,
            (true, _) => EXTENDED,
        };
        self.command(out, function);
    }

    /// Goes to the word that holds this byte.
    fn go_to(&mut self, out: &mut Out, address: usize) {
        self.select_set(out, address < TEXT);
        match Pointer::to(address) {
            Pointer::Graphic { y, x } => {
                self.command(out, 0x80 | y);
                self.command(out, 0x80 | x);
            }
            Pointer::Text(word) => self.command(out, 0x80 | word),
            Pointer::Glyph(word) => self.command(out, 0x40 | word),
            Pointer::Unknown | Pointer::Row(_) => {}
        }
    }
}

/// A dot's address in GDRAM, and its bit.
fn place_of(x: usize, y: usize) -> (usize, usize) {
    let (x, y) = unfolded(x, y);
    (y * ROW_BYTES + x / 8, 7 - x % 8)
}

impl Dialect for Driver {
    fn vocabulary(&self) -> &'static [Named] {
        VOCABULARY
    }

    fn command(&mut self, out: &mut Out, byte: u8) {
        let instruction = self.chip.decode(byte);
        self.chip.execute(instruction);
        let is_clear = instruction == Instruction::Clear;
        let wait = if is_clear {
            self.execution * CLEAR_IN_INSTRUCTIONS
        } else {
            self.execution
        };
        if self.is_serial {
            return self.send_frame(out, 0xF8, &[byte], wait);
        }
        out.write(PARALLEL.command, &[byte]);
        // A clear can outlast the firmware's patience with a poll.
        if is_clear && out.polls {
            out.script.wait(wait);
        }
    }

    fn data(&mut self, out: &mut Out, bytes: &[u8]) {
        for &byte in bytes {
            self.chip.write(Byte::of(byte));
        }
        if !self.is_serial {
            out.write(PARALLEL.write, bytes);
        } else if !bytes.is_empty() {
            self.send_frame(out, 0xFA, bytes, self.execution);
        }
    }

    fn reading(&mut self, count: usize) -> Result<Ports, Problem> {
        if self.is_serial {
            return Err(Problem::input(
                "an ST7920 cannot be read over its serial bus",
                "take a `replayed` snapshot, or use the parallel module",
            ));
        }
        for _ in 0..count {
            self.chip.end_read();
        }
        Ok(PARALLEL)
    }

    fn after_reset(&mut self, out: &mut Out) {
        out.script.wait(Time::from_us(100));
        self.chip.reset();
    }

    /// The start-up of page 34, each step with the wait after it. Then graphics go on, with RE and G set one by one.
    fn init(&mut self, out: &mut Out) {
        for (byte, wait_us) in [(BASIC, 100), (BASIC, 37), (0x0C, 100), (0x01, 10_000)] {
            self.command(out, byte);
            out.script.wait(Time::from_us(wait_us));
        }
        for byte in [0x06, EXTENDED, GRAPHICS] {
            self.command(out, byte);
        }
    }

    fn draw(&mut self, out: &mut Out, image: &Image) -> Result<(), Problem> {
        let mut ram = [0; TEXT / 2];
        for (x, y) in image.size().places() {
            let (address, bit) = place_of(x, y);
            ram[address] |= u8::from(image.is_dark(x, y)) << bit;
        }
        self.store(out, 0, &ram);
        Ok(())
    }

    /// A low byte cannot be written alone. Its high byte gets what this driver last wrote there, or else 0.
    fn store(&mut self, out: &mut Out, mut address: usize, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let (run, rest) = bytes.split_at(bytes.len().min(ROW_BYTES - address % ROW_BYTES));
            self.go_to(out, address);
            if address % 2 == 1 {
                self.data(out, &[self.chip.ram.get(address - 1).value]);
            }
            self.data(out, run);
            address += run.len();
            bytes = rest;
        }
    }

    fn fetch(
        &mut self,
        out: &mut Out,
        address: usize,
        expected: &[u8],
    ) -> Result<Range<usize>, Problem> {
        self.go_to(out, address);
        // The dummy read, and a high byte that is not wanted.
        let skipped = 1 + address % 2;
        let port = self.reading(skipped + expected.len())?.read;
        let places = out.read(port, &[&vec![0; skipped], expected].concat());
        Ok(places.start + skipped..places.end)
    }

    /// The half of GDRAM that the glass shows when it is not scrolled.
    fn read_back(&mut self, out: &mut Out) -> Result<ReadBack, Problem> {
        let mut bytes = Vec::new();
        for start in (0..TEXT / 2).step_by(ROW_BYTES) {
            let row = start..start + ROW_BYTES;
            let expected: Vec<u8> = row
                .clone()
                .map(|address| self.chip.ram.get(address).value)
                .collect();
            for (address, place) in row.zip(self.fetch(out, start, &expected)?) {
                bytes.push((address, place, self.chip.ram.get(address)));
            }
        }
        let size = out.setup.spec.size;
        Ok(ReadBack {
            bytes,
            dots: size.places().map(|(x, y)| place_of(x, y)).collect(),
            size,
        })
    }
}

/// What the first word of DDRAM and that of GDRAM hold while a reset is tried.
pub const IN_TEXT: u8 = 0xAA;
pub const IN_GRAPHICS: u8 = 0x55;

/// The status shows no setting, but a reset selects the basic set, in which the same address reads DDRAM. Gives the
/// places of two bytes that are `IN_TEXT` if the reset has worked, and `IN_GRAPHICS` if it has not.
pub fn try_reset(driver: &mut driver::Driver) -> Result<Range<usize>, Problem> {
    driver.store(TEXT, &[IN_TEXT; 2]);
    driver.store(0, &[IN_GRAPHICS; 2]);
    // The reset must not cut into the last write.
    driver.status(0)?;
    driver.reset();
    driver.commands(&[0x80, 0x80]);
    let places = driver.read(&[0, IN_TEXT, IN_TEXT])?;
    Ok(places.start + 1..places.end)
}

impl Driven for St7920 {
    fn dialect(&self, spec: &PanelSpec) -> Box<dyn Dialect> {
        Box::new(Driver {
            chip: Chip::new(Recalled::new(RAM_BYTES)),
            is_serial: spec.bus.is_serial(),
            execution: Clocks::new(spec, None).busy_limit,
        })
    }

    fn ports(&self, spec: &PanelSpec, _: usize) -> Ports {
        if spec.bus.is_serial() {
            Ports {
                command: BITS,
                write: BITS,
                read: BITS,
                status: BITS,
            }
        } else {
            PARALLEL
        }
    }

    fn golden(&self, spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
        goldens::golden(spec, scenario, snapshot)
    }

    /// Page 34.
    fn power_up_time(&self) -> Time {
        Time::from_ms(40)
    }

    /// A part that gives neither of the two words has another fault, which the scenarios are left to show.
    fn check_reset(
        &self,
        setup: &Setup,
        bench: &mut dyn Bench,
    ) -> Result<Option<Finding>, Problem> {
        if setup.spec.bus.is_serial() {
            return Ok(None);
        }
        let mut driver = driver::Driver::new(
            setup,
            &Timing {
                read_pulse: SLOW_READ,
                ..setup.timing()
            },
        )?;
        let places = try_reset(&mut driver)?;
        let does_nothing = driver.play(bench)?.data.get(places) == Some(&[IN_GRAPHICS; 2]);
        let message = "RST does nothing: the chip stays in the extended instruction set";
        Ok(does_nothing
            .then(|| Finding::error("no-reset", Blame::Panel, message, NO_RESET_NEXT_STEP)))
    }
}
