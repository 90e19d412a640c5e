//! Finds the byte boundaries in a capture that starts with CS already low.

use crate::{Edge, Signal, Time};

/// How many clocks at the start belong to a byte that began before the capture. `None` asks for more edges.
///
/// A rise of CS ends a byte. Without one, a change of A0 is taken to, and without that, the longest pause.
pub(crate) fn leading_bits(edges: &[Edge], is_all: bool) -> Option<u8> {
    let (mut clocks, mut at_a0_change) = (0_usize, None);
    let (mut last_clock, mut longest_pause) = (None, (Time::ZERO, 0));
    for pair in edges.windows(2) {
        let (before, after, now) = (pair[0].levels, pair[1].levels, pair[1].time);
        if clocks == 0 && !before.is_high(Signal::Res) {
            return Some(0);
        }
        if !before.is_high(Signal::Scl) && after.is_high(Signal::Scl) {
            let pause = last_clock.replace(now).map_or(Time::ZERO, |last| now - last);
            // Only a clear lead counts, so that jitter on an even clock does not pick a boundary.
            if pause > longest_pause.0 * 3 / 2 {
                longest_pause = (pause, if longest_pause.0 == Time::ZERO { 0 } else { clocks });
            }
            clocks += 1;
        }
        if after.is_high(Signal::Cs) {
            return Some((clocks % 8) as u8);
        }
        if before.is_high(Signal::A0) != after.is_high(Signal::A0) {
            at_a0_change.get_or_insert(clocks);
        }
    }
    is_all.then(|| (at_a0_change.unwrap_or(longest_pause.1) % 8) as u8)
}
