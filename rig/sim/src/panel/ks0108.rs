//! Two KS0108 chips on their bus.

use lcdrig_core::controllers::Byte;
use lcdrig_core::controllers::ks0108::{self, BUSY, Chip, DISPLAY_OFF, IN_RESET, Instruction, RAM_BYTES};
use lcdrig_core::spec::Glass;
use lcdrig_core::{Image, Levels, PanelSpec, Row, Signal, Time};

use super::latch::{Driver, Latched, Pins};
use super::ram::Ram;
use super::{Output, Part, RESET};
use crate::fault::Fault;

const E: u16 = Signal::E.mask();
const RW: u16 = Signal::Rw.mask();
const DI: u16 = Signal::Di.mask();
const ADDRESS: u16 = RW | DI | Signal::Cs1.mask() | Signal::Cs2.mask();

struct Half {
    chip: Chip<Ram>,
    select: u16,
    /// The level of `select` that selects it, or `None` if it is dead.
    selected_by: Option<u16>,
    access: Time,
    busy: Time,
    busy_until: Time,
}

impl Half {
    fn is_selected(&self, levels: u16) -> bool {
        self.selected_by == Some(levels & self.select)
    }
}

pub struct Device {
    halves: [Half; 2],
    needs: [Time; 8],
    output_hold: Time,
    /// When E rose, and the address that was caught then. `None` for a pulse that came too soon to count.
    pulse: Option<(Time, u16)>,
    last_fall: Time,
    latched: Option<Latched>,
    is_in_reset: bool,
    driver: Driver,
}

impl Device {
    pub fn new(spec: &PanelSpec, part: &Part, faults: &[Fault], random: &mut fastrand::Rng) -> Self {
        let halves = [0, 1].map(|index| {
            let mut chip = Chip::new(Ram::new(index * RAM_BYTES, RAM_BYTES, faults, random));
            (chip.is_on, chip.start_line, chip.output) =
                (Some(random.bool()), Some(random.u8(..64)), Byte::of(random.u8(..)));
            (chip.page, chip.column) = (Some(random.u8(..8)), Some(random.u8(..64)));
            let select = Signal::Cs1.mask() << index;
            let selected_by =
                (!faults.contains(&Fault::DeadChip(index))).then_some(if spec.selects(true) { select } else { 0 });
            let busy_until = if faults.contains(&Fault::StuckBusy(index)) { Time::MAX } else { Time::ZERO };
            Half { chip, select, selected_by, access: part.access[index], busy: part.busy[index], busy_until }
        });
        let needs =
            [Row::Cyc, Row::Pweh, Row::Pwel, Row::As, Row::Ah, Row::Dsw, Row::Dhw, Row::Rst].map(|row| part.need(row));
        let (output_hold, driver) = (part.output_hold, Driver::default());
        Self {
            halves,
            needs,
            output_hold,
            pulse: None,
            last_fall: -Time::MAX,
            latched: None,
            is_in_reset: false,
            driver,
        }
    }

    #[inline]
    pub fn update(&mut self, pins: &Pins) -> Output {
        let ([cycle, high, low, address_setup, address_hold, data_setup, data_hold, reset], now) =
            (self.needs, pins.now);
        if pins.fell(E) {
            let is_long_enough = |&(rose, _): &(Time, u16)| now - rose >= high && now - self.last_fall >= cycle;
            if let Some((_, address)) = self.pulse.take().filter(is_long_enough) {
                self.take_latched();
                self.latched = Some(Latched { levels: address | pins.settled(Levels::DATA_MASK, data_setup), at: now });
            }
            self.last_fall = now;
        }
        if self
            .latched
            .as_mut()
            .is_some_and(|latched| latched.hold(pins, [(ADDRESS, address_hold), (Levels::DATA_MASK, data_hold)]))
        {
            self.take_latched();
        }
        if pins.rose(E) {
            self.pulse = (now - self.last_fall >= low).then(|| (now, pins.settled(ADDRESS, address_setup)));
        }
        self.is_in_reset = pins.levels & RESET == 0;
        if pins.before & RESET == 0 && pins.stood_for(RESET) >= reset {
            self.halves.iter_mut().for_each(|half| half.chip.reset());
        }
        let (byte, wake) = self.answer(now);
        self.driver.drive(now, byte, self.output_hold, wake)
    }

    /// Where both chips answer, a low level wins.
    #[inline]
    fn answer(&self, now: Time) -> (Option<u8>, Time) {
        let (mut byte, mut wake) = (None, Time::MAX);
        let Some((rose, address)) = self.pulse.filter(|(_, address)| address & RW != 0) else { return (byte, wake) };
        for half in self.halves.iter().filter(|half| half.is_selected(address)) {
            if now < rose + half.access {
                wake = wake.min(rose + half.access);
                continue;
            }
            let flag = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
            let is_busy = now < half.busy_until;
            let status = flag(is_busy, BUSY)
                | flag(half.chip.is_on != Some(true), DISPLAY_OFF)
                | flag(self.is_in_reset, IN_RESET);
            byte = Some(byte.unwrap_or(0xFF) & if address & DI == 0 { status } else { half.chip.output.value });
            wake = if is_busy { wake.min(half.busy_until) } else { wake };
        }
        (byte, wake)
    }

    fn take_latched(&mut self) {
        let Some(Latched { levels, at }) =
            self.latched.take().filter(|latched| latched.levels & (RW | DI) != RW && !self.is_in_reset)
        else {
            return;
        };
        for half in self.halves.iter_mut().filter(|half| half.is_selected(levels) && at >= half.busy_until) {
            (half.chip.ram.now, half.busy_until) = (at, at + half.busy);
            if levels & RW != 0 {
                half.chip.read();
                half.chip.output = Byte::of(half.chip.ram.sent(half.chip.output));
            } else if levels & DI != 0 {
                half.chip.write(Byte::of(levels as u8));
            } else {
                half.chip.execute(Instruction::decode(levels as u8));
            }
        }
    }

    pub fn picture(&mut self, glass: &Glass) -> Image {
        self.take_latched();
        self.halves.iter_mut().filter(|half| half.selected_by.is_none()).for_each(|half| half.chip.reset());
        ks0108::picture([&self.halves[0].chip, &self.halves[1].chip], glass).image
    }
}
