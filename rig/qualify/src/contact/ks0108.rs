//! A KS0108 module's selects, control lines, status and reset.

use lcdrig_core::Signal;
use lcdrig_core::controllers::ks0108::{BUSY, COLUMNS, DISPLAY_OFF, IN_RESET};
use lcdrig_scenario::driver::{Ports, lines};

use super::{Answer, across_reset, ask, no_answer, no_reset, open, open_data};
use crate::probe::{Probe, REJECT, RESEAT, Result, fault};

const OFF: u8 = 0x3E;
const ON: u8 = 0x3F;
const SELECTS: [Signal; 2] = [Signal::Cs1, Signal::Cs2];

pub fn test(probe: &mut Probe, ports: [Ports; 2]) -> Result<()> {
    let unselected = ports[0].status.lines & !lines(&SELECTS);
    let [first, second, neither] = ask(probe, |bus| {
        [ports[0].status.lines, ports[1].status.lines, unselected].into_iter().for_each(|lines| bus.read(lines))
    })?;
    if !neither.is_silent() {
        probe.unexplained = Some("a chip answered with neither selected".into());
        return always_selected(probe, ports, unselected);
    }
    if !first.is_silent() && !second.is_silent() && first.undriven & second.undriven != 0 {
        probe.unexplained = Some("a data line was not driven in a status read".into());
    }
    match [first, second].map(Answer::is_silent) {
        [true, true] => return no_answer(),
        // With DI high the status is RAM, whose changing bits can look undriven.
        [false, false]
            if first.undriven & second.undriven != 0
                && reads_after_filling(probe, ports[0], ports[0].status.lines)? == FILLING =>
        {
            return open(probe, Signal::Di, true);
        }
        [false, false] => open_data(probe, &[first, second])?,
        [_, is_second] => {
            let (chip, select) = (usize::from(is_second), SELECTS[usize::from(is_second)]);
            let message = format!(
                "{} does not answer: it is dead, or {select} is open (pin {})",
                probe.chip_name(chip),
                probe.pin(select)
            );
            return fault("dead-chip", chip + 1, message, RESEAT);
        }
    }
    (0..2).try_for_each(|chip| test_chip(probe, chip, ports))
}

/// A write with no chip selected reaches only a chip that is always selected.
fn always_selected(probe: &mut Probe, ports: [Ports; 2], unselected: u8) -> Result<()> {
    let both = ports[0].command.lines | ports[1].command.lines;
    let [after_both, after_first] = ask(probe, |bus| {
        bus.write(both & !lines(&SELECTS), ON);
        bus.write(both, OFF);
        bus.read(unselected);
        bus.write(both, ON);
        bus.write(both & !lines(&SELECTS), OFF);
        bus.read(ports[0].status.lines);
    })?;
    if after_both.byte & DISPLAY_OFF == 0 {
        let message = format!(
            "CS1 and CS2 are swapped in polarity: each chip answers when it is not selected (pins {} and {})",
            probe.pin(Signal::Cs1),
            probe.pin(Signal::Cs2)
        );
        return fault("swapped-cs", "levels", message, "Check that this is the part that was ordered.");
    }
    open(probe, SELECTS[usize::from(after_first.byte & DISPLAY_OFF == 0)], probe.spec().selects(true))
}

fn test_chip(probe: &mut Probe, chip: usize, all: [Ports; 2]) -> Result<()> {
    let (ports, other) = (all[chip], all[1 - chip]);
    let [off, data_off, on, data_on] = ask(probe, |bus| {
        for (own, others) in [(OFF, ON), (ON, OFF)] {
            bus.write(ports.command.lines, own);
            bus.write(other.command.lines, others);
            bus.read(ports.status.lines);
            bus.read(ports.read.lines);
        }
    })?;
    let flags = |answer: Answer| answer.byte & (BUSY | DISPLAY_OFF | IN_RESET);
    if (flags(off), flags(on)) != (DISPLAY_OFF, 0) || off.undriven | on.undriven != 0 {
        probe.unexplained = Some(format!("{} gave a wrong status", probe.chip_name(chip)));
        return explain(probe, chip, ports, [off, on]);
    }
    // RAM can hold the same two bytes as the status by chance, but not once it has been filled.
    if (data_off, data_on) == (off, on) && reads_after_filling(probe, ports, ports.read.lines)? & 0x0F != FILLING & 0x0F
    {
        return open(probe, Signal::Di, false);
    }
    let [during, after] = across_reset(probe, ports.status.lines)?;
    match (during.byte & IN_RESET != 0, flags(after)) {
        (true, DISPLAY_OFF) => Ok(()),
        (false, 0) => no_reset(probe, Signal::Rst),
        _ => fault(
            "bad-status",
            chip + 1,
            format!(
                "{} has the status {:02X} in reset and {:02X} after it",
                probe.chip_name(chip),
                during.byte,
                after.byte
            ),
            REJECT,
        ),
    }
}

const FILLING: u8 = 0x0F;

/// Fills a whole page, which needs no address.
fn reads_after_filling(probe: &mut Probe, ports: Ports, lines: u8) -> Result<u8> {
    let [_, filled] = ask(probe, |bus| {
        (0..COLUMNS).for_each(|_| bus.write(ports.write.lines, FILLING));
        (0..2).for_each(|_| bus.read(lines));
    })?;
    Ok(filled.byte)
}

fn explain(probe: &mut Probe, chip: usize, ports: Ports, [off, on]: [Answer; 2]) -> Result<()> {
    if reads_after_filling(probe, ports, ports.status.lines)? == FILLING {
        open(probe, Signal::Di, true)
    } else if off.byte & on.byte & IN_RESET != 0 {
        open(probe, Signal::Rst, false)
    } else if off.byte & on.byte & BUSY != 0 {
        probe.stuck_busy(chip, on.byte)
    } else if off == on {
        open(probe, Signal::Rw, true)
    } else {
        let message = format!(
            "{} has the status {:02X} when switched off and {:02X} when switched on",
            probe.chip_name(chip),
            off.byte,
            on.byte
        );
        fault("bad-status", chip + 1, message, RESEAT)
    }
}
