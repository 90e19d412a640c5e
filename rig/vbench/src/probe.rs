//! A debug probe that probe-rs drives like any other, and the faults that come by way of it.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io, thread};

use lcdrig_core::Time;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{
    ArmCommunicationInterface, ArmDebugInterface, ArmError, DapError, DapProbe, RawDapAccess,
    RegisterAddress,
};
use probe_rs::probe::{DebugProbe, DebugProbeError, WireProtocol};

use crate::chip::{Chip, clocks_in};
use crate::dap::Refusal;
use crate::{RigFault, VirtualBench};

type Outcome<T = ()> = Result<T, DebugProbeError>;
type Transfer = (RegisterAddress, Option<u32>);

pub struct VirtualProbe {
    bench: VirtualBench,
    /// Writes wait for the next read, as in a CMSIS-DAP probe's queue.
    queued: Vec<Transfer>,
    is_deaf: bool,
    is_lost: bool,
    /// Round trips, with the panel on, until the next fault may strike.
    trips_to_next_fault: u32,
    random: fastrand::Rng,
}

impl VirtualProbe {
    pub fn new(bench: VirtualBench) -> Self {
        let is_deaf = bench.options.faults.strikes(RigFault::Multidrop);
        let mut random = fastrand::Rng::with_seed(bench.options.seed);
        Self {
            bench,
            queued: Vec::new(),
            is_deaf,
            is_lost: false,
            trips_to_next_fault: random.u32(1..60),
            random,
        }
    }

    /// The SWD clock that a byte's cost stands for, at 46 clocks to four bytes.
    fn clock_khz(&self) -> u32 {
        const FASTEST: f64 = 4000.0;
        let cost = self.bench.options.probe_cost;
        cost.map_or(FASTEST, |(_, byte)| (11.5e6 / byte.as_ns()).min(FASTEST)) as u32
    }

    /// Gives the results of the reads.
    fn flush(&mut self) -> Result<Vec<u32>, ArmError> {
        let transfers = std::mem::take(&mut self.queued);
        let cost = self.bench.options.probe_cost;
        if self.is_deaf {
            return Err(DapError::NoAcknowledge.into());
        }
        let job = move |emulator: &mut crate::pace::Emulator| {
            if let Some((round_trip, byte)) = cost {
                emulator.run(round_trip + byte * (4 * transfers.len() as i64));
            }
            let mut transfer = |&(register, write): &Transfer| {
                let result = emulator
                    .dap
                    .transfer(register.is_ap(), register.lsb(), write);
                (write.is_none() || result.is_err()).then_some(result)
            };
            (
                transfers
                    .iter()
                    .filter_map(&mut transfer)
                    .collect::<Result<Vec<_>, _>>(),
                emulator.dap.chip.fixture().is_powered(),
            )
        };
        let lost = || {
            DebugProbeError::Usb(io::Error::new(
                io::ErrorKind::NotConnected,
                "the probe is unplugged",
            ))
        };
        if self.is_lost {
            return Err(lost().into());
        }
        let (results, is_powered) = self.bench.call(job).ok_or_else(lost)?;
        self.trips_to_next_fault = self.trips_to_next_fault.saturating_sub(is_powered.into());
        if self.trips_to_next_fault == 0 && is_powered {
            self.inject_faults();
        }
        results.map_err(|refusal| {
            if matches!(refusal, Refusal::NoAck) {
                DapError::NoAcknowledge
            } else {
                DapError::FaultResponse
            }
            .into()
        })
    }

    fn inject_faults(&mut self) {
        let faults = &self.bench.options.faults;
        self.trips_to_next_fault = self.random.u32(1..60);
        if faults.strikes(RigFault::LostProbe) {
            self.is_lost = true;
        } else if faults.strikes(RigFault::HungProbe) {
            thread::sleep(Duration::from_secs(3600));
        } else if faults.strikes(RigFault::FirmwareCrash) {
            self.bench.call(|emulator| emulator.dap.chip.derail());
        } else if faults.strikes(RigFault::FirmwareHang) {
            self.bench.call(|emulator| emulator.dap.chip.hang());
        } else if faults.strikes(RigFault::StaleRtt) {
            self.bench.call(|emulator| {
                emulator.dap.chip.derail();
                emulator.dap.chip.boot_clocks = clocks_in(Time::from_ms(20));
            });
        } else if faults.strikes(RigFault::FullLog) {
            self.bench.call(|emulator| fill_log(&mut emulator.dap.chip));
        }
    }

    /// A block this long is the content of an RTT buffer, if the panel is on.
    fn corrupt(&mut self, words: &mut [u32]) {
        let faults = &self.bench.options.faults;
        let is_powered = || {
            self.bench
                .call(|emulator| emulator.dap.chip.fixture().is_powered())
                == Some(true)
        };
        if words.len() >= 16
            && faults.is_due(RigFault::CorruptFrame)
            && self.random.bool()
            && is_powered()
            && faults.strikes(RigFault::CorruptFrame)
        {
            words[self.random.usize(1..15)] ^= 1 << self.random.u32(..32);
        }
    }
}

/// Moves the first up channel's write offset to just behind its read offset.
fn fill_log(chip: &mut Chip) -> Option<()> {
    let channel = 0x2000_0000
        + chip
            .memory
            .ram
            .windows(10)
            .position(|bytes| bytes == b"SEGGER RTT")? as u32
        + 24;
    let size = chip.debug_read(0, channel + 8)?;
    let read = chip.debug_read(0, channel + 16)?;
    chip.debug_write(0, channel + 12, 4, (read + size - 1).checked_rem(size)?)
}

fn unsupported<T>(command_name: &'static str) -> Outcome<T> {
    Err(DebugProbeError::CommandNotSupportedByProbe { command_name })
}

impl fmt::Debug for VirtualProbe {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.get_name())
    }
}

#[rustfmt::skip]
impl DebugProbe for VirtualProbe {
    fn get_name(&self) -> &str { "virtual probe" }
    fn speed_khz(&self) -> u32 { self.clock_khz() }
    fn set_speed(&mut self, _: u32) -> Outcome<u32> { Ok(self.speed_khz()) }
    fn attach(&mut self) -> Outcome { Ok(()) }
    fn detach(&mut self) -> Result<(), probe_rs::Error> { Ok(self.raw_flush()?) }
    fn target_reset(&mut self) -> Outcome { unsupported("target_reset") }
    fn target_reset_assert(&mut self) -> Outcome { unsupported("target_reset_assert") }
    fn target_reset_deassert(&mut self) -> Outcome { Ok(()) }
    fn active_protocol(&self) -> Option<WireProtocol> { Some(WireProtocol::Swd) }
    fn has_arm_interface(&self) -> bool { true }
    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> { self }
    fn try_as_dap_probe(&mut self) -> Option<&mut dyn DapProbe> { Some(self) }
    fn select_protocol(&mut self, protocol: WireProtocol) -> Outcome {
        (protocol == WireProtocol::Swd).then_some(()).ok_or(DebugProbeError::UnsupportedProtocol(protocol))
    }
    fn try_get_arm_debug_interface<'probe>(
        self: Box<Self>,
        sequence: Arc<dyn ArmDebugSequence>,
    ) -> Result<Box<dyn ArmDebugInterface + 'probe>, (Box<dyn DebugProbe>, ArmError)> {
        Ok(ArmCommunicationInterface::create(self, sequence, false))
    }
}

impl DapProbe for VirtualProbe {}

impl RawDapAccess for VirtualProbe {
    fn raw_read_register(&mut self, register: RegisterAddress) -> Result<u32, ArmError> {
        let mut value = [0];
        self.raw_read_block(register, &mut value).map(|()| value[0])
    }

    fn raw_read_block(
        &mut self,
        register: RegisterAddress,
        values: &mut [u32],
    ) -> Result<(), ArmError> {
        self.queued.extend(values.iter().map(|_| (register, None)));
        values.copy_from_slice(&self.flush()?);
        self.corrupt(values);
        Ok(())
    }

    fn raw_write_register(
        &mut self,
        register: RegisterAddress,
        value: u32,
    ) -> Result<(), ArmError> {
        self.queued.push((register, Some(value)));
        Ok(())
    }

    fn raw_write_block(
        &mut self,
        register: RegisterAddress,
        values: &[u32],
    ) -> Result<(), ArmError> {
        let mut values = values.to_vec();
        self.corrupt(&mut values);
        self.queued
            .extend(values.into_iter().map(|value| (register, Some(value))));
        self.raw_flush()
    }

    fn raw_flush(&mut self) -> Result<(), ArmError> {
        if !self.queued.is_empty() {
            self.flush()?;
        }
        Ok(())
    }

    fn swj_sequence(&mut self, length: u8, bits: u64) -> Outcome {
        // What was queued belongs to the port that is selected now; whether it succeeds no longer matters.
        let _ = self.raw_flush();
        self.bench
            .call(move |emulator| emulator.dap.sequence(length, bits));
        Ok(())
    }

    fn jtag_sequence(&mut self, _: u8, _: bool, _: u64) -> Outcome {
        unsupported("jtag_sequence")
    }

    fn swj_pins(&mut self, _: u32, _: u32, _: u32) -> Outcome<u32> {
        unsupported("swj_pins")
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _: probe_rs::CoreStatus) -> Outcome {
        Ok(())
    }
}
