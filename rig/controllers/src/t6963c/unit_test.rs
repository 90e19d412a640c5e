//! What `qualify` needs to know of a T6963C.

use lcdrig_qualify::unit::{self, UnitUnderTest};
use lcdrig_qualify::{Access, Element, Loop, Tested};
use lcdrig_scenario::driver::Driver;
use lcdrig_wire::{Background, Op, Step};

use super::driver::{AUTO_READ, AUTO_RESET, AUTO_WRITE, ports};
use super::{Auto, T6963c, contact, status};

/// Loops are cut to this many cells, so that each reports its own share of the misses.
const RUN: usize = 1024;
const LISTED_OF_A_RUN: u16 = 128;

impl Tested for T6963c {
    fn chip_bytes(&self) -> Option<usize> {
        None
    }

    fn place(&self, address: usize) -> String {
        format!("address {address:04X}")
    }

    fn test_contact(&self, unit: &mut UnitUnderTest) -> unit::Result<()> {
        contact::test(unit)
    }

    fn march(
        &self,
        driver: &mut Driver,
        element: Element,
        background: Background,
        bytes: usize,
    ) -> Vec<Loop> {
        let (auto_command, steps) = cell_steps(element);
        let start = if element.is_descending {
            (bytes - 1) as u16
        } else {
            0
        };
        driver.data(&start.to_le_bytes());
        driver.commands(&[0x24]);
        driver.commands(auto_command.as_slice());
        let run = RUN.min(bytes);
        let mut loops = Vec::new();
        for index in 0..bytes / run {
            let first = if element.is_descending {
                bytes - (index + 1) * run
            } else {
                index * run
            };
            let march = element.march(first..first + run, background, LISTED_OF_A_RUN, &[], &steps);
            driver.script().push(Op::March(march));
            loops.push(Loop {
                march,
                address_of: Box::new(|miss| miss.cell.into()),
            });
        }
        if auto_command.is_some() {
            driver.commands(&[AUTO_RESET]);
        }
        loops
    }

    /// Display off.
    fn harmless_command(&self) -> u8 {
        0x90
    }

    fn steady_status(&self) -> u8 {
        !status::BLINK_VISIBLE
    }
}

/// Also gives the command that starts the auto mode which these steps need, if any.
fn cell_steps(element: Element) -> (Option<u8>, Vec<Access>) {
    match (element.expects, element.writes) {
        (Some(expects), Some(writes)) => {
            let single = ports(Auto::Off);
            let read_and_stay = Step::Send(0xC5);
            let write_and_move_on = Step::Send(if element.is_descending { 0xC2 } else { 0xC0 });
            (
                None,
                vec![
                    (single.command, read_and_stay),
                    (single.read, Step::Expect(expects)),
                    (single.write, Step::SendPattern(writes)),
                    (single.command, write_and_move_on),
                ],
            )
        }
        (Some(expects), None) => (
            Some(AUTO_READ),
            vec![(ports(Auto::Read).read, Step::Expect(expects))],
        ),
        (None, writes) => (
            Some(AUTO_WRITE),
            vec![(
                ports(Auto::Write).write,
                Step::SendPattern(writes.unwrap_or(0)),
            )],
        ),
    }
}
