//! Finds the byte boundaries where CS does not show them: it is low from the start, or falls with a clock edge.

use crate::{Edge, Signal, Time};

/// How many clocks at the start belong to a byte that began before the capture.
///
/// A rise of CS ends a byte. Without one, a change of A0 is taken to, and without that, the longest pause.
pub(super) fn leading_bits(edges: &[Edge]) -> u8 {
    let mut clocks = 0_usize;
    let mut at_a0_change = None;
    let mut last_clock = None;
    let mut longest_pause = (Time::ZERO, 0);
    for pair in edges.windows(2) {
        let before = pair[0].levels;
        let after = pair[1].levels;
        let now = pair[1].time;
        if clocks == 0 && !before.is_high(Signal::RES) {
            return 0;
        }
        if is_clock(pair) && !is_parking(pair, clocks) {
            let pause = last_clock
                .replace(now)
                .map_or(Time::ZERO, |last| now - last);
            // Only a clear lead counts, so that jitter on an even clock does not pick a boundary.
            if pause > longest_pause.0 * 3 / 2 {
                longest_pause = (
                    pause,
                    if longest_pause.0 == Time::ZERO {
                        0
                    } else {
                        clocks
                    },
                );
            }
            clocks += 1;
        }
        if after.is_high(Signal::CS) {
            return (clocks % 8) as u8;
        }
        if before.is_high(Signal::A0) != after.is_high(Signal::A0) {
            at_a0_change.get_or_insert(clocks);
        }
    }
    (at_a0_change.unwrap_or(longest_pause.1) % 8) as u8
}

/// Whether the clock stands still for more than two bytes' time before it starts, so that no byte was under way.
pub(super) fn starts_at_rest(edges: &[Edge]) -> bool {
    let moves =
        |pair: &&[Edge]| pair[0].levels.is_high(Signal::SCL) != pair[1].levels.is_high(Signal::SCL);
    let first_move = edges.windows(2).find(moves).map(|pair| pair[1].time);
    let mut clocks = edges
        .windows(2)
        .filter(|pair| is_clock(pair))
        .map(|pair| pair[1].time);
    match (first_move, clocks.next(), clocks.next()) {
        (Some(first_move), Some(first), Some(second)) => {
            first_move - edges[0].time > (second - first) * 16
        }
        _ => false,
    }
}

/// Whether a transfer needs its first clock edge to make whole bytes. If CS never rises, nothing says that it does.
pub(super) fn is_first_clock_ours(edges: &[Edge]) -> bool {
    let clocks = edges.windows(2).filter(|pair| is_clock(pair)).count();
    clocks % 8 == 0
        && edges
            .last()
            .is_some_and(|last| last.levels.is_high(Signal::CS))
}

fn is_clock(pair: &[Edge]) -> bool {
    !pair[0].levels.is_high(Signal::SCL) && pair[1].levels.is_high(Signal::SCL)
}

/// A clock that goes to its idle level just as CS rises, after whole bytes, carries no bit.
fn is_parking(pair: &[Edge], clocks: usize) -> bool {
    pair[1].levels.is_high(Signal::CS) && clocks.is_multiple_of(8)
}
