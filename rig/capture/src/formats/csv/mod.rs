//! Tables from sigrok, Saleae Logic 1 and 2 and DSView, also after a spreadsheet has saved them again.

mod header;
mod number;
mod rows;

use lcdrig_core::Problem;

use super::Opened;
use crate::Channel;
use crate::input::{Blocks, Stream};

pub fn open(stream: Stream) -> Result<Opened, Problem> {
    let mut blocks = Blocks::new(stream);
    let layout = header::read(&mut blocks)?;
    let named = layout
        .names
        .iter()
        .enumerate()
        .filter_map(|(index, name)| Some(Channel::new(name.as_ref()?, index)));
    Ok(Opened {
        format: "CSV",
        channels: named.collect(),
        rate: layout.rate,
        read: Box::new(move |lanes, rate, sink| rows::read(blocks, &layout, lanes, rate, sink)),
    })
}

#[inline]
fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// The line that starts at `at`, which moves past its end. A block always ends with a line.
#[inline]
fn line<'a>(block: &'a [u8], at: &mut usize) -> &'a [u8] {
    let rest = &block[*at..];
    let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len() - 1);
    *at += length + 1 + usize::from(rest[length..].starts_with(b"\r\n"));
    &rest[..length]
}

/// Splits a line at the delimiters outside quotes. Each field comes without its blanks and quotes.
fn fields(line: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    let fields = line.split(move |&byte| {
        is_quoted ^= byte == b'"';
        byte == delimiter && !is_quoted
    });
    fields.map(|field| match field.trim_ascii() {
        [b'"', inner @ .., b'"'] | [b'=', b'"', inner @ .., b'"'] => inner.trim_ascii(),
        bare => bare,
    })
}

/// A cell's level: `Some(None)` where the export says that it has no data.
fn level(field: &[u8]) -> Option<Option<bool>> {
    match field {
        [digit @ (b'0' | b'1')] => Some(Some(*digit == b'1')),
        [digit @ (b'0' | b'1'), b'.' | b',', zeros @ ..]
            if zeros.iter().all(|&byte| byte == b'0') =>
        {
            Some(Some(*digit == b'1'))
        }
        b"X" | b"x" | b"Z" | b"z" => Some(None),
        _ => None,
    }
}

fn date(field: &[u8]) -> Option<jiff::Timestamp> {
    str::from_utf8(field).ok()?.parse().ok()
}
