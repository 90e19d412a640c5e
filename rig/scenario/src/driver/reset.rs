//! Whether the reset line reaches the controller. Every scenario starts with a reset, and its replay relies on it.

use lcdrig_core::controllers::ks0108::{BUSY, DISPLAY_OFF, IN_RESET};
use lcdrig_core::controllers::t6963c::status::{AUTO_WRITE_READY, READY};
use lcdrig_core::{Blame, Controller, Finding, Problem, Signal, Time};
use lcdrig_wire::host::Bench;
use lcdrig_wire::{Op, Port};

use super::{Driver, Ports, SLOW_READ, Setup, idle_levels};
use crate::timing::Timing;

/// In place of a poll, which a faulty part might never answer.
const PAUSE: Time = Time::from_us(1500);
const NEXT_STEP: &str = "Check the reset line's wire and reseat the unit. `lcdrig qualify` tests it further.";

const KS0108_DISPLAY_ON: u8 = 0x3F;
const KS0108_DISPLAY_OFF: u8 = 0x3E;
const T6963C_AUTO_WRITE: u8 = 0xB0;
const T6963C_AUTO_RESET: u8 = 0xB2;

/// The status at four moments.
struct Statuses {
    at_first: u8,
    after_command: u8,
    in_reset: u8,
    after_reset: u8,
}

/// Gives a finding if a command shows in the status and a reset then does not. A part whose status does not follow the
/// command has another fault, which the scenarios are left to show.
pub fn check_reset(setup: &Setup, bench: &mut dyn Bench) -> Result<Option<Finding>, Problem> {
    match setup.spec.controller {
        Controller::Ks0108 => {
            for chip in 0..2 {
                let seen = across_reset(setup, bench, chip, KS0108_DISPLAY_ON, KS0108_DISPLAY_OFF)?;
                let flags = |status: u8| status & (BUSY | DISPLAY_OFF | IN_RESET);
                let follows = flags(seen.at_first) == DISPLAY_OFF && flags(seen.after_command) == 0;
                if follows && flags(seen.in_reset) == 0 && flags(seen.after_reset) == 0 {
                    let message = format!("RST does nothing: the chip on CS{} stays switched on", chip + 1);
                    return Ok(Some(Finding::error("no-reset", Blame::Panel, message, NEXT_STEP)));
                }
            }
            Ok(None)
        }
        Controller::T6963c => {
            let seen = across_reset(setup, bench, 0, T6963C_AUTO_WRITE, T6963C_AUTO_RESET)?;
            let is_in_auto = |status: u8| status & AUTO_WRITE_READY != 0;
            let follows = seen.at_first & (READY | AUTO_WRITE_READY) == READY && is_in_auto(seen.after_command);
            let is_unmoved = follows && is_in_auto(seen.in_reset) && is_in_auto(seen.after_reset);
            // The datasheet promises no sign of a reset in the status, so the lack of one proves nothing.
            let message = "RES seems to do nothing: the chip stays in auto mode during a reset and after it";
            Ok(is_unmoved.then(|| Finding::doubt("no-reset", Blame::Panel, message, NEXT_STEP)))
        }
        Controller::St7565r => Ok(None),
    }
}

/// `undo` comes before the command and again at the end, so that the chip is left as a reset should leave it.
fn across_reset(setup: &Setup, bench: &mut dyn Bench, chip: usize, command: u8, undo: u8) -> Result<Statuses, Problem> {
    let ports = Ports::of(setup.spec.controller, chip);
    let unpolled = Port { ready: None, ..ports.command };
    let idle = idle_levels(&setup.spec);
    let mut driver = Driver::new(setup, &Timing { read_pulse: SLOW_READ, ..setup.timing() })?;
    let script = driver.script();
    let undo = Op::Fill { port: unpolled, byte: undo, count: 1 };
    let command = Op::Fill { port: unpolled, byte: command, count: 1 };
    for op in [undo, command, Op::Idle(idle & !Signal::Res.mask()), Op::Idle(idle)] {
        script.push(op);
        script.wait(PAUSE);
        script.read(ports.status, &[0]);
    }
    script.push(undo);
    script.wait(PAUSE);
    let data = driver.play(bench)?.data;
    Ok(Statuses { at_first: data[0], after_command: data[1], in_reset: data[2], after_reset: data[3] })
}
