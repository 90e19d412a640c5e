//! Leaves out the chatter of a power-up: the short pulses that an analyser sees while the supply crosses its threshold.
//!
//! The filter is narrow on purpose. It applies only to a capture that starts with every line low, only to pulses under
//! 100 ns, and only up to the first longer strobe. Where no such strobe comes, nothing is left out.

use crate::{Bus, Edge, Levels, PanelSpec, Time};

/// A pulse of either level that is shorter than this can be chatter.
pub(super) const SHORTEST_KEPT: Time = Time::from_ns(100);
/// What the other lines do this long before the first strobe is its set-up, and is judged with it.
const SET_UP: Time = Time::from_ns(200);

/// A supply has settled once some line has been high for this long.
const SETTLED: Time = Time::from_ms(50);
/// This many short strobes, each with a byte of its own, are a driver's.
const TELLING_STROBES: usize = 3;

/// What was left out.
pub(super) struct Chatter {
    pub span: (Time, Time),
    pub pulses: u64,
    /// The lines that pulsed.
    pub lines: u16,
    /// Those of the pulses that were on a strobe line.
    pub strobe_pulses: u64,
}

/// A pulse under 100 ns, by the indices of its two edges.
struct Pulse {
    line: u16,
    start: usize,
    end: usize,
}

/// The edges without their chatter, or `None` while no longer strobe has come.
pub(super) fn remove(edges: &[Edge], spec: &PanelSpec) -> Option<(Vec<Edge>, Option<Chatter>)> {
    let bus = &spec.bus;
    // With its select tied, nothing tells a serial clock that is too fast from chatter.
    if bus.is_serial() && bus.selects.is_active_high() && bus.is_selected(edges.first()?.levels) {
        return Some((edges.to_vec(), None));
    }
    let mut pulses = short_pulses(edges);
    let lasting = without(edges, &pulses);
    let first_strobe = [
        first_lasting_strobe(&lasting, bus),
        first_deliberate_strobe(edges, &lasting, spec),
    ];
    let first_strobe = first_strobe.into_iter().flatten().min()?;
    let settled = settled(&lasting);
    pulses.retain(|pulse| edges[pulse.start].time < settled);
    pulses.retain(|pulse| {
        let is_strobe_line = pulse.line & bus.strobe_mask != 0;
        edges[pulse.end].time
            < if is_strobe_line {
                first_strobe
            } else {
                first_strobe - SET_UP
            }
    });

    let mut kept = without(edges, &pulses);
    join_first_rises(&mut kept, first_strobe - SET_UP, bus);
    let start = pulses.iter().map(|pulse| edges[pulse.start].time).min();
    let end = pulses.iter().map(|pulse| edges[pulse.end].time).max();
    let chatter = start.zip(end).map(|span| Chatter {
        span,
        pulses: pulses.len() as u64,
        lines: pulses.iter().fold(0, |lines, pulse| lines | pulse.line),
        strobe_pulses: pulses
            .iter()
            .filter(|pulse| pulse.line & bus.strobe_mask != 0)
            .count() as u64,
    });
    Some((kept, chatter))
}

/// On each line, a change that is undone within 100 ns makes a pulse with the change that undoes it.
fn short_pulses(edges: &[Edge]) -> Vec<Pulse> {
    let mut pulses = Vec::new();
    let mut last_change: [Option<usize>; 16] = [None; 16];
    for end in 1..edges.len() {
        let moved = edges[end - 1].levels.0 ^ edges[end].levels.0;
        for (bit, last) in last_change
            .iter_mut()
            .enumerate()
            .filter(|(bit, _)| moved >> bit & 1 == 1)
        {
            match last.take() {
                Some(start) if edges[end].time - edges[start].time < SHORTEST_KEPT => {
                    pulses.push(Pulse {
                        line: 1 << bit,
                        start,
                        end,
                    });
                }
                _ => *last = Some(end),
            }
        }
    }
    pulses
}

fn without(edges: &[Edge], pulses: &[Pulse]) -> Vec<Edge> {
    let mut kept = edges.to_vec();
    for pulse in pulses {
        for edge in &mut kept[pulse.start..pulse.end] {
            edge.levels = Levels(edge.levels.0 ^ pulse.line);
        }
    }
    kept
}

/// When the first strobe begins that is known to be no short pulse.
fn first_lasting_strobe(lasting: &[Edge], bus: &Bus) -> Option<Time> {
    let known_until = lasting.last()?.time - SHORTEST_KEPT;
    let mut pairs = lasting
        .windows(2)
        .take_while(|pair| pair[1].time <= known_until);
    let begins = |pair: &&[Edge]| {
        let before = bus.active(pair[0].levels);
        let after = bus.active(pair[1].levels);
        // A legal serial clock is faster than chatter, so there the select's own edge has to end the filter.
        let is_selected_anew = bus.is_serial() && after & !before & bus.selects.mask != 0;
        is_selected_anew || bus.is_strobing(after) && !bus.is_strobing(before)
    };
    pairs.find(begins).map(|pair| pair[1].time)
}

/// When the supply has plainly been up for a long time.
fn settled(lasting: &[Edge]) -> Time {
    let mut up_since: Option<Time> = None;
    for edge in lasting {
        if let Some(since) = up_since.filter(|&since| edge.time - since >= SETTLED) {
            return since + SETTLED;
        }
        up_since = if edge.levels.0 == 0 {
            None
        } else {
            up_since.or(Some(edge.time))
        };
    }
    Time::MAX
}

/// A short strobe on a single strobe line, out of reset, is traffic if the bus allows its width, or if it is the first
/// of several that each come with another byte.
fn first_deliberate_strobe(edges: &[Edge], lasting: &[Edge], spec: &PanelSpec) -> Option<Time> {
    let bus = &spec.bus;
    let shortest_strobe = spec.limit(bus.kind.write_pulse_row()).unwrap_or_default();
    if bus.is_serial() {
        return None;
    }
    let is_clean = |edge: &Edge| {
        let active = bus.active(edge.levels);
        bus.is_strobing(active)
            && (active & bus.strobe_mask).count_ones() == 1
            && active & bus.reset.mask() == 0
    };
    let mut began = None;
    let mut short_strobes: Vec<(Time, u8)> = Vec::new();
    for (pair, steady) in edges.windows(2).zip(lasting) {
        let was_at_rest =
            !bus.is_strobing(bus.active(pair[0].levels)) && steady.levels.is_high(bus.reset);
        if was_at_rest && is_clean(&pair[1]) {
            began = Some(pair[1].time);
        } else if let Some(began) = began.take_if(|_| !is_clean(&pair[1])) {
            if pair[1].time - began >= shortest_strobe {
                return Some(began);
            }
            let byte = steady.levels.data();
            if short_strobes.last().is_none_or(|&(_, last)| last != byte) {
                short_strobes.push((began, byte));
            }
            if short_strobes.len() == TELLING_STROBES {
                return Some(short_strobes[0].0);
            }
        }
    }
    None
}

/// Pull-ups lift a serial clock and its select through the threshold together. The clock's lead of under 100 ns would
/// otherwise be a bit.
fn join_first_rises(edges: &mut [Edge], before: Time, bus: &Bus) {
    let first_rise = |line: u16| edges.iter().position(|edge| edge.levels.0 & line != 0);
    if bus.is_serial()
        && let Some(clock) = first_rise(bus.strobe_mask)
        && let Some(select) = first_rise(bus.selects.mask)
        && clock < select
        && edges[select].time - edges[clock].time < SHORTEST_KEPT
        && edges[select].time < before
    {
        for edge in &mut edges[clock..select] {
            edge.levels = Levels(edge.levels.0 & !bus.strobe_mask);
        }
    }
}
