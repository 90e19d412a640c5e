//! ARMv6-M's debug registers, and memory as a debugger sees it. Core 1 has registers but never runs.

use rp2040_emu::core::CoreBus;

use super::Chip;

const DFSR: u32 = 0xE000_ED30;
pub const AIRCR: u32 = 0xE000_ED0C;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;
const BP_CTRL: u32 = 0xE000_2000;
const BP_COMP0: u32 = 0xE000_2008;
const BP_COMP3: u32 = 0xE000_2014;
const SIO_CPUID: u32 = 0xD000_0000;

const DEBUG_ENABLE: u32 = 1;
const HALT: u32 = 2;
const STEP: u32 = 4;

/// DEMCR's VC_CORERESET and VC_HARDERR.
const CATCH_RESET: u32 = 1;
const CATCH_HARD_FAULT: u32 = 1 << 10;

/// The reasons for a halt, as DFSR has them.
const REQUESTED: u32 = 1;
const BREAKPOINT: u32 = 2;
const VECTOR_CATCH: u32 = 8;

#[derive(Default)]
pub struct CoreDebug {
    pub is_halted: bool,
    pub is_locked_up: bool,
    pub has_comparators: bool,
    /// DHCSR's low four bits.
    control: u32,
    was_reset: bool,
    dfsr: u32,
    dcrdr: u32,
    demcr: u32,
    are_comparators_on: bool,
    comparators: [u32; 4],
}

impl CoreDebug {
    fn halt(&mut self, reason: u32) {
        self.is_halted = true;
        self.control |= HALT;
        self.dfsr |= reason;
    }

    pub fn on_reset(&mut self) {
        self.was_reset = true;
        self.is_halted = false;
        self.control &= !HALT;
        self.is_locked_up = false;
        self.catch(CATCH_RESET);
    }

    pub fn on_hard_fault(&mut self) {
        self.catch(CATCH_HARD_FAULT);
    }

    fn catch(&mut self, vector: u32) {
        if self.control & DEBUG_ENABLE != 0 && self.demcr & vector != 0 {
            self.halt(VECTOR_CATCH);
        }
    }

    /// The address of the nearest word with a hardware breakpoint that does not lie wholly below `pc`.
    #[inline]
    pub fn next_comparator(&self, pc: u32) -> u32 {
        if !self.has_comparators {
            return u32::MAX;
        }
        let enabled = self
            .comparators
            .iter()
            .filter(|&comparator| comparator & 1 != 0);
        enabled
            .map(|comparator| comparator & 0x1FFF_FFFC)
            .filter(|&word| word >= pc & !3)
            .min()
            .unwrap_or(u32::MAX)
    }

    pub fn breaks_at(&mut self, pc: u32, is_breakpoint: bool) -> bool {
        let matches = |comparator: &u32| {
            comparator & 1 != 0
                && comparator & 0x1FFF_FFFC == pc & !3
                && comparator >> (30 + (pc >> 1 & 1)) & 1 != 0
        };
        if (is_breakpoint || self.has_comparators && self.comparators.iter().any(matches))
            && self.control & DEBUG_ENABLE != 0
        {
            self.halt(BREAKPOINT);
        }
        self.is_halted
    }
}

/// At 0x2100_0000 the chip shows its four banks of RAM one after the other.
fn striped(address: u32) -> u32 {
    match address {
        0x2100_0000..0x2104_0000 => {
            0x2000_0000 | (address & 0xFFFC) << 2 | (address >> 16 & 3) << 2 | address & 3
        }
        _ => address,
    }
}

impl Chip {
    /// Reads the word that holds `address`. `None` is a bus fault.
    pub fn debug_read(&mut self, core: usize, address: u32) -> Option<u32> {
        // probe-rs has to see that core 1 sleeps in the boot ROM.
        let sleeps = core == 1 || self.cpu.is_halted();
        let debug = &mut self.debug[core];
        let value = match address & !3 {
            DHCSR => {
                let state = if debug.is_halted {
                    1 << 17
                } else if debug.is_locked_up {
                    1 << 19
                } else {
                    u32::from(sleeps) << 18
                };
                debug.control
                    | 1 << 16
                    | state
                    | u32::from(std::mem::take(&mut debug.was_reset)) << 25
            }
            DFSR => debug.dfsr,
            DCRDR => debug.dcrdr,
            DEMCR => debug.demcr,
            BP_CTRL => 4 << 4 | u32::from(debug.are_comparators_on),
            address @ BP_COMP0..=BP_COMP3 => debug.comparators[(address - BP_COMP0) as usize / 4],
            SIO_CPUID => core as u32,
            address => self.memory.read32(striped(address)),
        };
        self.memory
            .peripherals
            .fault
            .take()
            .is_none()
            .then_some(value)
    }

    /// `value` is on its byte lanes, and `size` is in bytes.
    pub fn debug_write(&mut self, core: usize, address: u32, size: u32, value: u32) -> Option<()> {
        let debug = &mut self.debug[core];
        let lane = value >> (8 * (address & 3));
        let address = striped(address);
        match address {
            DHCSR if value >> 16 == 0xA05F => self.write_dhcsr(core, value & 0xF),
            AIRCR if value & 0xFFFF_0004 == 0x05FA_0004 && core == 0 => self.reset_core(),
            AIRCR if value & 0xFFFF_0004 == 0x05FA_0004 => debug.on_reset(),
            DCRSR if core == 0 => self.transfer_register(value & 0x1F, value & 1 << 16 != 0),
            DFSR => debug.dfsr &= !value,
            DCRDR => debug.dcrdr = value,
            DEMCR => debug.demcr = value,
            BP_CTRL if value & 2 != 0 => debug.are_comparators_on = value & 1 != 0,
            BP_COMP0..=BP_COMP3 => debug.comparators[(address - BP_COMP0) as usize / 4] = value,
            _ if size == 1 => self.memory.write8(address, lane as u8),
            _ if size == 2 => self.memory.write16(address, lane as u16),
            _ => self.memory.write32(address, value),
        }
        let debug = &mut self.debug[core];
        debug.has_comparators = debug.are_comparators_on
            && debug
                .comparators
                .iter()
                .any(|comparator| comparator & 1 != 0);
        self.memory.peripherals.fault.take().is_none().then_some(())
    }

    fn write_dhcsr(&mut self, core: usize, control: u32) {
        let debug = &mut self.debug[core];
        let was_halted = std::mem::take(&mut debug.is_halted);
        debug.control = control;
        if control & (DEBUG_ENABLE | HALT) == DEBUG_ENABLE | HALT {
            debug.halt(if was_halted { 0 } else { REQUESTED });
        } else if was_halted {
            // The debugger may have put new code in place.
            self.cpu.invalidate_decode_cache_all();
            self.memory.peripherals.has_side_effect = true;
            if control & STEP != 0 {
                if core == 0 {
                    self.instruction();
                }
                self.debug[core].halt(REQUESTED);
            }
        }
    }

    fn transfer_register(&mut self, number: u32, is_write: bool) {
        let regs = &mut self.cpu.regs;
        let data = &mut self.debug[0].dcrdr;
        regs.sync_sp_to_banked();
        let mut special = regs.control << 24 | regs.primask;
        let register = match number {
            13 if regs.active_sp_is_psp() => &mut regs.psp,
            13 | 17 => &mut regs.msp,
            0..=15 => &mut regs.r[number as usize],
            16 => &mut regs.xpsr,
            18 => &mut regs.psp,
            20 => &mut special,
            _ => return,
        };
        if is_write {
            *register = *data
        } else {
            *data = *register
        }
        regs.control = special >> 24;
        regs.primask = special & 1;
        regs.r[15] &= !1;
        regs.sync_sp_from_banked();
    }
}
