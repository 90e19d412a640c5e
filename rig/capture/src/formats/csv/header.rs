//! Reads what stands above a table's first row of levels: comments, titles, and the columns' names.

use lcdrig_core::{Problem, Rate, text};

use super::{date, ends_line, fields, level, line, number};
use crate::formats::FORMATS;
use crate::input::Blocks;
use crate::limits;

const MOST_LINES_ABOVE: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// Each row is a sample.
    Rows,
    /// The column holds times, and ten to this power makes picoseconds of them.
    Times(i32),
    SampleNumbers,
    /// The column holds dates with times, as ISO 8601 writes them.
    Dates,
    /// Older sigrok counts in a truncated period, which the first row gives. Newer starts at 0, and truncates each time
    /// to a unit of so many picoseconds.
    SigrokTicks(i64),
}

pub struct Layout {
    pub delimiter: u8,
    pub clock: Clock,
    pub time_column: usize,
    /// `None` for a column that is no channel.
    pub names: Vec<Option<String>>,
    /// Saleae Logic 1 can put all channels into one hexadecimal number. `names` then lists its bits.
    pub is_packed: bool,
    pub rate: Option<Rate>,
    pub lines_above: u64,
}

pub fn read(blocks: &mut Blocks) -> Result<Layout, Problem> {
    let mut above: Vec<String> = Vec::new();
    loop {
        let block = blocks.next(ends_line)?;
        let mut at = 0;
        if block.is_empty() {
            return Err(no_levels(&above));
        }
        while at < block.len() {
            let rest = block.len() - at;
            let row = line(block, &mut at);
            if let Some(layout) = b"\t;,|"
                .iter()
                .find_map(|&delimiter| layout(row, delimiter, &above))
            {
                blocks.unread(rest);
                return layout;
            }
            above.push(text::decode(&row[..row.len().min(1 << 16)]));
            if above.len() > MOST_LINES_ABOVE {
                return Err(no_levels(&above));
            }
        }
    }
}

fn no_levels(above: &[String]) -> Problem {
    let header = above
        .iter()
        .take(3)
        .map(|line| line.to_lowercase())
        .find(|line| line.contains("time"));
    match header {
        Some(header)
            if ["packet", "value", "type", "error"]
                .iter()
                .any(|word| header.contains(word)) =>
        {
            Problem::input(
                "it is a protocol analyser's export, which has no edges",
                "export the raw channels: File, Export Data",
            )
        }

        _ => Problem::input("it is text, but has no rows of 0 and 1", FORMATS),
    }
}

/// The layout, if this is the first row of levels.
fn layout(row: &[u8], delimiter: u8, above: &[String]) -> Option<Result<Layout, Problem>> {
    let cells: Vec<&[u8]> = fields(row, delimiter).collect();
    let first = cells.iter().position(|cell| !cell.is_empty())?;
    let last = cells.iter().rposition(|cell| !cell.is_empty())?;
    let is_number = |cell: &[u8]| number::scaled(cell, 0).is_some();
    let is_packed = last == first + 1 && cells[last].starts_with(b"0x");
    let levels = cells[first + 1..=last]
        .iter()
        .filter(|cell| level(cell).is_some())
        .count();
    let is_dated = date(cells[first]).is_some();
    if !is_number(cells[first]) && !is_dated
        || !is_packed && (levels == 0 || levels * 2 < last - first)
    {
        return None;
    }
    if cells.len() > limits::CHANNELS {
        return Some(Err(limits::beyond("it has more than 100000 columns")));
    }
    let split = |line: &String| {
        fields(line.as_bytes(), delimiter)
            .map(|cell| text::decode(cell).replace("\"\"", "\""))
            .collect::<Vec<_>>()
    };
    let is_comment =
        |line: &&String| line.trim_start_matches('"').starts_with("; ") || line.starts_with("# ");
    let is_titles = |titles: &Vec<String>| {
        titles.len() > last && titles.iter().filter(|title| !title.is_empty()).count() >= 2
    };
    let titles = above
        .iter()
        .rev()
        .filter(|line| !is_comment(line))
        .map(split)
        .find(is_titles);

    // sigrok's channels can be named 0, 1, 2, which looks like a row until the other cells are counted.
    let is_sigrok = above.iter().any(|line| line.contains("libsigrok "));
    if is_sigrok
        && titles.is_none()
        && cells.iter().any(|cell| level(cell).is_none())
        && cells[first] == b"0"
    {
        return None;
    }
    let time_column = titles.as_ref().and_then(|titles| {
        titles
            .iter()
            .take(last)
            .position(|title| clock_of(title, is_sigrok).is_some())
    });
    let clock = match (time_column, &titles) {
        _ if is_dated => Clock::Dates,
        (Some(column), Some(titles)) => clock_of(&titles[column], is_sigrok)?,
        _ if cells[first].iter().any(|byte| b".,eE".contains(byte)) => Clock::Times(12),
        _ if level(cells[first]).is_some() => Clock::Rows,
        _ => Clock::SampleNumbers,
    };
    let time_column = time_column.unwrap_or(first);
    let first_channel = if clock == Clock::Rows {
        first
    } else {
        time_column + 1
    };
    let listed: Vec<String> = comment_value(above, &["channels ("]).map_or(Vec::new(), |names| {
        names
            .split([',', delimiter as char])
            .map(|name| name.trim_matches([' ', '"']).to_owned())
            .collect()
    });
    let name = |column: usize| {
        let number = column.checked_sub(first_channel)?;
        let title = titles.as_ref().map(|titles| titles[column].clone());
        let title = title
            .filter(|title| title != "logic" && !title.is_empty())
            .or_else(|| listed.get(number).cloned());
        level(cells[column]).map(|_| title.unwrap_or_else(|| number.to_string()))
    };
    let names = if is_packed {
        (0..16).map(|bit| Some(format!("Channel {bit}"))).collect()
    } else {
        (0..=last).map(name).collect()
    };
    let rate = comment_value(above, &["samplerate", "sample rate"]).and_then(|rate| {
        rate.trim_matches([' ', '"', ',', ';', '\t'])
            .replace(',', ".")
            .parse()
            .ok()
    });
    Some(Ok(Layout {
        delimiter,
        clock,
        time_column,
        names,
        is_packed,
        rate,
        lines_above: above.len() as u64,
    }))
}

/// What follows the colon in a comment such as `; Samplerate: 24 MHz`.
fn comment_value<'a>(above: &'a [String], keys: &[&str]) -> Option<&'a str> {
    let pairs = above.iter().filter_map(|line| line.split_once(':'));
    pairs
        .rev()
        .find(|(key, _)| keys.iter().any(|known| key.to_lowercase().contains(known)))
        .map(|(_, value)| value)
}

fn clock_of(title: &str, is_sigrok: bool) -> Option<Clock> {
    let letters: String = title
        .to_lowercase()
        .replace(['µ', 'μ'], "u")
        .chars()
        .filter(char::is_ascii_alphabetic)
        .collect();
    if letters.starts_with("sample") {
        return Some(Clock::SampleNumbers);
    }
    let unit = ["timestamp", "time", "t"]
        .iter()
        .find_map(|word| letters.strip_prefix(word))
        .unwrap_or(&letters);
    match unit {
        "" | "nanoseconds" | "microseconds" | "milliseconds" | "picoseconds"
            if is_sigrok && !letters.is_empty() =>
        {
            Some(Clock::SigrokTicks(match unit {
                "milliseconds" => 1_000_000_000,
                "microseconds" => 1_000_000,
                "picoseconds" => 1,
                _ => 1000,
            }))
        }
        _ if unit == letters && !unit.ends_with("seconds") => None,
        "" | "s" | "sec" | "seconds" => Some(Clock::Times(12)),
        "ms" | "milliseconds" => Some(Clock::Times(9)),
        "us" | "microseconds" => Some(Clock::Times(6)),
        "ns" | "nanoseconds" => Some(Clock::Times(3)),
        "ps" => Some(Clock::Times(0)),
        _ => None,
    }
}
