//! A driver for an ST7565R.

use lcdrig_core::{Image, PanelSpec, Row, Signal, Time};

use super::{Bus, Pen, Timing, Traffic, pattern};
use crate::shell::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    /// The clock idles low.
    Spi0,
    /// The clock idles high.
    Spi3,
}

/// For how long CS stays low.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Framing {
    PerByte,
    PerBlock,
    HeldLow,
}

pub fn all_styles() -> Result<Vec<Traffic>> {
    let spec = lcdrig_controllers::shipped_spec("MI12864H-G-5")?;
    let mut styles = Vec::new();
    for (framing, bus) in [
        (Framing::PerByte, Bus::Own),
        (Framing::PerBlock, Bus::Own),
        (Framing::PerBlock, Bus::Shared),
        (Framing::HeldLow, Bus::Own),
    ] {
        for mode in [Mode::Spi0, Mode::Spi3] {
            for timing in [Timing::Roomy, Timing::AtLimit] {
                styles.push(draw(&spec, framing, mode, timing, bus)?);
            }
        }
    }
    Ok(styles)
}

fn draw(
    spec: &PanelSpec,
    framing: Framing,
    mode: Mode,
    timing: Timing,
    bus: Bus,
) -> Result<Traffic> {
    let idle_high: &[Signal] = if mode == Mode::Spi3 {
        &[Signal::CS, Signal::SCL]
    } else {
        &[Signal::CS]
    };
    let pen = Pen::after_reset(idle_high, timing.of(spec, Row::Rw), Time::from_ns(1200));
    let mut driver = Driver {
        spec,
        framing,
        mode,
        timing,
        bus,
        pen,
    };

    let bytes = pattern(8 * 128);
    driver.send(Register::Command, &[0xA2, 0xA0, 0xC8, 0x24, 0x81, 0x2A]);
    driver.send(Register::Command, &[0xF8, 0x01, 0x2F, 0x40]);
    for (page, columns) in (0..).zip(bytes.chunks(128)) {
        driver.send(Register::Command, &[0xB0 + page, 0x10, 0x00]);
        driver.send(Register::Data, columns);
    }
    for opcode in [0xA4, 0xA6, 0xAF] {
        driver.send(Register::Command, &[opcode]);
    }

    let golden = Image::from_fn(spec.size, |x, y| bytes[y / 8 * 128 + x] >> (y % 8) & 1 == 1);
    Traffic::new(
        format!("{framing:?} {mode:?} {timing:?} {bus:?}"),
        spec,
        driver.pen.finish(),
        golden,
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Register {
    Command,
    Data,
}

struct Driver<'a> {
    spec: &'a PanelSpec,
    framing: Framing,
    mode: Mode,
    timing: Timing,
    bus: Bus,
    pen: Pen,
}

impl Driver<'_> {
    fn send(&mut self, register: Register, bytes: &[u8]) {
        let frame_length = if self.framing == Framing::PerByte {
            1
        } else {
            bytes.len()
        };
        for frame in bytes.chunks(frame_length) {
            if self.bus == Bus::Shared {
                self.serve_other_device();
            }
            self.send_frame(register, frame);
        }
    }

    fn send_frame(&mut self, register: Register, bytes: &[u8]) {
        let time = |row| self.timing.of(self.spec, row);
        let pen = &mut self.pen;
        pen.set(Signal::A0, register == Register::Data);
        if self.mode == Mode::Spi3 || self.bus == Bus::Shared {
            pen.set(Signal::CS, false);
            pen.wait(time(Row::Shw));
        }
        let mut next_fall = pen.now;
        for byte in bytes {
            for bit in (0..8).rev() {
                pen.wait_until(next_fall);
                pen.set(Signal::SCL, false);
                pen.wait(time(Row::Slw) - time(Row::Sds).max(time(Row::Css)));
                pen.set(Signal::CS, false);
                pen.set(Signal::SI, byte >> bit & 1 == 1);
                pen.wait(time(Row::Sds).max(time(Row::Css)));
                pen.set(Signal::SCL, true);
                next_fall = pen.now + time(Row::Shw);
            }
        }
        pen.wait(time(Row::Csh));
        if self.mode == Mode::Spi0 {
            pen.wait_until(next_fall);
            pen.set(Signal::SCL, false);
        }
        pen.set(Signal::CS, self.framing != Framing::HeldLow);
        pen.wait(Time::from_ns(400));
    }

    /// Twelve bits. At the limit, the last edge comes so shortly before CS falls that one sample can hold both.
    fn serve_other_device(&mut self) {
        let half_period = Time::from_ns(45);
        for bit in 0..12 {
            self.pen.wait(half_period);
            self.pen.set(Signal::SCL, false);
            self.pen.set(Signal::SI, bit % 3 == 0);
            self.pen.wait(half_period);
            self.pen.set(Signal::SCL, true);
        }
        if self.mode == Mode::Spi0 {
            self.pen.wait(half_period);
            self.pen.set(Signal::SCL, false);
        }
        self.pen
            .wait(Time::from_ns(if self.timing == Timing::AtLimit {
                15
            } else {
                200
            }));
    }
}
