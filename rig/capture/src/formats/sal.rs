//! Saleae Logic 2's own `.sal`: an archive with a file of run lengths for each digital channel.
//!
//! Saleae does not publish the format. So a file is taken only if its blocks follow each other, each block's runs add up
//! to its length, and the last block ends the file.

use std::collections::BTreeMap;
use std::ops::Range;

use lcdrig_core::analysis::Resolution;
use lcdrig_core::{Problem, Rate};

use super::archive::{self, Archive};
use super::saleae::MAGIC;
use super::{Opened, needs_rate};
use crate::{Channel, limits};

/// The channels in use are held in memory, at a byte or two for each edge.
const LARGEST_CHANNEL: u64 = 256 << 20;
const DIGITAL: u32 = 100;
/// An entry of the index that follows each block in version 1: a sample, a place among the runs, and a level.
const INDEX_ENTRY_BYTES: u64 = 20;

fn unknown_layout() -> Problem {
    Problem::input(
        "it is a Saleae .sal that is damaged, or of a kind that lcdrig does not know",
        "in Logic 2 choose File, Export Data, then CSV or Binary, and give lcdrig the export",
    )
}

/// One channel's file, read from the front.
struct Track {
    bytes: Vec<u8>,
    place: usize,
    version: u32,
    rate: Rate,
    blocks_left: u64,
    /// Where the runs of the present block lie in the file, as far as they are not read yet.
    runs: Range<usize>,
    /// The sample at which the present run ends, the one at which its block does, and the run's level.
    run_end: u64,
    block_end: u64,
    is_high: bool,
}

impl Track {
    /// Gives it in its first run, with the sample at which that begins.
    fn open(archive: &mut Archive, channel: usize) -> Result<(Self, u64), Problem> {
        let bytes =
            archive::read_entry(archive, &format!("digital-{channel}.bin"), LARGEST_CHANNEL)?;
        let mut track = Self {
            bytes,
            place: 0,
            version: 0,
            rate: Rate::from_mhz(1),
            blocks_left: 0,
            runs: 0..0,
            run_end: 0,
            block_end: 0,
            is_high: false,
        };
        let start = track
            .read_header()
            .and_then(|()| track.start_block())
            .ok_or_else(unknown_layout)?;
        track.read_run().ok_or_else(unknown_layout)?;
        Ok((track, start))
    }

    fn skip(&mut self, count: u64) -> Option<Range<usize>> {
        let start = self.place;
        self.place = start
            .checked_add(count.try_into().ok()?)
            .filter(|&end| end <= self.bytes.len())?;
        Some(start..self.place)
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let range = self.skip(N as u64)?;
        self.bytes[range].try_into().ok()
    }

    fn number(&mut self) -> Option<u64> {
        self.take().map(u64::from_le_bytes)
    }

    fn read_header(&mut self) -> Option<()> {
        let magic = self.take::<8>()?;
        self.version = u32::from_le_bytes(self.take()?);
        let kind = u32::from_le_bytes(self.take()?);
        if magic != MAGIC
            || !(1..=3).contains(&self.version)
            || kind != DIGITAL
            || self.take()? != [1]
        {
            return None;
        }
        self.rate = Rate::from_hz(f64::from_le_bytes(self.take()?).round() as u64)?;
        // The date of the capture, and then two optional places in it. All that the file holds is judged.
        self.skip(16)?;
        for _ in 0..2 {
            let [is_there] = self.take()?;
            self.skip(u64::from(is_there) * 8)?;
        }
        self.blocks_left = self.number()?;
        Some(())
    }

    /// Gives the sample at which the next block begins.
    fn start_block(&mut self) -> Option<u64> {
        self.blocks_left = self.blocks_left.checked_sub(1)?;
        let start = self.number()?;
        self.block_end = self.number()?;
        self.run_end = start;
        let level = if self.version == 1 {
            // Its length, and its rate as a fraction.
            self.skip(24)?;
            let length = self.number()?;
            self.runs = self.skip(length)?;
            let entries = self.number()?.checked_sub(1)?;
            self.skip(16)?;
            let level = u32::from_le_bytes(self.take()?);
            self.skip(entries.checked_mul(INDEX_ENTRY_BYTES)?)?;
            level
        } else {
            let level = u16::from_le_bytes(self.take()?);
            let length = self.number()?;
            self.runs = self.skip(length)?;
            level.into()
        };
        self.is_high = level == 1;
        (level <= 1).then_some(start)
    }

    /// A run's length less one is in base 128, with the highest digit first. The first byte has six bits, and its bit 6
    /// says that more follow. In the others, bit 7 does.
    fn read_run(&mut self) -> Option<()> {
        let first = self.bytes[self.runs.next()?];
        let mut length = u64::from(first & 0x3F);
        let mut has_more = first & 0x40 != 0;
        while has_more {
            let byte = self.bytes[self.runs.next()?];
            length = length.checked_mul(128)? + u64::from(byte & 0x7F);
            has_more = byte & 0x80 != 0;
        }
        self.run_end = self.run_end.checked_add(length)?.checked_add(1)?;
        (first < 0x80 && self.run_end <= self.block_end).then_some(())
    }

    /// Moves to the next run, and says whether there is one. `None` if the file does not hold together.
    fn advance(&mut self) -> Option<bool> {
        if !self.runs.is_empty() {
            self.is_high = !self.is_high;
            return self.read_run().map(|()| true);
        }
        let end = self.block_end;
        if self.run_end != end {
            return None;
        }
        if self.blocks_left == 0 {
            return (self.place == self.bytes.len()).then_some(false);
        }
        self.start_block().filter(|&start| start == end)?;
        self.read_run().map(|()| true)
    }
}

/// The names that the user gave the digital channels, by their numbers.
fn names(archive: &mut Archive) -> Result<BTreeMap<usize, String>, Problem> {
    let meta = archive::read_entry(archive, "meta.json", limits::HEADER_BYTES)?;
    let meta: serde_json::Value = serde_json::from_slice(&meta).map_err(|_| unknown_layout())?;
    let rows = meta["data"]["rowsSettings"]
        .as_array()
        .into_iter()
        .flatten();
    let digital = rows.filter(|row| row["channel"]["type"] == "Digital");
    Ok(digital
        .filter_map(|row| {
            Some((
                row["channel"]["deviceChannel"].as_u64()? as usize,
                row["name"].as_str()?.into(),
            ))
        })
        .collect())
}

pub fn open(mut archive: Archive) -> Result<Opened, Problem> {
    let mut names = names(&mut archive)?;
    let number = |name: &String| {
        name.strip_prefix("digital-")?
            .strip_suffix(".bin")?
            .parse()
            .ok()
    };
    let mut numbers: Vec<usize> = archive::names(&mut archive)?
        .iter()
        .filter_map(number)
        .collect();
    numbers.sort();
    let Some(&first) = numbers.first() else {
        return Err(Problem::input(
            "it is a Saleae .sal with no digital channel",
            "capture with the digital channels on",
        ));
    };
    let channel = |&number: &usize| {
        Channel::new(
            names.remove(&number).unwrap_or(format!("Channel {number}")),
            number,
        )
    };
    let own_rate = Track::open(&mut archive, first)?.0.rate;
    Ok(Opened {
        format: "Saleae session",
        channels: numbers.iter().map(channel).collect(),
        rate: Some(own_rate),
        read: Box::new(move |lanes, rate, sink| {
            let rate = needs_rate(rate)?;
            let mut tracks = Vec::new();
            let mut starts = Vec::new();
            for lane in lanes {
                let (track, start) = Track::open(&mut archive, lane.channel)?;
                starts.push((start, track.rate));
                tracks.push((track, lane.bit));
            }
            let Some(&(start, _)) = starts.first() else {
                return Ok(Resolution::Unknown);
            };
            if starts.iter().any(|&other| other != (start, own_rate)) {
                return Err(unknown_layout());
            }
            let mut now = start;
            let mut pushed = None;
            loop {
                let levels = tracks.iter().fold(0, |levels, (track, bit)| {
                    levels | u16::from(track.is_high) << bit
                });
                if pushed.replace(levels) != Some(levels) {
                    sink.push(rate.time_of(now - start), levels, 0)?;
                }
                now = tracks
                    .iter()
                    .map(|(track, _)| track.run_end)
                    .min()
                    .unwrap_or(now);
                let mut ended = 0;
                for (track, _) in tracks.iter_mut().filter(|(track, _)| track.run_end == now) {
                    ended += usize::from(!track.advance().ok_or_else(unknown_layout)?);
                }
                if ended == tracks.len() {
                    sink.reach(rate.time_of(now - start));
                    return Ok(Resolution::Unknown);
                } else if ended > 0 {
                    return Err(unknown_layout());
                }
            }
        }),
    })
}
