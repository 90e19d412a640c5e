//! A simulated ST7920 on either of its buses. Its timing and framing are written apart from the checker's.

use lcdrig_core::controller::Byte;
use lcdrig_core::{Image, Levels, PanelSpec, Row, Signal, Time};
use lcdrig_panel::fault::{Fault, FaultKind};
use lcdrig_panel::{
    Between, Device, Latched, Output, OutputDriver, Part, Pins, RESET, Ram, Simulated, scaled,
};

use super::instruction::{BUSY, Instruction};
use super::model::{Chip, Pointer, RAM_BYTES};
use super::{St7920, screen};

const E: u16 = Signal::E.mask();
const RW: u16 = Signal::RW.mask();
const RS: u16 = super::RS.mask();
const SCLK: u16 = super::SCLK.mask();
const SID: u16 = super::SID.mask();
const CS: u16 = super::CS.mask();

/// What lies behind both buses.
struct Core {
    chip: Chip<Ram>,
    is_8_bits: bool,
    execution: Time,
    shortest_reset: Time,
    is_stuck: bool,
    is_in_reset: bool,
    busy_until: Time,
    /// A byte that comes before this is lost.
    deaf_until: Time,
}

impl Core {
    fn is_busy(&self, now: Time) -> bool {
        self.is_stuck || self.is_in_reset || now < self.busy_until
    }

    /// Whether the chip takes an access now. Real parts keep up with drivers that leave a fifth of the execution time,
    /// so this one loses a byte only in the first eighth of it.
    fn begin(&mut self, now: Time) -> bool {
        if self.is_stuck || self.is_in_reset || now < self.deaf_until {
            return false;
        }
        self.chip.ram.now = now;
        self.busy_until = now + self.execution;
        self.deaf_until = now + self.execution / 8;
        true
    }

    fn write(&mut self, is_data: bool, byte: u8, now: Time) {
        if !self.begin(now) {
            return;
        }
        if is_data {
            return self.chip.write(Byte::of(byte));
        }
        let instruction = self.chip.decode(byte);
        self.chip.execute(instruction);
        match instruction {
            Instruction::Function { is_8_bits, .. } => self.is_8_bits = is_8_bits,
            Instruction::Clear => {
                self.busy_until = now + self.execution * 22;
                self.deaf_until = self.busy_until;
            }
            _ => {}
        }
    }

    fn status(&self, now: Time) -> u8 {
        let counter = match self.chip.registers.pointer {
            Pointer::Text(word) | Pointer::Glyph(word) | Pointer::Row(word) => word,
            Pointer::Graphic { x, .. } => x,
            Pointer::Unknown => 0,
        };
        if self.is_busy(now) {
            BUSY | counter
        } else {
            counter
        }
    }

    /// Whether the chip is being reset.
    fn follow_reset(&mut self, pins: &Pins) -> bool {
        self.is_in_reset = pins.levels & RESET == 0;
        let is_reset = pins.before & RESET == 0 && pins.stood_for(RESET) >= self.shortest_reset;
        if is_reset {
            self.chip.reset();
            self.is_8_bits = true;
            self.busy_until = Time::ZERO;
            self.deaf_until = Time::ZERO;
        }
        is_reset
    }
}

struct Parallel {
    core: Core,
    needs: [Time; 6],
    access: Time,
    output_hold: Time,
    last_rise: Time,
    /// When E rose, and RW as it was caught then. `None` for a pulse that came too soon to count.
    pulse: Option<(Time, u16)>,
    /// RS as it was caught when E rose or, if it has moved since, as it is now.
    register: u16,
    latched: Option<Latched>,
    /// In 4-bit mode, the first nibble of a byte that is under way.
    high_nibble: Option<u8>,
    /// When the bus became 4 bits wide.
    narrowed: Time,
    /// What the data read that is under way gives.
    read: Option<u8>,
    driver: OutputDriver,
}

impl Parallel {
    fn take_latched(&mut self) {
        let Some(Latched { levels, at }) = self.latched.take() else {
            return;
        };
        let mut byte = levels as u8;
        let was_8_bits = self.core.is_8_bits;
        if !was_8_bits {
            if levels & RW == 0 && at < self.narrowed + self.core.execution {
                return;
            }
            let Some(high) = self.high_nibble.take() else {
                self.high_nibble = Some(byte & 0xF0);
                return;
            };
            byte = high | byte >> 4;
        }
        self.read = None;
        if levels & RW == 0 {
            self.core.write(levels & RS != 0, byte, at);
        } else if levels & RS != 0 && self.core.begin(at) {
            self.core.chip.end_read();
        }
        if was_8_bits && !self.core.is_8_bits {
            self.narrowed = at;
        }
    }

    /// The byte on the bus, and when that may next change.
    fn answer(&mut self, now: Time) -> (Option<u8>, Time) {
        let Some((rose, RW)) = self.pulse else {
            return (None, Time::MAX);
        };
        if now < rose + self.access {
            return (None, rose + self.access);
        }
        let chip = &mut self.core.chip;
        let byte = if self.register == 0 {
            self.core.status(now)
        } else {
            chip.ram.now = now;
            *self
                .read
                .get_or_insert_with(|| chip.ram.sent(chip.output()))
        };
        let wake = if now < self.core.busy_until {
            self.core.busy_until
        } else {
            Time::MAX
        };
        (
            Some(if self.high_nibble.is_some() {
                byte << 4
            } else {
                byte
            }),
            wake,
        )
    }
}

impl Device for Parallel {
    fn update(&mut self, pins: &Pins) -> Output {
        let [
            cycle,
            high,
            address_setup,
            address_hold,
            data_setup,
            data_hold,
        ] = self.needs;
        let now = pins.now;
        if pins.fell(E)
            && let Some((_, direction)) = self.pulse.take().filter(|&(rose, _)| now - rose >= high)
        {
            self.take_latched();
            self.latched = Some(Latched {
                levels: direction | self.register | pins.settled(Levels::DATA_MASK, data_setup),
                at: now,
            });
        }
        let holds = [(RW | RS, address_hold), (Levels::DATA_MASK, data_hold)];
        if self
            .latched
            .as_mut()
            .is_some_and(|latched| latched.hold(pins, holds))
        {
            self.take_latched();
        }
        if pins.rose(E) {
            self.pulse =
                (now - self.last_rise >= cycle).then(|| (now, pins.settled(RW, address_setup)));
            self.register = pins.settled(RS, address_setup);
            self.last_rise = now;
        } else if pins.moved() & RS != 0 {
            // Drivers that let E rest high rely on this.
            self.register = pins.levels & RS;
        }
        if self.core.follow_reset(pins) {
            self.high_nibble = None;
            self.read = None;
        }
        let (byte, wake) = self.answer(now);
        let mut output = self.driver.drive(now, byte, self.output_hold, wake);
        if !self.core.is_8_bits {
            output.driven &= 0xF0;
        }
        output
    }

    fn picture(&mut self, _: &PanelSpec) -> Image {
        self.take_latched();
        screen::picture(&self.core.chip).image
    }
}

struct Serial {
    core: Core,
    needs: [Time; 6],
    /// The last high time was long enough for the next clock to count.
    has_rested: bool,
    latched: Option<Latched>,
    shifted: u32,
    /// The bits since the last five ones. `None` before the first five.
    count: Option<u32>,
    /// RW and RS.
    header: u32,
}

impl Serial {
    fn take_latched(&mut self) {
        let Some(Latched { levels, at }) = self.latched.take() else {
            return;
        };
        self.shifted = self.shifted << 1 | u32::from(levels & SID != 0);
        if self.shifted & 0x1F == 0x1F {
            self.shifted = 0;
            self.count = Some(0);
            return;
        }
        let Some(count) = &mut self.count else { return };
        *count += 1;
        if *count == 2 {
            self.header = self.shifted & 3;
        } else if *count == 3 + 16 {
            *count = 3;
            let byte = self.shifted >> 8 & 0xF0 | self.shifted >> 4 & 0x0F;
            if self.header & 2 == 0 {
                self.core.write(self.header == 1, byte as u8, at);
            }
        }
    }
}

impl Device for Serial {
    fn update(&mut self, pins: &Pins) -> Output {
        let [high, low, data_setup, data_hold, select_setup, select_hold] = self.needs;
        if pins.fell(SCLK) {
            self.has_rested = pins.stood_for(SCLK) >= high;
        }
        if pins.rose(SCLK)
            && self.has_rested
            && pins.stood_for(SCLK) >= low
            && pins.settled(CS, select_setup) != 0
        {
            self.take_latched();
            self.latched = Some(Latched {
                levels: pins.settled(SID, data_setup),
                at: pins.now,
            });
        }
        if let Some(latched) = &mut self.latched {
            let is_safe = latched.hold(pins, [(SID, data_hold), (0, select_hold)]);
            if is_safe || pins.fell(CS) && pins.now - latched.at >= select_hold {
                self.take_latched();
            }
        }
        if self.core.follow_reset(pins) || pins.levels & CS == 0 {
            self.latched = None;
            self.shifted = 0;
            self.count = None;
        }
        Output::NOTHING
    }

    fn picture(&mut self, _: &PanelSpec) -> Image {
        self.take_latched();
        screen::picture(&self.core.chip).image
    }
}

impl Simulated for St7920 {
    fn ram_bytes(&self, _: &PanelSpec) -> usize {
        RAM_BYTES
    }

    fn addressing(&self) -> Option<&'static str> {
        Some("32 x Y + 2 x X, and 1 more for the low byte; DDRAM from 2048, CGRAM from 2176")
    }

    fn faults(&self, spec: &PanelSpec) -> &'static [(FaultKind, &'static str)] {
        if spec.bus.is_serial() {
            return &[
                (FaultKind::ControlOpen, "SID:0"),
                (FaultKind::WeakSetup, "90ns"),
            ];
        }
        &[
            (FaultKind::DataOpen, "DB2:1"),
            (FaultKind::DataShort, "DB3:DB4"),
            (FaultKind::ControlOpen, "RS:0"),
            (FaultKind::SlowAccess, "160ns"),
            (FaultKind::LongBusy, "110us"),
            (FaultKind::StuckBusy, "1"),
            (FaultKind::WeakSetup, "90ns"),
            (FaultKind::Intermittent, "500"),
        ]
    }

    /// The oscillator's range is narrower than that from which `period` is drawn.
    fn busy_times(&self, spec: &PanelSpec, period: Time, between: Between) -> Vec<Time> {
        let typical = spec
            .clock
            .as_ref()
            .map_or(period, |clock| clock.typical.period());
        vec![scaled(typical, between(35.5, 40.0))]
    }

    fn power_on(
        &self,
        spec: &PanelSpec,
        part: &Part,
        faults: &[Fault],
        random: &mut fastrand::Rng,
    ) -> Box<dyn Device> {
        let mut chip = Chip::new(Ram::new(0, RAM_BYTES, faults, random));
        chip.reset();
        let core = Core {
            chip,
            is_8_bits: true,
            execution: part.busy[0],
            shortest_reset: part.need(Row::Rst).max(part.need(Row::Rw)),
            is_stuck: faults.contains(&Fault::StuckBusy(0)),
            is_in_reset: false,
            busy_until: Time::ZERO,
            deaf_until: Time::ZERO,
        };
        if spec.bus.is_serial() {
            let needs = [Row::Shw, Row::Slw, Row::Sds, Row::Sdh, Row::Css, Row::Csh]
                .map(|row| part.need(row));
            return Box::new(Serial {
                core,
                needs,
                has_rested: true,
                latched: None,
                shifted: 0,
                count: None,
                header: 0,
            });
        }
        Box::new(Parallel {
            core,
            needs: [
                Row::CycleFromRise,
                Row::Pweh,
                Row::As,
                Row::Ah,
                Row::Dsw,
                Row::Dhw,
            ]
            .map(|row| part.need(row)),
            access: part.access[0],
            output_hold: part.output_hold,
            last_rise: -Time::MAX,
            pulse: None,
            register: 0,
            latched: None,
            high_nibble: None,
            narrowed: Time::ZERO,
            read: None,
            driver: OutputDriver::default(),
        })
    }
}
