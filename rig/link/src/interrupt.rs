//! Ctrl-C, SIGTERM and SIGHUP. A handler only sets the flag; whatever waits looks at it, and leaves things safe.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use lcdrig_core::Problem;
use signal_hook::consts::{SIGINT, SIGTERM};

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Without the handlers, the firmware still switches off when its keep-alives stop.
pub fn catch_signals() {
    catch(SIGINT);
    catch(SIGTERM);
    // `nohup` starts a program with SIGHUP ignored, so that it outlives its terminal.
    #[cfg(unix)]
    if !is_ignored(libc::SIGHUP) {
        catch(libc::SIGHUP);
    }
}

fn catch(signal: c_int) {
    let _ = signal_hook::flag::register(signal, FLAG.clone());
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills in the present one.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    }
}

pub fn is_set() -> bool {
    FLAG.load(Ordering::Relaxed)
}

pub fn check() -> Result<(), Problem> {
    if is_set() {
        Err(Problem::rig("the run was interrupted", "run it again"))
    } else {
        Ok(())
    }
}
