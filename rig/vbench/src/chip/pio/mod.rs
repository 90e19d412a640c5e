//! A PIO block that goes from one instruction to the next, not from clock to clock.
//!
//! rp2040-emu's own block cannot skip a delay loop. It serves as the reference in this module's tests.

mod fifo;
mod machine;
#[cfg(test)]
mod tests;

pub use machine::NEVER;
use machine::{Machine, Shared};

pub const FSTAT: u32 = 0x004;
const MACHINES: std::ops::Range<u32> = 0x0C8..0x128;

pub struct Pio {
    pub shared: Shared,
    /// The first clock at which a machine has something to do.
    pub next: u64,
    machines: [Machine; 4],
    instructions: [u16; 32],
    enabled: u32,
}

impl Pio {
    pub fn new(skips: bool) -> Self {
        let machines = [0, 1, 2, 3].map(Machine::new);
        Self { shared: Shared { skips, ..Shared::default() }, next: NEVER, machines, instructions: [0; 32], enabled: 0 }
    }

    /// Runs the clock `next`.
    #[inline]
    pub fn step(&mut self, inputs: &mut impl FnMut() -> u32) {
        let (clock, mut next) = (self.next, NEVER);
        for machine in &mut self.machines {
            if machine.next == clock {
                machine.step(&self.instructions, &mut self.shared, inputs);
            }
            next = next.min(machine.next);
        }
        self.next = next;
        if self.shared.flags != self.shared.next_flags {
            self.set_flags(self.shared.next_flags, clock + 1);
        }
    }

    fn set_flags(&mut self, flags: u8, clock: u64) {
        (self.shared.flags, self.shared.next_flags) = (flags, flags);
        for number in 0..4 {
            let machine = &self.machines[number];
            if machine.is_released(self.instructions[usize::from(machine.pc % 32)].into(), flags) {
                self.wake(number, clock);
            }
        }
    }

    #[inline]
    fn wake(&mut self, number: usize, clock: u64) {
        if let Some(stalled) = self.machines[number].stalled.take() {
            let clock = clock.max(stalled);
            (self.machines[number].next, self.next) = (clock, self.next.min(clock));
        }
    }

    #[inline]
    pub fn fifo_status(&self) -> u32 {
        self.machines.iter().fold(0, |status, Machine { rx, tx, number, .. }| {
            let [rx_full, rx_empty, tx_full, tx_empty] =
                [rx.is_full(), rx.is_empty(), tx.is_full(), tx.is_empty()].map(u32::from);
            status | (rx_full | rx_empty << 8 | tx_full << 16 | tx_empty << 24) << number
        })
    }

    #[inline]
    pub fn feed(&mut self, number: usize, word: u32, clock: u64) {
        self.machines[number].tx.push(word);
        self.wake(number, clock);
    }

    #[inline]
    pub fn drain(&mut self, number: usize, clock: u64) -> u32 {
        self.wake(number, clock);
        self.machines[number].rx.pop().unwrap_or(0)
    }

    /// Every clock before `clock` has been run.
    pub fn read(&mut self, offset: u32, clock: u64) -> u32 {
        match offset {
            0x000 => self.enabled,
            FSTAT => self.fifo_status(),
            0x020..0x030 => self.drain(offset as usize / 4 % 4, clock),
            0x030 => self.shared.flags.into(),
            _ if MACHINES.contains(&offset) => {
                let machine = &self.machines[(offset - MACHINES.start) as usize / 24];
                let registers = [
                    (machine.divider as u32) << 16,
                    machine.execctrl,
                    machine.shiftctrl,
                    machine.pc.into(),
                    0,
                    machine.pinctrl,
                ];
                registers[(offset - MACHINES.start) as usize / 4 % 6]
            }
            _ => 0,
        }
    }

    #[inline]
    pub fn write(&mut self, offset: u32, value: u32, clock: u64, inputs: &mut impl FnMut() -> u32) {
        match offset {
            0x010..0x020 => self.feed(offset as usize / 4 % 4, value, clock),
            0x000 => self.control(value, clock),
            0x030 => self.set_flags(self.shared.flags & !(value as u8), clock),
            0x034 => self.set_flags(self.shared.flags | value as u8, clock),
            0x048..0x0C8 => self.instructions[(offset - 0x048) as usize / 4] = value as u16,
            _ if MACHINES.contains(&offset) => self.configure(offset - MACHINES.start, value, inputs),
            _ => {}
        }
    }

    fn control(&mut self, value: u32, clock: u64) {
        for (number, machine) in self.machines.iter_mut().enumerate() {
            if value >> (4 + number) & 1 == 1 {
                (machine.shifted_in, machine.shifted_out) = (0, 32);
            }
            if (value ^ self.enabled) >> number & 1 == 1 {
                (machine.next, machine.stalled) = (if value >> number & 1 == 1 { clock } else { NEVER }, None);
            }
        }
        (self.enabled, self.next) =
            (value & 0xF, self.machines.iter().fold(NEVER, |next, machine| next.min(machine.next)));
    }

    fn configure(&mut self, offset: u32, value: u32, inputs: &mut impl FnMut() -> u32) {
        let machine = &mut self.machines[offset as usize / 24];
        match offset / 4 % 6 {
            0 => machine.divider = u64::from((value >> 16).wrapping_sub(1) as u16) + 1,
            1 => machine.execctrl = value,
            2 => {
                let is_rejoined = (machine.shiftctrl ^ value) >> 30 != 0;
                machine.shiftctrl = value;
                if is_rejoined {
                    (machine.tx, machine.rx) = Default::default();
                }
            }
            4 => machine.force(value as u16, &mut self.shared, inputs),
            5 => machine.pinctrl = value,
            _ => {}
        }
    }
}
