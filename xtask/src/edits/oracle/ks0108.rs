//! Two KS0108 chips: a strobe is E high with a chip selected.

use lcdrig_core::{PanelSpec, Row, Signal, Time};

use super::busy::Busy;
use super::{Cycle, DataLines, Reading, Resets, limit, unknown_spans};
use crate::edits::trace::{Span, Trace};
use crate::edits::wave::{Level, Wave};

pub fn read(spec: &PanelSpec, wave: &Wave, reading: &mut Reading) {
    let enable = Trace::of(wave, Signal::E);
    let direction = Trace::of(wave, Signal::RW);
    let register = Trace::of(wave, Signal::DI);
    let selects = [Trace::of(wave, Signal::CS1), Trace::of(wave, Signal::CS2)];
    let data = DataLines::of(wave);
    let active = Level::from(spec.bus.selects.is_active_high());
    let setup = limit(spec, Row::As);
    let hold = limit(spec, Row::Ah);
    let mut resets = Resets::read(wave, limit(spec, Row::Rst), reading);
    let mut chips = [Chip::new(spec), Chip::new(spec)];

    for span in unknown_spans(&enable) {
        if selects
            .iter()
            .any(|select| select.is_ever(active, span.from, span.to))
        {
            reading.breaks("E is unknown while a chip is selected", span.from);
        } else if selects
            .iter()
            .any(|select| !select.is_steady(span.from - setup, span.to + hold))
        {
            reading.leaves_open("E is unknown just outside a selection", span.from);
        }
    }

    let mut previous: Option<(Span, bool)> = None;
    for pulse in enable.spans(Level::High) {
        // The selects are part of the address, so they have to stand round a pulse that is for another device too.
        if selects
            .iter()
            .any(|select| !select.is_steady(pulse.from, pulse.to))
        {
            reading.breaks("a select moves while E is high", pulse.from);
        }
        let selected: Vec<usize> = (0..2)
            .filter(|&chip| selects[chip].at(pulse.from) == active)
            .collect();
        if selects
            .iter()
            .any(|select| !select.is_steady(pulse.from - setup, pulse.to + hold))
        {
            let what = if selected.is_empty() {
                "tAS or tAH of a select, with no chip selected"
            } else {
                "tAS or tAH"
            };
            reading.breaks(what, pulse.from);
        }
        let before = previous.replace((pulse, !selected.is_empty()));
        if selected.is_empty() {
            continue;
        }
        if pulse.to == wave.end() {
            reading.leaves_open("the capture ends inside a strobe", pulse.from);
            continue;
        }

        if pulse.length() < limit(spec, Row::Pweh) {
            reading.breaks("PWEH", pulse.from);
        }
        if let Some((before, was_selected)) = before
            && (pulse.from - before.to < limit(spec, Row::Pwel)
                || pulse.to - before.to < limit(spec, Row::Cyc))
        {
            if was_selected {
                reading.breaks("PWEL or tCYC", pulse.from);
            } else {
                reading.leaves_open(
                    "PWEL or tCYC from a pulse with no chip selected",
                    pulse.from,
                );
            }
        }
        if [&direction, &register]
            .iter()
            .any(|line| !line.is_steady(pulse.from - setup, pulse.to + hold))
        {
            reading.breaks("tAS or tAH", pulse.from);
        }
        let cycle = match (direction.at(pulse.from), register.at(pulse.from)) {
            (Level::High, Level::High) => Cycle::ReadData,
            (Level::High, _) => Cycle::ReadStatus,
            (_, Level::High) => Cycle::WriteData,
            _ => Cycle::Command,
        };
        check_data(spec, &data, pulse, cycle, reading);
        if selected.len() == 2 && matches!(cycle, Cycle::ReadStatus | Cycle::ReadData) {
            reading.breaks("both chips are read", pulse.from);
        }

        if resets.take_before(pulse.to, reading) {
            chips = [Chip::new(spec), Chip::new(spec)];
        }
        if cycle != Cycle::ReadStatus {
            resets.check_strobe(pulse, reading);
        }
        let byte = data.byte_before(pulse.to);
        for chip in selected {
            reading.add_access(chip, cycle, byte, pulse.to);
            chips[chip].take(pulse, cycle, byte, reading);
        }
    }
    resets.take_before(wave.end(), reading);
    if chips.iter().any(|chip| chip.reads_in_a_row == 1) {
        reading.leaves_open("a lone data read", wave.end());
    }
}

fn check_data(
    spec: &PanelSpec,
    data: &DataLines,
    pulse: Span,
    cycle: Cycle,
    reading: &mut Reading,
) {
    if matches!(cycle, Cycle::Command | Cycle::WriteData) {
        if !data.are_steady(
            pulse.to - limit(spec, Row::Dsw),
            pulse.to + limit(spec, Row::Dhw),
        ) {
            reading.breaks("tDSW or tDHW", pulse.to);
        }
        return;
    }
    if !data.are_held(pulse.to, limit(spec, Row::Dhr)) {
        let is_news = cycle == Cycle::ReadStatus
            && data.are_held_until_ready(pulse.to, limit(spec, Row::Dhr), 0x80, Level::Low);
        if is_news {
            reading.leaves_open("a status flag moves late in its read", pulse.to);
        } else {
            reading.breaks("tDHR", pulse.to);
        }
    }
    let valid = pulse.from + limit(spec, Row::Ddr);
    for (bit, line) in data.0.iter().enumerate() {
        if line.is_steady(valid, pulse.to) {
            continue;
        }
        // The flags follow the chip while E is high.
        let falls_once = line.at(valid) == Level::High
            && matches!(line.changes_between(valid, pulse.to), [(_, Level::Low)]);
        match (cycle, bit) {
            (Cycle::ReadStatus, 7) if falls_once => {}
            (Cycle::ReadStatus, 4 | 5 | 7) => {
                reading.leaves_open("a status flag moves late in its read", pulse.to)
            }
            (Cycle::ReadStatus, _) => reading.breaks("tDDR of a status read", pulse.to),
            _ => reading.breaks("tDDR", pulse.to),
        }
    }
}

/// Enough of one chip to know its protocol, and what a read has to give.
struct Chip {
    busy: Busy,
    page: Option<usize>,
    column: Option<usize>,
    ram: [[Option<u8>; 64]; 8],
    output: Option<u8>,
    reads_in_a_row: usize,
    has_written_since_address: bool,
}

impl Chip {
    fn new(spec: &PanelSpec) -> Self {
        let clock = spec.clock.as_ref().expect("a KS0108 has a clock");
        Self {
            busy: Busy::new(clock.fastest.period(), clock.slowest.period() * 3),
            page: None,
            column: None,
            ram: [[None; 64]; 8],
            output: None,
            reads_in_a_row: 0,
            has_written_since_address: false,
        }
    }

    fn take(&mut self, strobe: Span, cycle: Cycle, byte: u8, reading: &mut Reading) {
        match cycle {
            Cycle::ReadStatus => {
                // A chip that is in reset takes no instruction either.
                if byte & 0x90 == 0x10 {
                    reading.leaves_open("the status says reset while RST is high", strobe.to);
                }
                self.busy.poll(strobe, byte & 0x80 == 0, reading);
                return;
            }
            Cycle::Command => self.execute(byte, strobe.to, reading),
            Cycle::WriteData => self.write(byte, strobe.to, reading),
            Cycle::ReadData => self.read(byte, strobe.to, reading),
        }
        self.busy.access(strobe, reading);
    }

    fn execute(&mut self, opcode: u8, at: Time, reading: &mut Reading) {
        match opcode {
            0x40..=0x7F => self.column = Some(usize::from(opcode - 0x40)),
            0xB8..=0xBF => self.page = Some(usize::from(opcode - 0xB8)),
            0x3E | 0x3F | 0xC0..=0xFF => return,
            _ => return reading.breaks("undefined opcode", at),
        }
        if self.reads_in_a_row == 1 && !self.has_written_since_address {
            reading.breaks("an address is read only once", at);
        }
        self.end_reads(at, reading);
        self.has_written_since_address = false;
    }

    fn write(&mut self, byte: u8, at: Time, reading: &mut Reading) {
        match (self.page, self.column) {
            (Some(page), Some(column)) => self.ram[page][column] = Some(byte),
            _ => self.ram = [[None; 64]; 8],
        }
        self.advance();
        self.end_reads(at, reading);
        self.has_written_since_address = true;
    }

    fn read(&mut self, byte: u8, at: Time, reading: &mut Reading) {
        if self.output.is_some_and(|output| output != byte) {
            if self.reads_in_a_row > 0 {
                reading.breaks("a read contradicts what was written", at);
            } else {
                reading.leaves_open("a dummy read does not give the stale byte", at);
            }
        }
        self.output = self
            .page
            .zip(self.column)
            .and_then(|(page, column)| self.ram[page][column]);
        self.advance();
        self.reads_in_a_row += 1;
    }

    fn advance(&mut self) {
        self.column = self.column.map(|column| (column + 1) % 64);
    }

    fn end_reads(&mut self, at: Time, reading: &mut Reading) {
        if self.reads_in_a_row == 1 {
            reading.leaves_open("a lone data read", at);
        }
        self.reads_in_a_row = 0;
    }
}
