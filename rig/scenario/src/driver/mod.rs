//! The rig's own drivers. Each keeps a model of its controller, so that it knows what a read should give.

mod ks0108;
mod power;
mod reset;
mod st7565r;
mod t6963c;
mod vocabulary;

use std::ops::Range;

use lcdrig_core::controllers::Byte;
use lcdrig_core::controllers::t6963c::Auto;
use lcdrig_core::{Controller, Dot, Image, PanelSpec, Problem, Signal, Time};
use lcdrig_wire::host::{Bench, Sampling};
use lcdrig_wire::{Bus, Op, Port, Ready};
use serde::{Deserialize, Serialize};

pub use power::{no_answer, power_off, power_on};
pub use reset::check_reset;
use vocabulary::{Named, named, opcode};

use crate::Script;
use crate::script::PATIENCE;
use crate::timing::Timing;

/// For the supply to rise and the oscillator to start, with the reset line low.
const POWER_SETTLES: Time = Time::from_ms(20);
/// Far beyond any access time, so that even a bad part gets its answer out.
pub const SLOW_READ: Time = Time::from_us(3);

/// The ST7565R's regulator ratio and electronic volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contrast {
    pub ratio: u8,
    pub volume: u8,
}

impl Default for Contrast {
    /// 9.27 V by the controller's formula, within the MI12864H-G-5's stated range.
    fn default() -> Self {
        Self { ratio: 4, volume: 0x2C }
    }
}

/// What a driver has to know of its bench.
#[derive(Clone, Debug)]
pub struct Setup {
    pub spec: PanelSpec,
    pub sampling: Option<Sampling>,
    pub round_trip: Time,
    pub contrast: Contrast,
}

impl Setup {
    pub fn timing(&self) -> Timing {
        Timing::for_bench(self.sampling, self.round_trip)
    }
}

pub fn idle_levels(spec: &PanelSpec) -> u16 {
    let high: &[Signal] = match spec.controller {
        Controller::Ks0108 if spec.selects(true) => &[],
        Controller::Ks0108 => &[Signal::Cs1, Signal::Cs2],
        Controller::T6963c if spec.glass.fs_high_is_8_dots => &[Signal::Wr, Signal::Rd, Signal::Ce, Signal::Fs],
        Controller::T6963c => &[Signal::Wr, Signal::Rd, Signal::Ce],
        Controller::St7565r => &[Signal::Scl, Signal::Cs],
    };
    high.iter().fold(Signal::Res.mask(), |levels, line| levels | line.mask())
}

pub fn bus_of(controller: Controller) -> Bus {
    [Bus::Motorola6800, Bus::Intel8080, Bus::Serial][controller as usize]
}

/// As a port has them.
pub const fn lines(signals: &[Signal]) -> u8 {
    match signals {
        [] => 0,
        [first, rest @ ..] => (first.mask() >> 8) as u8 | lines(rest),
    }
}

/// A controller's ports, for one chip and one mode.
#[derive(Clone, Copy)]
pub struct Ports {
    pub command: Port,
    pub write: Port,
    pub read: Port,
    /// Not polled.
    pub status: Port,
}

impl Ports {
    /// `chip` counts from 0.
    pub fn of(controller: Controller, chip: usize) -> Self {
        match controller {
            Controller::Ks0108 => ks0108::ports(1 << chip),
            Controller::T6963c => t6963c::ports(Auto::Off),
            Controller::St7565r => st7565r::PORTS,
        }
    }

    /// A T6963C's, in an auto mode.
    pub fn in_auto(mode: Auto) -> Self {
        t6963c::ports(mode)
    }

    pub fn ready(&self) -> Option<Ready> {
        self.command.ready
    }
}

/// Bytes that are being read back, and where their dots lie.
#[derive(Clone, Default)]
pub struct ReadBack {
    /// Each byte's address in the module, its place in the transcript, and what was written there.
    pub bytes: Vec<(usize, usize, Byte)>,
    /// For each dot, row by row: its index in `bytes`, and its bit.
    dots: Vec<(usize, usize)>,
}

impl ReadBack {
    fn picture(&self, byte: impl Fn(usize, Byte) -> u8) -> Image {
        Image::from_fn(|x, y| {
            let (index, bit) = self.dots[y * lcdrig_core::image::WIDTH + x];
            let (_, place, written) = self.bytes[index];
            written.bit(bit).map_or(Dot::Unknown, |_| (byte(place, written) >> bit & 1 == 1).into())
        })
    }

    pub fn written(&self) -> Image {
        self.picture(|_, written| written.value)
    }

    /// For reads that were cut short: the bytes that are missing are taken to hold what was written.
    pub fn read_so_far(&self, data: &[u8]) -> Image {
        self.picture(|place, written| data.get(place).copied().unwrap_or(written.value))
    }

    /// A dot that was never written is unknown, whatever the RAM holds. `None` if the reads were cut short.
    pub fn read(&self, data: &[u8]) -> Option<Image> {
        self.bytes.iter().all(|&(_, place, _)| place < data.len()).then(|| self.picture(|place, _| data[place]))
    }
}

trait Dialect {
    fn vocabulary(&self) -> &'static [Named];
    fn command(&mut self, out: &mut Out, byte: u8);
    fn data(&mut self, out: &mut Out, bytes: &[u8]);
    /// The ports for a read, and the model's side of that many data reads.
    fn reading(&mut self, count: usize) -> Result<Ports, Problem>;
    fn after_reset(&mut self, out: &mut Out);
    fn init(&mut self, out: &mut Out);
    fn draw(&mut self, out: &mut Out, image: &Image) -> Result<(), Problem>;
    /// Writes bytes from an address of the module on.
    fn store(&mut self, out: &mut Out, address: usize, bytes: &[u8]);
    fn fetch(&mut self, out: &mut Out, address: usize, expected: &[u8]) -> Result<Range<usize>, Problem>;
    fn read_back(&mut self, out: &mut Out) -> Result<ReadBack, Problem>;

    fn select(&mut self, _chips: u8) -> Result<(), Problem> {
        Err(Problem::input("only a KS0108 has chips to select", "put this step under `on`, for KS0108"))
    }

    fn set_font_width(&mut self, _: &mut Out, _dots: u8) -> Result<(), Problem> {
        Err(Problem::input("only a T6963C has an FS line", "put this step under `on`, for T6963C"))
    }
}

struct Out {
    script: Script,
    setup: Setup,
    polls: bool,
}

impl Out {
    fn port(&self, port: Port) -> Port {
        Port { ready: port.ready.filter(|_| self.polls), ..port }
    }

    fn write(&mut self, port: Port, bytes: &[u8]) {
        self.script.write(self.port(port), bytes);
    }

    fn read(&mut self, port: Port, expected: &[u8]) -> Range<usize> {
        self.script.read(self.port(port), expected)
    }
}

pub struct Driver {
    out: Out,
    dialect: Box<dyn Dialect>,
}

impl Driver {
    /// For a panel that is on.
    pub fn new(setup: &Setup, timing: &Timing) -> Result<Self, Problem> {
        let mut driver = Self::unprepared(setup);
        driver.prepare(timing)?;
        Ok(driver)
    }

    /// Switches the panel on first, with its reset line low.
    pub fn powering_on(setup: &Setup, timing: &Timing) -> Result<Self, Problem> {
        let (mut driver, idle) = (Self::unprepared(setup), idle_levels(&setup.spec) & !Signal::Res.mask());
        driver.script().push(Op::PowerOn {
            bus: bus_of(setup.spec.controller),
            idle,
            settle_us: (POWER_SETTLES.as_ns() / 1000.0) as u32,
        });
        driver.script().wait(Time::from_ms(1));
        driver.prepare(timing)?;
        driver.script().wait(Time::from_ms(1));
        Ok(driver)
    }

    fn unprepared(setup: &Setup) -> Self {
        let dialect: Box<dyn Dialect> = match setup.spec.controller {
            Controller::Ks0108 => Box::new(ks0108::Ks0108::new()),
            Controller::T6963c => Box::new(t6963c::T6963c::new(&setup.spec)),
            Controller::St7565r => Box::new(st7565r::St7565r),
        };
        Self {
            out: Out { script: Script::new(&setup.spec, setup.sampling), setup: setup.clone(), polls: true },
            dialect,
        }
    }

    fn prepare(&mut self, timing: &Timing) -> Result<(), Problem> {
        self.out.script.push(Op::Patience { us: (PATIENCE.as_ns() / 1000.0) as u32 });
        self.out.script.push(Op::Idle(idle_levels(&self.out.setup.spec)));
        self.out.script.set_timing(timing)
    }

    pub fn script(&mut self) -> &mut Script {
        &mut self.out.script
    }

    pub fn into_script(self) -> Script {
        self.out.script
    }

    /// Plays everything so far, with no capture.
    pub fn play(self, bench: &mut dyn Bench) -> Result<crate::Transcript, Problem> {
        let mut transcript = self.out.script.play(bench, &mut |_, _| {});
        transcript.broken.take().map_or(Ok(transcript), Err)
    }

    pub fn set_polling(&mut self, polls: bool) {
        self.out.polls = polls;
    }

    pub fn reset(&mut self) {
        self.out.script.push(Op::Pulse { lines: lines(&[Signal::Res]) });
        self.dialect.after_reset(&mut self.out);
    }

    pub fn init(&mut self) {
        self.dialect.init(&mut self.out);
    }

    /// Bit 0 is the chip on CS1.
    pub fn select(&mut self, chips: u8) -> Result<(), Problem> {
        self.dialect.select(chips)
    }

    pub fn set_font_width(&mut self, dots: u8) -> Result<(), Problem> {
        self.dialect.set_font_width(&mut self.out, dots)
    }

    pub fn commands(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.dialect.command(&mut self.out, byte));
    }

    pub fn data(&mut self, bytes: &[u8]) {
        self.dialect.data(&mut self.out, bytes);
    }

    pub fn read(&mut self, expected: &[u8]) -> Result<Range<usize>, Problem> {
        let port = self.dialect.reading(expected.len())?.read;
        Ok(self.out.read(port, expected))
    }

    /// Waits until the chip is ready, unless polling is off, then reads its status.
    pub fn status(&mut self, expected: u8) -> Result<usize, Problem> {
        let ports = self.dialect.reading(0)?;
        Ok(self.out.read(Port { ready: ports.ready(), ..ports.status }, &[expected]).start)
    }

    pub fn draw(&mut self, image: &Image) -> Result<(), Problem> {
        self.dialect.draw(&mut self.out, image)
    }

    pub fn store(&mut self, address: usize, bytes: &[u8]) {
        self.dialect.store(&mut self.out, address, bytes);
    }

    /// Reads bytes from an address of the module on, within one page of a KS0108.
    pub fn fetch(&mut self, address: usize, expected: &[u8]) -> Result<Range<usize>, Problem> {
        self.dialect.fetch(&mut self.out, address, expected)
    }

    pub fn read_back(&mut self) -> Result<ReadBack, Problem> {
        self.dialect.read_back(&mut self.out)
    }

    /// A command in words, such as `start-line 8`.
    pub fn named(&mut self, phrase: &str) -> Result<(), Problem> {
        let (operands, commands) =
            vocabulary::encode(phrase, self.dialect.vocabulary(), self.out.setup.spec.controller)?;
        self.data(&operands);
        self.commands(&commands);
        Ok(())
    }
}
