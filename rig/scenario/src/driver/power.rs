//! Switching a panel on and off, and finding out whether it is there.

use lcdrig_core::{Blame, Controller, Finding, Problem, Signal, Time};
use lcdrig_wire::Op;
use lcdrig_wire::host::{Batch, Bench};

use super::{Driver, Ports, SLOW_READ, Setup, idle_levels};
use crate::timing::Timing;

/// Switches the panel on. Gives whether each chip drives the bus at all; a write-only module has no entry.
pub fn power_on(setup: &Setup, bench: &mut dyn Bench) -> Result<Vec<bool>, Problem> {
    let mut driver = Driver::powering_on(setup, &Timing { read_pulse: SLOW_READ, ..setup.timing() })?;
    for chip in 0..[2, 1, 0][setup.spec.controller as usize] {
        driver.script().read(Ports::of(setup.spec.controller, chip).status, &[0xFF, 0x00]);
    }
    // A bus that nothing drives gives back what was left on it.
    Ok(driver.play(bench)?.data.chunks(2).map(|read| read != [0x00, 0xFF]).collect())
}

pub fn no_answer() -> Finding {
    let next_step =
        "Reseat the unit. If it still gives no answer, try a known-good unit: if that answers, this one is dead.";
    Finding::error("no-answer", Blame::Rig, "nothing answers: the socket is empty, or the unit is dead", next_step)
}

/// Switches the panel off, a serial one by way of power save and reset (ST7565R datasheet, page 54).
pub fn power_off(setup: &Setup, bench: &mut dyn Bench) -> Result<(), Problem> {
    if setup.spec.controller == Controller::St7565r {
        let mut driver = Driver::new(setup, &setup.timing())?;
        driver.commands(&[0xAE, 0xA5]);
        driver.script().push(Op::Idle(idle_levels(&setup.spec) & !Signal::Res.mask()));
        driver.script().wait(Time::from_ms(50));
        driver.script().push(Op::PowerOff);
        return driver.play(bench).map(drop);
    }
    bench.play(&Batch::of([Op::PowerOff]), Time::ZERO, None).map(drop).map_err(|broken| broken.problem)
}
