//! A driver for two KS0108 chips.

use lcdrig_core::{Image, PanelSpec, Row, Signal, Time};

use super::{Bus, Pace, Pen, Timing, Traffic, pattern};
use crate::edits::oracle::Cycle;
use crate::shell::Result;

const SELECTS: [Signal; 2] = [Signal::CS1, Signal::CS2];
const BOTH: &[usize] = &[0, 1];

pub fn all_styles() -> Result<Vec<Traffic>> {
    let mut styles = Vec::new();
    for panel in ["YM12864J", "LG128642"] {
        let spec = lcdrig_controllers::shipped_spec(panel)?;
        for pace in [Pace::Polling, Pace::Waiting] {
            for timing in [Timing::Roomy, Timing::AtLimit] {
                for bus in [Bus::Own, Bus::Shared] {
                    styles.push(draw(&spec, pace, timing, bus)?);
                }
            }
        }
    }
    Ok(styles)
}

fn draw(spec: &PanelSpec, pace: Pace, timing: Timing, bus: Bus) -> Result<Traffic> {
    let idle_high: &[Signal] = if spec.bus.selects.is_active_high() {
        &[]
    } else {
        &SELECTS
    };
    let pen = Pen::after_reset(idle_high, timing.of(spec, Row::Rst), Time::from_us(10));
    let mut driver = Driver {
        spec,
        pace,
        timing,
        bus,
        pen,
        accesses: 0,
        last_access: Time::ZERO,
        status: 0x20,
    };

    // Only the last page differs between the halves. The others go to both chips at once, to keep the traffic short.
    let bytes = pattern(9 * 64);
    let page_of =
        |chip: usize, page: usize| &bytes[64 * if page == 7 { page + chip } else { page }..][..64];
    driver.command(BOTH, 0x3F);
    driver.status = 0;
    driver.command(BOTH, 0xC0);
    for page in 0..7 {
        driver.write_page(BOTH, page, page_of(0, page));
    }
    for chip in 0..2 {
        driver.write_page(&[chip], 7, page_of(chip, 7));
    }
    for chip in 0..2 {
        driver.command(&[chip], 0xB8 + 3);
        driver.command(&[chip], 0x40 + 20);
        let dummy = 0x5A;
        for &byte in [dummy].iter().chain(&page_of(chip, 3)[20..23]) {
            driver.access(&[chip], Cycle::ReadData, byte);
        }
    }

    let golden = Image::from_fn(spec.size, |x, y| {
        page_of(x / 64, y / 8)[x % 64] >> (y % 8) & 1 == 1
    });
    Traffic::new(
        format!("{pace:?} {timing:?} {bus:?}"),
        spec,
        driver.pen.finish(),
        golden,
    )
}

struct Driver<'a> {
    spec: &'a PanelSpec,
    pace: Pace,
    timing: Timing,
    bus: Bus,
    pen: Pen,
    accesses: usize,
    last_access: Time,
    /// What a chip answers when it is ready.
    status: u8,
}

impl Driver<'_> {
    fn write_page(&mut self, chips: &[usize], page: usize, bytes: &[u8]) {
        self.command(chips, 0xB8 + page as u8);
        self.command(chips, 0x40);
        for &byte in bytes {
            self.access(chips, Cycle::WriteData, byte);
        }
    }

    fn command(&mut self, chips: &[usize], byte: u8) {
        self.access(chips, Cycle::Command, byte);
    }

    fn access(&mut self, chips: &[usize], cycle: Cycle, byte: u8) {
        self.accesses += 1;
        match (self.pace, self.timing) {
            (Pace::Waiting, Timing::Roomy) => {
                self.pen.wait_until(self.last_access + Time::from_us(65))
            }
            (Pace::Waiting, Timing::AtLimit) => {
                self.pen.wait_until(self.last_access + Time::from_us(12))
            }
            (Pace::Polling, _) => {
                if self.accesses % 4 == 2 {
                    self.strobe(&chips[..1], Cycle::ReadStatus, 0x80 | self.status);
                }
                self.pen.wait_until(self.last_access + Time::from_us(5));
                for &chip in chips {
                    self.strobe(&[chip], Cycle::ReadStatus, self.status);
                }
            }
        }
        self.last_access = self.strobe(chips, cycle, byte);
        if self.bus == Bus::Shared && self.accesses.is_multiple_of(4) {
            self.serve_other_device();
        }
    }

    /// Returns the time at which E fell.
    fn strobe(&mut self, chips: &[usize], cycle: Cycle, byte: u8) -> Time {
        let time = |row| self.timing.of(self.spec, row);
        let is_read = matches!(cycle, Cycle::ReadStatus | Cycle::ReadData);
        let pen = &mut self.pen;
        let start = pen.now;
        pen.set(Signal::RW, is_read);
        pen.set(
            Signal::DI,
            matches!(cycle, Cycle::WriteData | Cycle::ReadData),
        );
        for (chip, select) in SELECTS.into_iter().enumerate() {
            pen.set(
                select,
                chips.contains(&chip) == self.spec.bus.selects.is_active_high(),
            );
        }
        pen.wait(time(Row::As));
        pen.set(Signal::E, true);
        let fall = pen.now + time(Row::Pweh);
        pen.wait(if is_read {
            time(Row::Ddr)
        } else {
            time(Row::Pweh) - time(Row::Dsw)
        });
        pen.set_data(byte);
        pen.wait_until(fall);
        pen.set(Signal::E, false);
        pen.wait(time(Row::Ah));
        if self.bus == Bus::Shared {
            for select in SELECTS {
                pen.set(select, !self.spec.bus.selects.is_active_high());
            }
        }
        if self.timing == Timing::AtLimit {
            pen.wait_until(fall + time(if is_read { Row::Dhr } else { Row::Dhw }));
            pen.set_data(0xFF);
        }
        pen.wait_until(start + time(Row::Cyc));
        pen.wait_until(fall + time(Row::Pwel) - time(Row::As));
        fall
    }

    fn serve_other_device(&mut self) {
        self.pen.wait(Time::from_ns(500));
        for byte in [0x12, 0xED] {
            self.pen.set(Signal::E, true);
            self.pen.set(Signal::DI, byte & 1 == 1);
            self.pen.set_data(byte);
            self.pen.wait(Time::from_ns(150));
            self.pen.set(Signal::E, false);
            self.pen.wait(Time::from_ns(150));
        }
        self.pen.wait(Time::from_ns(500));
    }
}
