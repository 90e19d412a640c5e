//! A driver for a T6963C.

use lcdrig_core::{Image, PanelSpec, Row, Signal, Time};

use super::{Bus, Pace, Pen, Timing, Traffic, pattern};
use crate::edits::oracle::Cycle;
use crate::shell::Result;

const GRAPHIC_HOME: u16 = 0x0200;
/// Rows overlap in RAM at so small a stride, which fills the glass with few bytes.
const GRAPHIC_AREA: usize = 2;
const RUNNING: u8 = 0x20;
const READY: u8 = 0x03;
const AUTO_READ_READY: u8 = 0x04;
const AUTO_WRITE_READY: u8 = 0x08;

/// Where CE's pulse lies against that of WR or RD.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Framing {
    /// WR or RD pulses while CE is low.
    Outside,
    /// CE pulses while WR or RD is low.
    Inside,
    Together,
    HeldLow,
}

pub fn all_styles() -> Result<Vec<Traffic>> {
    let spec = lcdrig_controllers::shipped_spec("GB12864F")?;
    let mut styles = Vec::new();
    for (framing, bus) in [
        (Framing::Outside, Bus::Own),
        (Framing::Outside, Bus::Shared),
        (Framing::Inside, Bus::Own),
        (Framing::Together, Bus::Shared),
        (Framing::HeldLow, Bus::Own),
    ] {
        for pace in [Pace::Polling, Pace::Waiting] {
            for timing in [Timing::Roomy, Timing::AtLimit] {
                styles.push(draw(&spec, framing, pace, timing, bus)?);
            }
        }
    }
    Ok(styles)
}

fn draw(
    spec: &PanelSpec,
    framing: Framing,
    pace: Pace,
    timing: Timing,
    bus: Bus,
) -> Result<Traffic> {
    let idle_high: &[Signal] = if framing == Framing::HeldLow {
        &[Signal::WR, Signal::RD]
    } else {
        &[Signal::WR, Signal::RD, Signal::CE]
    };
    let pen = Pen::after_reset(idle_high, Time::from_us(16), Time::from_us(100));
    let mut driver = Driver {
        spec,
        framing,
        pace,
        timing,
        bus,
        pen,
        accesses: 0,
        last_access: Time::ZERO,
        ready_bits: READY,
    };

    let mut bytes = pattern(63 * GRAPHIC_AREA + 16);
    driver.command(&GRAPHIC_HOME.to_le_bytes(), 0x42);
    driver.command(&[GRAPHIC_AREA as u8, 0], 0x43);
    driver.command(&[], 0x80);
    // The cursor stays off. It is put on the glass so that an edit which switches it on has a known effect.
    driver.command(&[3, 2], 0x21);
    driver.command(&[], 0xA7);
    driver.command(&GRAPHIC_HOME.to_le_bytes(), 0x24);
    driver.auto(0xB0, AUTO_WRITE_READY, Cycle::WriteData, &bytes);

    // One byte is written singly and has a bit set. It is then read back singly, and its neighbours in auto mode.
    driver.command(&(GRAPHIC_HOME + 40).to_le_bytes(), 0x24);
    driver.command(&[0x42], 0xC4);
    driver.command(&[], 0xF8 + 3);
    bytes[40] = 0x4A;
    driver.command(&[], 0xC1);
    driver.access(Cycle::ReadData, bytes[40]);
    driver.auto(0xB1, AUTO_READ_READY, Cycle::ReadData, &bytes[41..45]);
    driver.command(&[], 0x98);

    let golden = Image::from_fn(spec.size, |x, y| {
        bytes[y * GRAPHIC_AREA + x / 8] >> (7 - x % 8) & 1 == 1
    });
    Traffic::new(
        format!("{framing:?} {pace:?} {timing:?} {bus:?}"),
        spec,
        driver.pen.finish(),
        golden,
    )
}

struct Driver<'a> {
    spec: &'a PanelSpec,
    framing: Framing,
    pace: Pace,
    timing: Timing,
    bus: Bus,
    pen: Pen,
    accesses: usize,
    last_access: Time,
    ready_bits: u8,
}

impl Driver<'_> {
    fn command(&mut self, operands: &[u8], opcode: u8) {
        for &operand in operands {
            self.access(Cycle::WriteData, operand);
        }
        self.access(Cycle::Command, opcode);
    }

    fn auto(&mut self, opcode: u8, ready_bit: u8, cycle: Cycle, bytes: &[u8]) {
        self.command(&[], opcode);
        self.ready_bits = READY | ready_bit;
        for &byte in bytes {
            self.access(cycle, byte);
        }
        self.command(&[], 0xB2);
        self.ready_bits = READY;
    }

    fn access(&mut self, cycle: Cycle, byte: u8) {
        self.accesses += 1;
        match (self.pace, self.timing) {
            (Pace::Waiting, Timing::Roomy) => {
                self.pen.wait_until(self.last_access + Time::from_us(85))
            }
            (Pace::Waiting, Timing::AtLimit) => {
                self.pen.wait_until(self.last_access + Time::from_us(17))
            }
            (Pace::Polling, _) => {
                if self.accesses % 3 == 2 {
                    self.strobe(Cycle::ReadStatus, RUNNING);
                }
                self.pen.wait_until(self.last_access + Time::from_us(9));
                self.strobe(Cycle::ReadStatus, RUNNING | self.ready_bits);
            }
        }
        self.last_access = self.strobe(cycle, byte);
        if self.bus == Bus::Shared && self.accesses.is_multiple_of(4) {
            self.serve_other_device();
        }
    }

    /// Returns the time at which the strobe ended.
    fn strobe(&mut self, cycle: Cycle, byte: u8) -> Time {
        let time = |row| self.timing.of(self.spec, row);
        let is_read = matches!(cycle, Cycle::ReadStatus | Cycle::ReadData);
        let direction = if is_read { Signal::RD } else { Signal::WR };
        let (outer, inner) = match self.framing {
            Framing::Outside => (Some(Signal::CE), vec![direction]),
            Framing::Inside => (Some(direction), vec![Signal::CE]),
            Framing::Together => (None, vec![Signal::CE, direction]),
            Framing::HeldLow => (None, vec![direction]),
        };
        let pen = &mut self.pen;
        if let Some(line) = outer {
            pen.set(line, false);
        }
        pen.wait(Time::from_ns(60));
        pen.set(
            Signal::CD,
            matches!(cycle, Cycle::Command | Cycle::ReadStatus),
        );
        pen.wait(time(Row::Cds) - time(Row::Wr));
        for &line in &inner {
            pen.set(line, false);
        }
        if is_read {
            pen.wait(time(Row::Acc));
        }
        pen.set_data(byte);
        pen.wait(time(Row::Ds));
        for &line in &inner {
            pen.set(line, true);
        }
        let end = pen.now;
        if self.timing == Timing::AtLimit {
            pen.wait(time(Row::Cdh));
            pen.set(Signal::CD, false);
            pen.wait_until(end + time(if is_read { Row::Oh } else { Row::Dh }));
            pen.set_data(0xFF);
        }
        pen.wait_until(end + Time::from_ns(100));
        if let Some(line) = outer {
            pen.set(line, true);
        }
        pen.wait(Time::from_ns(300));
        end
    }

    fn serve_other_device(&mut self) {
        for (line, byte) in [(Signal::WR, 0x12), (Signal::RD, 0xED)] {
            self.pen.set(line, false);
            self.pen.set_data(byte);
            self.pen.wait(Time::from_ns(50));
            self.pen.set(line, true);
            self.pen.wait(Time::from_ns(150));
        }
    }
}
