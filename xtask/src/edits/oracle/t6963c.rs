//! A T6963C: a strobe is CE low together with WR or RD.

use std::collections::BTreeMap;

use lcdrig_core::{PanelSpec, Row, Signal, Time};

use super::busy::Busy;
use super::{Cycle, DataLines, Event, Reading, Resets, limit, unknown_spans};
use crate::edits::trace::{Span, Trace};
use crate::edits::wave::{Level, Wave};

pub fn read(spec: &PanelSpec, wave: &Wave, reading: &mut Reading) {
    let clock = spec.clock.as_ref().expect("a T6963C has a clock");
    let enable = Trace::of(wave, Signal::CE);
    let write = Trace::of(wave, Signal::WR);
    let read = Trace::of(wave, Signal::RD);
    let register = Trace::of(wave, Signal::CD);
    let data = DataLines::of(wave);
    let mut resets = Resets::read(wave, clock.fastest.time_of(5), reading);
    let mut chip = Chip::new(Busy::new(
        clock.fastest.time_of(16),
        clock.slowest.time_of(32),
    ));

    for (line, partner) in [
        (&enable, &write),
        (&enable, &read),
        (&write, &enable),
        (&read, &enable),
    ] {
        for span in unknown_spans(line) {
            if partner.is_ever(Level::Low, span.from, span.to) {
                reading.breaks("an unknown line may make a strobe", span.from);
            }
        }
    }

    let mut strobes = Vec::new();
    for (line, row) in [(&write, Row::Wr), (&read, Row::Rd)] {
        strobes.extend(
            both_low(&enable, line)
                .into_iter()
                .map(|strobe| (strobe, row)),
        );
    }
    strobes.sort_by_key(|(strobe, _)| strobe.from);
    for pair in strobes.windows(2) {
        if pair[0].0.overlaps(pair[1].0) {
            reading.breaks("WR and RD are low together", pair[1].0.from);
        }
    }

    for (strobe, row) in strobes {
        if strobe.to == wave.end() {
            reading.leaves_open("the capture ends inside a strobe", strobe.from);
            continue;
        }
        if strobe.length() < limit(spec, row) {
            reading.breaks("tCE, tWR or tRD", strobe.from);
        }
        if !register.is_steady(
            strobe.to - limit(spec, Row::Cds),
            strobe.to + limit(spec, Row::Cdh),
        ) {
            reading.breaks("tCDS or tCDH", strobe.to);
        }
        let cycle = match (row, register.before(strobe.to)) {
            (Row::Rd, Level::High) => Cycle::ReadStatus,
            (Row::Rd, _) => Cycle::ReadData,
            (_, Level::High) => Cycle::Command,
            _ => Cycle::WriteData,
        };
        if row == Row::Rd && !register.is_steady(strobe.from, strobe.to) {
            // The datasheet does not say from when the access time then runs.
            reading.leaves_open("C/D moves early in a read", strobe.to);
        } else {
            check_data(spec, &data, strobe, cycle, reading);
        }

        if resets.take_before(strobe.to, reading) {
            chip.reset(strobe.to, reading);
        }
        if cycle != Cycle::ReadStatus {
            resets.check_strobe(strobe, reading);
        } else if resets.pulses.iter().any(|pulse| pulse.overlaps(strobe)) {
            reading.leaves_open("a status read during reset", strobe.to);
        }
        let byte = data.byte_before(strobe.to);
        reading.add_access(0, cycle, byte, strobe.to);
        chip.take(strobe, cycle, byte, reading);
    }
    resets.take_before(wave.end(), reading);
    reading
        .events
        .push(Event::Font(Trace::of(wave, Signal::FS).at(wave.end())));
    if !chip.operands.is_empty() {
        reading.leaves_open("the capture ends inside a command", wave.end());
    }
}

fn both_low(first: &Trace, second: &Trace) -> Vec<Span> {
    let second_spans = second.spans(Level::Low);
    let mut spans = Vec::new();
    for one in first.spans(Level::Low) {
        let later = &second_spans[second_spans.partition_point(|other| other.to <= one.from)..];
        for other in later.iter().take_while(|other| other.overlaps(one)) {
            spans.push(Span {
                from: one.from.max(other.from),
                to: one.to.min(other.to),
            });
        }
    }
    spans
}

fn check_data(
    spec: &PanelSpec,
    data: &DataLines,
    strobe: Span,
    cycle: Cycle,
    reading: &mut Reading,
) {
    if matches!(cycle, Cycle::Command | Cycle::WriteData) {
        if !data.are_steady(
            strobe.to - limit(spec, Row::Ds),
            strobe.to + limit(spec, Row::Dh),
        ) {
            reading.breaks("tDS or tDH", strobe.to);
        }
        return;
    }
    let valid = strobe.from + limit(spec, Row::Acc);
    if strobe.to <= valid {
        return reading.leaves_open("a read ends before its data need be valid", strobe.to);
    }
    if !data.are_held(strobe.to, limit(spec, Row::Oh)) {
        let is_news = cycle == Cycle::ReadStatus
            && data.are_held_until_ready(strobe.to, limit(spec, Row::Oh), 0x0F, Level::High);
        if is_news {
            reading.leaves_open("a status flag moves late in its read", strobe.to);
        } else {
            reading.breaks("tOH", strobe.to);
        }
    }
    for (bit, line) in data.0.iter().enumerate() {
        if line.is_steady(valid, strobe.to) {
            continue;
        }
        // The chip may become ready while its status is being read.
        let rises_once = line.at(valid) == Level::Low
            && matches!(line.changes_between(valid, strobe.to), [(_, Level::High)]);
        match (cycle, bit) {
            (Cycle::ReadStatus, 0..=3) if rises_once => {}
            (Cycle::ReadStatus, _) => {
                reading.leaves_open("a status flag moves late in its read", strobe.to)
            }
            _ => reading.breaks("tACC", strobe.to),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Commands,
    AutoWrite,
    AutoRead,
}

/// Enough of the chip to know its protocol, and what a read has to give.
struct Chip {
    busy: Busy,
    mode: Mode,
    operands: Vec<u8>,
    address: Option<u16>,
    ram: BTreeMap<u16, u8>,
    /// A command has fetched a byte for the next data read. The inner value is `None` if it was never written.
    fetched: Option<Option<u8>>,
    is_state_unknown: bool,
}

impl Chip {
    fn new(busy: Busy) -> Self {
        Self {
            busy,
            mode: Mode::Commands,
            operands: Vec::new(),
            address: None,
            ram: BTreeMap::new(),
            fetched: None,
            is_state_unknown: false,
        }
    }

    fn reset(&mut self, at: Time, reading: &mut Reading) {
        if self.mode != Mode::Commands || !self.operands.is_empty() || self.fetched.is_some() {
            // Nothing that follows can be called a breach, since the chip's state is not known.
            reading.leaves_open("a reset inside a command", at);
            self.is_state_unknown = true;
        }
        self.busy.reset();
    }

    fn take(&mut self, strobe: Span, cycle: Cycle, byte: u8, reading: &mut Reading) {
        let at = strobe.to;
        if self.is_state_unknown {
            return;
        }
        match (cycle, self.mode) {
            (Cycle::ReadStatus, _) => {
                let ready_bits = match self.mode {
                    Mode::Commands => 0x03,
                    Mode::AutoRead => 0x04,
                    Mode::AutoWrite => 0x08,
                };
                return self
                    .busy
                    .poll(strobe, byte & ready_bits == ready_bits, reading);
            }
            (Cycle::Command, Mode::Commands) => self.execute(byte, at, reading),
            (Cycle::Command, _) => match byte {
                0xB2 => self.mode = Mode::Commands,
                0xB3 => {
                    reading.leaves_open("an opcode that only some sources list", at);
                    self.mode = Mode::Commands;
                }
                _ => reading.breaks("command in auto mode", at),
            },
            (Cycle::WriteData, Mode::Commands) => self.operands.push(byte),
            (Cycle::WriteData, Mode::AutoWrite) => {
                self.store(Some(byte));
                self.step(1);
            }
            (Cycle::ReadData, Mode::AutoRead) => {
                compare(self.stored(), byte, at, reading);
                self.step(1);
            }
            (Cycle::ReadData, Mode::Commands) => match self.fetched.take() {
                Some(expected) => compare(expected, byte, at, reading),
                None => reading.leaves_open("a data read that no command asked for", at),
            },
            (Cycle::ReadData, Mode::AutoWrite) | (Cycle::WriteData, Mode::AutoRead) => {
                reading.leaves_open("data against the direction of auto mode", at);
                self.address = None;
            }
        }
        self.busy.access(strobe, reading);
        // Densitron's table gives a time for 40 to 43 and for 80 to BF.
        if cycle == Cycle::Command && !matches!(byte, 0x40..=0x43 | 0x80..=0xBF) {
            self.busy.lift_limit();
        }
    }

    fn execute(&mut self, opcode: u8, at: Time, reading: &mut Reading) {
        let operands = std::mem::take(&mut self.operands);
        let wanted = match opcode {
            0x21 | 0x22 | 0x24 | 0x40..=0x43 => 2,
            0xC0 | 0xC2 | 0xC4 | 0xC6 => 1,
            0x80..=0x8F if matches!(opcode & 7, 0 | 1 | 3 | 4) => 0,
            0x90..=0xA7 | 0xB0..=0xB3 | 0xC1 | 0xC3 | 0xC5 | 0xC7 | 0xE0 | 0xE8 | 0xF0..=0xFF => 0,
            _ => return reading.breaks("undefined opcode", at),
        };
        if operands.len() != wanted {
            return reading.breaks(
                if operands.len() < wanted {
                    "too few operands"
                } else {
                    "surplus operands"
                },
                at,
            );
        }
        if matches!(opcode, 0xB3 | 0xC6 | 0xC7) {
            reading.leaves_open("an opcode that only some sources list", at);
        }
        self.fetched = None;
        match opcode {
            0x24 => self.address = Some(u16::from_le_bytes([operands[0], operands[1]])),
            0xB0 => self.mode = Mode::AutoWrite,
            0xB1 => self.mode = Mode::AutoRead,
            0xC0..=0xC7 => {
                match operands.first() {
                    Some(&byte) => self.store(Some(byte)),
                    None => self.fetched = Some(self.stored()),
                }
                self.step([1, -1, 0, 0][usize::from(opcode >> 1 & 3)]);
            }
            0xE0 => self.fetched = Some(None),
            0xE8 => self.ram.clear(),
            0xF0..=0xF7 => self.store(self.stored().map(|byte| byte & !(1 << (opcode & 7)))),
            0xF8..=0xFF => self.store(self.stored().map(|byte| byte | 1 << (opcode & 7))),
            _ => {}
        }
    }

    fn stored(&self) -> Option<u8> {
        self.ram.get(&self.address?).copied()
    }

    fn store(&mut self, byte: Option<u8>) {
        match (self.address, byte) {
            (Some(address), Some(byte)) => {
                self.ram.insert(address, byte);
            }
            (Some(address), None) => {
                self.ram.remove(&address);
            }
            (None, _) => self.ram.clear(),
        }
    }

    fn step(&mut self, by: i16) {
        self.address = self.address.map(|address| address.wrapping_add_signed(by));
    }
}

fn compare(expected: Option<u8>, byte: u8, at: Time, reading: &mut Reading) {
    if expected.is_some_and(|expected| expected != byte) {
        reading.breaks("a read contradicts what was written", at);
    }
}
