//! The RP2040 at 125 MHz: rp2040-emu's processor in a clock loop of our own, which skips waits exactly.

mod debug;
mod memory;
mod pads;
mod peripherals;
mod pio;
mod rom;
mod thumb;
mod timer;
mod watchdog;

use lcdrig_core::Time;
use lcdrig_fixture::Fixture;
use rp2040_emu::CortexM0Plus;
use rp2040_emu::core::CoreBus;

use crate::{RigFault, RigFaults};
use debug::CoreDebug;
use memory::Memory;
use peripherals::Peripherals;

/// A wait that an alarm will end within this time is part of the firmware's work.
const LONGEST_DELAY: Time = Time::from_ms(55);

#[inline]
pub fn time_of(clock: u64) -> Time {
    Time::from_ps(clock as i64 * 8000)
}

pub fn clocks_in(time: Time) -> u64 {
    time.as_ps().max(0) as u64 / 8000
}

/// The processor's state after a backward jump. To come back to it with no side effect is to be in a wait.
#[derive(Default)]
struct LoopStart {
    registers: [u32; 16],
    flags: u32,
    clock: u64,
    /// Backward jumps until this state is replaced. The allowance doubles, so a loop with calls in it is found too.
    jumps_left: u32,
    allowance: u32,
}

pub struct Chip {
    cpu: CortexM0Plus,
    pub memory: Memory,
    debug: [CoreDebug; 2],
    loop_start: LoopStart,
    skips: bool,
    faults: RigFaults,
    /// The boot ROM takes until then.
    boots_at: u64,
    pub boot_clocks: u64,
}

impl Chip {
    pub fn new(fixture: Fixture, skips: bool, faults: RigFaults) -> Self {
        let memory = Memory::new(Peripherals::new(fixture, skips));
        let cpu = CortexM0Plus::new();
        let mut chip = Self {
            cpu,
            memory,
            debug: Default::default(),
            loop_start: LoopStart::default(),
            skips,
            faults,
            boots_at: 0,
            boot_clocks: 0,
        };
        chip.reset_chip();
        chip
    }

    pub fn now(&self) -> Time {
        time_of(self.memory.peripherals.clock)
    }

    pub fn fixture(&mut self) -> &mut Fixture {
        &mut self.memory.peripherals.pins.fixture
    }

    /// Power-on or rescue reset: everything but the memories and the watchdog.
    pub fn reset_chip(&mut self) {
        self.memory.peripherals.reset();
        self.debug = Default::default();
        self.reset_core();
    }

    /// The boot ROM parks the core after a rescue.
    pub fn park(&mut self) {
        self.cpu.halt();
    }

    /// SYSRESETREQ, which on the RP2040 leaves the peripherals alone.
    fn reset_core(&mut self) {
        let peripherals = &mut self.memory.peripherals;
        self.cpu = CortexM0Plus::new();
        peripherals.others.ppb[0] = Default::default();
        peripherals.others.nvics[0].reset();
        peripherals.timer.is_paused = self.faults.strikes(RigFault::PausedTimer);
        self.boots_at = peripherals.clock + self.boot_clocks;
        if self.faults.strikes(RigFault::HeldSpinlock) {
            for lock in 0..32 {
                _ = peripherals.read(0xD000_0100 + 4 * lock);
            }
        }
        self.jump_through_vectors(0);
        self.debug[0].on_reset();
    }

    fn jump_through_vectors(&mut self, table: u32) {
        self.memory.peripherals.others.ppb[0].vtor = table;
        self.cpu.regs.msp = self.memory.read32(table);
        self.cpu.regs.r[13] = self.cpu.regs.msp;
        self.cpu.regs.r[15] = self.memory.read32(table + 4) & !1;
    }

    /// Sends the processor to an address where there is nothing, unless it has crashed already.
    pub fn derail(&mut self) {
        if self.cpu.regs.ipsr() == 0 {
            self.cpu.regs.set_pc(0x3000_0000);
        }
    }

    /// Sends the processor into an endless loop.
    pub fn hang(&mut self) {
        self.cpu.regs.set_pc(rom::IDLE);
    }

    /// The debug registers and the memories outlast the watchdog's reset.
    #[cold]
    fn expire_watchdog(&mut self) {
        let peripherals = &mut self.memory.peripherals;
        peripherals.watchdog.expire();
        if peripherals.watchdog_resets_all() {
            peripherals.reset();
            peripherals.has_side_effect = true;
            self.reset_core();
        } else {
            peripherals
                .missing
                .insert("the watchdog's reset of less than the whole chip");
        }
    }

    /// Runs for this long, and says whether the chip then only waits for the debugger or for a time-out.
    pub fn run(&mut self, clocks: u64) -> bool {
        let end = self.memory.peripherals.clock + clocks;
        let mut waits = false;
        while self.memory.peripherals.clock < end {
            let peripherals = &mut self.memory.peripherals;
            if peripherals.clock >= peripherals.watchdog.due {
                self.expire_watchdog();
                waits = false;
            } else if self.debug[0].is_halted {
                peripherals.watchdog.pause(end - peripherals.clock);
            }
            let end = end.min(self.memory.peripherals.watchdog.due);
            if self.is_stopped(end) {
                self.memory.peripherals.clock = end;
                continue;
            }
            let barrier = self.debug[0].next_comparator(self.cpu.regs.pc());
            let mut last = None;
            if self.may_use_fast_path() && self.cpu.regs.pc() < barrier {
                last = thumb::run(&mut self.cpu.regs, &mut self.memory, end, barrier);
            }
            let last = last.unwrap_or_else(|| self.instruction());
            if self.cpu.regs.pc() <= last {
                waits &= !self.memory.peripherals.has_side_effect;
                waits |= self.after_backward_jump(end);
            }
        }
        self.memory.peripherals.settle();
        let Peripherals {
            has_side_effect,
            pio,
            timer,
            ..
        } = &self.memory.peripherals;
        let is_delay = timer.next_alarm(end) - end < clocks_in(LONGEST_DELAY);
        (self.is_stopped(end) || waits && !has_side_effect && !is_delay) && pio.next == pio::NEVER
    }

    fn is_stopped(&self, until: u64) -> bool {
        self.debug[0].is_halted || self.cpu.is_halted() || self.boots_at >= until
    }

    /// No instruction on the fast path can make an exception pending, or set a breakpoint.
    fn may_use_fast_path(&self) -> bool {
        const PENDSV_OR_SYSTICK: u32 = 1 << 28 | 1 << 26;
        let others = &self.memory.peripherals.others;
        let is_pending = others.ppb[0].icsr & PENDSV_OR_SYSTICK != 0
            || others.nvics[0].pending_and_enabled() != 0;
        self.skips && !is_pending
    }

    /// One instruction, or the halt that takes its place. Gives its address.
    fn instruction(&mut self) -> u32 {
        let pc = self.cpu.regs.pc();
        let is_breakpoint = self.memory.stored(pc).is_some_and(|[_, high]| high == 0xBE);
        let is_special = is_breakpoint || pc < rom::END || self.debug[0].has_comparators;
        let clocks =
            if is_special && (self.debug[0].breaks_at(pc, is_breakpoint) || rom::call(self, pc)) {
                1
            } else {
                self.step()
            };
        self.memory.peripherals.clock += u64::from(clocks.max(1));
        pc
    }

    /// rp2040-emu's step, with what it leaves out: vector catch, lock-up as a state of its own, and SYSRESETREQ.
    fn step(&mut self) -> u32 {
        const HARD_FAULT: u32 = 3;
        const WFI: [u8; 2] = 0xBF30_u16.to_le_bytes();
        let pc = self.cpu.regs.pc();
        let was_asleep = self.cpu.is_halted();
        let was_in_hard_fault = self.cpu.regs.ipsr() == HARD_FAULT;
        let clocks = self.cpu.step(&mut self.memory);
        if !was_in_hard_fault && self.cpu.regs.ipsr() == HARD_FAULT {
            // There was no room on the stack for the exception's frame.
            if self.memory.peripherals.fault.take().is_some() {
                self.cpu.halt();
            } else {
                self.debug[0].on_hard_fault();
            }
        }
        // rp2040-emu halts in the same way for a sleep and for a lock-up.
        if self.cpu.is_halted() && !was_asleep && self.memory.stored(pc) != Some(WFI) {
            self.memory.peripherals.fault = None;
            self.debug[0].is_locked_up = true;
        }
        if std::mem::take(&mut self.memory.peripherals.is_reset_requested) {
            self.reset_core();
        }
        clocks
    }

    /// Skips whole turns of a wait, as far as nothing that it polls can change. Says whether it is one.
    #[inline]
    fn after_backward_jump(&mut self, end: u64) -> bool {
        let peripherals = &mut self.memory.peripherals;
        let loop_start = &mut self.loop_start;
        let regs = &self.cpu.regs;
        let is_wait = !peripherals.has_side_effect
            && regs.r[15] == loop_start.registers[15]
            && regs.r == loop_start.registers
            && regs.xpsr == loop_start.flags;
        if is_wait && self.skips {
            let turn = peripherals.clock - loop_start.clock;
            peripherals.clock += peripherals
                .next_change(end)
                .saturating_sub(peripherals.clock)
                / turn
                * turn;
        } else if peripherals.has_side_effect {
            loop_start.allowance = 0;
        } else if !is_wait && loop_start.jumps_left > 0 {
            loop_start.jumps_left -= 1;
            return false;
        } else if !is_wait {
            loop_start.allowance = (loop_start.allowance * 2 + 1).min(63);
        }
        *loop_start = LoopStart {
            registers: regs.r,
            flags: regs.xpsr,
            clock: peripherals.clock,
            jumps_left: loop_start.allowance,
            ..*loop_start
        };
        peripherals.forget_polls();
        is_wait
    }
}

#[cfg(test)]
mod tests {
    use lcdrig_panel::{Panel, Part};
    use rstest::rstest;

    use super::*;

    /// Polls until no alarm is armed, then counts into RAM for ever.
    const PROGRAM: [u16; 6] = [0x6A01, 0x2900, 0xD1FC, 0x3301, 0x6013, 0xE7FC];

    fn chip() -> Chip {
        let spec = lcdrig_controllers::shipped_spec("YM12864J").unwrap();
        let part = Part::typical(lcdrig_controllers::simulated(&spec), &spec, 0);
        let fixture = Fixture::new(Panel::new(&spec, part, &[]));
        Chip::new(fixture, true, RigFaults::default())
    }

    #[rstest]
    #[case::running(0x1_FFFC, false, false)]
    #[case::halted_by_a_debugger(0x1_FFFC, true, true)]
    #[case::with_nothing_selected(0, false, true)]
    fn the_watchdog_releases_the_pads(
        #[case] selected: u32,
        #[case] is_halted: bool,
        #[case] stays_on: bool,
    ) {
        use lcdrig_wire::pins::{POWER, control_register};
        let mut chip = chip();
        for (address, value) in [
            (0x4000_F000, 0x120),
            (0xD000_0014, 1 << POWER),
            (0xD000_0024, 1 << POWER),
            (control_register(POWER), 5),
            (0x4001_0008, selected),
            (0x4005_8004, 2000),
            (0x4005_A000, 1 << 30),
        ] {
            chip.memory.write32(address, value);
        }
        chip.debug[0].is_halted = is_halted;
        chip.run(clocks_in(Time::from_us(990)));
        assert!(chip.fixture().is_powered());
        chip.run(clocks_in(Time::from_us(20)));
        assert_eq!(chip.fixture().is_powered(), stays_on);
        assert_eq!(chip.memory.read32(0x4005_8008), u32::from(!is_halted));
    }

    #[rstest]
    #[case::work_after_a_wait(10, false)]
    #[case::a_delay(10_000, false)]
    #[case::a_time_out(2_000_000, true)]
    fn only_a_long_wait_is_reported_as_one(#[case] alarm_us: u32, #[case] waits: bool) {
        let mut chip = chip();
        chip.memory.ram[..12].copy_from_slice(PROGRAM.map(u16::to_le_bytes).as_flattened());
        chip.memory.write32(0x4005_4010, alarm_us);
        chip.cpu.regs.r[0] = 0x4005_4000;
        chip.cpu.regs.r[2] = 0x2000_0100;
        chip.cpu.regs.r[15] = 0x2000_0000;
        assert_eq!(chip.run(clocks_in(Time::from_us(50))), waits);
        assert_eq!(chip.memory.read32(0x2000_0100) > 0, alarm_us < 50);
    }
}
