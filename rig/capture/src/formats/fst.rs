//! GTKWave's FST, as simulators write it. It holds what a VCD does, so it is turned into one, and read as that.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType,
};
use lcdrig_core::Problem;

use super::{Opened, vcd};
use crate::limits::{self, damaged};

/// A header block with its fixed length, or the wrapper of a file that is gzipped as a whole.
pub fn is_start_of_one(head: &[u8]) -> bool {
    head.starts_with(&[0, 0, 0, 0, 0, 0, 0, 1, 0x49])
        || head.first() == Some(&0xFE) && head.get(17..20) == Some(&[0x1F, 0x8B, 0x08])
}

pub fn open(file: File) -> Result<Opened, Problem> {
    let no_room = |error: io::Error| {
        Problem::input(
            format!("cannot make a temporary file: {error}"),
            "free some disk space, or give a VCD",
        )
    };
    let mut text = BufWriter::new(tempfile::tempfile().map_err(no_room)?);
    // The library trusts the file, and panics on some that are damaged.
    catch_unwind(AssertUnwindSafe(|| write_vcd(file, &mut text)))
        .map_err(|_| damaged("its blocks cannot be read"))??;
    let mut text = text
        .into_inner()
        .map_err(|error| no_room(error.into_error()))?;
    text.rewind().map_err(no_room)?;
    Ok(Opened {
        format: "FST",
        ..vcd::open(Box::new(text))?
    })
}

fn write_vcd(file: File, out: &mut impl Write) -> Result<(), Problem> {
    let mut reader = FstReader::open(BufReader::new(file)).map_err(damaged)?;
    let header = reader.get_header();
    let steps = i32::from(header.timescale_exponent) + 15;
    let unit = usize::try_from(steps)
        .ok()
        .and_then(|steps| ["fs", "ps", "ns", "us", "ms", "s"].get(steps / 3));
    let unit = unit.ok_or_else(|| damaged("its time scale is out of range"))?;
    let mut declarations = format!("$timescale {} {unit} $end\n", 10_u32.pow(steps as u32 % 3));
    let mut levels = Vec::new();
    let declare = |entry| match entry {
        FstHierarchyEntry::Scope { name, .. } => {
            declarations += &format!("$scope module {name} $end\n")
        }
        FstHierarchyEntry::UpScope => declarations += "$upscope $end\n",
        FstHierarchyEntry::Var {
            tpe,
            name,
            length,
            handle,
            ..
        } if !tpe.is_real() && tpe != FstVarType::GenericString => {
            declarations += &format!("$var wire {length} v{} {name} $end\n", handle.get_index());
            levels.push(handle);
        }
        _ => {}
    };
    reader.read_hierarchy(declare).map_err(damaged)?;
    writeln!(out, "{declarations}$enddefinitions $end").map_err(damaged)?;
    let mut now = None;
    let mut written = 0;
    let change = |time, handle: FstSignalHandle, value: FstSignalValue| {
        let FstSignalValue::String(digits) = value else {
            return Ok(());
        };
        written += digits.len() as u64 + 16;
        if written > limits::EXPANDED_BYTES {
            return Err(io::Error::other(limits::too_large().cause));
        }
        if now.replace(time) != Some(time) {
            writeln!(out, "#{time}")?;
        }
        writeln!(out, "b{} v{}", digits.escape_ascii(), handle.get_index())
    };
    reader
        .read_signals(&FstFilter::filter_signals(levels), change)
        .map_err(|error| damaged(format!("{error:?}")))?;
    if now < Some(header.end_time) {
        writeln!(out, "#{}", header.end_time).map_err(damaged)?;
    }
    Ok(())
}
