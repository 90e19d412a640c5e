//! Presence and contact. Nothing here polls or trusts an instruction before it has been shown to work.

use lcdrig_core::{Signal, Time};
use lcdrig_record::unit::Diagnosis;
use lcdrig_scenario::driver::{self, Driver};
use lcdrig_wire::{Op, Port};

use crate::unit::{RESEAT, Result, Stop, UnitUnderTest, fault};

/// After each strobe, in place of a poll.
const PAUSE: Time = Time::from_us(1500);
/// A one and then a zero on each data line in turn.
pub const WALK: [u8; 16] = [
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
    let diagnosis = Diagnosis {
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

/// What is wrong with a data line that does not give back what was left on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BadLine {
    /// It reads as this level, whatever was left on it.
    Stuck {
        is_high: bool,
    },
    /// It always reads the same as this other line.
    Joined(Signal),
    /// It gives back what was left on this other line.
    Crossed(Signal),
    Erratic,
}

/// The bad lines, from what an undriven bus gave back for each byte of `WALK`.
pub fn bad_lines(kept: &[u8]) -> Vec<(Signal, BadLine)> {
    let levels = |bytes: &[u8], line: Signal| -> Vec<bool> {
        bytes
            .iter()
            .map(|byte| byte >> line.bit() & 1 == 1)
            .collect()
    };
    let mut bad = Vec::new();
    for line in Signal::DATA {
        let read = levels(kept, line);
        if read == levels(&WALK, line) {
            continue;
        }
        let other_with = |bytes: &[u8]| {
            let mut others = Signal::DATA.into_iter().filter(|&other| other != line);
            others.find(|&other| levels(bytes, other) == read)
        };
        let kind = if !read.contains(&true) || !read.contains(&false) {
            BadLine::Stuck {
                is_high: read.contains(&true),
            }
        } else if let Some(other) = other_with(kept) {
            BadLine::Joined(other)
        } else if let Some(other) = other_with(&WALK) {
            BadLine::Crossed(other)
        } else {
            BadLine::Erratic
        };
        bad.push((line, kind));
    }
    bad
}

/// The rail that holds a line at this level.
pub fn rail(is_high: bool) -> &'static str {
    if is_high { "VDD" } else { "ground" }
}

/// Walks a one and a zero over the data lines with no strobe. The bus keeps each pattern, unless a line is shorted.
fn shorts(unit: &mut UnitUnderTest) -> Result<()> {
    let mut driver = unit.driver(&unit.slow_timing())?;
    driver.script().read(bare(0), &WALK.map(|byte| !byte));
    let bad = bad_lines(&unit.run(driver)?);
    let mut stuck = Vec::new();
    let mut joined = None;
    for (line, kind) in bad {
        match kind {
            BadLine::Stuck { is_high } => stuck.push((line, is_high)),
            BadLine::Joined(other) => joined = joined.or(Some((line.min(other), line.max(other)))),
            // The tests that follow explain these.
            BadLine::Crossed(_) | BadLine::Erratic => {}
        }
    }
    // A module that drives the bus all the time is left to the tests of its control lines.
    if stuck.len() == Signal::DATA.len() {
        return Ok(());
    }
    if !stuck.is_empty() {
        return rail_short(unit, &stuck);
    }
    let Some((one, other)) = joined else {
        return Ok(());
    };
    let message = format!(
        "{one} and {other} are shorted (pins {} and {})",
        unit.pin(one),
        unit.pin(other)
    );
    fault("data-short", format!("{one}:{other}"), message, RESEAT)
}

/// A shorted line looks like an answer, so only the other lines say whether a unit is there to be blamed.
fn rail_short(unit: &mut UnitUnderTest, stuck: &[(Signal, bool)]) -> Result<()> {
    let named: Vec<_> = stuck
        .iter()
        .map(|&(line, is_high)| {
            format!(
                "{line} is shorted to {} (pin {})",
                rail(is_high),
                unit.pin(line)
            )
        })
        .collect();
    let message = named.join(", ");
    let (first, is_high) = stuck[0];
    let diagnosis = Diagnosis {
        kind: "rail-short".into(),
        place: format!("{first}:{}", u8::from(is_high)),
    };
    let shorted = stuck
        .iter()
        .fold(0, |mask, (line, _)| mask | line.mask() as u8);
    unit.unexplained = Some(message.clone());
    for chip in unit.chips() {
        let status = unit.setup().ports(chip).status.lines;
        let [answer] = ask(unit, |bus| bus.read(status))?;
        if answer.undriven | shorted != 0xFF {
            return fault(&diagnosis.kind, diagnosis.place, message, RESEAT);
        }
    }
    unit.unexplained = None;
    let mut finding = driver::no_answer();
    finding.message = format!("{message}, and {}", finding.message);
    finding.next_step = "Take the unit out and run `lcdrig doctor`. If that finds no short in the fixture, the short is this unit's.".into();
    Err(Stop::Fault(Box::new((diagnosis, finding))))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_bad_line_is_told_from_the_others() {
        let [db0, db1, ..] = Signal::DATA;
        let through = |wiring: fn(u8) -> u8| bad_lines(&WALK.map(wiring));
        assert_eq!(through(|byte| byte), []);
        assert_eq!(
            through(|byte| byte & !1 | 2),
            [
                (db0, BadLine::Stuck { is_high: false }),
                (db1, BadLine::Stuck { is_high: true })
            ]
        );
        assert_eq!(
            through(|byte| if byte & 3 == 3 { byte } else { byte & !3 }),
            [(db0, BadLine::Joined(db1)), (db1, BadLine::Joined(db0))]
        );
        assert_eq!(
            through(|byte| byte & !3 | byte >> 1 & 1 | byte << 1 & 2),
            [(db0, BadLine::Crossed(db1)), (db1, BadLine::Crossed(db0))]
        );
        assert_eq!(through(|byte| byte ^ 1), [(db0, BadLine::Erratic)]);
    }
}
