//! Finds where an access begins, so that a window which opens at one of its edges holds all of it.

use crate::{Controller, Edge, Signal, Time};

/// The edges before a window that are enough to hold any one access.
pub const LEAD_IN_EDGES: usize = 64;
/// What the other lines do this long before a strobe is its set-up.
const SET_UP: Time = Time::from_us(2);

/// The index of the first edge of the access to which the last of these edges belongs. It is never 0, so that an edge
/// before it gives the levels from which the access starts. There have to be two edges or more.
pub fn start_of_access(controller: Controller, edges: &[Edge]) -> usize {
    let is_strobing = |edge: &Edge| match controller {
        Controller::Ks0108 => edge.levels.is_high(Signal::E),
        Controller::T6963c => {
            let is_low = |line| !edge.levels.is_high(line);
            is_low(Signal::Ce) && (is_low(Signal::Wr) || is_low(Signal::Rd))
        }
        Controller::St7565r => !edge.levels.is_high(Signal::Scl),
    };
    let mut start = edges.len() - 1;
    if controller == Controller::St7565r {
        let mut clocks = 0;
        while start > 1 && !edges[start - 1].levels.is_high(Signal::Cs) {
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
        while start > 1 && !is_strobing(&edges[start - 2]) && began - edges[start - 1].time <= SET_UP {
            start -= 1;
        }
    }
    start
}
