//! Simulated KS0108 chips on their bus.

use lcdrig_core::controller::Byte;
use lcdrig_core::{Image, Levels, PanelSpec, Row, Selects, Signal, Time};
use lcdrig_panel::fault::{Fault, FaultKind};
use lcdrig_panel::{
    Between, Device, Latched, Output, OutputDriver, Part, Pins, RESET, Ram, Simulated, scaled,
};

use super::{BUSY, Chip, DISPLAY_OFF, IN_RESET, Instruction, Ks0108, RAM_BYTES, picture};

const E: u16 = Signal::E.mask();
const RW: u16 = Signal::RW.mask();
const DI: u16 = Signal::DI.mask();

struct TimedChip {
    chip: Chip<Ram>,
    is_dead: bool,
    access: Time,
    busy: Time,
    busy_until: Time,
}

struct Chips {
    chips: Vec<TimedChip>,
    selects: Selects,
    /// RW, DI and the selects.
    address_lines: u16,
    needs: [Time; 8],
    output_hold: Time,
    /// When E rose, and the address that was caught then. `None` for a pulse that came too soon to count.
    pulse: Option<(Time, u16)>,
    last_fall: Time,
    latched: Option<Latched>,
    is_in_reset: bool,
    driver: OutputDriver,
}

impl Chips {
    pub fn new(
        spec: &PanelSpec,
        part: &Part,
        faults: &[Fault],
        random: &mut fastrand::Rng,
    ) -> Self {
        let timed_chip = |index: usize| {
            let mut chip = Chip::new(Ram::new(index * RAM_BYTES, RAM_BYTES, faults, random));
            chip.is_on = Some(random.bool());
            chip.start_line = Some(random.u8(..64));
            chip.output = Byte::of(random.u8(..));
            chip.page = Some(random.u8(..8));
            chip.column = Some(random.u8(..64));
            let is_dead = faults.contains(&Fault::DeadChip(index));
            let busy_until = if faults.contains(&Fault::StuckBusy(index)) {
                Time::MAX
            } else {
                Time::ZERO
            };
            TimedChip {
                chip,
                is_dead,
                access: part.access[index],
                busy: part.busy[index],
                busy_until,
            }
        };
        let chips = (0..spec.chips()).map(timed_chip).collect();
        let needs = [
            Row::Cyc,
            Row::Pweh,
            Row::Pwel,
            Row::As,
            Row::Ah,
            Row::Dsw,
            Row::Dhw,
            Row::Rst,
        ]
        .map(|row| part.need(row));
        let output_hold = part.output_hold;
        let driver = OutputDriver::default();
        Self {
            chips,
            selects: spec.bus.selects.clone(),
            address_lines: RW | DI | spec.bus.selects.mask,
            needs,
            output_hold,
            pulse: None,
            last_fall: -Time::MAX,
            latched: None,
            is_in_reset: false,
            driver,
        }
    }

    /// Where several chips answer, a low level wins.
    #[inline]
    fn answer(&self, now: Time) -> (Option<u8>, Time) {
        let mut byte = None;
        let mut wake = Time::MAX;
        let Some((rose, address)) = self.pulse.filter(|(_, address)| address & RW != 0) else {
            return (byte, wake);
        };
        let selected = self.selects.chips_at(Levels(address));
        for (index, timed) in self.chips.iter().enumerate() {
            if selected >> index & 1 == 0 || timed.is_dead {
                continue;
            }
            if now < rose + timed.access {
                wake = wake.min(rose + timed.access);
                continue;
            }
            let flag = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
            let is_busy = now < timed.busy_until;
            let status = flag(is_busy, BUSY)
                | flag(timed.chip.is_on != Some(true), DISPLAY_OFF)
                | flag(self.is_in_reset, IN_RESET);
            byte = Some(
                byte.unwrap_or(0xFF)
                    & if address & DI == 0 {
                        status
                    } else {
                        timed.chip.output.value
                    },
            );
            wake = if is_busy {
                wake.min(timed.busy_until)
            } else {
                wake
            };
        }
        (byte, wake)
    }

    fn take_latched(&mut self) {
        let Some(Latched { levels, at }) = self
            .latched
            .take()
            .filter(|latched| latched.levels & (RW | DI) != RW && !self.is_in_reset)
        else {
            return;
        };
        let selected = self.selects.chips_at(Levels(levels));
        for (index, timed) in self.chips.iter_mut().enumerate() {
            if selected >> index & 1 == 0 || timed.is_dead || at < timed.busy_until {
                continue;
            }
            timed.chip.ram.now = at;
            timed.busy_until = at + timed.busy;
            if levels & RW != 0 {
                timed.chip.read();
                timed.chip.output = Byte::of(timed.chip.ram.sent(timed.chip.output));
            } else if levels & DI != 0 {
                timed.chip.write(Byte::of(levels as u8));
            } else {
                timed.chip.execute(Instruction::decode(levels as u8));
            }
        }
    }
}

impl Device for Chips {
    fn update(&mut self, pins: &Pins) -> Output {
        let [
            cycle,
            high,
            low,
            address_setup,
            address_hold,
            data_setup,
            data_hold,
            reset,
        ] = self.needs;
        let now = pins.now;
        if pins.fell(E) {
            let is_long_enough =
                |&(rose, _): &(Time, u16)| now - rose >= high && now - self.last_fall >= cycle;
            if let Some((_, address)) = self.pulse.take().filter(is_long_enough) {
                self.take_latched();
                self.latched = Some(Latched {
                    levels: address | pins.settled(Levels::DATA_MASK, data_setup),
                    at: now,
                });
            }
            self.last_fall = now;
        }
        if self.latched.as_mut().is_some_and(|latched| {
            latched.hold(
                pins,
                [
                    (self.address_lines, address_hold),
                    (Levels::DATA_MASK, data_hold),
                ],
            )
        }) {
            self.take_latched();
        }
        if pins.rose(E) {
            self.pulse = (now - self.last_fall >= low)
                .then(|| (now, pins.settled(self.address_lines, address_setup)));
        }
        self.is_in_reset = pins.levels & RESET == 0;
        if pins.before & RESET == 0 && pins.stood_for(RESET) >= reset {
            for timed in self.chips.iter_mut() {
                timed.chip.reset();
            }
        }
        let (byte, wake) = self.answer(now);
        self.driver.drive(now, byte, self.output_hold, wake)
    }

    fn picture(&mut self, spec: &PanelSpec) -> Image {
        self.take_latched();
        for timed in self.chips.iter_mut().filter(|timed| timed.is_dead) {
            timed.chip.reset();
        }
        let chips: Vec<_> = self.chips.iter().map(|timed| &timed.chip).collect();
        picture(&chips, spec).image
    }
}

impl Simulated for Ks0108 {
    fn ram_bytes(&self, spec: &PanelSpec) -> usize {
        spec.chips() * RAM_BYTES
    }

    fn addressing(&self) -> Option<&'static str> {
        Some("512 x (chip - 1) + 64 x page + column")
    }

    fn faults(&self, _: &PanelSpec) -> &'static [(FaultKind, &'static str)] {
        &[
            (FaultKind::DataOpen, "DB2:1"),
            (FaultKind::DataShort, "DB3:DB4"),
            (FaultKind::ControlOpen, "DI:0"),
            (FaultKind::DeadChip, "2"),
            (FaultKind::SwappedCs, "levels"),
            (FaultKind::SlowAccess, "400ns"),
            (FaultKind::LongBusy, "75us"),
            (FaultKind::StuckBusy, "1"),
            (FaultKind::WeakSetup, "260ns"),
            (FaultKind::Intermittent, "500"),
        ]
    }

    /// One for each chip.
    fn busy_times(&self, spec: &PanelSpec, period: Time, between: Between) -> Vec<Time> {
        (0..spec.chips())
            .map(|_| scaled(period, between(1.0, 3.0)))
            .collect()
    }

    fn power_on(
        &self,
        spec: &PanelSpec,
        part: &Part,
        faults: &[Fault],
        random: &mut fastrand::Rng,
    ) -> Box<dyn Device> {
        Box::new(Chips::new(spec, part, faults, random))
    }
}
