//! Presence and contact. Nothing here polls or trusts an instruction before it has been shown to work.

use lcdrig_core::{Signal, Time};
use lcdrig_scenario::driver::{self, Driver};
use lcdrig_wire::{Op, Port};

use crate::unit::{RESEAT, Result, Stop, UnitUnderTest, fault};

/// After each strobe, in place of a poll.
const PAUSE: Time = Time::from_us(1500);
const WALK: [u8; 16] = [
    1, 2, 4, 8, 16, 32, 64, 128, !1, !2, !4, !8, !16, !32, !64, !128,
];

fn bare(lines: u8) -> Port {
    Port { lines, ready: None }
}

/// Single strobes with a long pause after each.
pub struct Strobes(Driver);

impl Strobes {
    pub fn write(&mut self, lines: u8, byte: u8) {
        self.0.script().write(bare(lines), &[byte]);
        self.0.script().wait(PAUSE);
    }

    /// Adds two bytes to the reply: from a bus left low, and from one left high.
    pub fn read(&mut self, lines: u8) {
        for expected in [0xFF, 0x00] {
            self.0.script().read(bare(lines), &[expected]);
            self.0.script().wait(PAUSE);
        }
    }
}

/// What one place answers.
#[derive(Clone, Copy, PartialEq)]
pub struct Answer {
    pub byte: u8,
    /// The lines that gave back what was left on them.
    pub undriven: u8,
}

impl Answer {
    pub fn is_silent(self) -> bool {
        self.undriven == 0xFF
    }
}

pub fn ask<const N: usize>(
    unit: &mut UnitUnderTest,
    script: impl FnOnce(&mut Strobes),
) -> Result<[Answer; N]> {
    let mut strobes = Strobes(unit.driver(&unit.slow_timing())?);
    script(&mut strobes);
    let data = unit.run(strobes.0)?;
    Ok(std::array::from_fn(|index| Answer {
        byte: data[2 * index],
        undriven: !data[2 * index] & data[2 * index + 1],
    }))
}

/// The status while the reset line is low, and after it.
pub fn across_reset(unit: &mut UnitUnderTest, status: u8) -> Result<[Answer; 2]> {
    let idle = unit.spec().bus.idle;
    ask(unit, |bus| {
        for levels in [idle & !Signal::RES.mask(), idle] {
            bus.0.script().push(Op::Idle(levels));
            bus.0.script().wait(PAUSE);
            bus.read(status);
        }
    })
}

pub fn open<T>(unit: &UnitUnderTest, line: Signal, is_high: bool) -> Result<T> {
    let message = format!(
        "{line} is open or stuck (pin {}): the module sees it {}",
        unit.pin(line),
        if is_high { "high" } else { "low" }
    );
    fault(
        "control-open",
        format!("{line}:{}", u8::from(is_high)),
        message,
        RESEAT,
    )
}

pub fn no_reset<T>(unit: &UnitUnderTest, line: Signal) -> Result<T> {
    fault(
        "no-reset",
        "",
        format!("the reset line does nothing (pin {})", unit.pin(line)),
        RESEAT,
    )
}

pub fn no_answer<T>() -> Result<T> {
    let diagnosis = lcdrig_record::unit::Diagnosis {
        kind: "no-panel".into(),
        place: String::new(),
    };
    Err(Stop::Fault(Box::new((diagnosis, driver::no_answer()))))
}

pub fn open_data(unit: &UnitUnderTest, answers: &[Answer]) -> Result<()> {
    let undriven = answers
        .iter()
        .fold(0xFF, |undriven, answer| undriven & answer.undriven);
    let lines: Vec<_> = Signal::DATA
        .into_iter()
        .filter(|line| undriven >> line.bit() & 1 == 1)
        .collect();
    let named: Vec<_> = lines
        .iter()
        .map(|&line| format!("{line} is open (pin {})", unit.pin(line)))
        .collect();
    lines.first().map_or(Ok(()), |first| {
        fault("data-open", first, named.join(", "), RESEAT)
    })
}

/// Walks a one and a zero over the data lines with no strobe. The bus keeps each pattern, unless two lines are joined.
fn shorts(unit: &mut UnitUnderTest) -> Result<()> {
    let mut driver = unit.driver(&unit.slow_timing())?;
    driver.script().read(bare(0), &WALK.map(|byte| !byte));
    let kept = unit.run(driver)?;
    let differ = |one: Signal, other: Signal| {
        kept.iter()
            .any(|byte| (byte >> one.bit() ^ byte >> other.bit()) & 1 == 1)
    };
    let moves = |line: Signal| {
        kept.iter()
            .any(|byte| (byte ^ kept[0]) >> line.bit() & 1 == 1)
    };
    let mut pairs = Signal::DATA
        .into_iter()
        .flat_map(|one| Signal::DATA.map(|other| (one, other)))
        .filter(|(one, other)| one < other);
    // A module that drives the bus all the time is left to the tests of its control lines.
    let keeps = Signal::DATA.into_iter().all(moves);
    match pairs.find(|&(one, other)| keeps && !differ(one, other)) {
        Some((one, other)) => {
            let message = format!(
                "{one} and {other} are shorted (pins {} and {})",
                unit.pin(one),
                unit.pin(other)
            );
            fault("data-short", format!("{one}:{other}"), message, RESEAT)
        }
        None => Ok(()),
    }
}

/// Walks a one and a zero through each chip's RAM. Gives the bytes that differ, for the RAM's stage to explain.
fn walk(unit: &mut UnitUnderTest) -> Result<Vec<(usize, u8)>> {
    let mut driver = unit.driver(&unit.slow_timing())?;
    let mut reads = Vec::new();
    driver.reset();
    let bytes = |chip: usize| WALK.map(|byte| byte.rotate_left(chip as u32));
    for chip in unit.chips() {
        driver.store(unit.first_address(chip), &bytes(chip));
    }
    for chip in unit.chips() {
        reads.extend(
            driver
                .fetch(unit.first_address(chip), &bytes(chip))?
                .zip(unit.first_address(chip)..)
                .zip(bytes(chip)),
        );
    }
    let data = unit.run(driver)?;
    Ok(reads
        .into_iter()
        .map(|((place, address), byte)| (address, data[place] ^ byte))
        .filter(|(_, wrong)| *wrong != 0)
        .collect())
}

pub(crate) fn test(unit: &mut UnitUnderTest) -> Result<Vec<(usize, u8)>> {
    shorts(unit)?;
    unit.controller().test_contact(unit)?;
    walk(unit)
}
