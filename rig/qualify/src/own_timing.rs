//! The panel's own access and busy times, from the firmware's sample point and its polls.

use std::ops::Range;

use lcdrig_core::analysis::Clocks;
use lcdrig_core::{Row, Time, Verdict};
use lcdrig_record::unit::Measurement;
use lcdrig_scenario::driver::SLOW_READ;
use lcdrig_scenario::timing::{STEP, Timing, clocks, time_of};
use lcdrig_wire::Op;

use crate::unit::{REJECT, Result, UnitUnderTest, fault};

/// A time lies above the first and at or below the second.
pub type Bounds = (Time, Time);

/// The first of these sample points from which on these chips read rightly, both levels of every line.
fn sweep(
    unit: &mut UnitUnderTest,
    chips: Range<usize>,
    reads_ram: bool,
    samples: &[u16],
) -> Result<u16> {
    let mut driver = unit.driver(&unit.slow_timing())?;
    let mut reads = Vec::new();
    let pattern = [0x55, 0xAA];
    driver.reset();
    if reads_ram {
        for chip in chips.clone() {
            driver.store(unit.first_address(chip), &pattern);
        }
    }
    driver.script().wait(Time::from_ms(2));
    // From the latest sample, which also gives the status that the others should read.
    for &sample in [clocks(SLOW_READ) - 1].iter().chain(samples) {
        driver.script().set_timing(&Timing {
            sample: Some(sample),
            ..unit.slow_timing()
        })?;
        let read = |chip: usize| {
            if reads_ram {
                driver.fetch(unit.first_address(chip), &pattern)
            } else {
                Ok(driver
                    .script()
                    .read(unit.setup().ports(chip).status, &[0x00, 0xFF]))
            }
        };
        reads.push(
            chips
                .clone()
                .map(read)
                .collect::<std::result::Result<Vec<_>, _>>()?,
        );
    }
    let data = unit.run(driver)?;
    let mask = if reads_ram {
        0xFF
    } else {
        unit.controller().steady_status()
    };
    let read = |index: usize| {
        reads[index]
            .iter()
            .cloned()
            .flatten()
            .map(|place| data[place] & mask)
            .collect::<Vec<_>>()
    };
    let expected = if reads_ram {
        pattern.repeat(chips.len())
    } else {
        read(0)
    };
    let good = (1..reads.len())
        .rev()
        .take_while(|&index| read(index) == expected);
    Ok(good
        .last()
        .map_or(clocks(SLOW_READ), |index| samples[index - 1]))
}

/// To the clock.
fn first_good_sample(unit: &mut UnitUnderTest, chip: usize, reads_ram: bool) -> Result<u16> {
    let coarse = sweep(
        unit,
        chip..chip + 1,
        reads_ram,
        &Vec::from_iter((0..clocks(SLOW_READ)).step_by(16)),
    )?;
    let near = coarse.saturating_sub(15)..=coarse.min(clocks(SLOW_READ) - 1);
    sweep(unit, chip..chip + 1, reads_ram, &Vec::from_iter(near))
}

/// The later of the first good sample points of a chip's RAM and of its status.
fn first_good_sample_of_both(unit: &mut UnitUnderTest, chip: usize) -> Result<u16> {
    Ok(first_good_sample(unit, chip, true)?.max(first_good_sample(unit, chip, false)?))
}

/// The clock before this one read wrongly, and the fixture's round trip is no part of the access time.
fn access_bounds(unit: &UnitUnderTest, first_good: u16) -> Bounds {
    let (least_delay, most_delay) = unit.context.round_trip;
    let sample = time_of(first_good);
    (
        (sample - STEP - most_delay).max(Time::ZERO),
        sample - least_delay,
    )
}

/// One chip's access time. `None` if it reads wrongly however late the sample is, as it does with a bad cell too.
pub fn access_time(unit: &mut UnitUnderTest, chip: usize) -> Result<Option<Bounds>> {
    let first_good = first_good_sample_of_both(unit, chip)?;
    Ok((first_good < clocks(SLOW_READ)).then(|| access_bounds(unit, first_good)))
}

/// A time's verdict against its maximum.
pub fn judge((low, high): Bounds, limit: Time) -> Verdict {
    if high <= limit {
        Verdict::Pass
    } else if low >= limit {
        Verdict::Fail
    } else {
        Verdict::Inconclusive
    }
}

/// A timing that is as quick as this unit allows, with room to spare.
pub fn quick_timing(unit: &mut UnitUnderTest) -> Result<Timing> {
    let latest = sweep(
        unit,
        unit.chips(),
        false,
        &[24, 32, 48, 64, 96, 128, 192, 256],
    )?;
    let spec = unit.spec();
    let timing = Timing {
        read_pulse: time_of(latest) * 5 / 4,
        polls_eagerly: true,
        ..Timing::for_bench(None, unit.context.round_trip.1)
    };
    let setup = spec.bus.kind.data_setup_row();
    Ok(timing.with(
        setup,
        spec.limit(setup).unwrap_or_default() + unit.relaxed_timing().resolving,
    ))
}

/// For each chip, the longest of several busy times, after a data write and after a command.
fn busy(unit: &mut UnitUnderTest, timing: &Timing) -> Result<Vec<[Bounds; 2]>> {
    const TRIES: usize = 8;
    let mut driver = unit.driver(timing)?;
    driver.reset();
    let command = unit.controller().harmless_command();
    for ports in unit.chips().map(|chip| unit.setup().ports(chip)) {
        for ((port, byte), ready) in [(ports.write, 0), (ports.command, command)]
            .into_iter()
            .zip(ports.ready().into_iter().cycle())
        {
            for _ in 0..TRIES {
                driver.script().push(Op::TimeBusy { port, byte, ready });
            }
        }
    }
    let data = unit.run(driver)?;
    let times: Vec<_> = data
        .as_chunks()
        .0
        .iter()
        .map(|&us| Time::from_us(u32::from_le_bytes(us).into()))
        .collect();
    let longest = |tried: &[Time], bound: usize| {
        tried
            .iter()
            .skip(bound)
            .step_by(2)
            .copied()
            .max()
            .unwrap_or_default()
    };
    let bounds: Vec<_> = times
        .chunks(2 * TRIES)
        .map(|tried| (longest(tried, 0), longest(tried, 1)))
        .collect();
    Ok(bounds.as_chunks().0.into())
}

fn measurement(
    unit: &UnitUnderTest,
    row: Row,
    chip: usize,
    (low, high): Bounds,
    (limit, source): (Time, String),
) -> Measurement {
    let (time_unit, scale) = if row == Row::Busy {
        ("µs", 1000.0)
    } else {
        ("ns", 1.0)
    };
    let verdict = judge((low, high), limit);
    let id = unit.spec().row_id(row);
    let (id, title) = match unit.chip_label(chip) {
        Some(label) => (
            format!("{id}/{}", chip + 1),
            format!("{}, {label}", row.title()),
        ),
        None => (id.into(), row.title().into()),
    };
    let low = low.as_ns() / scale;
    let high = high.as_ns() / scale;
    let max = limit.as_ns() / scale;
    let is_marginal = verdict == Verdict::Pass && unit.context.plan.is_near(high, max);
    Measurement {
        id,
        title,
        unit: time_unit.into(),
        low,
        high,
        min: None,
        max: Some(max),
        verdict: Some(verdict),
        is_marginal,
        source,
        taken: None,
    }
}

pub fn test(unit: &mut UnitUnderTest, measurements: &mut Vec<Measurement>) -> Result<()> {
    let spec = unit.spec();
    let timing = quick_timing(unit)?;

    let mut taken = Vec::new();
    for (chip, [data, command]) in busy(unit, &timing)?.into_iter().enumerate() {
        let first_good = first_good_sample_of_both(unit, chip)?;
        if let Some((&access_row, limit)) = spec
            .bus
            .kind
            .access_row()
            .and_then(|row| spec.timing.get_key_value(&row))
        {
            taken.push(measurement(
                unit,
                access_row,
                chip,
                access_bounds(unit, first_good),
                (limit.max.unwrap_or_default(), limit.source.clone()),
            ));
        }
        let limit = (
            Clocks::new(spec, None).busy_limit,
            spec.clock
                .as_ref()
                .map(|clock| clock.source.clone())
                .unwrap_or_default(),
        );
        taken.push(measurement(
            unit,
            Row::Busy,
            chip,
            (data.0.max(command.0), data.1.max(command.1)),
            limit,
        ));
    }
    measurements.retain(|earlier| taken.iter().all(|new| new.id != earlier.id));
    measurements.extend(taken.iter().cloned());
    let Some(failed) = taken
        .iter()
        .find(|measured| measured.verdict == Some(Verdict::Fail))
    else {
        return Ok(());
    };
    let Measurement {
        title,
        low,
        high,
        unit,
        ..
    } = failed;
    let message = format!(
        "the {title} is {low} to {high} {unit}, and may be at most {} {unit}",
        failed.max.unwrap_or_default()
    );
    let kind = if failed.id.starts_with(Row::Busy.id()) {
        "long-busy"
    } else {
        "slow-access"
    };
    fault(kind, format!("{}{unit}", failed.value()), message, REJECT)
}
