//! Finds where an access begins, so that a window which opens at one of its edges holds all of it.

use crate::{Bus, BusKind, Edge, Time};

/// The edges before a window that are enough to hold any one access.
pub const LEAD_IN_EDGES: usize = 64;
/// What the other lines do this long before a strobe is its set-up.
const SET_UP: Time = Time::from_us(2);

/// The index of the first edge of the access to which the last of these edges belongs. It is never 0, so that an edge
/// before it gives the levels from which the access starts. There have to be two edges or more.
pub fn start_of_access(bus: &Bus, edges: &[Edge]) -> usize {
    let is_strobing = |edge: &Edge| {
        let active = bus.active(edge.levels);
        // Only on the 8080-style bus can a select make the strobe.
        if bus.kind == BusKind::Intel {
            bus.is_strobing(active)
        } else {
            active & bus.strobe_mask != 0
        }
    };
    let mut start = edges.len() - 1;
    if bus.is_serial() {
        let mut clocks = 0;
        while start > 1 && bus.is_selected(edges[start - 1].levels) {
            clocks += usize::from(is_strobing(&edges[start - 1]) && !is_strobing(&edges[start]));
            if clocks > 8 {
                return start + 1;
            }
            start -= 1;
        }
        return start;
    }
    while start > 1 && is_strobing(&edges[start - 1]) {
        start -= 1;
    }
    if is_strobing(&edges[start]) {
        let began = edges[start].time;
        while start > 1
            && !is_strobing(&edges[start - 2])
            && began - edges[start - 1].time <= SET_UP
        {
            start -= 1;
        }
    }
    start
}
