//! What `qualify` needs to know of an ST7920 on its parallel bus.

use std::ops::Range;

use lcdrig_core::Problem;
use lcdrig_qualify::unit::{self, UnitUnderTest};
use lcdrig_qualify::{Access, Element, Expectation, Loop, Tested};
use lcdrig_scenario::driver::Driver;
use lcdrig_wire::{Background, Op, Step};

use super::driver::{self, BASIC, EXTENDED, IN_TEXT, PARALLEL};
use super::model::{GLYPHS, Place, RAM_BYTES, ROW_BYTES, TEXT};
use super::{St7920, contact};

const LISTED_MISSES: u16 = 256;

/// The words that one loop of a march can address.
struct Region {
    cells: Range<usize>,
    function: u8,
    addressing: &'static [Step],
    /// The address of a cell's high byte.
    address_of: fn(usize) -> usize,
}

/// In GDRAM a cell's low six bits are Y, and the others X.
fn graphic_address(cell: usize) -> usize {
    cell % 64 * ROW_BYTES + cell / 64 * 2
}

const REGIONS: [Region; 4] = [
    Region {
        cells: 0..512,
        function: EXTENDED,
        addressing: &[Step::SendColumn(0x80), Step::SendPage(0x80)],
        address_of: graphic_address,
    },
    Region {
        cells: 512..1024,
        function: EXTENDED,
        addressing: &[Step::SendColumn(0x80), Step::SendPage(0x88)],
        address_of: graphic_address,
    },
    Region {
        cells: 1024..1088,
        function: BASIC,
        addressing: &[Step::SendColumn(0x80)],
        address_of: |cell| TEXT + cell % 64 * 2,
    },
    Region {
        cells: 1088..1152,
        function: BASIC,
        addressing: &[Step::SendColumn(0x40)],
        address_of: |cell| GLYPHS + cell % 64 * 2,
    },
];

impl Region {
    /// A word's low byte is the opposite of its high byte, so that two which share their storage show.
    fn steps(&self, element: Element) -> Vec<Access> {
        let addressing = self.addressing.iter().map(|&step| (PARALLEL.command, step));
        let mut steps = Vec::new();
        if let Some(byte) = element.expects {
            steps.extend(addressing.clone());
            steps.extend(
                [Step::Discard, Step::Expect(byte), Step::Expect(!byte)]
                    .map(|step| (PARALLEL.read, step)),
            );
        }
        if let Some(byte) = element.writes {
            steps.extend(addressing);
            steps.extend([byte, !byte].map(|byte| (PARALLEL.write, Step::SendPattern(byte))));
        }
        steps
    }
}

impl Tested for St7920 {
    fn chip_bytes(&self) -> Option<usize> {
        Some(TEXT)
    }

    fn further_bytes(&self) -> usize {
        RAM_BYTES - TEXT
    }

    fn word_bytes(&self) -> usize {
        2
    }

    fn place(&self, address: usize) -> String {
        Place(Some(address)).to_string()
    }

    fn address_bit_name(&self, bit: u32) -> Option<String> {
        Some(match bit {
            0 => "high or low byte".into(),
            1..=4 => format!("X bit {}", bit - 1),
            _ => format!("Y bit {}", bit - 5),
        })
    }

    fn test_contact(&self, unit: &mut UnitUnderTest) -> unit::Result<()> {
        contact::test(unit)
    }

    fn march(
        &self,
        driver: &mut Driver,
        element: Element,
        background: Background,
        _: usize,
    ) -> Vec<Loop> {
        let mut regions = REGIONS;
        if element.is_descending {
            regions.reverse();
        }
        let mut loops = Vec::new();
        for region in regions {
            let function = [(PARALLEL.command, Step::Send(region.function))];
            let march = element.march(
                region.cells.clone(),
                background,
                LISTED_MISSES,
                &function,
                &region.steps(element),
            );
            driver.script().push(Op::March(march));
            // The address and the dummy read come before the high byte.
            let high_byte_step = region.addressing.len() + 1;
            let address_of = region.address_of;
            loops.push(Loop {
                march,
                address_of: Box::new(move |miss| {
                    address_of(miss.cell.into())
                        + usize::from(usize::from(miss.step) > high_byte_step)
                }),
            });
        }
        loops
    }

    fn harmless_command(&self) -> u8 {
        BASIC
    }

    fn try_reset(&self, driver: &mut Driver) -> Result<Vec<Expectation>, Problem> {
        Ok(vec![Expectation {
            places: driver::try_reset(driver)?,
            bytes: vec![IN_TEXT; 2],
            mask: 0xFF,
        }])
    }
}
