//! The panel's own access and busy times, from the firmware's sample point and its polls.

use std::ops::Range;

use lcdrig_core::analysis::Clocks;
use lcdrig_core::{Row, Time, Verdict};
use lcdrig_record::unit::Measurement;
use lcdrig_scenario::driver::{Ports, SLOW_READ};
use lcdrig_scenario::timing::{STEP, Timing, clocks, time_of};
use lcdrig_wire::Op;

use crate::probe::{Probe, REJECT, Result, fault};

/// A time lies above the first and at or below the second.
pub type Bounds = (Time, Time);

/// The first of these sample points from which on these chips read rightly, both levels of every line.
fn sweep(probe: &mut Probe, chips: Range<usize>, reads_ram: bool, samples: &[u16]) -> Result<u16> {
    let (mut driver, mut reads, pattern) = (probe.driver(&probe.gentle())?, Vec::new(), [0x55, 0xAA]);
    driver.reset();
    if reads_ram {
        chips.clone().for_each(|chip| driver.store(chip * 512, &pattern));
    }
    driver.script().wait(Time::from_ms(2));
    // From the latest sample, which also gives the status that the others should read.
    for &sample in [clocks(SLOW_READ) - 1].iter().chain(samples) {
        driver.script().set_timing(&Timing { sample: Some(sample), ..probe.gentle() })?;
        let read = |chip: usize| match reads_ram {
            true => driver.fetch(chip * 512, &pattern),
            false => Ok(driver.script().read(Ports::of(probe.spec().controller, chip).status, &[0x00, 0xFF])),
        };
        reads.push(chips.clone().map(read).collect::<std::result::Result<Vec<_>, _>>()?);
    }
    let data = probe.run(driver)?;
    // A T6963C's blink flag changes by itself.
    let mask = if reads_ram || probe.is_ks0108() { 0xFF } else { 0x7F };
    let read =
        |index: usize| reads[index].iter().cloned().flatten().map(|place| data[place] & mask).collect::<Vec<_>>();
    let expected = if reads_ram { pattern.repeat(chips.len()) } else { read(0) };
    let good = (1..reads.len()).rev().take_while(|&index| read(index) == expected);
    Ok(good.last().map_or(clocks(SLOW_READ), |index| samples[index - 1]))
}

/// To the clock.
fn first_good_sample(probe: &mut Probe, chip: usize, reads_ram: bool) -> Result<u16> {
    let coarse = sweep(probe, chip..chip + 1, reads_ram, &Vec::from_iter((0..clocks(SLOW_READ)).step_by(16)))?;
    let near = coarse.saturating_sub(15)..=coarse.min(clocks(SLOW_READ) - 1);
    sweep(probe, chip..chip + 1, reads_ram, &Vec::from_iter(near))
}

/// A timing that is as quick as this unit allows, with room to spare.
pub fn brisk(probe: &mut Probe) -> Result<Timing> {
    let latest = sweep(probe, probe.chips(), false, &[24, 32, 48, 64, 96, 128, 192, 256])?;
    let (spec, timing) = (
        probe.spec(),
        Timing {
            read_pulse: time_of(latest) * 5 / 4,
            polls_eagerly: true,
            ..Timing::for_bench(None, probe.context.round_trip.1)
        },
    );
    let setup = if probe.is_ks0108() { Row::Dsw } else { Row::Ds };
    Ok(timing.with(setup, spec.limit(setup).unwrap_or_default() + probe.roomy().resolving))
}

/// For each chip, the longest of several busy times, after a data write and after a command.
fn busy(probe: &mut Probe, timing: &Timing) -> Result<Vec<[Bounds; 2]>> {
    const TRIES: usize = 8;
    let mut driver = probe.driver(timing)?;
    driver.reset();
    let display_off = if probe.is_ks0108() { 0x3E } else { 0x90 };
    for ports in probe.chips().map(|chip| Ports::of(probe.spec().controller, chip)) {
        for ((port, byte), ready) in
            [(ports.write, 0), (ports.command, display_off)].into_iter().zip(ports.ready().into_iter().cycle())
        {
            (0..TRIES).for_each(|_| driver.script().push(Op::TimeBusy { port, byte, ready }));
        }
    }
    let data = probe.run(driver)?;
    let times: Vec<_> = data.as_chunks().0.iter().map(|&us| Time::from_us(u32::from_le_bytes(us).into())).collect();
    let longest = |tried: &[Time], bound: usize| tried.iter().skip(bound).step_by(2).copied().max().unwrap_or_default();
    let bounds: Vec<_> = times.chunks(2 * TRIES).map(|tried| (longest(tried, 0), longest(tried, 1))).collect();
    Ok(bounds.as_chunks().0.into())
}

fn measurement(
    probe: &Probe,
    row: Row,
    chip: usize,
    (low, high): Bounds,
    (limit, source): (Time, String),
) -> Measurement {
    let (unit, scale) = if row == Row::Busy { ("µs", 1000.0) } else { ("ns", 1.0) };
    let verdict = if high <= limit {
        Verdict::Pass
    } else if low >= limit {
        Verdict::Fail
    } else {
        Verdict::Inconclusive
    };
    let (id, title) = match probe.is_ks0108() {
        true => (format!("{row}/{}", chip + 1), format!("{}, {}", row.title(), &probe.chip_name(chip)[4..])),
        false => (row.id().into(), row.title().into()),
    };
    let [low, high, max] = [low, high, limit].map(|time| time.as_ns() / scale);
    let is_marginal = verdict == Verdict::Pass && probe.context.plan.is_near(high, max);
    Measurement {
        id,
        title,
        unit: unit.into(),
        low,
        high,
        min: None,
        max: Some(max),
        verdict: Some(verdict),
        is_marginal,
        source,
    }
}

pub fn test(probe: &mut Probe, measurements: &mut Vec<Measurement>) -> Result<()> {
    let (spec, (least_delay, most_delay), timing) = (probe.spec(), probe.context.round_trip, brisk(probe)?);
    let access_row = if probe.is_ks0108() { Row::Ddr } else { Row::Acc };
    let mut taken = Vec::new();
    for (chip, [data, command]) in busy(probe, &timing)?.into_iter().enumerate() {
        let sample = time_of(first_good_sample(probe, chip, true)?.max(first_good_sample(probe, chip, false)?));
        if let Some(limit) = spec.timing.get(&access_row) {
            let bounds = ((sample - STEP - most_delay).max(Time::ZERO), sample - least_delay);
            taken.push(measurement(
                probe,
                access_row,
                chip,
                bounds,
                (limit.max.unwrap_or_default(), limit.source.clone()),
            ));
        }
        let limit = (
            Clocks::new(spec, None).busy_limit,
            spec.clock.as_ref().map(|clock| clock.source.clone()).unwrap_or_default(),
        );
        taken.push(measurement(probe, Row::Busy, chip, (data.0.max(command.0), data.1.max(command.1)), limit));
    }
    measurements.retain(|earlier| taken.iter().all(|new| new.id != earlier.id));
    measurements.extend(taken.iter().cloned());
    let Some(failed) = taken.iter().find(|measured| measured.verdict == Some(Verdict::Fail)) else { return Ok(()) };
    let Measurement { title, low, high, unit, .. } = failed;
    let message =
        format!("the {title} is {low} to {high} {unit}, and may be at most {} {unit}", failed.max.unwrap_or_default());
    fault(if unit == "ns" { "slow-access" } else { "long-busy" }, format!("{}{unit}", failed.value()), message, REJECT)
}
