//! A simulated T6963C on its bus.

use lcdrig_core::controller::Byte;
use lcdrig_core::{Image, Levels, PanelSpec, Row, Signal, Time};
use lcdrig_panel::fault::{Fault, FaultKind};
use lcdrig_panel::{
    Between, Device, Latched, Output, OutputDriver, Part, Pins, RESET, Ram, Simulated,
    USUAL_EXTERNAL_RAM,
};

use super::{Auto, COMMAND_CLOCKS, Chip, Command, DATA_CLOCKS, T6963c, status};

const WRITE: u16 = Signal::CE.mask() | Signal::WR.mask();
const READ: u16 = Signal::CE.mask() | Signal::RD.mask();

const CD: u16 = Signal::CD.mask();

struct TimedChip {
    chip: Chip<Ram>,
    part: Part,
    needs: [Time; 6],
    fs_high_is_8_dots: bool,
    busy_until: Time,
    strobe_began: Time,
    /// The byte that a data read in progress gives.
    fetched: u8,
    /// And whether it is a read.
    latched: Option<(Latched, bool)>,
    is_in_reset: bool,
    driver: OutputDriver,
}

impl TimedChip {
    pub fn new(
        spec: &PanelSpec,
        part: &Part,
        faults: &[Fault],
        random: &mut fastrand::Rng,
    ) -> Self {
        let mut chip = Chip::new(
            Ram::new(0, part.external_ram_bytes, faults, random),
            spec.size,
            spec.glass.scanned_columns,
        );
        chip.address = Some(random.u16(..));
        chip.text_home = Some(random.u16(..));
        chip.graphic_home = Some(random.u16(..));
        chip.text_area = Some(random.u8(1..));
        chip.graphic_area = Some(random.u8(1..));
        chip.offset = Some(random.u8(..32));
        chip.cursor = Some((random.u8(..128), random.u8(..32)));
        chip.cursor_lines = Some(random.u8(1..9));
        chip.mode = Some(0);
        chip.display = Some(random.u8(..16));
        chip.auto = Some(Auto::Off);
        chip.operands = [(); 2].map(|()| Byte::of(random.u8(..)));
        chip.output = Byte::of(random.u8(..));
        Self {
            chip,
            part: part.clone(),
            needs: [Row::Wr, Row::Rd, Row::Cds, Row::Cdh, Row::Ds, Row::Dh]
                .map(|row| part.need(row)),
            fs_high_is_8_dots: spec.glass.fs_high_is_8_dots,
            busy_until: if faults.contains(&Fault::StuckBusy(0)) {
                Time::MAX
            } else {
                Time::ZERO
            },
            strobe_began: Time::ZERO,
            fetched: 0,
            latched: None,
            is_in_reset: false,
            driver: OutputDriver::default(),
        }
    }

    /// STA0 and STA1 are set in auto mode too, since drivers in wide use wait for them there.
    fn status(&self, now: Time) -> u8 {
        let ready = if now >= self.busy_until {
            status::READY | self.chip.auto.unwrap_or(Auto::Off).ready_bits()
        } else {
            0
        };
        if self.is_in_reset {
            0
        } else {
            ready
                | status::RUNNING
                | if self.chip.peek_failed {
                    status::PEEK_ERROR
                } else {
                    0
                }
        }
    }

    fn take_latched(&mut self) {
        let Some((Latched { levels, at }, is_read)) = self.latched.take() else {
            return;
        };
        let is_command = levels & CD != 0;
        if self.is_in_reset || at < self.busy_until || is_read && is_command {
            return;
        }
        self.busy_until = at + self.part.busy[usize::from(is_command)];
        match (is_read, is_command) {
            (true, _) => self.chip.end_read(),
            (false, true) => self.chip.execute(Command::decode(levels as u8)),
            (false, false) => self.chip.write_data(Byte::of(levels as u8)),
        }
    }
}

impl Device for TimedChip {
    fn update(&mut self, pins: &Pins) -> Output {
        let [
            write_pulse,
            read_pulse,
            cd_setup,
            cd_hold,
            data_setup,
            data_hold,
        ] = self.needs;
        let now = pins.now;
        let ended = |strobe: u16, shortest: Time| {
            pins.before & strobe == 0
                && pins.levels & strobe != 0
                && now - self.strobe_began >= shortest
        };
        let has_written = ended(WRITE, write_pulse);
        let has_read = ended(READ, read_pulse);
        if has_written || has_read {
            self.take_latched();
            let levels = pins.settled(CD, cd_setup) | pins.settled(Levels::DATA_MASK, data_setup);
            self.latched = Some((Latched { levels, at: now }, !has_written));
        }
        if self.latched.as_mut().is_some_and(|(latched, _)| {
            latched.hold(pins, [(CD, cd_hold), (Levels::DATA_MASK, data_hold)])
        }) {
            self.take_latched();
        }
        if [WRITE, READ]
            .iter()
            .any(|strobe| pins.before & strobe != 0 && pins.levels & strobe == 0)
        {
            self.strobe_began = now;
            self.chip.ram.now = now;
            if pins.levels & (READ | CD) == 0 {
                self.fetched = self.chip.ram.sent(self.chip.data_out());
            }
        }
        self.is_in_reset = pins.levels & RESET == 0;
        // The reset needs five clocks, and a byte of data takes sixteen.
        if pins.before & RESET == 0
            && pins.stood_for(RESET) >= self.part.busy[0].min(Time::from_us(40)) * 5 / 16
        {
            self.chip.reset();
        }
        self.chip.font_width = if (pins.levels & Signal::FS.mask() != 0) == self.fs_high_is_8_dots {
            8
        } else {
            6
        };

        let valid = self.strobe_began + self.part.access[0];
        let (byte, wake) = match (pins.levels & READ == 0, now >= valid) {
            (false, _) => (None, Time::MAX),
            (true, false) => (None, valid),
            (true, true) if pins.levels & CD == 0 => (Some(self.fetched), Time::MAX),
            (true, true) => (
                Some(self.status(now)),
                if now < self.busy_until {
                    self.busy_until
                } else {
                    Time::MAX
                },
            ),
        };
        self.driver.drive(now, byte, self.part.output_hold, wake)
    }

    fn picture(&mut self, _: &PanelSpec) -> Image {
        self.take_latched();
        self.chip.picture().image
    }
}

impl Simulated for T6963c {
    fn ram_bytes(&self, _: &PanelSpec) -> usize {
        USUAL_EXTERNAL_RAM
    }

    fn faults(&self, _: &PanelSpec) -> &'static [(FaultKind, &'static str)] {
        &[
            (FaultKind::DataOpen, "DB4:1"),
            (FaultKind::DataShort, "DB3:DB4"),
            (FaultKind::ControlOpen, "WR:1"),
            (FaultKind::SlowAccess, "200ns"),
            (FaultKind::LongBusy, "100us"),
            (FaultKind::StuckBusy, "1"),
            (FaultKind::WeakSetup, "120ns"),
            (FaultKind::Intermittent, "500"),
        ]
    }

    /// After data, and after a command.
    fn busy_times(&self, _: &PanelSpec, period: Time, _: Between) -> Vec<Time> {
        vec![period * DATA_CLOCKS.into(), period * COMMAND_CLOCKS.into()]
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
