//! Ctrl-C and SIGTERM. A handler only sets the flag; whatever waits looks at it, and leaves things safe.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use lcdrig_core::Problem;

pub static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn is_set() -> bool {
    FLAG.load(Ordering::Relaxed)
}

pub fn check() -> Result<(), Problem> {
    if is_set() { Err(Problem::rig("the run was interrupted", "run it again")) } else { Ok(()) }
}
