//! Ctrl-C and SIGTERM. A handler only sets the flag; whatever waits looks at it, and leaves things safe.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use lcdrig_core::Problem;
use signal_hook::consts::{SIGINT, SIGTERM};

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Without the handlers, the firmware still switches off when its keep-alives stop.
pub fn catch_signals() {
    [SIGINT, SIGTERM].into_iter().for_each(|signal| drop(signal_hook::flag::register(signal, FLAG.clone())));
}

pub fn is_set() -> bool {
    FLAG.load(Ordering::Relaxed)
}

pub fn check() -> Result<(), Problem> {
    if is_set() { Err(Problem::rig("the run was interrupted", "run it again")) } else { Ok(()) }
}
