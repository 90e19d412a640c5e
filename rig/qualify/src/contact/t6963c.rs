//! A T6963C module's control lines, status and reset.

use lcdrig_core::Signal;
use lcdrig_core::controllers::t6963c::status::{AUTO_WRITE_READY, READY, RUNNING};
use lcdrig_scenario::driver::{Ports, lines};

use super::{Answer, across_reset, ask, no_answer, no_reset, open, open_data};
use crate::probe::{Probe, Result};

const AUTO_WRITE: u8 = 0xB0;
const AUTO_RESET: u8 = 0xB2;

pub fn test(probe: &mut Probe, ports: Ports) -> Result<()> {
    let (status, command) = (ports.status.lines, ports.command.lines);
    let without = |lines_of: u8, line: Signal| lines_of & !lines(&[line]);
    let [idle, without_ce, without_rd, data] = ask(probe, |bus| {
        [status, without(status, Signal::Ce), without(status, Signal::Rd), ports.read.lines]
            .into_iter()
            .for_each(|lines| bus.read(lines));
    })?;
    if idle.is_silent() {
        return no_answer();
    } else if let Some((line, _)) =
        [(Signal::Ce, without_ce), (Signal::Rd, without_rd)].into_iter().find(|(_, answer)| !answer.is_silent())
    {
        return open(probe, line, false);
    }
    open_data(probe, &[idle])?;

    let [without_wr, in_auto, data_in_auto] = ask(probe, |bus| {
        bus.write(without(command, Signal::Wr), AUTO_WRITE);
        bus.read(status);
        bus.write(command, AUTO_WRITE);
        bus.read(status);
        bus.read(ports.read.lines);
    })?;
    let is_in_auto = |answer: Answer| answer.byte & AUTO_WRITE_READY != 0;
    let is_status_like = idle.byte & (READY | AUTO_WRITE_READY) == READY;
    match (is_status_like && is_in_auto(in_auto), idle == data) {
        (true, _) if is_in_auto(without_wr) => open(probe, Signal::Wr, false),
        (true, true) if in_auto == data_in_auto => open(probe, Signal::Cd, true),
        (true, _) => Ok(()),
        (false, true) => open(probe, Signal::Cd, false),
        (false, false) if is_status_like => open(probe, Signal::Wr, true),
        (false, false) if idle.byte & RUNNING == 0 => open(probe, Signal::Res, false),
        (false, false) => probe.stuck_busy(0, idle.byte),
    }?;

    // The datasheet promises neither sign of a reset, so either will do.
    let [during, after] = across_reset(probe, status)?;
    if is_in_auto(during) && is_in_auto(after) {
        return no_reset(probe, Signal::Res);
    }
    ask::<0>(probe, |bus| bus.write(command, AUTO_RESET)).map(drop)
}
