//! The RP2040's three multidrop debug ports, and a MEM-AP for each core (ARM debug interface 5.2).

use crate::chip::Chip;

const TARGETS: [u32; 3] = [0x0100_2927, 0x1100_2927, 0xF100_2927];
const RESCUE: usize = 2;
const POWER_UP_REQUESTS: u32 = 0x5000_0000;

#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    NoAck,
    Fault,
}

#[derive(Default)]
struct Port {
    control: u32,
    select: u32,
    csw: u32,
    tar: u32,
    last_read: u32,
}

pub struct Dap {
    pub chip: Chip,
    ports: [Port; 3],
    selected: Option<usize>,
    recent_bits: u64,
}

impl Dap {
    pub fn new(chip: Chip) -> Self {
        Self {
            chip,
            ports: Default::default(),
            selected: None,
            recent_bits: 0,
        }
    }

    /// Bare bits on SWDIO. probe-rs sends TARGETSEL this way, as the request 0x99 and its word.
    pub fn sequence(&mut self, length: u8, bits: u64) {
        for index in 0..length.min(64) {
            self.recent_bits = self.recent_bits >> 1 | (bits >> index & 1) << 45;
            if self.recent_bits & 0x1FFF == 0x1F99 {
                self.selected = TARGETS
                    .iter()
                    .position(|&target| target == (self.recent_bits >> 13) as u32);
            }
        }
    }

    /// `write` is `None` for a read. As behind a real probe's driver, reads are not posted and faults do not stick.
    pub fn transfer(
        &mut self,
        is_ap: bool,
        address: u8,
        write: Option<u32>,
    ) -> Result<u32, Refusal> {
        let port = self.selected.ok_or(Refusal::NoAck)?;
        if !is_ap {
            return Ok(self.debug_port(port, address & 0xC, write));
        }
        self.ports[port].last_read = self
            .access_port(port, address & 0xC, write)
            .ok_or(Refusal::Fault)?;
        Ok(self.ports[port].last_read)
    }

    fn debug_port(&mut self, number: usize, address: u8, write: Option<u32>) -> u32 {
        let port = &mut self.ports[number];
        match (address, port.select & 0xF, write) {
            (0, _, None) => {
                return if number == RESCUE {
                    0x1021_2927
                } else {
                    0x0BC1_2477
                };
            }
            (4, 0, None) => return port.control | (port.control & POWER_UP_REQUESTS) << 1,
            (4, 2, None) => return TARGETS[0],
            (4, 3, None) => return TARGETS[number] & 0xF000_0000 | 1,
            (12, _, None) => return port.last_read,
            (8, _, Some(select)) => port.select = select,
            (4, 0, Some(control)) => {
                let is_released = port.control & !control & 1 << 28 != 0;
                port.control = control & (POWER_UP_REQUESTS | 0xF01);
                if number == RESCUE && is_released {
                    self.chip.reset_chip();
                    self.chip.park();
                }
            }
            _ => {}
        }
        0
    }

    fn access_port(&mut self, core: usize, address: u8, write: Option<u32>) -> Option<u32> {
        let port = &mut self.ports[core];
        if core == RESCUE || port.select >> 24 != 0 {
            return Some(0);
        }
        let size = 1 << (port.csw & 3);
        let tar = port.tar;
        let target = match (port.select as u8 & 0xF0 | address, write) {
            (0x00, None) => return Some(port.csw | 0x40),
            (0x04, None) => return Some(tar),
            (0xF8, None) => return Some(0xE00F_F003),
            (0xFC, None) => return Some(0x0477_0031),
            (0x00, Some(csw)) => return Some(std::mem::replace(&mut port.csw, csw & !0xC0)),
            (0x04, Some(tar)) => return Some(std::mem::replace(&mut port.tar, tar)),
            (0x0C, _) => {
                if port.csw & 0x30 != 0 {
                    port.tar = tar & !0x3FF | tar.wrapping_add(size) & 0x3FF;
                }
                tar
            }
            (0x10..=0x1C, _) => tar & !0xF | u32::from(address),
            _ => return Some(0),
        };
        match write {
            Some(value) => self.chip.debug_write(core, target, size, value).map(|()| 0),
            None => self.chip.debug_read(core, target),
        }
    }
}
