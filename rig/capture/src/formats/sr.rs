//! sigrok session files, versions 1 and 2.

use lcdrig_core::Problem;
use lcdrig_core::analysis::Resolution;

use super::archive::{self, Archive, Section};
use super::inflate::Inflater;
use super::{Opened, needs_rate};
use crate::limits::{self, damaged};
use crate::{Channel, Sampler};

pub fn open(mut archive: Archive) -> Result<Opened, Problem> {
    let version = archive::read_entry(&mut archive, "version", 64)?;
    if !matches!(version.trim_ascii(), b"1" | b"2") {
        let cause = format!(
            "it is a sigrok session of version {}, and lcdrig reads 1 and 2",
            version.trim_ascii().escape_ascii()
        );
        return Err(Problem::input(cause, "export it as VCD"));
    }
    let device = Section::read(&mut archive, "metadata", "[device 1]")?;
    let base = device.0.get("capturefile").ok_or_else(|| {
        Problem::input(
            "it has no logic channels",
            "capture with the logic channels on",
        )
    })?;
    let width = device
        .number("unitsize")
        .filter(|width| (1..=limits::SAMPLE_BYTES as u64).contains(width));
    let width = width.ok_or_else(|| {
        damaged(format!(
            "its unitsize is not from 1 to {}",
            limits::SAMPLE_BYTES
        ))
    })? as usize;
    let probes = device
        .probes()
        .into_iter()
        .filter(|(number, _)| (1..=width * 8).contains(number));
    let channels = probes
        .map(|(number, name)| Channel::new(name, number - 1))
        .collect();
    let chunks = chunks(archive::names(&mut archive)?, base)?;
    Ok(Opened {
        format: "sigrok session",
        channels,
        rate: device.rate(),
        read: Box::new(move |lanes, rate, sink| {
            let mut sampler = Sampler::new(width, needs_rate(rate)?, lanes);
            let mut inflater = Inflater::default();
            for chunk in &chunks {
                inflater.read(&mut archive, chunk, |bytes| sampler.feed_sink(bytes, sink))?;
            }
            sampler.finish(sink).map(|()| Resolution::Unknown)
        }),
    })
}

fn chunks(names: Vec<String>, base: &str) -> Result<Vec<String>, Problem> {
    if names.iter().any(|name| name == base) {
        return Ok(vec![base.into()]);
    }
    let number = |name: &str| {
        name.strip_prefix(base)?
            .strip_prefix('-')?
            .parse::<usize>()
            .ok()
    };
    let mut chunks: Vec<_> = names
        .into_iter()
        .filter_map(|name| Some((number(&name)?, name)))
        .collect();
    chunks.sort();
    match (1..)
        .zip(&chunks)
        .find(|(expected, (number, _))| expected != number)
    {
        Some((missing, _)) => Err(damaged(format!("the entry {base}-{missing} is missing"))),
        None => Ok(chunks.into_iter().map(|(_, name)| name).collect()),
    }
}
