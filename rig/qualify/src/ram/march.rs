//! March elements as loops in the firmware.

use std::collections::BTreeMap;
use std::ops::Range;

use lcdrig_core::controllers::ks0108;
use lcdrig_core::controllers::t6963c::Auto;
use lcdrig_core::{Controller, Time};
use lcdrig_scenario::driver::{Driver, Ports};
use lcdrig_scenario::timing::Timing;
use lcdrig_wire::{Background, March, Miss, Op, Port, Step};

use crate::probe::{Probe, Result};

/// A T6963C's loops are cut to this many cells, so that each reports its own share of the misses.
const RUN: usize = 1024;
const LISTED_OF_A_RUN: u16 = 128;

/// What is done to each cell. The bytes are XORed with the background.
#[derive(Clone, Copy)]
pub struct Element {
    expects: Option<u8>,
    writes: Option<u8>,
    is_descending: bool,
}

impl Element {
    pub const fn write(byte: u8) -> Self {
        Self { expects: None, writes: Some(byte), is_descending: false }
    }

    pub const fn read(byte: u8) -> Self {
        Self { expects: Some(byte), writes: None, is_descending: false }
    }

    /// Reads a byte, and writes its opposite.
    pub const fn turn(byte: u8, is_descending: bool) -> Self {
        Self { expects: Some(byte), writes: Some(!byte), is_descending }
    }

    fn march(
        self,
        cells: Range<usize>,
        background: Background,
        listed: u16,
        page_steps: &[Access],
        steps: &[Access],
    ) -> March {
        March {
            first: cells.start as u16,
            count: cells.len() as u16,
            is_descending: self.is_descending,
            background,
            has_two_chips: false,
            listed: if self.expects.is_some() { listed } else { 0 },
            page_steps: std::array::from_fn(|index| page_steps.get(index).copied()),
            steps: std::array::from_fn(|index| steps.get(index).copied()),
        }
    }
}

type Access = (Port, Step);

/// Elements on one background, with a pause between each and the next.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub background: Background,
    pub elements: &'a [Element],
    pub pause: Time,
}

pub struct Marcher {
    pub timing: Timing,
    pub bytes: usize,
}

impl Marcher {
    /// The chips are worked in turn, so that they are busy together. A read moves the column on and gives the byte
    /// before, so each cell needs its column set twice.
    fn ks0108(&self, driver: &mut Driver, element: Element, background: Background) -> Vec<March> {
        let chips = [0, 1].map(|chip| Ports::of(Controller::Ks0108, chip));
        let in_turn = |steps: &dyn Fn(Ports) -> Vec<Access>| -> Vec<_> {
            steps(chips[0]).into_iter().zip(steps(chips[1])).flat_map(<[_; 2]>::from).collect()
        };
        let page_steps = in_turn(&|ports| {
            let dummy_read = element.writes.is_none().then_some((ports.read, Step::Discard));
            [Step::SendPage(0xB8), Step::Send(0x40)]
                .map(|step| (ports.command, step))
                .into_iter()
                .chain(dummy_read)
                .collect()
        });
        let steps = in_turn(&|ports| match (element.expects, element.writes) {
            (Some(expects), Some(writes)) => {
                let column = (ports.command, Step::SendColumn(0x40));
                vec![
                    column,
                    (ports.read, Step::Discard),
                    (ports.read, Step::Expect(expects)),
                    column,
                    (ports.write, Step::SendPattern(writes)),
                ]
            }
            (Some(expects), None) => vec![(ports.read, Step::Expect(expects))],
            (None, writes) => vec![(ports.write, Step::SendPattern(writes.unwrap_or(0)))],
        });
        let march = element.march(0..ks0108::RAM_BYTES, background, self.bytes as u16, &page_steps, &steps);
        let march = March { has_two_chips: true, ..march };
        driver.script().push(Op::March(march));
        vec![march]
    }

    fn t6963c(&self, driver: &mut Driver, element: Element, background: Background) -> Vec<March> {
        let [single, writing, reading] = [Auto::Off, Auto::Write, Auto::Read].map(Ports::in_auto);
        let (auto, steps) = match (element.expects, element.writes) {
            (Some(expects), Some(writes)) => {
                let store = Step::Send(if element.is_descending { 0xC2 } else { 0xC0 });
                (
                    None,
                    vec![
                        (single.command, Step::Send(0xC5)),
                        (single.read, Step::Expect(expects)),
                        (single.write, Step::SendPattern(writes)),
                        (single.command, store),
                    ],
                )
            }
            (Some(expects), None) => (Some(0xB1), vec![(reading.read, Step::Expect(expects))]),
            (None, writes) => (Some(0xB0), vec![(writing.write, Step::SendPattern(writes.unwrap_or(0)))]),
        };
        driver.data(&(if element.is_descending { (self.bytes - 1) as u16 } else { 0 }).to_le_bytes());
        driver.commands(&[0x24]);
        driver.commands(auto.as_slice());
        let run = RUN.min(self.bytes);
        let first = |index: usize| if element.is_descending { self.bytes - (index + 1) * run } else { index * run };
        let marches: Vec<_> = (0..self.bytes / run)
            .map(|index| element.march(first(index)..first(index) + run, background, LISTED_OF_A_RUN, &[], &steps))
            .collect();
        marches.iter().for_each(|&march| driver.script().push(Op::March(march)));
        driver.commands(auto.map(|_| 0xB2).as_slice());
        marches
    }

    /// Notes the misses of the first pass that has any, also those that came before a fault of the rig.
    pub fn run(&self, probe: &mut Probe, passes: &[Pass], wrong: &mut BTreeMap<usize, u8>) -> Result<()> {
        let (mut driver, mut marches) = (probe.driver(&self.timing)?, vec![Vec::new(); passes.len()]);
        driver.reset();
        for (pass, marches) in passes.iter().zip(&mut marches) {
            for (index, &element) in pass.elements.iter().enumerate() {
                if index > 0 && pass.pause > Time::ZERO {
                    driver.script().wait(pass.pause);
                }
                let element_for = if probe.is_ks0108() { Self::ks0108 } else { Self::t6963c };
                marches.extend(element_for(self, &mut driver, element, pass.background));
            }
        }
        let mut transcript = driver.into_script().play(probe, &mut |_, _| {});
        let mut words = transcript.data.as_chunks::<4>().0.iter().copied();
        for marches in marches {
            for march in marches {
                let listed = words.next().map_or(0, u32::from_le_bytes).min(march.listed.into());
                for Miss { cell, step, read } in words.by_ref().take(listed as usize).map(Miss::from_bytes) {
                    let expected = match march.steps.get(usize::from(step)) {
                        Some(&Some((_, Step::Expect(flips)))) => march.background.at(cell) ^ flips,
                        _ => !read,
                    };
                    let chip = if probe.is_ks0108() { usize::from(step % 2) } else { 0 };
                    *wrong.entry(chip * ks0108::RAM_BYTES + usize::from(cell)).or_default() |= read ^ expected;
                }
            }
            if !wrong.is_empty() {
                break;
            }
        }
        probe.check_stall(&transcript)?;
        Ok(transcript.broken.take().map_or(Ok(()), Err)?)
    }
}
