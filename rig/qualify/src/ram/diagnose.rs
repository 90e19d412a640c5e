//! Experiments on a cell that has failed, to tell the kinds of fault apart.

use std::collections::BTreeMap;
use std::ops::Range;

use lcdrig_core::Time;
use lcdrig_scenario::driver::{self, Driver};

use crate::unit::{REJECT, Result, UnitUnderTest, fault};

/// Each time, a cell that is not stuck has an even chance of coming up at the level that it cannot be given.
const POWER_CYCLES: usize = 10;
const MOST_CELLS_TRIED: usize = 4;

#[derive(Clone, Copy)]
struct Cell {
    address: usize,
    bit: u8,
}

impl Cell {
    fn name(self, unit: &UnitUnderTest) -> String {
        format!("{}, bit {}", unit.place(self.address), self.bit)
    }

    /// What the cell holds after `before`. Three reads outvote one that flips.
    fn after(self, unit: &mut UnitUnderTest, before: impl FnOnce(&mut Driver)) -> Result<bool> {
        let mut driver = unit.driver(&unit.slow_timing())?;
        before(&mut driver);
        let places = [(); 3].map(|()| driver.fetch(self.address, &[0]));
        let data = unit.run(driver)?;
        Ok(places
            .into_iter()
            .flatten()
            .filter(|place| data[place.start] >> self.bit & 1 == 1)
            .count()
            >= 2)
    }

    fn put(self, driver: &mut Driver, level: bool) {
        driver.store(self.address, &[u8::from(level) << self.bit]);
    }
}

pub fn explain<T>(
    unit: &mut UnitUnderTest,
    bytes: usize,
    wrong: &BTreeMap<usize, u8>,
) -> Result<T> {
    let cells: Vec<_> = wrong
        .iter()
        .flat_map(|(&address, bits)| {
            (0..8)
                .filter(move |bit| bits >> bit & 1 == 1)
                .map(move |bit| Cell { address, bit })
        })
        .collect();
    let others = if cells.len() > 1 {
        format!("; {} cells fail in all", cells.len())
    } else {
        String::new()
    };
    for &cell in cells.iter().take(MOST_CELLS_TRIED) {
        let found = match unwritable(unit, cell)? {
            None if cells.len() <= MOST_CELLS_TRIED => decaying(unit, bytes, cell)?
                .map_or_else(|| coupled(unit, bytes, cell), |found| Ok(Some(found)))?,
            found => found,
        };
        if let Some((kind, place, message)) = found {
            return fault(kind, place, message + &others, REJECT);
        }
    }
    let first = cells
        .first()
        .map(|cell| cell.name(unit))
        .unwrap_or_default();
    fault(
        "intermittent",
        "",
        format!(
            "reads fail now and then, and not again in the same cell: first at {first}{others}"
        ),
        crate::unit::RESEAT,
    )
}

/// The kind, the place and the message.
type Found = Option<(&'static str, String, String)>;

fn unwritable(unit: &mut UnitUnderTest, cell: Cell) -> Result<Found> {
    let mut takes = |level: bool| {
        cell.after(unit, |driver| {
            cell.put(driver, !level);
            cell.put(driver, level);
        })
        .map(|read| read == level)
    };
    let missed = match (takes(false)?, takes(true)?) {
        (true, true) => return Ok(None),
        (takes_low, _) => takes_low,
    };
    let name = cell.name(unit);
    let Cell { address, bit } = cell;
    for _ in 0..POWER_CYCLES {
        driver::power_on(unit.setup(), unit)?;
        if cell.after(unit, |_| {})? == missed {
            let from = u8::from(!missed);
            let to = u8::from(missed);
            return Ok(Some((
                "transition",
                format!("{address}:{bit}:{to}"),
                format!("{name} cannot change from {from} to {to}"),
            )));
        }
    }
    Ok(Some((
        "stuck-bit",
        format!("{address}:{bit}:{}", u8::from(!missed)),
        format!("{name} stuck at {}", u8::from(!missed)),
    )))
}

/// The pause is longer than any between a write and its read in the tests before.
fn decaying(unit: &mut UnitUnderTest, bytes: usize, cell: Cell) -> Result<Found> {
    let pause = unit.context.plan.retention + Time::from_ms(if bytes <= 2048 { 100 } else { 1000 });
    for level in [false, true] {
        let held = |driver: &mut Driver| {
            cell.put(driver, level);
            driver.script().wait(pause);
        };
        if cell.after(unit, held)? != level {
            let place = format!("{}:{}:{}", cell.address, cell.bit, u8::from(!level));
            let name = cell.name(unit);
            return Ok(Some((
                "retention",
                place,
                format!("{name} decays to {} within {pause}", u8::from(!level)),
            )));
        }
    }
    Ok(None)
}

/// Halves the addresses, then tries the bits, to find a cell whose change upsets the victim.
fn coupled(unit: &mut UnitUnderTest, bytes: usize, victim: Cell) -> Result<Found> {
    let mut upsets = |addresses: &Range<usize>, bits: u8| -> Result<bool> {
        let fill = |driver: &mut Driver, byte: u8| {
            // The upper part comes first: in a RAM of words it may write the victim again, and so mend it.
            let parts = [
                addresses.start.max(victim.address + 1)..addresses.end,
                addresses.start..addresses.end.min(victim.address),
            ];
            for part in parts.into_iter().filter(|part| !part.is_empty()) {
                driver.store(part.start, &vec![byte; part.len()]);
            }
        };
        for (from, level) in [(0x00, false), (bits, false), (0x00, true), (bits, true)] {
            let own = |byte: u8| byte & !(1 << victim.bit) | u8::from(level) << victim.bit;
            let read = victim.after(unit, |driver| {
                fill(driver, from);
                for _ in 0..2 {
                    driver.store(victim.address, &[own(from)]);
                }
                if addresses.contains(&victim.address) {
                    driver.store(victim.address, &[own(from ^ bits)]);
                }
                fill(driver, from ^ bits);
            })?;
            if read != level {
                return Ok(true);
            }
        }
        Ok(false)
    };
    let mut suspects = 0..bytes;
    if !upsets(&suspects, 0xFF)? {
        return Ok(None);
    }
    while suspects.len() > 1 {
        let lower = suspects.start..suspects.start + suspects.len() / 2;
        suspects = if upsets(&lower, 0xFF)? {
            lower
        } else {
            lower.end..suspects.end
        };
    }
    for bit in 0..8 {
        if upsets(&suspects, 1 << bit)? {
            let aggressor = Cell {
                address: suspects.start,
                bit,
            };
            let place = format!(
                "{}:{bit}:{}:{}",
                aggressor.address, victim.address, victim.bit
            );
            return Ok(Some((
                "coupling",
                place,
                format!(
                    "{} flips when {} changes",
                    victim.name(unit),
                    aggressor.name(unit)
                ),
            )));
        }
    }
    Ok(None)
}
