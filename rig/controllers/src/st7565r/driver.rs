//! The rig's driver for an ST7565R.

use std::ops::Range;

use lcdrig_core::spec::Bias;
use lcdrig_core::{Image, PanelSpec, Problem, Signal, Size, Time};
use lcdrig_scenario::driver::{
    self, Contrast, Dialect, Driven, Encoded, Named, Out, Ports, ReadBack, lines, named, opcode,
};
use lcdrig_wire::{Op, Port};

use super::voltage::{self, v0};
use super::{COLUMNS, St7565r, goldens};

const COMMAND: Port = Port {
    lines: lines(&[Signal::SCL, Signal::CS]),
    ready: None,
};
const DATA: Port = Port {
    lines: COMMAND.lines | lines(&[Signal::A0]),
    ready: None,
};
/// Nothing can be read, so only the first two are ever used.
const PORTS: Ports = Ports {
    command: COMMAND,
    write: DATA,
    read: DATA,
    status: COMMAND,
};
const SWITCH: &[&str] = &["off", "on"];
const DIRECTION: &[&str] = &["normal", "reverse"];

fn pair(first: u16, second: u16) -> Encoded {
    (Vec::new(), vec![first as u8, second as u8])
}

const VOCABULARY: &[Named] = &[
    named("display", &[], SWITCH, |value| opcode(0xAE | value[0])),
    named("start-line", &[63], &[], |value| opcode(0x40 | value[0])),
    named("page", &[8], &[], |value| opcode(0xB0 | value[0])),
    named("column", &[131], &[], |value| {
        pair(0x10 | value[0] >> 4, value[0] & 0x0F)
    }),
    named("adc", &[], DIRECTION, |value| opcode(0xA0 | value[0])),
    named("com", &[], DIRECTION, |value| opcode(0xC0 | value[0] << 3)),
    named("inverse", &[], SWITCH, |value| opcode(0xA6 | value[0])),
    named("all-points", &[], SWITCH, |value| opcode(0xA4 | value[0])),
    named("bias", &[], &["1/9", "1/7"], |value| {
        opcode(0xA2 | value[0])
    }),
    named("read-modify-write", &[], &[], |_| opcode(0xE0)),
    named("end", &[], &[], |_| opcode(0xEE)),
    named("soft-reset", &[], &[], |_| opcode(0xE2)),
    named("power", &[7], &[], |value| opcode(0x28 | value[0])),
    named("ratio", &[7], &[], |value| opcode(0x20 | value[0])),
    named("volume", &[63], &[], |value| pair(0x81, value[0])),
    named("indicator", &[], &["off", "slow", "fast", "on"], |value| {
        if value[0] == 0 {
            opcode(0xAC)
        } else {
            pair(0xAD, value[0])
        }
    }),
    named("booster", &[], &["4x", "5x", "6x"], |value| {
        pair(0xF8, [0, 1, 3][usize::from(value[0])])
    }),
    named("nop", &[], &[], |_| opcode(0xE3)),
];

struct Driver;

fn write_only() -> Problem {
    Problem::input(
        "an ST7565R cannot be read over its serial bus",
        "take a `replayed` snapshot, or put this step under `on`",
    )
}

impl Dialect for Driver {
    fn vocabulary(&self) -> &'static [Named] {
        VOCABULARY
    }

    fn command(&mut self, out: &mut Out, byte: u8) {
        out.write(COMMAND, &[byte]);
    }

    fn data(&mut self, out: &mut Out, bytes: &[u8]) {
        out.write(DATA, bytes);
    }

    fn reading(&mut self, _: usize) -> Result<Ports, Problem> {
        Err(write_only())
    }

    fn fetch(&mut self, _: &mut Out, _: usize, _: &[u8]) -> Result<Range<usize>, Problem> {
        Err(write_only())
    }

    fn read_back(&mut self, _: &mut Out) -> Result<ReadBack, Problem> {
        Err(write_only())
    }

    fn after_reset(&mut self, out: &mut Out) {
        out.script.wait(Time::from_us(10));
    }

    /// In the order of the datasheet's page 51.
    fn init(&mut self, out: &mut Out) {
        let glass = &out.setup.spec.glass;
        let Contrast { ratio, volume } = out.setup.contrast;
        let bias = 0xA2 | u8::from(glass.bias == Some(Bias::Seventh));
        let adc = 0xA0 | u8::from(glass.segments_from_right);
        let com = 0xC0 | u8::from(glass.commons_from_bottom) << 3;
        // The chip's own circuits must not work against voltages that come from outside.
        let power = if glass.powered_externally { 0x28 } else { 0x2F };
        out.write(
            COMMAND,
            &[
                bias,
                adc,
                com,
                0x20 | ratio & 7,
                0x81,
                volume & 0x3F,
                0xF8,
                0x01,
                power,
                0x40,
                0xA6,
                0xA4,
                0xAF,
            ],
        );
    }

    fn draw(&mut self, out: &mut Out, image: &Image) -> Result<(), Problem> {
        let Size { width, height } = image.size();
        let glass = &out.setup.spec.glass;
        let first = usize::from(out.setup.spec.glass.first_segment);
        let left = if glass.segments_from_right {
            COLUMNS - width - first
        } else {
            first
        };
        for page in 0..height / 8 {
            let column = |x| {
                (0..8).fold(0, |byte, bit| {
                    byte | u8::from(image.is_dark(x, page * 8 + bit)) << bit
                })
            };
            self.store(
                out,
                page * COLUMNS + left,
                &(0..width).map(column).collect::<Vec<_>>(),
            );
        }
        Ok(())
    }

    fn store(&mut self, out: &mut Out, address: usize, bytes: &[u8]) {
        let page = (address / COLUMNS) as u8;
        let column = (address % COLUMNS) as u8;
        out.write(COMMAND, &[0xB0 | page, 0x10 | column >> 4, column & 0x0F]);
        out.write(DATA, bytes);
    }
}

impl Driven for St7565r {
    fn dialect(&self, _: &PanelSpec) -> Box<dyn Dialect> {
        Box::new(Driver)
    }

    fn ports(&self, _: &PanelSpec, _: usize) -> Ports {
        PORTS
    }

    fn golden(&self, spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
        goldens::golden(spec, scenario, snapshot)
    }

    fn takes_contrast(&self) -> bool {
        true
    }

    fn default_contrast(&self, spec: &PanelSpec) -> Contrast {
        contrast_for(spec)
    }

    /// The volumes at one ratio. With no range in the spec, none is known to be safe.
    fn safe_contrasts(&self, spec: &PanelSpec) -> Vec<(Contrast, f64)> {
        let (Some(min), Some(max)) = voltage::range(spec) else {
            return Vec::new();
        };
        if spec.glass.powered_externally {
            return Vec::new();
        }
        let ratio = contrast_for(spec).ratio;
        let settings = (0..64).map(|volume| (Contrast { ratio, volume }, v0(ratio, volume)));
        settings
            .filter(|(_, volts)| (min..=max).contains(volts))
            .collect()
    }

    /// By way of power save and a reset (page 54).
    fn shut_down(&self, driver: &mut driver::Driver) {
        driver.commands(&[0xAE, 0xA5]);
        let in_reset = driver.spec().bus.idle & !Signal::RES.mask();
        driver.script().push(Op::Idle(in_reset));
        driver.script().wait(Time::from_ms(50));
    }
}

/// The usual setting, or the one nearest to the middle of the module's range if the usual one is outside it.
fn contrast_for(spec: &PanelSpec) -> Contrast {
    let mut best = Contrast::default();
    let usual = v0(best.ratio, best.volume);
    let wanted = match voltage::range(spec) {
        (Some(min), Some(max)) if !(min..=max).contains(&usual) => (min + max) / 2.0,
        (Some(min), None) if usual < min => min * 1.02,
        (None, Some(max)) if usual > max => max * 0.98,
        _ => return best,
    };
    for ratio in 0..8 {
        for volume in 0..64 {
            if (v0(ratio, volume) - wanted).abs() < (v0(best.ratio, best.volume) - wanted).abs() {
                best = Contrast { ratio, volume };
            }
        }
    }
    best
}
