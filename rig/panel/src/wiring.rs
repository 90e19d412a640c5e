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
            if let Fault::DataShort(one, other) = fault {
                wiring.shorted |= (one.mask() | other.mask()) as u8;
            }
        }
        wiring
    }

    #[inline]
    pub fn joined(&self, byte: u8) -> u8 {
        if byte & self.shorted == self.shorted {
            byte
        } else {
            byte & !self.shorted
        }
    }

    #[inline]
    pub fn inward(&self, outside: Levels) -> Levels {
        let levels = Levels(
            (outside.with_data(self.joined(outside.data())).0 ^ self.inverted) & !self.open
                | self.floating,
        );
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
            byte: self.joined(output.byte),
            driven: output.driven & !(self.open as u8),
            ..output
        }
    }
}
