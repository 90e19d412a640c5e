//! An ST7565R: a bit is a rise of SCL while CS is low.

use lcdrig_core::{PanelSpec, Row, Signal, Time};

use super::{Cycle, Reading, Resets, limit, unknown_spans};
use crate::edits::trace::{Span, Trace};
use crate::edits::wave::{Level, Wave};

pub fn read(spec: &PanelSpec, wave: &Wave, reading: &mut Reading) {
    let clock = Trace::of(wave, Signal::SCL);
    let select = Trace::of(wave, Signal::CS);
    let input = Trace::of(wave, Signal::SI);
    let register = Trace::of(wave, Signal::A0);
    let mut resets = Resets::read(wave, limit(spec, Row::Rw), reading);
    let reset_time = limit(spec, Row::ResetTime);
    let input_setup = limit(spec, Row::Sds);
    let input_hold = limit(spec, Row::Sdh);
    let mut commands = Commands::default();

    for span in unknown_spans(&clock) {
        if select.is_ever(Level::Low, span.from, span.to) {
            reading.breaks("SCL is unknown while CS is low", span.from);
        }
    }
    for span in unknown_spans(&select) {
        if !rises(&clock, span).is_empty() {
            reading.breaks("CS is unknown at a clock edge", span.from);
        }
    }

    for frame in select.spans(Level::Low) {
        for end in [frame.from, frame.to] {
            if clock.before(end) != Level::High && clock.at(end) == Level::High {
                reading.leaves_open("SCL rises at the very instant that CS moves", end);
            }
        }
        let rises = rises(&clock, frame);
        let (Some(&first), Some(&last)) = (rises.first(), rises.last()) else {
            continue;
        };
        check_clock(spec, &clock, frame, reading);
        if frame.from > Time::ZERO && first - frame.from < limit(spec, Row::Css) {
            reading.breaks("tCSS", first);
        }
        if frame.to < wave.end() && frame.to - last < limit(spec, Row::Csh) {
            reading.breaks("tCSH", last);
        }

        let mut byte = 0;
        let mut bits = 0;
        for rise in rises {
            if resets.take_before(rise, reading) {
                if bits > 0 || commands.awaits_operand {
                    reading.leaves_open("a reset inside a command", rise);
                }
                bits = 0;
                commands = Commands::default();
            }
            if resets
                .pulses
                .iter()
                .any(|pulse| pulse.from < rise && rise < pulse.to + reset_time)
            {
                reading.breaks("a clock during reset, or before it has finished", rise);
            }
            if !input.is_steady(rise - input_setup, rise + input_hold) {
                reading.breaks("tSDS or tSDH", rise);
            }
            byte = byte << 1 | u8::from(input.before(rise) == Level::High);
            bits = (bits + 1) % 8;
            if bits == 0 {
                if !register.is_steady(rise - limit(spec, Row::Sas), rise + limit(spec, Row::Sah)) {
                    reading.breaks("tSAS or tSAH", rise);
                }
                let cycle = if register.before(rise) == Level::High {
                    Cycle::WriteData
                } else {
                    Cycle::Command
                };
                reading.add_access(0, cycle, byte, rise);
                commands.take(cycle, byte, rise, reading);
            }
        }
        if bits > 0 && frame.to < wave.end() {
            reading.breaks("CS rises inside a byte", frame.to);
        } else if bits > 0 {
            reading.leaves_open("the capture ends inside a byte", frame.to);
        }
    }
    resets.take_before(wave.end(), reading);
    if commands.awaits_operand {
        reading.leaves_open("the capture ends inside a command", wave.end());
    }
}

fn rises(clock: &Trace, span: Span) -> Vec<Time> {
    let changes = clock.changes_between(span.from, span.to);
    changes
        .iter()
        .filter(|change| change.1 == Level::High)
        .map(|change| change.0)
        .collect()
}

/// The limits bind between edges that are both inside the frame. Where one is outside, the datasheet is silent.
fn check_clock(spec: &PanelSpec, clock: &Trace, frame: Span, reading: &mut Reading) {
    let high = limit(spec, Row::Shw);
    let low = limit(spec, Row::Slw);
    let period = limit(spec, Row::Scyc);
    let changes = clock.changes_between(frame.from - period, frame.to + period);
    let is_inside = |time: Time| frame.from < time && time < frame.to;
    let mut check = |from: Time, to: Time, least: Time, what: &'static str| {
        if to - from >= least {
            return;
        }
        if is_inside(from) && is_inside(to) {
            reading.breaks(what, from);
        } else if is_inside(from) || is_inside(to) {
            reading.leaves_open("a short clock phase across an edge of CS", from);
        }
    };
    for pair in changes.windows(2) {
        match pair[0].1 {
            Level::High => check(pair[0].0, pair[1].0, high, "tSHW"),
            Level::Low | Level::Unknown => check(pair[0].0, pair[1].0, low, "tSLW"),
        }
    }
    for cycle in changes.windows(3).filter(|cycle| cycle[0].1 == Level::Low) {
        check(cycle[0].0, cycle[2].0, period, "tSCYC");
    }
}

#[derive(Default)]
struct Commands {
    awaits_operand: bool,
}

impl Commands {
    fn take(&mut self, cycle: Cycle, byte: u8, at: Time, reading: &mut Reading) {
        let is_operand = std::mem::take(&mut self.awaits_operand);
        if cycle == Cycle::WriteData {
            if is_operand {
                reading.breaks("too few operands", at);
            }
            return;
        }
        if is_operand {
            return;
        }
        match byte {
            0x81 | 0xAD | 0xF8 => self.awaits_operand = true,
            0x19..=0x1F | 0xB9..=0xBF => reading.leaves_open("an address outside the RAM", at),
            0x00..=0x18
            | 0x20..=0x2F
            | 0x40..=0x7F
            | 0xA0..=0xA7
            | 0xAC
            | 0xAE..=0xB8
            | 0xC0..=0xCF => {}
            0xE0 | 0xE2 | 0xE3 | 0xEE => {}
            _ => reading.breaks("undefined or test opcode", at),
        }
    }
}
