//! The status across a reset, which shows whether the reset line reaches the controller.

use lcdrig_core::{Problem, Signal, Time};
use lcdrig_wire::host::Bench;
use lcdrig_wire::{Op, Port};

use super::{Driver, SLOW_READ, Setup};
use crate::timing::Timing;

/// In place of a poll, which a faulty part might never answer.
const PAUSE: Time = Time::from_us(1500);
pub const NO_RESET_NEXT_STEP: &str =
    "Check the reset line's wire and reseat the unit. `lcdrig qualify` tests it further.";

/// The status at four moments.
pub struct Statuses {
    pub at_first: u8,
    pub after_command: u8,
    pub in_reset: u8,
    pub after_reset: u8,
}

/// `undo` comes before the command and again at the end, so that the chip is left as a reset should leave it.
pub fn across_reset(
    setup: &Setup,
    bench: &mut dyn Bench,
    chip: usize,
    command: u8,
    undo: u8,
) -> Result<Statuses, Problem> {
    let ports = setup.ports(chip);
    let unpolled = Port {
        ready: None,
        ..ports.command
    };
    let idle = setup.spec.bus.idle;
    let mut driver = Driver::new(
        setup,
        &Timing {
            read_pulse: SLOW_READ,
            ..setup.timing()
        },
    )?;
    let script = driver.script();
    let undo = Op::Fill {
        port: unpolled,
        byte: undo,
        count: 1,
    };
    let command = Op::Fill {
        port: unpolled,
        byte: command,
        count: 1,
    };
    for op in [
        undo,
        command,
        Op::Idle(idle & !Signal::RES.mask()),
        Op::Idle(idle),
    ] {
        script.push(op);
        script.wait(PAUSE);
        script.read(ports.status, &[0]);
    }
    script.push(undo);
    script.wait(PAUSE);
    let data = driver.play(bench)?.data;
    Ok(Statuses {
        at_first: data[0],
        after_command: data[1],
        in_reset: data[2],
        after_reset: data[3],
    })
}
