//! Loads a bus's PIO programs and feeds them (RP2040 datasheet, 3.7).

use lcdrig_wire::pins::{DATA_DISABLE, Pinout};
use lcdrig_wire::programs::{Layout, serial_patterns, window_patterns};
use lcdrig_wire::{Cycle, Parallel, PioBus};
use rp2040_hal::pac;

const SET_PINS: u32 = 0xE000;
const SET_PINDIRS: u32 = 0xE080;
const JOIN_RX: u32 = 1 << 31;
const ALL_RX_EMPTY: u32 = 0x0F << 8;
const LEAD_RX_EMPTY: u32 = 0x08 << 8;
const ALL_TX_EMPTY: u32 = 0x0F << 24;

#[repr(C)]
pub struct Player {
    is_serial: bool,
    address_pin: u8,
    pub words: [[u32; 4]; Cycle::COUNT],
    pio: pac::PIO0,
}

/// SAFETY: every register written here takes any value, and this module owns the block.
macro_rules! put {
    ($register:expr, $value:expr) => {{
        let value = $value;
        $register.write(|register| unsafe { register.bits(value) });
    }};
}

impl Player {
    pub fn new(pio: pac::PIO0) -> Self {
        Self {
            is_serial: false,
            address_pin: 0,
            words: [[0; 4]; Cycle::COUNT],
            pio,
        }
    }

    pub fn load(&mut self, bus: PioBus, pinout: Pinout, idle: u16) {
        let pio = &self.pio;
        let layout = Layout::of(bus, pinout);
        put!(pio.ctrl(), 0xF0);
        put!(pio.irq(), 0xFF);
        for (address, &instruction) in layout.instructions.iter().enumerate() {
            put!(pio.instr_mem(address), instruction.into());
        }
        let direction = u32::from(pinout.data_direction());
        let levels = u32::from(idle) & !(1 << direction) | 1 << DATA_DISABLE;
        for pin in (0..=u32::from(DATA_DISABLE)).chain([direction]) {
            put!(pio.sm(0).sm_pinctrl(), 1 << 26 | pin << 5);
            put!(pio.sm(0).sm_instr(), SET_PINS | levels >> pin & 1);
            put!(pio.sm(0).sm_instr(), SET_PINDIRS | u32::from(pin >= 8));
        }
        for (number, machine) in layout.machines.iter().enumerate() {
            let registers = pio.sm(number);
            // Changing the join empties the FIFOs.
            put!(registers.sm_shiftctrl(), JOIN_RX);
            put!(registers.sm_shiftctrl(), machine.shiftctrl);
            put!(registers.sm_execctrl(), machine.execctrl);
            // The jump runs before side-set is configured, or it would enable the data transceiver.
            put!(registers.sm_pinctrl(), 0);
            put!(registers.sm_instr(), machine.entry.into());
            put!(registers.sm_pinctrl(), machine.pinctrl);
        }
        put!(pio.ctrl(), 0xF0F);
        self.is_serial = bus == PioBus::Serial;
        self.address_pin = layout.machines[1].first_pin;
    }

    /// The leading machine is fed last, so a slow CPU can delay a cycle but never stretch one.
    #[inline(always)]
    pub fn queue(&mut self, cycle: Cycle, during: u16, after: u16, rest: u16) {
        if self.is_serial {
            return self.queue_serial(cycle, during, after);
        }
        let words = &self.words[cycle as usize];
        self.feed(0, words[0], window_patterns(8, during, after));
        self.feed(
            1,
            words[1],
            window_patterns(self.address_pin, during, after),
        );
        self.feed(2, words[2], window_patterns(0, during, after));
        put!(self.pio.txf(3), Parallel::with_rest(words[3], rest));
    }

    #[inline(never)]
    fn queue_serial(&mut self, cycle: Cycle, during: u16, after: u16) {
        let words = &self.words[cycle as usize];
        let (clock, data) = serial_patterns(during, after);
        self.feed(0, words[0], clock);
        self.feed(1, words[1], data);
        self.feed(2, words[2], window_patterns(10, during, after));
        self.feed(3, words[3], window_patterns(11, during, after));
        // A machine that has taken its words is waiting for its flag, so all four start on one clock.
        while self.pio.fstat().read().bits() & ALL_TX_EMPTY != ALL_TX_EMPTY {}
        put!(self.pio.irq_force(), 0x0F);
    }

    #[inline(always)]
    fn feed(&self, machine: usize, times: u32, patterns: u32) {
        put!(self.pio.txf(machine), times);
        put!(self.pio.txf(machine), patterns);
    }

    /// The compiler would unroll this loop four times, and with it every place that waits.
    #[inline(always)]
    fn wait_until_clear(&self, flags: u32) {
        // SAFETY: it only reads FSTAT, which has no side effect.
        unsafe {
            core::arch::asm!(
                "2: ldr {status}, [{fstat}]",
                "tst {status}, {flags}",
                "bne 2b",
                status = out(reg) _,
                fstat = in(reg) self.pio.fstat().as_ptr(),
                flags = in(reg) flags,
                options(nostack),
            );
        }
    }

    #[inline(always)]
    pub fn collect(&mut self) -> u8 {
        if self.is_serial {
            self.wait_until_clear(ALL_RX_EMPTY);
            for machine in 0..3 {
                _ = self.pio.rxf(machine).read();
            }
        }
        self.wait_until_clear(LEAD_RX_EMPTY);
        self.pio.rxf(3).read().bits() as u8
    }
}
