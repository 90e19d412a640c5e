//! An SPI port that clocks with no gaps.

use std::convert::Infallible;

use embedded_hal::spi::{ErrorType, Mode, Operation, Phase, Polarity, SpiBus, SpiDevice};
use lcdrig_core::{Rate, Signal, Time};

use super::Module;

const SCL: u16 = Signal::SCL.mask();
const SI: u16 = Signal::SI.mask();

/// An `SpiDevice`, and an `SpiBus` for a driver that works CS itself. The panel has no output, so reads give 0.
pub struct Spi {
    module: Module,
    half_period: Time,
    idle: u16,
    phase: Phase,
}

impl Spi {
    pub(super) fn new(module: Module, rate: Rate, mode: Mode) -> Self {
        let idle = if mode.polarity == Polarity::IdleHigh {
            SCL
        } else {
            0
        };
        module.wires().write(SCL, idle);
        Self {
            module,
            half_period: rate.period() / 2,
            idle,
            phase: mode.phase,
        }
    }

    fn clock_out(&mut self, bytes: &[u8], length: usize) {
        let mut wires = self.module.wires();
        let active = self.idle ^ SCL;
        let halves = if self.phase == Phase::CaptureOnFirstTransition {
            [self.idle, active]
        } else {
            [active, self.idle]
        };
        for bit in 0..length.max(bytes.len()) * 8 {
            let level = if bytes
                .get(bit / 8)
                .is_some_and(|byte| byte << (bit % 8) & 0x80 != 0)
            {
                SI
            } else {
                0
            };
            for clock in halves {
                wires.set(SCL | SI, clock | level);
                wires.pass(self.half_period);
            }
        }
        wires.set(SCL, self.idle);
    }
}

impl ErrorType for Spi {
    type Error = Infallible;
}

impl SpiBus for Spi {
    fn read(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        SpiBus::transfer(self, words, &[])
    }

    fn write(&mut self, words: &[u8]) -> Result<(), Infallible> {
        SpiBus::transfer(self, &mut [], words)
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Infallible> {
        self.clock_out(write, read.len());
        read.fill(0);
        Ok(())
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        let written = words.to_vec();
        SpiBus::transfer(self, words, &written)
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

impl SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        let deselected = self.module.wires().spec.bus.selects.idle;
        self.module.wires().write(Signal::CS.mask(), !deselected);
        for operation in operations {
            match operation {
                Operation::Read(words) => SpiBus::read(self, words)?,
                Operation::Write(words) => SpiBus::write(self, words)?,
                Operation::Transfer(read, write) => SpiBus::transfer(self, read, write)?,
                Operation::TransferInPlace(words) => SpiBus::transfer_in_place(self, words)?,
                Operation::DelayNs(ns) => self.module.wires().pass(Time::from_ns((*ns).into())),
            }
        }
        self.module.wires().write(Signal::CS.mask(), deselected);
        Ok(())
    }
}
