//! A PIO block that goes from one instruction to the next, not from clock to clock.
//!
//! rp2040-emu's own block cannot skip a delay loop. It serves as the reference in this module's tests.

mod decode;
mod fifo;
mod machine;
#[cfg(test)]
mod tests;

pub use machine::NEVER;
use machine::{Program, Shared, StateMachine};

pub const FSTAT: u32 = 0x004;
const ALL_EMPTY: u32 = 0x0F00_0F00;
const MACHINES: std::ops::Range<u32> = 0x0C8..0x128;

pub struct Pio {
    pub shared: Shared,
    /// The first clock at which a machine has something to do.
    pub next: u64,
    machines: [StateMachine; 4],
    instructions: [u16; 32],
    programs: Box<[Program; 4]>,
    /// FSTAT.
    pub status: u32,
    enabled: u32,
}

fn program(machine: &StateMachine, words: &[u16; 32], skips: bool) -> Program {
    std::array::from_fn(|address| {
        machine
            .settings
            .decode(words[address], address as u8, skips)
    })
}

impl Pio {
    pub fn new(skips: bool) -> Self {
        let machines = [0, 1, 2, 3].map(StateMachine::new);
        let programs = Box::new(
            machines
                .each_ref()
                .map(|machine| program(machine, &[0; 32], skips)),
        );
        let shared = Shared {
            skips,
            ..Shared::default()
        };
        Self {
            shared,
            next: NEVER,
            machines,
            instructions: [0; 32],
            programs,
            status: ALL_EMPTY,
            enabled: 0,
        }
    }

    /// Runs the clock `next`.
    #[inline]
    pub fn step(&mut self, inputs: &mut impl FnMut() -> u32) {
        let clock = self.next;
        let mut due = (0..4).fold(0_u32, |due, number| {
            due | u32::from(self.machines[number].next == clock) << number
        });
        while due != 0 {
            let number = due.trailing_zeros() as usize % 4;
            self.machines[number].step(&self.programs[number], &mut self.shared, inputs);
            self.note_fifos(number);
            due &= due - 1;
        }
        self.next = self
            .machines
            .iter()
            .fold(NEVER, |next, machine| next.min(machine.next));
        if self.shared.flags != self.shared.next_flags {
            self.set_flags(self.shared.next_flags, clock + 1);
        }
    }

    fn set_flags(&mut self, flags: u8, clock: u64) {
        self.shared.flags = flags;
        self.shared.next_flags = flags;
        for number in 0..4 {
            if self.machines[number].is_released(&self.programs[number], flags) {
                self.wake(number, clock);
            }
        }
    }

    #[inline]
    fn wake(&mut self, number: usize, clock: u64) {
        if let Some(stalled) = self.machines[number].stalled.take() {
            let clock = clock.max(stalled);
            self.machines[number].next = clock;
            self.next = self.next.min(clock);
        }
    }

    #[inline]
    fn note_fifos(&mut self, number: usize) {
        let StateMachine { rx, tx, .. } = &self.machines[number];
        self.status =
            self.status & !(0x0101_0101 << number) | (rx.status() | tx.status() << 16) << number;
    }

    #[inline]
    pub fn feed(&mut self, number: usize, word: u32, clock: u64) {
        self.machines[number].tx.push(word);
        self.note_fifos(number);
        self.wake(number, clock);
    }

    #[inline]
    pub fn drain(&mut self, number: usize, clock: u64) -> u32 {
        self.wake(number, clock);
        let word = self.machines[number].rx.pop().unwrap_or(0);
        self.note_fifos(number);
        word
    }

    /// Every clock before `clock` has been run.
    pub fn read(&mut self, offset: u32, clock: u64) -> u32 {
        match offset {
            0x000 => self.enabled,
            FSTAT => self.status,
            0x020..0x030 => self.drain(offset as usize / 4 % 4, clock),
            0x030 => self.shared.flags.into(),
            _ if MACHINES.contains(&offset) => {
                let StateMachine { settings, pc, .. } =
                    self.machines[(offset - MACHINES.start) as usize / 24];
                let registers = [
                    settings.divider << 16,
                    settings.execctrl,
                    settings.shiftctrl,
                    pc.into(),
                    0,
                    settings.pinctrl,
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
            0x048..0x0C8 => {
                self.instructions[(offset - 0x048) as usize / 4] = value as u16;
                for number in 0..4 {
                    self.decode(number);
                }
            }
            _ if MACHINES.contains(&offset) => {
                self.configure(offset - MACHINES.start, value, inputs)
            }
            _ => {}
        }
    }

    fn control(&mut self, value: u32, clock: u64) {
        for (number, machine) in self.machines.iter_mut().enumerate() {
            if value >> (4 + number) & 1 == 1 {
                machine.shifted_in = 0;
                machine.shifted_out = 32;
            }
            if (value ^ self.enabled) >> number & 1 == 1 {
                machine.next = if value >> number & 1 == 1 {
                    clock
                } else {
                    NEVER
                };
                machine.stalled = None;
            }
        }
        self.enabled = value & 0xF;
        self.next = self
            .machines
            .iter()
            .fold(NEVER, |next, machine| next.min(machine.next));
    }

    fn configure(&mut self, offset: u32, value: u32, inputs: &mut impl FnMut() -> u32) {
        let number = offset as usize / 24;
        let machine = &mut self.machines[number];
        match offset / 4 % 6 {
            0 => machine.settings.divider = u32::from((value >> 16).wrapping_sub(1) as u16) + 1,
            1 => machine.settings.execctrl = value,
            2 => {
                let is_rejoined = (machine.settings.shiftctrl ^ value) >> 30 != 0;
                machine.settings.shiftctrl = value;
                if is_rejoined {
                    machine.tx = Default::default();
                    machine.rx = Default::default();
                }
            }
            4 => machine.force(value as u16, &mut self.shared, inputs),
            5 => machine.settings.pinctrl = value,
            _ => {}
        }
        self.note_fifos(number);
        self.decode(number);
    }

    fn decode(&mut self, number: usize) {
        self.programs[number] = program(
            &self.machines[number],
            &self.instructions,
            self.shared.skips,
        );
    }
}
