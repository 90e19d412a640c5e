//! Bare samples, as `sigrok-cli -O binary` and Saleae Logic 1 write them.

use std::io::BufReader;

use lcdrig_core::analysis::Resolution;
use lcdrig_core::{Problem, Rate};

use super::{Opened, needs_rate};
use crate::input::{Input, fill, read_through};
use crate::limits::damaged;
use crate::{Channel, Options, Sampler};

pub fn open(input: Input, rate: Option<Rate>, options: &Options) -> Result<Opened, Problem> {
    let Options {
        sample_bytes,
        numbered_samples,
        ..
    } = *options;
    if sample_bytes.is_some_and(|width| !(1..=8).contains(&width)) {
        return Err(Problem::input(
            "a raw sample has 1 to 8 bytes",
            "correct --sample-bytes",
        ));
    }
    let seen_width = width_by_pattern(&input.head);
    Ok(Opened {
        format: "raw samples",
        channels: (0..sample_bytes.unwrap_or(2) * 8)
            .map(|bit| Channel::new(bit.to_string(), bit))
            .collect(),
        rate,
        read: Box::new(move |lanes, rate, sink| {
            let least = if lanes.iter().any(|lane| lane.channel >= 8) {
                2
            } else {
                1
            };
            let width = sample_bytes.unwrap_or(if numbered_samples {
                least
            } else {
                least.max(seen_width)
            });
            let mut sampler = Sampler::new(width, needs_rate(rate)?, lanes);
            let mut stream = input.into_stream();
            if !numbered_samples {
                read_through(&mut stream, &mut vec![0; 1 << 17], |bytes| {
                    sampler.feed_sink(bytes, sink)
                })?;
                return sampler.finish(sink).map(|()| Resolution::Unknown);
            }
            let mut stream = BufReader::new(stream);
            let mut record = vec![0; 8 + width];
            let mut last = None;
            loop {
                match fill(&mut stream, &mut record)? {
                    0 => return Ok(Resolution::Unknown),
                    read if read < record.len() => {
                        return Err(damaged("it ends inside a record; is --sample-bytes right?"));
                    }
                    _ => {}
                }
                let number = u64::from_le_bytes(record.as_chunks().0[0]);
                if last.replace(number) >= Some(number) {
                    return Err(damaged(
                        "the sample numbers do not rise; is --sample-bytes right?",
                    ));
                }
                sink.push(sampler.time_of(number), sampler.levels(&record[8..]), 0)?;
            }
        }),
    })
}

/// Some drivers give two or four bytes to a sample, however few channels are on. Most samples repeat the one before, so
/// the width is the shortest distance at which most bytes do.
fn width_by_pattern(head: &[u8]) -> usize {
    let repeats_at = |width: &usize| {
        let changes = head
            .iter()
            .zip(head.iter().skip(*width))
            .filter(|(one, other)| one != other)
            .count();
        changes * 4 < head.len()
    };
    [1, 2, 4].into_iter().find(repeats_at).unwrap_or(1)
}
