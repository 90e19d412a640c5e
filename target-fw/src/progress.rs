//! How far the last batch got, for a host that has lost its reply.

use core::sync::atomic::{AtomicU32, Ordering};

use lcdrig_wire::Ending;
use lcdrig_wire::progress::{ADDRESS, BATCHES, CUT_SHORT, FINISHED, LENGTH, RUNNING, STATE, WORDS};

#[unsafe(no_mangle)]
static LCDRIG_PROGRESS: [AtomicU32; WORDS] = [const { AtomicU32::new(0) }; WORDS];

fn get(place: usize) -> u32 {
    LCDRIG_PROGRESS[place].load(Ordering::Acquire)
}

fn set(place: usize, value: u32) {
    LCDRIG_PROGRESS[place].store(value, Ordering::Release);
}

/// The count comes last, so that the last batch's data is never taken for this one's.
pub fn start_batch() {
    set(LENGTH, 0);
    set(STATE, RUNNING);
    set(BATCHES, get(BATCHES).wrapping_add(1));
}

pub fn note_data(data: &[u8]) {
    set(ADDRESS, data.as_ptr() as u32);
    set(LENGTH, data.len() as u32);
}

pub fn end_batch(ending: Ending) {
    set(
        STATE,
        if ending == Ending::Finished {
            FINISHED
        } else {
            CUT_SHORT
        },
    );
}

pub fn note_crash() {
    if get(STATE) == RUNNING {
        set(STATE, CUT_SHORT);
    }
}
