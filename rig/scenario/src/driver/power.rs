//! Switching a panel on and off, and finding out whether it is there.

use lcdrig_core::{Blame, Finding, Problem};
use lcdrig_wire::Op;
use lcdrig_wire::host::Bench;

use super::{Driver, SLOW_READ, Setup};
use crate::timing::Timing;

/// Switches the panel on. Gives whether each chip drives the bus at all; a write-only module has no entry.
pub fn power_on(setup: &Setup, bench: &mut dyn Bench) -> Result<Vec<bool>, Problem> {
    let mut driver = Driver::powering_on(
        setup,
        &Timing {
            read_pulse: SLOW_READ,
            ..setup.timing()
        },
    )?;
    let readable_chips = if setup.spec.bus.is_readable() {
        setup.spec.chips()
    } else {
        0
    };
    for chip in 0..readable_chips {
        driver
            .script()
            .read(setup.ports(chip).status, &[0xFF, 0x00]);
    }
    // A bus that nothing drives gives back what was left on it.
    Ok(driver
        .play(bench)?
        .data
        .chunks(2)
        .map(|read| read != [0x00, 0xFF])
        .collect())
}

pub fn no_answer() -> Finding {
    let next_step = "Reseat the unit. If it still gives no answer, try a known-good unit: if that answers, this one is dead.";
    Finding::error(
        "no-answer",
        Blame::Rig,
        "nothing answers: the socket is empty, or the unit is dead",
        next_step,
    )
}

/// Switches the panel off, in the order that its datasheet asks for.
pub fn power_off(setup: &Setup, bench: &mut dyn Bench) -> Result<(), Problem> {
    let mut driver = Driver::new(setup, &setup.timing())?;
    setup.controller.shut_down(&mut driver);
    driver.script().push(Op::PowerOff);
    driver.play(bench).map(drop)
}
