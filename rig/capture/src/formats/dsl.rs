//! DSView's files, which keep each channel apart, eight samples to a byte.

use std::collections::BTreeMap;

use lcdrig_core::Problem;
use lcdrig_core::analysis::Resolution;

use super::archive::{self, Archive, Section};
use super::{Opened, needs_rate};
use crate::Channel;
use crate::limits::damaged;

const BLOCK_BYTES: u64 = 1 << 21;

pub fn open(mut archive: Archive) -> Result<Opened, Problem> {
    let header = Section::read(&mut archive, "header", "[header]")?;
    if header.number("device mode").is_some_and(|mode| mode != 0) {
        return Err(Problem::input(
            "it is a DSView file, but not of logic channels",
            "capture in logic analyser mode",
        ));
    }
    let mut blocks = BTreeMap::<usize, usize>::new();
    for name in archive::names(&mut archive)? {
        let place = name
            .strip_prefix("L-")
            .and_then(|place| place.split_once('/'));
        if let Some((Ok(channel), Ok(block))) =
            place.map(|(channel, block)| (channel.parse(), block.parse::<u32>()))
        {
            let count = blocks.entry(channel).or_default();
            *count = (*count).max(block as usize + 1);
        }
    }
    let Some(&block_count) = blocks.values().max() else {
        return Err(Problem::input(
            "it is a DSView file of version 1, or has no samples",
            "open it in a current DSView, and save it again",
        ));
    };
    let names = header.probes();
    let channels = blocks.keys().map(|&number| {
        Channel::new(
            names
                .get(&number)
                .map_or(number.to_string(), |name| (*name).into()),
            number,
        )
    });
    let total = header.number("total samples").unwrap_or(u64::MAX);
    if header
        .number("total blocks")
        .is_some_and(|stated| stated > block_count as u64 + 1)
    {
        return Err(damaged("blocks are missing"));
    }
    Ok(Opened {
        format: "DSView session",
        channels: channels.collect(),
        rate: header.rate(),
        read: Box::new(move |lanes, rate, sink| {
            let rate = needs_rate(rate)?;
            let mut start = 0;
            let mut levels = None;
            for block in 0..block_count {
                let read = |channel| {
                    archive::read_entry(&mut archive, &format!("L-{channel}/{block}"), BLOCK_BYTES)
                };
                let mut planes = lanes
                    .iter()
                    .map(|lane| lane.channel)
                    .map(read)
                    .collect::<Result<Vec<_>, _>>()?;
                let length = planes.first().map_or(0, Vec::len);
                if planes.iter().any(|plane| plane.len() != length) {
                    return Err(damaged(format!(
                        "the channels of block {block} differ in length"
                    )));
                }
                for plane in planes.iter_mut() {
                    plane.resize(length.next_multiple_of(8), 0);
                }
                let samples = (length as u64 * 8).min(total - start);
                for word in 0..samples.div_ceil(64) as usize {
                    let words = || {
                        planes.iter().zip(lanes).map(|(plane, lane)| {
                            (u64::from_le_bytes(plane.as_chunks().0[word]), lane.bit)
                        })
                    };
                    let before = |bit: u8| u64::from(levels.unwrap_or(0) >> bit & 1_u16);
                    let mut changed = words()
                        .fold(u64::from(levels.is_none()), |changed, (now, bit)| {
                            changed | now ^ (now << 1 | before(bit))
                        });
                    changed &= u64::MAX >> 64_u64.saturating_sub(samples - word as u64 * 64);
                    while changed != 0 {
                        let at = changed.trailing_zeros();
                        let now = words().fold(0, |levels, (word, bit)| {
                            levels | ((word >> at & 1) as u16) << bit
                        });
                        sink.push(
                            rate.time_of(start + word as u64 * 64 + u64::from(at)),
                            now,
                            0,
                        )?;
                        levels = Some(now);
                        changed = changed & (changed - 1);
                    }
                }
                start += samples;
            }
            if start > 0 {
                sink.reach(rate.time_of(start));
            }
            Ok(Resolution::Unknown)
        }),
    })
}
