//! One PIO state machine (RP2040 datasheet, 3.4). It has no EXEC destinations, FIFO joins or fractional divider.

use std::collections::VecDeque;

pub const NEVER: u64 = u64::MAX;
pub const FIFO_WORDS: usize = 4;

/// What the machines of a block share.
#[derive(Default)]
pub struct Shared {
    pub levels: u32,
    pub directions: u32,
    /// The flags as this clock sees them, and as the next one will.
    pub flags: u8,
    pub next_flags: u8,
    /// Whether a counting loop of one instruction is done in one step.
    pub skips: bool,
}

pub struct Machine {
    pub number: u8,
    /// The clock of its next instruction. A stalled machine waits to be woken.
    pub next: u64,
    pub is_stalled: bool,
    pub pc: u8,
    pub divider: u64,
    pub execctrl: u32,
    pub shiftctrl: u32,
    pub pinctrl: u32,
    pub tx: VecDeque<u32>,
    pub rx: VecDeque<u32>,
    scratch: [u32; 2],
    isr: u32,
    osr: u32,
    pub shifted_in: u32,
    pub shifted_out: u32,
}

enum Flow {
    Next,
    Jump(u8),
    /// After this many more turns of the same instruction.
    Looped(u32),
    Stall,
    /// A stall on a pin, which is looked at every clock.
    Watch,
}

#[inline]
fn field(word: u32, low: u32, bits: u32) -> u32 {
    word >> low & ((1 << bits) - 1)
}

#[inline]
fn low_bits(count: u32) -> u32 {
    ((1_u64 << count) - 1) as u32
}

/// A count of 0 stands for 32.
#[inline]
fn count(word: u32, low: u32) -> u32 {
    (field(word, low, 5) + 31) % 32 + 1
}

#[inline]
fn put(pins: &mut u32, value: u32, first: u32, count: u32) {
    let mask = low_bits(count).rotate_left(first);
    *pins = *pins & !mask | value.rotate_left(first) & mask;
}

impl Machine {
    pub fn new(number: u8) -> Self {
        Self {
            number,
            next: NEVER,
            is_stalled: false,
            pc: 0,
            divider: 1,
            execctrl: 0x0001_F000,
            shiftctrl: 0x000C_0000,
            pinctrl: 0x1400_0000,
            tx: VecDeque::new(),
            rx: VecDeque::new(),
            scratch: [0; 2],
            isr: 0,
            osr: 0,
            shifted_in: 0,
            shifted_out: 32,
        }
    }

    #[inline]
    pub fn step(&mut self, word: u16, clock: u64, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) {
        let (flow, delay) = self.execute(word.into(), shared, inputs);
        self.is_stalled = matches!(flow, Flow::Stall);
        let following = if u32::from(self.pc) == field(self.execctrl, 12, 5) {
            field(self.execctrl, 7, 5) as u8
        } else {
            (self.pc + 1) % 32
        };
        let (pc, clocks) = match flow {
            Flow::Next => (following, 1 + delay),
            Flow::Jump(target) => (target, 1 + delay),
            Flow::Looped(turns) => (following, (1 + delay) * (u64::from(turns) + 1)),
            Flow::Watch => (self.pc, 1),
            Flow::Stall => return self.next = NEVER,
        };
        (self.pc, self.next) = (pc, clock + clocks * self.divider);
    }

    /// An instruction that the processor writes.
    pub fn force(&mut self, word: u16, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) {
        let skips = std::mem::take(&mut shared.skips);
        if let (Flow::Jump(target), _) = self.execute(word.into(), shared, inputs) {
            self.pc = target;
        }
        shared.skips = skips;
    }

    #[inline]
    fn execute(&mut self, word: u32, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) -> (Flow, u64) {
        let (selector, operand, side_bits) = (field(word, 5, 3), field(word, 0, 5), field(self.pinctrl, 29, 3).min(5));
        let (out_first, out_pins) = (field(self.pinctrl, 0, 5), field(self.pinctrl, 20, 6).min(32));
        let flow = match word >> 13 {
            0 => self.jump(selector, operand as u8, shared.skips, inputs),
            1 => self.wait(word, shared, inputs),
            2 => {
                let value = self.source(selector, inputs);
                self.shift_in(value, count(word, 0))
            }
            3 => match self.shift_out(count(word, 0)) {
                Some(value) if selector == 6 => {
                    (self.isr, self.shifted_in) = (value, count(word, 0));
                    Flow::Next
                }
                Some(value) => self.store(selector, value, (out_first, out_pins), shared),
                None => Flow::Stall,
            },
            4 => self.push_or_pull(word),
            5 => {
                let value = self.source(operand & 7, inputs);
                self.store(
                    selector,
                    [value, !value, value.reverse_bits(), value][operand as usize >> 3],
                    (out_first, out_pins),
                    shared,
                )
            }
            6 => {
                let flag = self.flag(operand);
                shared.next_flags = if word & 0x40 != 0 { shared.next_flags & !flag } else { shared.next_flags | flag };
                Flow::Next
            }
            _ => self.store(selector, operand, (field(self.pinctrl, 5, 5), field(self.pinctrl, 26, 3)), shared),
        };
        if side_bits > 0 {
            let is_optional = field(self.execctrl, 30, 1);
            if is_optional == 0 || word & 0x1000 != 0 {
                let pins = if field(self.execctrl, 29, 1) == 1 { &mut shared.directions } else { &mut shared.levels };
                put(pins, word >> (13 - side_bits), field(self.pinctrl, 10, 5), side_bits - is_optional);
            }
        }
        (flow, field(word, 8, 5 - side_bits).into())
    }

    #[inline]
    fn flag(&self, index: u32) -> u8 {
        1 << if index & 0x10 != 0 { index & 4 | (index + u32::from(self.number)) & 3 } else { index & 7 }
    }

    #[inline]
    fn jump(&mut self, condition: u32, target: u8, skips: bool, inputs: &mut impl FnMut() -> u32) -> Flow {
        let [x, y] = self.scratch;
        let is_taken = match condition {
            0 => true,
            1 => x == 0,
            3 => y == 0,
            2 | 4 => {
                let counter = &mut self.scratch[condition as usize / 4];
                if skips && target == self.pc {
                    return Flow::Looped(std::mem::replace(counter, u32::MAX));
                }
                *counter = counter.wrapping_sub(1);
                *counter != u32::MAX
            }
            5 => x != y,
            6 => inputs() >> field(self.execctrl, 24, 5) & 1 == 1,
            _ => self.shifted_out < count(self.shiftctrl, 25),
        };
        if is_taken { Flow::Jump(target) } else { Flow::Next }
    }

    #[inline]
    fn wait(&mut self, word: u32, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) -> Flow {
        let (level, source, index) = (field(word, 7, 1), field(word, 5, 2), field(word, 0, 5));
        if source < 2 {
            let pin = (index + source * field(self.pinctrl, 15, 5)) % 32;
            return if inputs() >> pin & 1 == level { Flow::Next } else { Flow::Watch };
        }
        if u32::from(shared.flags & self.flag(index) != 0) != level {
            return Flow::Stall;
        }
        shared.next_flags &= !(self.flag(index) * level as u8);
        Flow::Next
    }

    #[inline]
    fn source(&self, source: u32, inputs: &mut impl FnMut() -> u32) -> u32 {
        match source {
            0 => inputs().rotate_right(field(self.pinctrl, 15, 5)),
            1 | 2 => self.scratch[source as usize - 1],
            6 => self.isr,
            7 => self.osr,
            _ => 0,
        }
    }

    #[inline]
    fn store(&mut self, destination: u32, value: u32, (first, pins): (u32, u32), shared: &mut Shared) -> Flow {
        match destination {
            0 => put(&mut shared.levels, value, first, pins),
            1 | 2 => self.scratch[destination as usize - 1] = value,
            4 => put(&mut shared.directions, value, first, pins),
            5 => return Flow::Jump(value as u8 % 32),
            6 => (self.isr, self.shifted_in) = (value, 0),
            7 => (self.osr, self.shifted_out) = (value, 0),
            _ => {}
        }
        Flow::Next
    }

    #[inline]
    fn shift_in(&mut self, value: u32, bits: u32) -> Flow {
        let pushes = field(self.shiftctrl, 16, 1) == 1 && self.shifted_in + bits >= count(self.shiftctrl, 20);
        if pushes && self.rx.len() == FIFO_WORDS {
            return Flow::Stall;
        }
        let (isr, value) = (u64::from(self.isr), u64::from(value & low_bits(bits)));
        self.isr =
            if field(self.shiftctrl, 18, 1) == 1 { (value << 32 | isr) >> bits } else { isr << bits | value } as u32;
        self.shifted_in = (self.shifted_in + bits).min(32);
        if pushes {
            self.rx.push_back(std::mem::take(&mut self.isr));
            self.shifted_in = 0;
        }
        Flow::Next
    }

    #[inline]
    fn shift_out(&mut self, bits: u32) -> Option<u32> {
        if field(self.shiftctrl, 17, 1) == 1 && self.shifted_out >= count(self.shiftctrl, 25) {
            (self.osr, self.shifted_out) = (self.tx.pop_front()?, 0);
        }
        let osr = u64::from(self.osr);
        let (value, rest) =
            if field(self.shiftctrl, 19, 1) == 1 { (osr, osr >> bits) } else { (osr << bits >> 32, osr << bits) };
        (self.osr, self.shifted_out) = (rest as u32, (self.shifted_out + bits).min(32));
        Some(value as u32 & low_bits(bits))
    }

    #[inline]
    fn push_or_pull(&mut self, word: u32) -> Flow {
        let (is_conditional, blocks) = (word & 0x40 != 0, word & 0x20 != 0);
        if word & 0x80 == 0 && (!is_conditional || self.shifted_in >= count(self.shiftctrl, 20)) {
            if self.rx.len() < FIFO_WORDS {
                self.rx.push_back(self.isr);
            } else if blocks {
                return Flow::Stall;
            }
            (self.isr, self.shifted_in) = (0, 0);
        } else if word & 0x80 != 0 && (!is_conditional || self.shifted_out >= count(self.shiftctrl, 25)) {
            let Some(pulled) = self.tx.pop_front().or((!blocks).then_some(self.scratch[0])) else { return Flow::Stall };
            (self.osr, self.shifted_out) = (pulled, 0);
        }
        Flow::Next
    }
}
