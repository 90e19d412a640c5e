//! One trial of the unit at one timing.

use lcdrig_core::{Row, Time};
use lcdrig_scenario::driver;
use lcdrig_scenario::timing::Timing;

use crate::probe::{Probe, Result};

/// Every line changes in both directions, next to every level of its neighbours.
const BYTES: [u8; 12] = [0x55, 0x55, 0xAA, 0x00, 0x00, 0xFF, 0xFF, 0x33, 0xCC, 0x0F, 0xF0, 0x69];
const ADDRESS: usize = 0x53;

/// Whether writes, reads and reset all work. `None` if the rig cannot make the timing.
pub fn works(probe: &mut Probe, timing: &Timing) -> Result<Option<bool>> {
    if timing.shapes(probe.spec()).is_err() {
        return Ok(None);
    }
    let (mut driver, mut reads) = (probe.driver(&probe.roomy())?, Vec::new());
    driver.reset();
    probe.chips().for_each(|chip| driver.store(chip * 512 + ADDRESS, &BYTES.map(|byte| !byte)));
    driver.script().set_timing(timing)?;
    for chip in probe.chips() {
        driver.store(chip * 512 + ADDRESS, &BYTES);
        reads.push((driver.fetch(chip * 512 + ADDRESS, &BYTES)?, &BYTES[..], 0xFF));
    }
    if timing.stated.contains_key(&Row::Rst) {
        driver.init();
        driver.reset();
        for chip in probe.chips() {
            driver.select(1 << chip)?;
            let place = driver.status(0x20)?;
            reads.push((place..place + 1, &[0x20], 0x20));
        }
    }
    let transcript = driver.play(probe)?;
    let is_right = |(places, expected, mask): &(std::ops::Range<usize>, &[u8], u8)| {
        transcript.data[places.clone()].iter().map(|byte| byte & mask).eq(expected.iter().copied())
    };
    Ok(Some(transcript.stall.is_none() && reads.iter().all(is_right)))
}

/// A trial that may break a limit. After a failure the unit is reset and checked, and `Err(())` says that it is not well.
pub fn survives(probe: &mut Probe, timing: &Timing) -> Result<std::result::Result<Option<bool>, ()>> {
    let outcome = works(probe, timing)?;
    if outcome == Some(false) && !recovers(probe)? {
        return Ok(Err(()));
    }
    Ok(Ok(outcome))
}

/// Whether the unit works at a relaxed timing after a reset, or else after it has been switched off and on.
pub fn recovers(probe: &mut Probe) -> Result<bool> {
    if works(probe, &probe.roomy())? == Some(true) {
        return Ok(true);
    }
    driver::power_on(probe.setup(), probe)?;
    Ok(works(probe, &probe.roomy())? == Some(true))
}

/// A timing with some rows stated. A T6963C's read stays as long as its access time, unless its own row is stated.
pub fn stating(probe: &Probe, rows: &[(Row, Time)]) -> Timing {
    let mut timing = probe.roomy();
    if rows.iter().any(|(row, _)| *row == Row::Ce) {
        timing.stated.insert(Row::Rd, usable_read(probe));
    }
    timing.stated.extend(rows.iter().copied());
    timing
}

/// The shortest strobe whose last clock is sure to find a good part's data.
pub fn usable_read(probe: &Probe) -> Time {
    probe.spec().limit(Row::Acc).unwrap_or_default() + probe.context.round_trip.1 + lcdrig_scenario::timing::STEP
}
