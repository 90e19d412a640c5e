//! A simulated ST7565R on its serial bus.

use lcdrig_core::controller::Byte;
use lcdrig_core::{Dot, Image, PanelSpec, Row, Signal, Time};
use lcdrig_panel::fault::{Fault, FaultKind};
use lcdrig_panel::{Between, Device, Latched, Output, Part, Pins, RESET, Ram, Simulated};

use super::voltage::{self, v0};
use super::{Chip, RAM_BYTES, St7565r};

const SCL: u16 = Signal::SCL.mask();
const SI: u16 = Signal::SI.mask();
const A0: u16 = Signal::A0.mask();
const CS: u16 = Signal::CS.mask();

struct TimedChip {
    chip: Chip<Ram>,
    needs: [Time; 9],
    /// The last high time was long enough for the next clock to count.
    has_rested: bool,
    latched: Option<Latched>,
    shifted: u8,
    bits: u8,
}

impl TimedChip {
    pub fn new(_: &PanelSpec, part: &Part, faults: &[Fault], random: &mut fastrand::Rng) -> Self {
        let mut chip = Chip::new(Ram::new(0, RAM_BYTES, faults, random));
        chip.reset();
        chip.page = Some(random.u8(..8));
        chip.column = Byte::of(random.u8(..132));
        chip.start_line = Some(random.u8(..64));
        chip.adc_reverse = Some(random.bool());
        chip.com_reverse = Some(random.bool());
        chip.is_inverse = Some(random.bool());
        let needs = [
            Row::Shw,
            Row::Slw,
            Row::Sas,
            Row::Sah,
            Row::Sds,
            Row::Sdh,
            Row::Css,
            Row::Csh,
            Row::Rw,
        ]
        .map(|row| part.need(row));
        Self {
            chip,
            needs,
            has_rested: true,
            latched: None,
            shifted: 0,
            bits: 0,
        }
    }

    fn take_latched(&mut self) {
        let Some(Latched { levels, at }) = self.latched.take() else {
            return;
        };
        self.shifted = self.shifted << 1 | u8::from(levels & SI != 0);
        self.bits = (self.bits + 1) % 8;
        self.chip.ram.now = at;
        match (self.bits, levels & A0) {
            (0, 0) => self.chip.command(self.shifted),
            (0, _) => self.chip.write(Byte::of(self.shifted)),
            _ => {}
        }
    }
}

impl Device for TimedChip {
    fn update(&mut self, pins: &Pins) -> Output {
        let [
            high,
            low,
            a0_setup,
            a0_hold,
            si_setup,
            si_hold,
            cs_setup,
            cs_hold,
            reset,
        ] = self.needs;
        if pins.fell(SCL) {
            self.has_rested = pins.stood_for(SCL) >= high;
        }
        if pins.rose(SCL)
            && self.has_rested
            && pins.stood_for(SCL) >= low
            && pins.settled(CS, cs_setup) == 0
        {
            self.take_latched();
            self.latched = Some(Latched {
                levels: pins.settled(SI, si_setup) | pins.settled(A0, a0_setup),
                at: pins.now,
            });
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
            self.bits = 0;
            self.latched = None;
        }
        if pins.before & RESET == 0 && pins.stood_for(RESET) >= reset {
            self.chip.reset();
        }
        Output::NOTHING
    }

    /// The simulated glass is at its best in the middle of the module's range.
    fn overdrive(&self, spec: &PanelSpec) -> f64 {
        match (self.chip.ratio.zip(self.chip.volume), voltage::range(spec)) {
            (Some((ratio, volume)), (Some(min), Some(max))) if !spec.glass.powered_externally => {
                v0(ratio, volume) / ((min + max) / 2.0) - 1.0
            }
            _ => 0.0,
        }
    }

    /// With its power circuits off, the glass has no voltage to show anything with.
    fn picture(&mut self, spec: &PanelSpec) -> Image {
        self.take_latched();
        if self.chip.power == Some(7) || spec.glass.powered_externally {
            self.chip.picture(spec).image
        } else {
            Image::filled(spec.size, Dot::Blank)
        }
    }
}

impl Simulated for St7565r {
    fn ram_bytes(&self, _: &PanelSpec) -> usize {
        RAM_BYTES
    }

    fn addressing(&self) -> Option<&'static str> {
        Some("132 x page + column")
    }

    fn faults(&self, _: &PanelSpec) -> &'static [(FaultKind, &'static str)] {
        &[
            (FaultKind::ControlOpen, "A0:0"),
            (FaultKind::WeakSetup, "45ns"),
        ]
    }

    fn busy_times(&self, _: &PanelSpec, _: Time, _: Between) -> Vec<Time> {
        Vec::new()
    }

    fn power_on(
        &self,
        spec: &PanelSpec,
        part: &Part,
        faults: &[Fault],
        random: &mut fastrand::Rng,
    ) -> Box<dyn Device> {
        Box::new(TimedChip::new(spec, part, faults, random))
    }
}
