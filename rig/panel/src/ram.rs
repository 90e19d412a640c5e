//! Display RAM that starts at random and can have bad cells.

use std::ops::Range;

use lcdrig_core::Time;
use lcdrig_core::controller::{Byte, Memory};

use crate::fault::{Cell, Fault};

pub struct Ram {
    bytes: Vec<u8>,
    /// Where this chip's RAM starts in the module's numbering.
    base: usize,
    faults: Vec<Fault>,
    random: fastrand::Rng,
    pub now: Time,
    /// When a cell with poor retention was last written.
    refreshed: Time,
}

fn with_bit(byte: u8, bit: u8, is_set: bool) -> u8 {
    byte & !(1 << bit) | u8::from(is_set) << bit
}

impl Ram {
    pub fn new(base: usize, size: usize, faults: &[Fault], random: &mut fastrand::Rng) -> Self {
        let bytes = (0..size).map(|_| random.u8(..)).collect();
        Self {
            bytes,
            base,
            faults: faults.into(),
            random: random.fork(),
            now: Time::ZERO,
            refreshed: Time::ZERO,
        }
    }

    #[inline]
    fn place(&self, address: usize) -> usize {
        let cut = |place, fault: &Fault| {
            if let Fault::AddressAlias(bit) = fault {
                place & !(1 << bit)
            } else {
                place
            }
        };
        self.faults.iter().fold(address % self.bytes.len(), cut)
    }

    fn is_at(&self, cell: Cell, place: usize) -> bool {
        cell.address == self.base + place
    }

    /// A byte on its way to the bus.
    #[inline]
    pub fn sent(&mut self, byte: Byte) -> u8 {
        let mut value = byte.value & byte.known
            | if byte.known == 0xFF {
                0
            } else {
                self.random.u8(..) & !byte.known
            };
        for fault in &self.faults {
            if matches!(*fault, Fault::Intermittent(one_in) if self.random.u32(..one_in) == 0) {
                value ^= 1 << self.random.u8(..8);
            }
        }
        value
    }
}

impl Memory for Ram {
    #[inline]
    fn get(&self, address: usize) -> Byte {
        let place = self.place(address);
        Byte::of(
            self.faults
                .iter()
                .fold(self.bytes[place], |byte, fault| match *fault {
                    Fault::StuckBit(cell, level) if self.is_at(cell, place) => {
                        with_bit(byte, cell.bit, level)
                    }
                    Fault::Retention(cell, level, after)
                        if self.is_at(cell, place) && self.now - self.refreshed > after =>
                    {
                        with_bit(byte, cell.bit, level)
                    }
                    _ => byte,
                }),
        )
    }

    #[inline]
    fn set(&mut self, address: usize, byte: Byte) {
        let place = self.place(address);
        let old = std::mem::replace(&mut self.bytes[place], byte.value);
        for index in 0..self.faults.len() {
            let was = |cell: Cell| old >> cell.bit & 1 == 1;
            let is = |cell: Cell| byte.value >> cell.bit & 1 == 1;
            match self.faults[index] {
                Fault::Transition(cell, level) if self.is_at(cell, place) && was(cell) != level => {
                    self.bytes[place] = with_bit(self.bytes[place], cell.bit, !level);
                }
                Fault::Coupling { aggressor, victim }
                    if self.is_at(aggressor, place) && !was(aggressor) && is(aggressor) =>
                {
                    if let Some(byte) = victim
                        .address
                        .checked_sub(self.base)
                        .and_then(|place| self.bytes.get_mut(place))
                    {
                        *byte ^= 1 << victim.bit;
                    }
                }
                Fault::Retention(cell, ..) if self.is_at(cell, place) => self.refreshed = self.now,
                _ => {}
            }
        }
    }

    /// Never asked of a simulated chip, whose address registers always hold a value.
    fn forget(&mut self, _: Range<usize>) {}
}
