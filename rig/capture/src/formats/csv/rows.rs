//! Reads a table's rows of levels, and turns their changes into edges.

use lcdrig_core::analysis::Resolution;
use lcdrig_core::{Problem, Rate, Time};

use super::header::{Clock, Layout};
use super::{date, ends_line, fields, level, line, number};
use crate::Lane;
use crate::formats::needs_rate;
use crate::grid::Grid;
use crate::input::Blocks;
use crate::limits::damaged;
use crate::sink::Sink;

/// Reads the cells of a row that has just one byte to a level, at the same places as in the rows before it.
struct Shape {
    length: usize,
    /// Words of the row's tail: where each starts, its bytes with every level 0, the bits that are levels,
    /// and the lines for each combination of them.
    words: Vec<(usize, u64, u64, [u16; 256])>,
}

impl Shape {
    /// `separator` stands before each level, except the first where there is no time column.
    fn new(separator: &[u8], first_column: usize, columns: usize, lanes: &[Lane]) -> Option<Self> {
        let skipped = if first_column == 0 {
            separator.len()
        } else {
            0
        };
        let zeros = [separator, b"0"]
            .concat()
            .repeat(columns - first_column)
            .split_off(skipped);
        let column_at = |place: usize| first_column + (place + skipped) / (separator.len() + 1);
        let word_at = |start: usize| {
            let bytes: [u8; 8] = std::array::from_fn(|index| zeros[start + index]);
            let lines = |index: usize| {
                lanes.iter().filter(move |lane| {
                    bytes[index] == b'0' && lane.channel == column_at(start + index)
                })
            };
            let table = |ones: usize| {
                (0..8)
                    .filter(|index| ones >> index & 1 == 1)
                    .flat_map(lines)
                    .fold(0, |all, lane| all | 1 << lane.bit)
            };
            (
                start,
                u64::from_le_bytes(bytes),
                u64::from_le_bytes(bytes.map(|byte| u8::from(byte == b'0'))),
                std::array::from_fn(table),
            )
        };
        let last = zeros.len().checked_sub(8).filter(|&last| last < 1024)?;
        Some(Self {
            length: zeros.len(),
            words: (0..last).step_by(8).chain([last]).map(word_at).collect(),
        })
    }

    /// What stands before the levels, and the levels.
    #[inline]
    fn read<'a>(&self, row: &'a [u8]) -> Option<(&'a [u8], u16)> {
        let (head, tail) = row.split_at(row.len().checked_sub(self.length)?);
        let mut levels = 0;
        for (start, zeros, level_bits, table) in &self.words {
            let ones = u64::from_le_bytes(*tail[*start..].first_chunk()?) ^ zeros;
            if ones & !level_bits != 0 {
                return None;
            }
            // The product gathers the lowest bit of each byte into the top byte.
            levels |= table[(ones.wrapping_mul(0x0102_0408_1020_4080) >> 56) as usize];
        }
        Some((head, levels))
    }
}

struct Reader<'a> {
    layout: &'a Layout,
    /// The lines that each column feeds.
    lines: Vec<u16>,
    rate: Option<Rate>,
    grid: Grid,
    line_number: u64,
    rows: u64,
    tick: Option<i64>,
    first_date: Option<jiff::Timestamp>,
    /// The latest row, held back in case the next has the same time.
    held: Option<(Time, u16, u16)>,
    pushed: Option<(u16, u16)>,
}

pub fn read(
    mut blocks: Blocks,
    layout: &Layout,
    lanes: &[Lane],
    rate: Option<Rate>,
    sink: &mut Sink,
) -> Result<Resolution, Problem> {
    if !matches!(layout.clock, Clock::Times(_) | Clock::Dates) {
        needs_rate(rate)?;
    }
    let mut lines = vec![0; layout.names.len()];
    for lane in lanes {
        lines[lane.channel] |= 1 << lane.bit;
    }
    let first_column = usize::from(layout.clock != Clock::Rows);
    let separators = [&[layout.delimiter][..], &[layout.delimiter, b' ']];
    let shapes = separators
        .iter()
        .filter_map(|separator| Shape::new(separator, first_column, lines.len(), lanes));
    let shapes: Vec<_> = shapes
        .filter(|_| layout.time_column == 0 && !layout.is_packed)
        .collect();
    let mut reader = Reader {
        layout,
        lines,
        rate,
        grid: Grid::default(),
        line_number: layout.lines_above,
        rows: 0,
        tick: None,
        first_date: None,
        held: None,
        pushed: None,
    };
    while let block @ [_, ..] = blocks.next(ends_line)? {
        let mut at = 0;
        while at < block.len() {
            let start = at;
            let row = line(block, &mut at);
            reader.line_number += 1;
            let is_one_cell = |(head, _): &(&[u8], u16)| {
                if first_column == 0 {
                    head.is_empty()
                } else {
                    !head.contains(&layout.delimiter)
                }
            };
            let usual = shapes
                .iter()
                .find_map(|shape| shape.read(row))
                .filter(is_one_cell);
            match usual.and_then(|(stamp, levels)| Some((stamp, reader.time(stamp)?, levels))) {
                Some((stamp, time, levels)) => reader.take(stamp, time, levels, 0, sink)?,
                None => reader.take_any(row, sink)?,
            }
            if let (Some(shape), Clock::Times(scale)) = (shapes.first(), layout.clock) {
                at += reader.take_alike(
                    &block[at..],
                    row.len(),
                    &block[start + row.len()..at],
                    shape,
                    scale,
                    sink,
                )?;
            }
        }
    }
    reader.release(sink)?;
    Ok(reader.grid.resolution())
}

impl Reader<'_> {
    #[inline]
    fn time(&mut self, stamp: &[u8]) -> Option<Time> {
        let sample = match self.layout.clock {
            Clock::Times(scale) => return number::scaled(stamp, scale).map(Time::from_ps),
            Clock::Rows => self.rows as i64,
            Clock::SampleNumbers => number::scaled(stamp, 0)?,
            Clock::Dates => {
                let now = date(stamp)?;
                let since = now.duration_since(*self.first_date.get_or_insert(now));
                return Some(Time::from_ps(i64::try_from(since.as_nanos() * 1000).ok()?));
            }
            Clock::SigrokTicks(unit) => {
                let ticks = number::scaled(stamp, 0)?;
                match *self.tick.get_or_insert(ticks) {
                    // A truncated time lies up to one unit before its sample.
                    0 => ((ticks as f64 + 0.49) * unit as f64 * self.rate?.hz() as f64 / 1e12)
                        .round() as i64,
                    tick => ticks.checked_div(tick)? - 1,
                }
            }
        };
        Some(self.rate?.time_of(sample.unsigned_abs()) * sample.signum())
    }

    fn bad_line(&self, what: impl std::fmt::Display) -> Problem {
        damaged(format!("line {} {what}", self.line_number))
    }

    /// Takes rows for as long as they have this length and ending and a plain time, and gives the bytes taken.
    fn take_alike(
        &mut self,
        rows: &[u8],
        length: usize,
        ending: &[u8],
        shape: &Shape,
        scale: i32,
        sink: &mut Sink,
    ) -> Result<usize, Problem> {
        // A carriage return alone could be the first half of the next row's ending.
        if !ending.ends_with(b"\n") {
            return Ok(0);
        }
        let mut taken = 0;
        for (row, end) in rows
            .chunks_exact(length + ending.len())
            .map(|row| row.split_at(length))
        {
            let usual = shape.read(row).filter(|_| end.iter().eq(ending));
            let Some((stamp, levels)) = usual else { break };
            let Some(time) = number::plain(stamp, scale) else {
                break;
            };
            self.line_number += 1;
            taken += length + ending.len();
            self.take(stamp, Time::from_ps(time), levels, 0, sink)?;
        }
        Ok(taken)
    }

    fn take_any(&mut self, row: &[u8], sink: &mut Sink) -> Result<(), Problem> {
        let cells: Vec<&[u8]> = fields(row, self.layout.delimiter).collect();
        if cells.iter().all(|cell| matches!(cell, [] | [0x1A])) || row.starts_with(b"; ") {
            return Ok(());
        }
        let shown = |cell: &[u8]| cell[..cell.len().min(40)].escape_ascii().to_string();
        let time_column = self.layout.time_column;
        let columns = self.lines.len();
        let needed = if self.layout.is_packed {
            time_column + 2
        } else {
            columns
        };
        if cells.len() < needed || cells[needed..].iter().any(|cell| level(cell).is_some()) {
            return Err(self.bad_line(format!(
                "has {} cells, and the first row has {needed}",
                cells.len()
            )));
        }
        let stamp = cells[time_column];
        let time = self
            .time(stamp)
            .ok_or_else(|| self.bad_line(format!("has \"{}\" for its time", shown(stamp))))?;
        let mut levels = self.held.map_or(0, |(_, levels, _)| levels);
        let mut unknown = 0;
        for (column, &lines) in self
            .lines
            .iter()
            .enumerate()
            .filter(|(_, lines)| **lines != 0)
        {
            let cell = cells[if self.layout.is_packed {
                time_column + 1
            } else {
                column
            }];
            let packed = || {
                u64::from_str_radix(str::from_utf8(cell.strip_prefix(b"0x")?).ok()?, 16)
                    .ok()
                    .map(|word| Some(word >> column & 1 == 1))
            };
            match if self.layout.is_packed {
                packed()
            } else {
                level(cell)
            } {
                Some(Some(is_high)) => {
                    levels = if is_high {
                        levels | lines
                    } else {
                        levels & !lines
                    }
                }
                Some(None) => unknown |= lines,
                None => {
                    return Err(
                        self.bad_line(format!("has \"{}\" where 0 or 1 belongs", shown(cell)))
                    );
                }
            }
        }
        self.take(stamp, time, levels, unknown, sink)
    }

    #[inline]
    fn take(
        &mut self,
        stamp: &[u8],
        time: Time,
        levels: u16,
        unknown: u16,
        sink: &mut Sink,
    ) -> Result<(), Problem> {
        match self.held {
            Some((last, ..)) if time > last => self.release(sink)?,
            Some((last, ..)) if time < last => {
                return Err(self.bad_line("is earlier than the line before it"));
            }
            Some((_, before, _))
                if before != levels
                    && (stamp.contains(&b'E')
                        || stamp.contains(&b'e')
                        || self.grid_is_coarse(stamp)) =>
            {
                let cause = format!(
                    "line {} has the same time as the line before it, so the times were rounded",
                    self.line_number
                );
                return Err(Problem::input(
                    cause,
                    "use the analyser's own export, or make the spreadsheet show nine decimals",
                ));
            }
            _ => {}
        }
        self.held = Some((time, levels, unknown));
        self.rows += 1;
        Ok(())
    }

    /// Seconds with fewer decimals than any analyser writes.
    fn grid_is_coarse(&self, stamp: &[u8]) -> bool {
        self.layout.clock == Clock::Times(12)
            && stamp
                .iter()
                .skip_while(|byte| !b".,".contains(byte))
                .count()
                <= 7
    }

    #[inline]
    fn release(&mut self, sink: &mut Sink) -> Result<(), Problem> {
        let Some((time, levels, unknown)) = self.held else {
            return Ok(());
        };
        if self.pushed.replace((levels, unknown)) == Some((levels, unknown)) {
            sink.reach(time);
            return Ok(());
        }
        if self.rate.is_none() && unknown == 0 {
            self.grid.observe(time);
        }
        sink.push(time, levels, unknown)
    }
}
