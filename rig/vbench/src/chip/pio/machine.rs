//! One PIO state machine (RP2040 datasheet, 3.4). It has no EXEC destinations, FIFO joins or fractional divider.

use super::decode::{Action, Destination, Instruction, Settings, count, field, low_bits};
use super::fifo::Fifo;

pub const NEVER: u64 = u64::MAX;
/// Ends a run of instructions that nobody can notice, since a loop of them may never end.
const LONGEST_RUN: usize = 8;

/// What the machines of a block share.
#[derive(Default)]
pub struct Shared {
    /// The levels, then the directions.
    pub outputs: [u32; 2],
    /// The flags as this clock sees them, and as the next one will.
    pub flags: u8,
    pub next_flags: u8,
    /// Whether a machine may do in one step what nobody can notice.
    pub skips: bool,
}

pub struct StateMachine {
    /// The clock of its next instruction. A stalled machine waits to be woken.
    pub next: u64,
    /// The clock at which it stalls, which may be still to come.
    pub stalled: Option<u64>,
    pub pc: u8,
    pub settings: Settings,
    pub tx: Fifo,
    pub rx: Fifo,
    scratch: [u32; 2],
    isr: u32,
    osr: u32,
    pub shifted_in: u32,
    pub shifted_out: u32,
}

/// A block's instructions as one machine reads them.
pub type Program = [Instruction; 32];

enum Flow {
    Next,
    Jump(u8),
    /// A stall on a pin is looked at every clock. Whatever ends another wakes the machine.
    Stall {
        is_on_pin: bool,
    },
}

const STALL: Flow = Flow::Stall { is_on_pin: false };

impl StateMachine {
    pub fn new(number: u8) -> Self {
        Self {
            next: NEVER,
            stalled: None,
            pc: 0,
            settings: Settings::at_reset(number),
            tx: Fifo::default(),
            rx: Fifo::default(),
            scratch: [0; 2],
            isr: 0,
            osr: 0,
            shifted_in: 0,
            shifted_out: 32,
        }
    }

    /// Runs the instruction that is due, and with skipping on, those after it that nobody can notice.
    #[inline(always)]
    pub fn step(
        &mut self,
        program: &Program,
        shared: &mut Shared,
        inputs: &mut impl FnMut() -> u32,
    ) {
        let mut instruction = &program[usize::from(self.pc % 32)];
        let (side_pins, side_value) = instruction.side;
        let mut flow = self.execute(instruction, shared, inputs);
        side_pins.put(&mut shared.outputs, side_value);
        for turn in 1.. {
            (self.pc, self.next) = match flow {
                Flow::Next => (
                    instruction.following,
                    self.next + u64::from(instruction.clocks),
                ),
                Flow::Jump(target) => (target, self.next + u64::from(instruction.clocks)),
                Flow::Stall { is_on_pin: true } => {
                    return self.next += u64::from(self.settings.divider);
                }
                Flow::Stall { .. } => {
                    return self.stalled = Some(std::mem::replace(&mut self.next, NEVER));
                }
            };
            instruction = &program[usize::from(self.pc % 32)];
            if turn == LONGEST_RUN || instruction.side.1 != side_value {
                return;
            }
            let Some(early) = self.execute_early(instruction, shared) else {
                return;
            };
            flow = early;
        }
    }

    /// An instruction that the processor writes.
    pub fn force(&mut self, word: u16, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) {
        let instruction = self.settings.decode(word, self.pc, false);
        if let Flow::Jump(target) = self.execute(&instruction, shared, inputs) {
            self.pc = target;
        }
        instruction
            .side
            .0
            .put(&mut shared.outputs, instruction.side.1);
    }

    /// Whether it is at a wait for a flag that is over.
    #[inline(always)]
    pub fn is_released(&self, program: &Program, flags: u8) -> bool {
        let action = program[usize::from(self.pc % 32)].action;
        matches!(action, Action::WaitForFlag { flag, level } if (flags & flag != 0) == level)
    }

    /// Only what touches nothing but the machine's own registers, and stalls.
    #[inline(always)]
    fn execute_early(&mut self, instruction: &Instruction, shared: &Shared) -> Option<Flow> {
        if !instruction.may_come_early {
            return None;
        }
        Some(match instruction.action {
            Action::CountDown { scratch } => self.count_down(scratch, instruction.clocks),
            Action::OutToScratch { scratch, bits } if !self.pulls_by_itself() => {
                self.out_to_scratch(scratch, bits)
            }
            Action::Jump { condition, target } if condition != 6 => {
                self.jump(condition, target, &mut || 0)
            }
            Action::Pull {
                threshold: 0,
                blocks: true,
            } if self.tx.is_empty() => STALL,
            Action::WaitForFlag { flag, level: true }
                if (shared.flags | shared.next_flags) & flag == 0 =>
            {
                STALL
            }
            _ => return None,
        })
    }

    #[inline(always)]
    fn execute(
        &mut self,
        instruction: &Instruction,
        shared: &mut Shared,
        inputs: &mut impl FnMut() -> u32,
    ) -> Flow {
        match instruction.action {
            Action::CountDown { scratch } => return self.count_down(scratch, instruction.clocks),
            Action::Jump { condition, target } => return self.jump(condition, target, inputs),
            Action::WaitForFlag { flag, level } if (shared.flags & flag != 0) != level => {
                return STALL;
            }
            Action::WaitForFlag { flag, level } => shared.next_flags &= !(flag * u8::from(level)),
            Action::WaitForPin { pin, level } if (inputs() >> pin & 1 == 1) != level => {
                return Flow::Stall { is_on_pin: true };
            }
            Action::WaitForPin { .. } => {}
            Action::In { source, bits } => return self.shift_in(self.source(source, inputs), bits),
            Action::OutToScratch { scratch, bits } => return self.out_to_scratch(scratch, bits),
            Action::OutToPins { pins, bits } => match self.shift_out(bits) {
                Some(value) => pins.put(&mut shared.outputs, value),
                None => return STALL,
            },
            Action::Out { destination, bits } => {
                return self
                    .shift_out(bits)
                    .map_or(STALL, |value| self.store(destination, value, shared));
            }
            Action::Push { threshold, .. } if self.shifted_in < threshold => {}
            Action::Push { blocks: true, .. } if self.rx.is_full() => return STALL,
            Action::Push { .. } => self.push(),
            Action::Pull { threshold, .. } if self.shifted_out < threshold => {}
            Action::Pull { blocks, .. } => {
                match self.tx.pop().or((!blocks).then_some(self.scratch[0])) {
                    Some(word) => {
                        self.osr = word;
                        self.shifted_out = 0;
                    }
                    None => return STALL,
                }
            }
            Action::Move {
                source,
                operation,
                destination,
            } => {
                let value = self.source(source, inputs);
                let value = [value, !value, value.reverse_bits(), value][operation as usize % 4];
                return self.store(destination, value, shared);
            }
            Action::Flag { flag, level } => {
                shared.next_flags = shared.next_flags & !flag | (flag * u8::from(level))
            }
            Action::Set { destination, value } => return self.store(destination, value, shared),
        }
        Flow::Next
    }

    /// Lets all its turns but the last pass.
    #[inline(always)]
    fn count_down(&mut self, scratch: usize, clocks: u32) -> Flow {
        self.next += u64::from(std::mem::replace(&mut self.scratch[scratch % 2], u32::MAX))
            * u64::from(clocks);
        Flow::Next
    }

    #[inline(always)]
    fn jump(&mut self, condition: u32, target: u8, inputs: &mut impl FnMut() -> u32) -> Flow {
        let [x, y] = self.scratch;
        let is_pin_high =
            condition == 6 && inputs() >> field(self.settings.execctrl, 24, 5) & 1 == 1;
        let has_bits = self.shifted_out < count(self.settings.shiftctrl, 25);
        self.scratch = [
            x.wrapping_sub((condition == 2).into()),
            y.wrapping_sub((condition == 4).into()),
        ];
        let is_taken = [
            true,
            x == 0,
            x != 0,
            y == 0,
            y != 0,
            x != y,
            is_pin_high,
            has_bits,
        ][condition as usize % 8];
        if is_taken {
            Flow::Jump(target)
        } else {
            Flow::Next
        }
    }

    #[inline(always)]
    fn source(&self, source: u32, inputs: &mut impl FnMut() -> u32) -> u32 {
        match source {
            0 => inputs().rotate_right(field(self.settings.pinctrl, 15, 5)),
            _ => [
                0,
                self.scratch[0],
                self.scratch[1],
                0,
                0,
                0,
                self.isr,
                self.osr,
            ][source as usize % 8],
        }
    }

    #[inline(always)]
    fn store(&mut self, destination: Destination, value: u32, shared: &mut Shared) -> Flow {
        match destination {
            Destination::Pins(pins) => pins.put(&mut shared.outputs, value),
            Destination::Scratch(scratch) => self.scratch[scratch % 2] = value,
            Destination::ProgramCounter => return Flow::Jump(value as u8 % 32),
            Destination::Isr(bits) => {
                self.isr = value;
                self.shifted_in = bits;
            }
            Destination::Osr => {
                self.osr = value;
                self.shifted_out = 0;
            }
            Destination::Nowhere => {}
        }
        Flow::Next
    }

    #[inline(always)]
    fn push(&mut self) {
        self.rx.push(std::mem::take(&mut self.isr));
        self.shifted_in = 0;
    }

    #[inline(always)]
    fn shift_in(&mut self, value: u32, bits: u32) -> Flow {
        let shiftctrl = self.settings.shiftctrl;
        let pushes = field(shiftctrl, 16, 1) == 1 && self.shifted_in + bits >= count(shiftctrl, 20);
        if pushes && self.rx.is_full() {
            return STALL;
        }
        let isr = u64::from(self.isr);
        let value = u64::from(value & low_bits(bits));
        self.isr = if field(shiftctrl, 18, 1) == 1 {
            (value << 32 | isr) >> bits
        } else {
            isr << bits | value
        } as u32;
        self.shifted_in = (self.shifted_in + bits).min(32);
        if pushes {
            self.push();
        }
        Flow::Next
    }

    #[inline(always)]
    fn pulls_by_itself(&self) -> bool {
        field(self.settings.shiftctrl, 17, 1) == 1
    }

    #[inline(always)]
    fn out_to_scratch(&mut self, scratch: usize, bits: u32) -> Flow {
        let Some(value) = self.shift_out(bits) else {
            return STALL;
        };
        self.scratch[scratch % 2] = value;
        Flow::Next
    }

    #[inline(always)]
    fn shift_out(&mut self, bits: u32) -> Option<u32> {
        if self.pulls_by_itself() && self.shifted_out >= count(self.settings.shiftctrl, 25) {
            self.osr = self.tx.pop()?;
            self.shifted_out = 0;
        }
        let osr = u64::from(self.osr);
        let is_rightward = field(self.settings.shiftctrl, 19, 1) == 1;
        let (value, rest) = if is_rightward {
            (osr, osr >> bits)
        } else {
            (osr << bits >> 32, osr << bits)
        };
        self.osr = rest as u32;
        self.shifted_out = (self.shifted_out + bits).min(32);
        Some(value as u32 & low_bits(bits))
    }
}
