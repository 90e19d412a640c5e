//! Resets the chip if the processor hangs with the panel on. The fixture's resistors then switch everything off.

use lcdrig_wire::watchdog::{PERIOD_US, STOPPED, WATCHING};
use rp2040_hal::pac;

/// In PSM's WDSEL, all but the two oscillators. That includes RESETS, which then holds IO_BANK0 and the pads in reset.
const WHOLE_CHIP: u32 = 0x1_FFFC;

fn watchdog() -> &'static pac::watchdog::RegisterBlock {
    // SAFETY: once the clocks run, only this module touches WATCHDOG, and nothing interrupts it.
    unsafe { &*pac::WATCHDOG::ptr() }
}

fn note(value: u32) {
    // SAFETY: a scratch register takes any value.
    watchdog()
        .scratch3()
        .write(|note| unsafe { note.bits(value) });
}

/// It pauses while a debugger halts this core. A probe that only reads memory must not hold it up.
pub fn start() {
    // SAFETY: nothing else uses PSM, and these bits all exist.
    unsafe {
        (*pac::PSM::ptr())
            .wdsel()
            .write(|parts| parts.bits(WHOLE_CHIP))
    };
    feed();
    note(WATCHING);
    watchdog().ctrl().write(|control| {
        control.pause_dbg0().set_bit();
        control.pause_dbg1().clear_bit();
        control.pause_jtag().clear_bit();
        control.enable().set_bit()
    });
}

pub fn feed() {
    // SAFETY: the count fits LOAD's 24 bits. It goes down twice in each microsecond (erratum RP2040-E1).
    watchdog()
        .load()
        .write(|count| unsafe { count.bits(2 * PERIOD_US) });
}

pub fn stop() {
    // SAFETY: it is the register's own reset value.
    watchdog()
        .ctrl()
        .write(|control| unsafe { control.bits(STOPPED) });
    note(0);
}
