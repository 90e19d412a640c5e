//! March elements as loops in the firmware.

use std::collections::BTreeMap;
use std::ops::Range;

use lcdrig_core::Time;
use lcdrig_scenario::timing::Timing;
use lcdrig_wire::{Background, March, Miss, Port, Step};

use crate::unit::{Result, UnitUnderTest};

/// What is done to each cell. The bytes are XORed with the background.
#[derive(Clone, Copy)]
pub struct Element {
    pub expects: Option<u8>,
    pub writes: Option<u8>,
    pub is_descending: bool,
}

impl Element {
    pub const fn write(byte: u8) -> Self {
        Self {
            expects: None,
            writes: Some(byte),
            is_descending: false,
        }
    }

    pub const fn read(byte: u8) -> Self {
        Self {
            expects: Some(byte),
            writes: None,
            is_descending: false,
        }
    }

    /// Reads a byte, and writes its opposite.
    pub const fn turn(byte: u8, is_descending: bool) -> Self {
        Self {
            expects: Some(byte),
            writes: Some(!byte),
            is_descending,
        }
    }

    /// The loop that takes these steps for each of these cells, and lists at most so many misses.
    pub fn march(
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

pub type Access = (Port, Step);

/// A loop that is in a script, and the module's address that each of its misses stands for.
pub struct Loop {
    pub march: March,
    pub address_of: Box<dyn Fn(Miss) -> usize>,
}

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
    /// Notes the misses of the first pass that has any, also those that came before a fault of the rig.
    pub fn run(
        &self,
        unit: &mut UnitUnderTest,
        passes: &[Pass],
        wrong: &mut BTreeMap<usize, u8>,
    ) -> Result<()> {
        let mut driver = unit.driver(&self.timing)?;
        let mut marches = Vec::new();
        driver.reset();
        for pass in passes {
            let mut loops = Vec::new();
            for (index, &element) in pass.elements.iter().enumerate() {
                if index > 0 && pass.pause > Time::ZERO {
                    driver.script().wait(pass.pause);
                }
                loops.extend(unit.controller().march(
                    &mut driver,
                    element,
                    pass.background,
                    self.bytes,
                ));
            }
            marches.push(loops);
        }
        let mut transcript = driver.into_script().play(unit, &mut |_, _| {});
        let mut words = transcript.data.as_chunks::<4>().0.iter().copied();
        for loops in marches {
            for Loop { march, address_of } in loops {
                let listed = words
                    .next()
                    .map_or(0, u32::from_le_bytes)
                    .min(march.listed.into());
                for miss @ Miss { cell, step, read } in
                    words.by_ref().take(listed as usize).map(Miss::from_bytes)
                {
                    let expected = match march.steps.get(usize::from(step)) {
                        Some(&Some((_, Step::Expect(flips)))) => march.background.at(cell) ^ flips,
                        _ => !read,
                    };
                    *wrong.entry(address_of(miss)).or_default() |= read ^ expected;
                }
            }
            if !wrong.is_empty() {
                break;
            }
        }
        unit.check_stall(&transcript)?;
        Ok(transcript.broken.take().map_or(Ok(()), Err)?)
    }
}
