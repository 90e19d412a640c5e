//! One trial of the unit at one timing.

use lcdrig_core::{Row, Time};
use lcdrig_scenario::driver;
use lcdrig_scenario::timing::Timing;

use crate::Expectation;
use crate::unit::{Result, UnitUnderTest};

/// Every line changes in both directions, next to every level of its neighbours.
const BYTES: [u8; 12] = [
    0x55, 0x55, 0xAA, 0x00, 0x00, 0xFF, 0xFF, 0x33, 0xCC, 0x0F, 0xF0, 0x69,
];
const ADDRESS: usize = 0x53;

/// Whether writes, reads and reset all work. `None` if the rig cannot make the timing just as it is stated.
pub fn works(unit: &mut UnitUnderTest, timing: &Timing) -> Result<Option<bool>> {
    if !timing.is_made_as_stated(unit.spec()) {
        return Ok(None);
    }
    let mut driver = unit.driver(&unit.relaxed_timing())?;
    let mut reads = Vec::new();
    let address = ADDRESS - ADDRESS % unit.controller().word_bytes();
    driver.reset();
    for chip in unit.chips() {
        driver.store(unit.first_address(chip) + address, &BYTES.map(|byte| !byte));
    }
    driver.script().set_timing(timing)?;
    for chip in unit.chips() {
        driver.store(unit.first_address(chip) + address, &BYTES);
        let places = driver.fetch(unit.first_address(chip) + address, &BYTES)?;
        reads.push(Expectation {
            places,
            bytes: BYTES.into(),
            mask: 0xFF,
        });
    }
    if timing.stated.contains_key(&Row::Rst) {
        reads.extend(unit.controller().try_reset(&mut driver)?);
    }
    let transcript = driver.play(unit)?;

    Ok(Some(
        transcript.stall.is_none() && reads.iter().all(|read| read.is_met_by(&transcript.data)),
    ))
}

/// A trial that may break a limit. After a failure the unit is reset and checked, and `Err(())` says that it is not well.
pub fn survives(
    unit: &mut UnitUnderTest,
    timing: &Timing,
) -> Result<std::result::Result<Option<bool>, ()>> {
    let outcome = works(unit, timing)?;
    if outcome == Some(false) && !recovers(unit)? {
        return Ok(Err(()));
    }
    Ok(Ok(outcome))
}

/// Whether the unit works at a relaxed timing after a reset, or else after it has been switched off and on.
pub fn recovers(unit: &mut UnitUnderTest) -> Result<bool> {
    if works(unit, &unit.relaxed_timing())? == Some(true) {
        return Ok(true);
    }
    driver::power_on(unit.setup(), unit)?;
    Ok(works(unit, &unit.relaxed_timing())? == Some(true))
}

/// A timing with some rows stated. On the 8080-style bus a read stays as long as its access time, unless its own row is stated.
pub fn stating(unit: &UnitUnderTest, rows: &[(Row, Time)]) -> Timing {
    let mut timing = unit.relaxed_timing();
    if rows.iter().any(|(row, _)| *row == Row::Ce) {
        timing.stated.insert(Row::Rd, usable_read(unit));
    }
    timing.stated.extend(rows.iter().copied());
    timing
}

/// The shortest strobe whose last clock is sure to find a good part's data.
pub fn usable_read(unit: &UnitUnderTest) -> Time {
    unit.spec().limit(Row::Acc).unwrap_or_default()
        + unit.context.round_trip.1
        + lcdrig_scenario::timing::STEP
}
