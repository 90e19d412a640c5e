//! One PIO state machine (RP2040 datasheet, 3.4). It has no EXEC destinations, FIFO joins or fractional divider.
//!
//! Opcodes are told apart bit by bit, for the reason that `thumb` gives.

use super::fifo::Fifo;

pub const NEVER: u64 = u64::MAX;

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
    /// The clock at which it stalls, which may be still to come.
    pub stalled: Option<u64>,
    pub pc: u8,
    pub divider: u64,
    pub execctrl: u32,
    pub shiftctrl: u32,
    pub pinctrl: u32,
    pub tx: Fifo,
    pub rx: Fifo,
    scratch: [u32; 2],
    isr: u32,
    osr: u32,
    pub shifted_in: u32,
    pub shifted_out: u32,
}

enum Flow {
    /// On to the next instruction, after this many more turns of the same one.
    After(u32),
    Jump(u8),
    Stall,
    /// A stall on a pin, which is looked at every clock.
    Watch,
}

const BLOCKING_PULL: u32 = 0x80A0;
const WAIT_FOR_FLAG: u32 = 0x20C0;
const NEXT: Flow = Flow::After(0);
/// Ends a run of instructions in private, since a loop of them may never end.
const LONGEST_RUN: usize = 8;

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
            stalled: None,
            pc: 0,
            divider: 1,
            execctrl: 0x0001_F000,
            shiftctrl: 0x000C_0000,
            pinctrl: 0x1400_0000,
            tx: Fifo::default(),
            rx: Fifo::default(),
            scratch: [0; 2],
            isr: 0,
            osr: 0,
            shifted_in: 0,
            shifted_out: 32,
        }
    }

    /// Runs the instruction that is due, and with skipping on, those after it that nobody else can notice.
    #[inline(always)]
    pub fn step(&mut self, instructions: &[u16; 32], shared: &mut Shared, inputs: &mut impl FnMut() -> u32) {
        let side_bits = field(self.pinctrl, 29, 3).min(5);
        let (mut word, side_mask) =
            (u32::from(instructions[usize::from(self.pc % 32)]), low_bits(side_bits) << (13 - side_bits));
        let (mut flow, first) = (self.execute(word, shared, inputs), word);
        if matches!(flow, Flow::Stall) {
            return self.stall();
        }
        for _ in 0..LONGEST_RUN {
            self.advance(flow, 1 + u64::from(field(word, 8, 5 - side_bits)));
            word = instructions[usize::from(self.pc % 32)].into();
            let is_unseen = shared.skips && (word ^ first) & side_mask == 0;
            let Some(next) = is_unseen.then(|| self.execute_in_private(word, shared)).flatten() else { return };
            if matches!(next, Flow::Stall) {
                return self.stall();
            }
            flow = next;
        }
        self.advance(flow, 1 + u64::from(field(word, 8, 5 - side_bits)));
    }

    #[inline(always)]
    fn stall(&mut self) {
        self.stalled = Some(std::mem::replace(&mut self.next, NEVER));
    }

    #[inline(always)]
    fn advance(&mut self, flow: Flow, clocks: u64) {
        let is_wrapping = u32::from(self.pc) == field(self.execctrl, 12, 5);
        let following = if is_wrapping { field(self.execctrl, 7, 5) as u8 } else { (self.pc + 1) % 32 };
        let (pc, clocks) = match flow {
            Flow::After(turns) => (following, clocks * (u64::from(turns) + 1)),
            Flow::Jump(target) => (target, clocks),
            Flow::Watch | Flow::Stall => (self.pc, 1),
        };
        (self.pc, self.next) = (pc, self.next + clocks * self.divider);
    }

    /// A jump on the machine's own registers, an OUT to X or Y that pulls nothing, or a stall on a flag or the FIFO.
    #[inline(always)]
    fn execute_in_private(&mut self, word: u32, shared: &Shared) -> Option<Flow> {
        let selector = field(word, 5, 3);
        if word >> 13 == 0 {
            return (selector != 6).then(|| self.jump(selector, field(word, 0, 5) as u8, true, &mut || 0));
        } else if word & 0xE0E0 == BLOCKING_PULL {
            return self.tx.is_empty().then_some(Flow::Stall);
        } else if word & 0xE0E0 == WAIT_FOR_FLAG {
            return ((shared.flags | shared.next_flags) & self.flag(word & 31) == 0).then_some(Flow::Stall);
        } else if word >> 13 != 3 || selector.wrapping_sub(1) > 1 || field(self.shiftctrl, 17, 1) == 1 {
            return None;
        }
        self.scratch[selector as usize / 2 % 2] = self.shift_out(count(word, 0))?;
        Some(NEXT)
    }

    /// Whether this is a wait for a flag that is over.
    #[inline(always)]
    pub fn is_released(&self, word: u32, flags: u8) -> bool {
        word >> 13 == 1 && u32::from(flags & self.flag(word & 31) != 0) == field(word, 7, 1)
    }

    /// An instruction that the processor writes.
    pub fn force(&mut self, word: u16, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) {
        let skips = std::mem::take(&mut shared.skips);
        if let Flow::Jump(target) = self.execute(word.into(), shared, inputs) {
            self.pc = target;
        }
        shared.skips = skips;
    }

    #[inline(always)]
    fn execute(&mut self, word: u32, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) -> Flow {
        let (selector, operand, side_bits) = (field(word, 5, 3), field(word, 0, 5), field(self.pinctrl, 29, 3).min(5));
        let (out_pins, has) =
            ((field(self.pinctrl, 0, 5), field(self.pinctrl, 20, 6).min(32)), |bit| field(word, bit, 1) == 1);
        let flow = if !has(15) && !has(14) {
            if has(13) {
                self.wait(word, shared, inputs)
            } else {
                self.jump(selector, operand as u8, shared.skips, inputs)
            }
        } else if !has(15) && !has(13) {
            let value = self.source(selector, inputs);
            self.shift_in(value, count(word, 0))
        } else if !has(15) {
            match self.shift_out(count(word, 0)) {
                Some(value) if selector == 6 => {
                    (self.isr, self.shifted_in) = (value, count(word, 0));
                    NEXT
                }
                Some(value) => self.store(selector, value, out_pins, shared),
                None => Flow::Stall,
            }
        } else if !has(14) && !has(13) {
            self.push_or_pull(word)
        } else if !has(14) {
            let value = self.source(operand & 7, inputs);
            self.store(selector, [value, !value, value.reverse_bits(), value][operand as usize >> 3], out_pins, shared)
        } else if !has(13) {
            let flag = self.flag(operand);
            shared.next_flags = if has(6) { shared.next_flags & !flag } else { shared.next_flags | flag };
            NEXT
        } else {
            self.store(selector, operand, (field(self.pinctrl, 5, 5), field(self.pinctrl, 26, 3)), shared)
        };
        if side_bits > 0 {
            let is_optional = field(self.execctrl, 30, 1);
            if is_optional == 0 || word & 0x1000 != 0 {
                let pins = if field(self.execctrl, 29, 1) == 1 { &mut shared.directions } else { &mut shared.levels };
                put(pins, word >> (13 - side_bits), field(self.pinctrl, 10, 5), side_bits - is_optional);
            }
        }
        flow
    }

    #[inline(always)]
    fn flag(&self, index: u32) -> u8 {
        1 << if index & 0x10 != 0 { index & 4 | (index + u32::from(self.number)) & 3 } else { index & 7 }
    }

    #[inline(always)]
    fn jump(&mut self, condition: u32, target: u8, skips: bool, inputs: &mut impl FnMut() -> u32) -> Flow {
        let [x, y] = self.scratch;
        let is_taken = if condition.wrapping_sub(2) & !2 == 0 {
            let counter = &mut self.scratch[condition as usize / 4 % 2];
            if skips && target == self.pc {
                return Flow::After(std::mem::replace(counter, u32::MAX));
            }
            *counter = counter.wrapping_sub(1);
            *counter != u32::MAX
        } else {
            let is_pin_high = condition == 6 && inputs() >> field(self.execctrl, 24, 5) & 1 == 1;
            let has_bits = self.shifted_out < count(self.shiftctrl, 25);
            [true, x == 0, false, y == 0, false, x != y, is_pin_high, has_bits][condition as usize % 8]
        };
        if is_taken { Flow::Jump(target) } else { NEXT }
    }

    #[inline(always)]
    fn wait(&mut self, word: u32, shared: &mut Shared, inputs: &mut impl FnMut() -> u32) -> Flow {
        let (level, source, index) = (field(word, 7, 1), field(word, 5, 2), field(word, 0, 5));
        if source < 2 {
            let pin = (index + source * field(self.pinctrl, 15, 5)) % 32;
            return if inputs() >> pin & 1 == level { NEXT } else { Flow::Watch };
        }
        if u32::from(shared.flags & self.flag(index) != 0) != level {
            return Flow::Stall;
        }
        shared.next_flags &= !(self.flag(index) * level as u8);
        NEXT
    }

    #[inline(always)]
    fn source(&self, source: u32, inputs: &mut impl FnMut() -> u32) -> u32 {
        if source == 0 {
            return inputs().rotate_right(field(self.pinctrl, 15, 5));
        }
        [0, self.scratch[0], self.scratch[1], 0, 0, 0, self.isr, self.osr][source as usize % 8]
    }

    #[inline(always)]
    fn store(&mut self, destination: u32, value: u32, (first, pins): (u32, u32), shared: &mut Shared) -> Flow {
        if destination & 3 == 0 {
            put(if destination == 0 { &mut shared.levels } else { &mut shared.directions }, value, first, pins);
            return NEXT;
        }
        match destination {
            1 | 2 => self.scratch[destination as usize - 1] = value,
            5 => return Flow::Jump(value as u8 % 32),
            6 => (self.isr, self.shifted_in) = (value, 0),
            7 => (self.osr, self.shifted_out) = (value, 0),
            _ => {}
        }
        NEXT
    }

    #[inline(always)]
    fn shift_in(&mut self, value: u32, bits: u32) -> Flow {
        let pushes = field(self.shiftctrl, 16, 1) == 1 && self.shifted_in + bits >= count(self.shiftctrl, 20);
        if pushes && self.rx.is_full() {
            return Flow::Stall;
        }
        let (isr, value) = (u64::from(self.isr), u64::from(value & low_bits(bits)));
        self.isr =
            if field(self.shiftctrl, 18, 1) == 1 { (value << 32 | isr) >> bits } else { isr << bits | value } as u32;
        self.shifted_in = (self.shifted_in + bits).min(32);
        if pushes {
            self.rx.push(std::mem::take(&mut self.isr));
            self.shifted_in = 0;
        }
        NEXT
    }

    #[inline(always)]
    fn shift_out(&mut self, bits: u32) -> Option<u32> {
        if field(self.shiftctrl, 17, 1) == 1 && self.shifted_out >= count(self.shiftctrl, 25) {
            (self.osr, self.shifted_out) = (self.tx.pop()?, 0);
        }
        let osr = u64::from(self.osr);
        let (value, rest) =
            if field(self.shiftctrl, 19, 1) == 1 { (osr, osr >> bits) } else { (osr << bits >> 32, osr << bits) };
        (self.osr, self.shifted_out) = (rest as u32, (self.shifted_out + bits).min(32));
        Some(value as u32 & low_bits(bits))
    }

    #[inline(always)]
    fn push_or_pull(&mut self, word: u32) -> Flow {
        let (is_conditional, blocks) = (word & 0x40 != 0, word & 0x20 != 0);
        if word & 0x80 == 0 && (!is_conditional || self.shifted_in >= count(self.shiftctrl, 20)) {
            if !self.rx.is_full() {
                self.rx.push(self.isr);
            } else if blocks {
                return Flow::Stall;
            }
            (self.isr, self.shifted_in) = (0, 0);
        } else if word & 0x80 != 0 && (!is_conditional || self.shifted_out >= count(self.shiftctrl, 25)) {
            let Some(pulled) = self.tx.pop().or((!blocks).then_some(self.scratch[0])) else { return Flow::Stall };
            (self.osr, self.shifted_out) = (pulled, 0);
        }
        NEXT
    }
}
