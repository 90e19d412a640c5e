//! Faults between the connector and the chips.

use lcdrig_core::{Bus, Levels, Signal};

use super::{Output, RESET};
use crate::fault::Fault;

#[derive(Default)]
pub struct Wiring {
    /// Lines that are cut, and the levels to which they float.
    open: u16,
    floating: u16,
    /// Data lines that are joined. A low level wins.
    shorted: u8,
    /// Lines that are shorted to a rail, and those of them that are high.
    tied: u16,
    tied_high: u16,
    are_selects_crossed: bool,
    inverted: u16,
}

impl Wiring {
    pub fn new(bus: &Bus, faults: &[Fault]) -> Self {
        let mut wiring = Self::default();
        for fault in faults {
            let (line, is_high) = match *fault {
                Fault::DataOpen(line, is_high) | Fault::ControlOpen(line, is_high) => {
                    (line.mask(), is_high)
                }
                Fault::NoReset => (RESET, true),
                _ => (0, false),
            };
            wiring.open |= line;
            wiring.floating |= if is_high { line } else { 0 };
            wiring.are_selects_crossed |= *fault == Fault::CrossedSelects;
            wiring.inverted |= if *fault == Fault::InvertedSelects {
                bus.selects.mask
            } else {
                0
            };
            if let Fault::RailShort(line, is_high) = *fault {
                wiring.tied |= line.mask();
                wiring.tied_high |= if is_high { line.mask() } else { 0 };
            }
            if let Fault::DataShort(one, other) = fault {
                wiring.shorted |= (one.mask() | other.mask()) as u8;
            }
        }
        wiring
    }

    /// A rail wins against every driver.
    #[inline]
    pub fn loaded(&self, driven: Levels) -> Levels {
        Levels(driven.with_data(self.joined(driven.data())).0 & !self.tied | self.tied_high)
    }

    #[inline]
    fn joined(&self, byte: u8) -> u8 {
        if byte & self.shorted == self.shorted {
            byte
        } else {
            byte & !self.shorted
        }
    }

    #[inline]
    pub fn inward(&self, outside: Levels) -> Levels {
        let levels = Levels((self.loaded(outside).0 ^ self.inverted) & !self.open | self.floating);
        if self.are_selects_crossed {
            return levels
                .with(Signal::CS1, levels.is_high(Signal::CS2))
                .with(Signal::CS2, levels.is_high(Signal::CS1));
        }
        levels
    }

    #[inline]
    pub fn outward(&self, output: Output) -> Output {
        Output {
            byte: self.loaded(Levels(output.byte.into())).data(),
            driven: output.driven & !(self.open as u8),
            ..output
        }
    }
}
