//! Presence and contact. Nothing here polls or trusts an instruction before it has been shown to work.

mod ks0108;
mod t6963c;

use lcdrig_core::{Signal, Time};
use lcdrig_scenario::driver::{self, Driver, Ports, idle_levels};
use lcdrig_wire::{Op, Port};

use crate::probe::{Probe, RESEAT, Result, Stop, fault};

/// After each strobe, in place of a poll.
const PAUSE: Time = Time::from_us(1500);
const WALK: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, !1, !2, !4, !8, !16, !32, !64, !128];

fn bare(lines: u8) -> Port {
    Port { lines, ready: None }
}

/// Single strobes with a long pause after each.
struct Strobes(Driver);

impl Strobes {
    fn write(&mut self, lines: u8, byte: u8) {
        self.0.script().write(bare(lines), &[byte]);
        self.0.script().wait(PAUSE);
    }

    /// Adds two bytes to the reply: from a bus left low, and from one left high.
    fn read(&mut self, lines: u8) {
        for expected in [0xFF, 0x00] {
            self.0.script().read(bare(lines), &[expected]);
            self.0.script().wait(PAUSE);
        }
    }
}

/// What one place answers.
#[derive(Clone, Copy, PartialEq)]
struct Answer {
    byte: u8,
    /// The lines that gave back what was left on them.
    undriven: u8,
}

impl Answer {
    fn is_silent(self) -> bool {
        self.undriven == 0xFF
    }
}

fn ask<const N: usize>(probe: &mut Probe, script: impl FnOnce(&mut Strobes)) -> Result<[Answer; N]> {
    let mut strobes = Strobes(probe.driver(&probe.gentle())?);
    script(&mut strobes);
    let data = probe.run(strobes.0)?;
    Ok(std::array::from_fn(|index| Answer { byte: data[2 * index], undriven: !data[2 * index] & data[2 * index + 1] }))
}

/// The status while the reset line is low, and after it.
fn across_reset(probe: &mut Probe, status: u8) -> Result<[Answer; 2]> {
    let idle = idle_levels(probe.spec());
    ask(probe, |bus| {
        for levels in [idle & !Signal::Res.mask(), idle] {
            bus.0.script().push(Op::Idle(levels));
            bus.0.script().wait(PAUSE);
            bus.read(status);
        }
    })
}

fn open<T>(probe: &Probe, line: Signal, is_high: bool) -> Result<T> {
    let message = format!(
        "{line} is open or stuck (pin {}): the module sees it {}",
        probe.pin(line),
        if is_high { "high" } else { "low" }
    );
    fault("control-open", format!("{line}:{}", u8::from(is_high)), message, RESEAT)
}

fn no_reset<T>(probe: &Probe, line: Signal) -> Result<T> {
    fault("no-reset", "", format!("the reset line does nothing (pin {})", probe.pin(line)), RESEAT)
}

fn no_answer<T>() -> Result<T> {
    let diagnosis = lcdrig_record::unit::Diagnosis { kind: "no-panel".into(), place: String::new() };
    Err(Stop::Fault(Box::new((diagnosis, driver::no_answer()))))
}

fn open_data(probe: &Probe, answers: &[Answer]) -> Result<()> {
    let undriven = answers.iter().fold(0xFF, |undriven, answer| undriven & answer.undriven);
    let lines: Vec<_> = Signal::DATA.into_iter().filter(|line| undriven >> line.bit() & 1 == 1).collect();
    let named: Vec<_> = lines.iter().map(|&line| format!("{line} is open (pin {})", probe.pin(line))).collect();
    lines.first().map_or(Ok(()), |first| fault("data-open", first, named.join(", "), RESEAT))
}

/// Walks a one and a zero over the data lines with no strobe. The bus keeps each pattern, unless two lines are joined.
fn shorts(probe: &mut Probe) -> Result<()> {
    let mut driver = probe.driver(&probe.gentle())?;
    driver.script().read(bare(0), &WALK.map(|byte| !byte));
    let kept = probe.run(driver)?;
    let differ =
        |one: Signal, other: Signal| kept.iter().any(|byte| (byte >> one.bit() ^ byte >> other.bit()) & 1 == 1);
    let moves = |line: Signal| kept.iter().any(|byte| (byte ^ kept[0]) >> line.bit() & 1 == 1);
    let mut pairs = Signal::DATA
        .into_iter()
        .flat_map(|one| Signal::DATA.map(|other| (one, other)))
        .filter(|(one, other)| one < other);
    // A module that drives the bus all the time is left to the tests of its control lines.
    let keeps = Signal::DATA.into_iter().all(moves);
    match pairs.find(|&(one, other)| keeps && !differ(one, other)) {
        Some((one, other)) => {
            let message = format!("{one} and {other} are shorted (pins {} and {})", probe.pin(one), probe.pin(other));
            fault("data-short", format!("{one}:{other}"), message, RESEAT)
        }
        None => Ok(()),
    }
}

/// Walks a one and a zero through each chip's RAM. Gives the bytes that differ, for the RAM's stage to explain.
fn walk(probe: &mut Probe) -> Result<Vec<(usize, u8)>> {
    let (mut driver, mut reads) = (probe.driver(&probe.gentle())?, Vec::new());
    driver.reset();
    let bytes = |chip: usize| WALK.map(|byte| byte.rotate_left(chip as u32));
    probe.chips().for_each(|chip| driver.store(chip * 512, &bytes(chip)));
    for chip in probe.chips() {
        reads.extend(driver.fetch(chip * 512, &bytes(chip))?.zip(chip * 512..).zip(bytes(chip)));
    }
    let data = probe.run(driver)?;
    Ok(reads
        .into_iter()
        .map(|((place, address), byte)| (address, data[place] ^ byte))
        .filter(|(_, wrong)| *wrong != 0)
        .collect())
}

pub fn test(probe: &mut Probe) -> Result<Vec<(usize, u8)>> {
    shorts(probe)?;
    let ports = [0, 1].map(|chip| Ports::of(probe.spec().controller, chip));
    if probe.is_ks0108() { ks0108::test(probe, ports) } else { t6963c::test(probe, ports[0]) }?;
    walk(probe)
}
