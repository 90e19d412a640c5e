//! A T6963C module's control lines, status and reset.

use lcdrig_core::Signal;
use lcdrig_qualify::contact::{Answer, across_reset, ask, no_answer, no_reset, open, open_data};
use lcdrig_qualify::unit::{Result, UnitUnderTest};
use lcdrig_scenario::driver::lines;

use super::driver::{AUTO_RESET, AUTO_WRITE};
use super::status::{AUTO_WRITE_READY, READY, RUNNING};

pub fn test(unit: &mut UnitUnderTest) -> Result<()> {
    let ports = unit.setup().ports(0);
    let status = ports.status.lines;
    let command = ports.command.lines;
    let without = |lines_of: u8, line: Signal| lines_of & !lines(&[line]);
    let [idle, without_ce, without_rd, data] = ask(unit, |bus| {
        for lines in [
            status,
            without(status, Signal::CE),
            without(status, Signal::RD),
            ports.read.lines,
        ] {
            bus.read(lines);
        }
    })?;
    if idle.is_silent() {
        return no_answer();
    } else if let Some((line, _)) = [(Signal::CE, without_ce), (Signal::RD, without_rd)]
        .into_iter()
        .find(|(_, answer)| !answer.is_silent())
    {
        return open(unit, line, false);
    }
    open_data(unit, &[idle])?;

    let [without_wr, in_auto, data_in_auto] = ask(unit, |bus| {
        bus.write(without(command, Signal::WR), AUTO_WRITE);
        bus.read(status);
        bus.write(command, AUTO_WRITE);
        bus.read(status);
        bus.read(ports.read.lines);
    })?;
    let is_in_auto = |answer: Answer| answer.byte & AUTO_WRITE_READY != 0;
    let is_status_like = idle.byte & (READY | AUTO_WRITE_READY) == READY;
    match (is_status_like && is_in_auto(in_auto), idle == data) {
        (true, _) if is_in_auto(without_wr) => open(unit, Signal::WR, false),
        (true, true) if in_auto == data_in_auto => open(unit, Signal::CD, true),
        (true, _) => Ok(()),
        (false, true) => open(unit, Signal::CD, false),
        (false, false) if is_status_like => open(unit, Signal::WR, true),
        (false, false) if idle.byte & RUNNING == 0 => open(unit, Signal::RES, false),
        (false, false) => unit.stuck_busy(0, idle.byte),
    }?;

    // The datasheet promises neither sign of a reset, so either will do.
    let [during, after] = across_reset(unit, status)?;
    if is_in_auto(during) && is_in_auto(after) {
        return no_reset(unit, Signal::RES);
    }
    ask::<0>(unit, |bus| bus.write(command, AUTO_RESET)).map(drop)
}
