//! An ST7565R on its serial bus.

use lcdrig_core::controllers::Byte;
use lcdrig_core::controllers::st7565r::{Chip, RAM_BYTES};
use lcdrig_core::spec::Glass;
use lcdrig_core::{Image, PanelSpec, Row, Signal, Time};

use super::latch::{Latched, Pins};
use super::ram::Ram;
use super::{Output, Part, RESET};
use crate::fault::Fault;

const SCL: u16 = Signal::Scl.mask();
const SI: u16 = Signal::Si.mask();
const A0: u16 = Signal::A0.mask();
const CS: u16 = Signal::Cs.mask();

pub struct Device {
    chip: Chip<Ram>,
    needs: [Time; 9],
    /// The last high time was long enough for the next clock to count.
    has_rested: bool,
    latched: Option<Latched>,
    shifted: u8,
    bits: u8,
}

impl Device {
    pub fn new(_: &PanelSpec, part: &Part, faults: &[Fault], random: &mut fastrand::Rng) -> Self {
        let mut chip = Chip::new(Ram::new(0, RAM_BYTES, faults, random));
        chip.reset();
        (chip.page, chip.column, chip.start_line) =
            (Some(random.u8(..8)), Byte::of(random.u8(..132)), Some(random.u8(..64)));
        (chip.adc_reverse, chip.com_reverse, chip.is_inverse) =
            (Some(random.bool()), Some(random.bool()), Some(random.bool()));
        let needs = [Row::Shw, Row::Slw, Row::Sas, Row::Sah, Row::Sds, Row::Sdh, Row::Css, Row::Csh, Row::Rw]
            .map(|row| part.need(row));
        Self { chip, needs, has_rested: true, latched: None, shifted: 0, bits: 0 }
    }

    #[inline]
    pub fn update(&mut self, pins: &Pins) -> Output {
        let [high, low, a0_setup, a0_hold, si_setup, si_hold, cs_setup, cs_hold, reset] = self.needs;
        if pins.fell(SCL) {
            self.has_rested = pins.stood_for(SCL) >= high;
        }
        if pins.rose(SCL) && self.has_rested && pins.stood_for(SCL) >= low && pins.settled(CS, cs_setup) == 0 {
            self.take_latched();
            self.latched =
                Some(Latched { levels: pins.settled(SI, si_setup) | pins.settled(A0, a0_setup), at: pins.now });
        }
        if let Some(latched) = &mut self.latched {
            let is_safe = latched.hold(pins, [(SI, si_hold), (A0, a0_hold)]);
            let has_held_select = pins.now - latched.at >= cs_hold;
            if pins.rose(CS) && !has_held_select {
                self.latched = None;
            } else if is_safe && has_held_select || pins.rose(CS) {
                self.take_latched();
            }
        }
        if pins.levels & CS != 0 || pins.levels & RESET == 0 {
            (self.bits, self.latched) = (0, None);
        }
        if pins.before & RESET == 0 && pins.stood_for(RESET) >= reset {
            self.chip.reset();
        }
        Output::NOTHING
    }

    fn take_latched(&mut self) {
        let Some(Latched { levels, at }) = self.latched.take() else { return };
        (self.shifted, self.bits, self.chip.ram.now) =
            (self.shifted << 1 | u8::from(levels & SI != 0), (self.bits + 1) % 8, at);
        match (self.bits, levels & A0) {
            (0, 0) => self.chip.command(self.shifted),
            (0, _) => self.chip.write(Byte::of(self.shifted)),
            _ => {}
        }
    }

    /// With its power circuits off, the glass has no voltage to show anything with.
    pub fn picture(&mut self, glass: &Glass) -> Image {
        self.take_latched();
        if self.chip.power == Some(7) { self.chip.picture(glass).image } else { Image::from_fn(|_, _| false) }
    }
}
