//! March elements as loops in the firmware.

use std::collections::BTreeMap;

use lcdrig_core::Time;
use lcdrig_core::controllers::t6963c::Auto;
use lcdrig_scenario::driver::{Driver, Ports};
use lcdrig_scenario::timing::{Timing, clocks};
use lcdrig_wire::{Background, March, Miss, Op, Parallel, Port, Step};

use crate::own_timing;
use crate::probe::{Probe, Result};

/// A T6963C's loops are cut to this many cells, so that each reports its own share of the misses.
const RUN: usize = 1024;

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
}

pub struct Marcher {
    timing: Timing,
    bytes: usize,
    /// Clocks to rest after data and after a command, so that the first poll or the second finds the chip ready.
    rests: [u16; 2],
}

fn march(
    first: usize,
    count: usize,
    element: Element,
    background: Background,
    steps: impl IntoIterator<Item = (Port, Step)>,
) -> March {
    let mut steps = steps.into_iter();
    March {
        first: first as u16,
        count: count as u16,
        is_descending: element.is_descending,
        background,
        steps: std::array::from_fn(|_| steps.next()),
    }
}

impl Marcher {
    pub fn new(probe: &mut Probe, timing: Timing, bytes: usize) -> Result<Self> {
        // Two KS0108 chips are worked in turn, so one's busy time covers the other's poll and access.
        let hidden = if probe.is_ks0108() { Time::from_ns(2500) } else { Time::ZERO };
        let mut rests = [0; 2];
        for chip in probe.chips() {
            let bounds = own_timing::busy(probe, chip, &timing)?;
            rests = [0, 1].map(|kind| {
                rests[kind].max(clocks(bounds[kind].0 + Time::from_ns(1500) - hidden).min(Parallel::LONGEST_REST))
            });
        }
        Ok(Self { timing, bytes, rests })
    }

    fn resting(&self, mut ports: Ports) -> Ports {
        (ports.write.rest, ports.read.rest, ports.command.rest) = (self.rests[0], self.rests[0], self.rests[1]);
        ports
    }

    /// A read moves the column on and gives the byte before, so each cell needs its column set twice.
    fn ks0108(&self, driver: &mut Driver, element: Element, background: Background) -> Vec<March> {
        let controller = lcdrig_core::Controller::Ks0108;
        let chips = [Ports::of(controller, 0), self.resting(Ports::of(controller, 1))];
        let steps = |ports: Ports| match (element.expects, element.writes) {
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
        };
        let page = |index: usize| {
            let page = if element.is_descending { 7 - index } else { index };
            for byte in [0xB8 | page as u8, 0x40] {
                chips.iter().for_each(|ports| driver.script().write(ports.command, &[byte]));
            }
            if element.writes.is_none() {
                // The dummy reads. A loop of one cell replies in the same form as the others.
                let dummy = march(0, 1, element, background, chips.map(|ports| (ports.read, Step::Discard)));
                driver.script().push(Op::March(dummy));
            }
            let cells = march(
                page * 64,
                64,
                element,
                background,
                steps(chips[0]).into_iter().zip(steps(chips[1])).flat_map(<[_; 2]>::from),
            );
            driver.script().push(Op::March(cells));
            vec![cells; 1 + usize::from(element.writes.is_none())]
        };
        (0..8).flat_map(page).collect()
    }

    fn t6963c(&self, driver: &mut Driver, element: Element, background: Background) -> Vec<March> {
        let [single, writing, reading] =
            [Auto::Off, Auto::Write, Auto::Read].map(|mode| self.resting(Ports::in_auto(mode)));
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
        let marches: Vec<_> =
            (0..self.bytes / run).map(|index| march(first(index), run, element, background, steps.clone())).collect();
        marches.iter().for_each(|&march| driver.script().push(Op::March(march)));
        driver.commands(auto.map(|_| 0xB2).as_slice());
        marches
    }

    /// `pause` stands between the elements. What was read before a fault of the rig is noted all the same.
    pub fn run(
        &self,
        probe: &mut Probe,
        background: Background,
        elements: &[Element],
        pause: Time,
        wrong: &mut BTreeMap<usize, u8>,
    ) -> Result<()> {
        let (mut driver, mut marches) = (probe.driver(&self.timing)?, Vec::new());
        driver.reset();
        for (index, &element) in elements.iter().enumerate() {
            if index > 0 && pause > Time::ZERO {
                driver.script().wait(pause);
            }
            marches.extend(if probe.is_ks0108() {
                self.ks0108(&mut driver, element, background)
            } else {
                self.t6963c(&mut driver, element, background)
            });
        }
        let mut transcript = driver.into_script().play(probe, &mut |_, _| {});
        let mut words = transcript.data.as_chunks::<4>().0.iter().copied();
        for march in marches {
            let listed = words.next().map_or(0, u32::from_le_bytes).min(Miss::LISTED);
            for Miss { cell, step, read } in words.by_ref().take(listed as usize).map(Miss::from_bytes) {
                let expected = if let Some(&Some((_, Step::Expect(flips)))) = march.steps.get(usize::from(step)) {
                    background.at(cell) ^ flips
                } else {
                    !read
                };
                let chip = if probe.is_ks0108() { usize::from(step % 2) } else { 0 };
                *wrong.entry(chip * 512 + usize::from(cell)).or_default() |= read ^ expected;
            }
        }
        transcript.broken.take().map_or(Ok(()), Err)?;
        probe.check_stall(&transcript)
    }
}
