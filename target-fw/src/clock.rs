//! Microseconds from TIMER. Waits poll an alarm, which is armed only while its time is still to come.

use rp2040_hal::pac;

#[derive(Clone, Copy)]
pub enum Alarm {
    Sleep,
    KeepAlive,
}

fn timer() -> &'static pac::timer::RegisterBlock {
    // SAFETY: only this module touches TIMER, and nothing interrupts it.
    unsafe { &*pac::TIMER::ptr() }
}

/// By default the timer stops while a debugger holds either core.
pub fn start() {
    timer()
        .dbgpause()
        .write(|pause| pause.dbg0().clear_bit().dbg1().clear_bit());
}

#[inline(always)]
pub fn micros() -> u32 {
    timer().timerawl().read().bits()
}

/// It rings after at least this long.
pub fn set(alarm: Alarm, us: u32) {
    let now = micros();
    let due = now.wrapping_add(us + 1);
    // SAFETY: an alarm takes any value, and writing a bit of ARMED disarms that alarm.
    unsafe {
        match alarm {
            Alarm::Sleep => timer().alarm0().write(|time| time.bits(due)),
            Alarm::KeepAlive => timer().alarm1().write(|time| time.bits(due)),
        };
        // An alarm matches only its exact time, which a stall could have let pass.
        if micros().wrapping_sub(now) > us {
            timer().armed().write(|armed| armed.bits(1 << alarm as u32));
        }
    }
}

#[inline(always)]
pub fn has_rung(alarm: Alarm) -> bool {
    timer().armed().read().bits() & 1 << alarm as u32 == 0
}
