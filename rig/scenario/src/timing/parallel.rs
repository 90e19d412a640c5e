//! The 6800-style and the 8080-style cycle.

use lcdrig_core::{Row, Time};
use lcdrig_wire::{Cycle, Parallel, Shape, Window};

use super::{Expected, PAUSE, Rows, SHORTEST_PERIOD, Shapes, clocks, time_of};

/// The panel is given this long to let go of the bus after a read: twice the only figure in the datasheets.
const RELEASE: Time = Time::from_ns(100);
const LONGEST: u16 = 4000;

/// One kind of strobe. Set-up times count back from its end.
#[derive(Clone, Copy)]
struct Strobe {
    start: u16,
    pulse: u16,
    address: (u16, u16),
    /// `None` for a read.
    data: Option<(u16, u16)>,
    /// From the strobe's end to the cycle's.
    tail: u16,
}

impl Strobe {
    fn shape(self, sample: Option<u16>) -> Shape {
        let end = self.start + self.pulse;
        let window = |(setup, hold): (u16, u16)| Window {
            start: end - setup,
            end: end + hold,
        };
        let sample = if self.data.is_some() {
            0
        } else {
            self.start + sample.unwrap_or(self.pulse.saturating_sub(1))
        };
        Shape::Parallel(Parallel {
            strobe: Window {
                start: self.start,
                end,
            },
            address: window(self.address),
            data: self.data.map_or(Window::SHORTEST, window),
            sample,
            end: (end + self.tail).max(sample + 4),
            drives_data: self.data.is_some(),
        })
    }
}

/// A chip can become ready at any moment of a poll. The firmware looks an analyser's sample before the strobe's end, so
/// that the capture shows each ready status that it has acted on. A short strobe leaves no room for that.
fn poll_sample(rows: &Rows, pulse: u16) -> u16 {
    let last = pulse.saturating_sub(1);
    let access = rows.spec.bus.kind.access_row();
    let limit = access.map_or(Time::ZERO, |row| rows.limit(row));
    let answered = clocks(limit * 3 / 2 + rows.timing.round_trip);
    let early = last.saturating_sub(clocks(rows.timing.resolving / 2));
    early.max(answered).min(last)
}

fn assemble(rows: &Rows, write: Strobe, read: Strobe, leads_in: bool) -> Shapes {
    let reset = rows.reset();
    let settled = clocks(rows.timing.resolving).min(LONGEST) + 8;
    let shapes = vec![
        (Cycle::Write, write.shape(None)),
        (Cycle::Read, read.shape(rows.timing.sample)),
        (Cycle::Poll, read.shape(Some(poll_sample(rows, read.pulse)))),
        (
            Cycle::Pause,
            Shape::Parallel(Parallel::idle(if rows.timing.polls_eagerly {
                4
            } else {
                PAUSE
            })),
        ),
        (
            Cycle::Charge,
            Shape::Parallel(Parallel {
                drives_data: true,
                ..Parallel::idle(settled)
            }),
        ),
        (
            Cycle::Pulse,
            Shape::Parallel(Parallel {
                address: Window {
                    start: 0,
                    end: reset,
                },
                ..Parallel::idle(reset + 4)
            }),
        ),
    ];
    Shapes {
        shapes,
        leads_in,
        expected: Expected {
            strobes: vec![time_of(write.pulse), time_of(read.pulse)],
            ..Expected::default()
        },
    }
}

/// A period is that from the status read that leads in to the write that follows it.
pub fn made(shapes: &Shapes, row: Row) -> Option<Time> {
    let shape_of = |wanted: Cycle| {
        shapes
            .shapes
            .iter()
            .find_map(|&(cycle, shape)| match shape {
                Shape::Parallel(shape) if cycle == wanted => Some(shape),
                _ => None,
            })
    };
    let write = shape_of(Cycle::Write)?;
    let read = shape_of(Cycle::Read)?;
    let poll = shape_of(Cycle::Poll)?;
    let next_start = poll.end + Parallel::TURN_ROUND;
    let (from, to) = match row {
        Row::Pweh | Row::Wr | Row::Ce => (write.strobe.start, write.strobe.end),
        Row::Rd => (read.strobe.start, read.strobe.end),
        Row::As => (write.address.start, write.strobe.start),
        Row::Cds => (write.address.start, write.strobe.end),
        Row::Ah | Row::Cdh => (write.strobe.end, write.address.end),
        Row::Dsw | Row::Ds => (write.data.start, write.strobe.end),
        Row::Dhw | Row::Dh => (write.strobe.end, write.data.end),
        _ if !shapes.leads_in => return None,
        Row::Pwel => (poll.strobe.end, next_start + write.strobe.start),
        Row::Cyc => (poll.strobe.end, next_start + write.strobe.end),
        Row::CycleFromRise => (poll.strobe.start, next_start + write.strobe.start),
        _ => return None,
    };
    Some(time_of(to) - time_of(from))
}

/// Half as long again as the access time, so that a slow part is measured and not merely misread.
fn read_pulse(rows: &Rows, access: Row) -> u16 {
    let timing = rows.timing;
    clocks(
        (rows.limit(access) * 3 / 2 + timing.round_trip + timing.resolving).max(timing.read_pulse),
    )
    .min(LONGEST)
}

fn release(rows: &Rows, hold: Row) -> u16 {
    clocks(RELEASE.max(rows.limit(hold) + rows.timing.resolving))
}

pub fn motorola(rows: &Rows) -> Option<Shapes> {
    let cycle_row = if rows.spec.timing.contains_key(&Row::CycleFromRise) {
        Row::CycleFromRise
    } else {
        Row::Cyc
    };
    let cycle = rows.stated(cycle_row);
    let low = rows.stated(Row::Pwel);
    let high = rows.stated(Row::Pweh);
    let is_paced = cycle.is_some() || low.is_some();
    let get = |row| {
        if is_paced {
            rows.tight(row)
        } else {
            rows.get(row)
        }
        .min(LONGEST)
    };
    let pulse = match (high, cycle, low) {
        (Some(high), ..) => high,
        (None, Some(cycle), low) => cycle.checked_sub(low.unwrap_or(cycle / 2))?,
        (None, None, low) => rows
            .get(Row::Pweh)
            .max(rows.get(cycle_row).saturating_sub(low.unwrap_or(u16::MAX)))
            .max(read_pulse(rows, Row::Ddr)),
    };
    let low = match cycle {
        Some(cycle) => cycle
            .checked_sub(pulse)
            .filter(|&rest| low.is_none_or(|low| low == rest))?,
        None => low.unwrap_or(
            rows.get(Row::Pwel)
                .max(rows.get(cycle_row).saturating_sub(pulse)),
        ),
    };
    let setup = get(Row::As);
    let data = (
        get(Row::Dsw)
            .max(
                rows.stated(Row::Dsw)
                    .unwrap_or(rows.get(Row::Dsw).min(pulse + setup)),
            )
            .min(LONGEST),
        get(Row::Dhw),
    );
    let start = setup.max(data.0.saturating_sub(pulse));
    let needed = get(Row::Ah).max(data.1).max(if is_paced {
        clocks(RELEASE)
    } else {
        release(rows, Row::Dhr)
    });
    let tail = low.saturating_sub(start + Parallel::TURN_ROUND);
    let is_too_quick = tail < needed || time_of(pulse) + time_of(low) < SHORTEST_PERIOD;
    if is_paced && is_too_quick || pulse > LONGEST {
        return None;
    }
    let write = Strobe {
        start,
        pulse,
        address: (pulse + setup, get(Row::Ah)),
        data: Some(data),
        tail: tail.max(needed).min(2 * LONGEST),
    };
    // Where the table's width of E is shorter than the access time, that width is for writes alone.
    let is_width_for_writes = rows.limit(Row::Pweh) < rows.limit(Row::Ddr);
    let read_width = if is_width_for_writes {
        pulse.max(read_pulse(rows, Row::Ddr))
    } else {
        pulse
    };
    // A period that counts from the rise includes the wider strobe of the status read before it.
    let read_tail = if cycle.is_some() && cycle_row == Row::CycleFromRise {
        let shortened = write.tail.saturating_sub(read_width - pulse);
        shortened.max(needed)
    } else {
        write.tail
    };
    let read = Strobe {
        tail: read_tail,
        pulse: read_width,
        address: (read_width + setup, get(Row::Ah)),
        data: None,
        ..write
    };
    Some(assemble(rows, write, read, is_paced))
}

/// CE moves with the strobe, as in the datasheet's figure. C/D is there for the whole of a read.
pub fn intel(rows: &Rows) -> Shapes {
    let get = |row| rows.get(row).min(LONGEST);
    let pulse = |row, usual: u16| {
        rows.stated(row)
            .or(rows.stated(Row::Ce))
            .unwrap_or(usual.max(get(row)).max(get(Row::Ce)))
            .min(2 * LONGEST)
    };
    let write_pulse = pulse(Row::Wr, 0);
    let read_pulse = pulse(Row::Rd, read_pulse(rows, Row::Acc));
    let early =
        |pulse: u16| get(Row::Cds).max(pulse + clocks(rows.timing.resolving).clamp(3, LONGEST));
    let setup = rows
        .stated(Row::Cds)
        .map_or(early(write_pulse), |_| get(Row::Cds));
    let hold = get(Row::Cdh);
    let data = (get(Row::Ds), get(Row::Dh));
    let start = setup.max(data.0).saturating_sub(write_pulse);
    let write = Strobe {
        start,
        pulse: write_pulse,
        address: (setup, hold),
        data: Some(data),
        tail: hold.max(data.1).max(release(rows, Row::Oh)),
    };
    let read = Strobe {
        start: early(read_pulse) - read_pulse,
        pulse: read_pulse,
        address: (early(read_pulse), hold),
        data: None,
        ..write
    };
    assemble(rows, write, read, false)
}
