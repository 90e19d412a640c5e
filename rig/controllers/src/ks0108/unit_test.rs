//! What `qualify` needs to know of a KS0108.

use lcdrig_core::Problem;
use lcdrig_qualify::unit::{self, UnitUnderTest};
use lcdrig_qualify::{Access, Element, Expectation, Loop, Tested};
use lcdrig_scenario::driver::{Driver, Ports};
use lcdrig_wire::{Background, March, Op, Step};

use super::{COLUMNS, DISPLAY_OFF, Instruction, Ks0108, RAM_BYTES, contact, driver};

impl Tested for Ks0108 {
    fn chip_bytes(&self) -> Option<usize> {
        Some(RAM_BYTES)
    }

    fn place(&self, address: usize) -> String {
        format!("page {}, column {}", address / COLUMNS, address % COLUMNS)
    }

    fn address_bit_name(&self, bit: u32) -> Option<String> {
        Some(format!(
            "{} bit {}",
            if bit < 6 { "column" } else { "page" },
            bit % 6
        ))
    }

    fn test_contact(&self, unit: &mut UnitUnderTest) -> unit::Result<()> {
        contact::test(unit)
    }

    /// Two chips are worked in turn, so that they are busy together.
    fn march(
        &self,
        driver: &mut Driver,
        element: Element,
        background: Background,
        _: usize,
    ) -> Vec<Loop> {
        let selects = driver.spec().bus.selects.clone();
        let mut loops = Vec::new();
        for first in (0..selects.count()).step_by(2) {
            let pair = first..selects.count().min(first + 2);
            let ports: Vec<Ports> = pair
                .map(|chip| driver::ports(&selects, 1 << chip))
                .collect();
            let chips = ports.len();
            let in_turn = |steps_of: fn(Ports, Element) -> Vec<Access>| -> Vec<Access> {
                let each: Vec<_> = ports
                    .iter()
                    .map(|&ports| steps_of(ports, element))
                    .collect();
                (0..each[0].len() * chips)
                    .map(|turn| each[turn % chips][turn / chips])
                    .collect()
            };
            let listed = (chips * RAM_BYTES) as u16;
            let march = element.march(
                0..RAM_BYTES,
                background,
                listed,
                &in_turn(page_steps),
                &in_turn(cell_steps),
            );
            let march = March {
                has_two_chips: chips == 2,
                ..march
            };
            driver.script().push(Op::March(march));
            loops.push(Loop {
                march,
                address_of: Box::new(move |miss| {
                    (first + usize::from(miss.step) % chips) * RAM_BYTES + usize::from(miss.cell)
                }),
            });
        }
        loops
    }

    fn harmless_command(&self) -> u8 {
        Instruction::Display(false).encode()
    }

    /// A reset switches the display off.
    fn try_reset(&self, driver: &mut Driver) -> Result<Vec<Expectation>, Problem> {
        driver.init();
        driver.reset();
        let mut statuses = Vec::new();
        for chip in 0..driver.spec().chips() {
            driver.select(1 << chip)?;
            let place = driver.status(DISPLAY_OFF)?;
            statuses.push(Expectation {
                places: place..place + 1,
                bytes: vec![DISPLAY_OFF],
                mask: DISPLAY_OFF,
            });
        }
        Ok(statuses)
    }
}

fn page_steps(ports: Ports, element: Element) -> Vec<Access> {
    let mut steps = vec![
        (ports.command, Step::SendPage(0xB8)),
        (ports.command, Step::Send(0x40)),
    ];
    if element.writes.is_none() {
        steps.push((ports.read, Step::Discard));
    }
    steps
}

/// A read moves the column on and gives the byte before, so a cell that is read and written needs its column set twice.
fn cell_steps(ports: Ports, element: Element) -> Vec<Access> {
    let column = (ports.command, Step::SendColumn(0x40));
    match (element.expects, element.writes) {
        (Some(expects), Some(writes)) => vec![
            column,
            (ports.read, Step::Discard),
            (ports.read, Step::Expect(expects)),
            column,
            (ports.write, Step::SendPattern(writes)),
        ],
        (Some(expects), None) => vec![(ports.read, Step::Expect(expects))],
        (None, writes) => vec![(ports.write, Step::SendPattern(writes.unwrap_or(0)))],
    }
}
