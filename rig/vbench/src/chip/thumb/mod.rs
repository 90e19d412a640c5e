//! A fast path for the common Thumb instructions (ARMv6-M reference manual, A5.2), with rp2040-emu's clock counts.
//!
//! Whatever is rare or could fault is declined before anything has changed, and rp2040-emu then does it.
//!
//! Opcodes are told apart bit by bit. A `match` becomes a jump through a table, which some virtual machines never
//! predict: that made this three times as slow.

#[cfg(test)]
mod tests;

use rp2040_emu::core::registers::Registers;

use super::memory::Memory;

const SP: usize = 13;
const LR: usize = 14;
const PC: usize = 15;
const NEGATIVE: u32 = 1 << 31;
const ZERO: u32 = 1 << 30;
const CARRY: u32 = 1 << 29;
const BRANCH_CLOCKS: u32 = 3;

/// For each condition, a bit for each value of the flags N, Z, C and V that passes it.
const CONDITIONS: [u16; 14] = [
    0xF0F0, 0x0F0F, 0xCCCC, 0x3333, 0xFF00, 0x00FF, 0xAAAA, 0x5555, 0x0C0C, 0xF3F3, 0xAA55, 0x55AA,
    0x0A05, 0xF5FA,
];

#[inline(always)]
fn signed(value: u32, bits: u32) -> u32 {
    ((value << (32 - bits)) as i32 >> (32 - bits)) as u32
}

/// Sets N and Z, and the other flags under the mask.
#[inline(always)]
fn flagged(status: &mut u32, result: u32, mask: u32, others: u32) -> u32 {
    *status = *status & !(NEGATIVE | ZERO | mask)
        | result & NEGATIVE
        | u32::from(result == 0) << 30
        | others;
    result
}

#[inline(always)]
fn logical(status: &mut u32, result: u32) -> u32 {
    flagged(status, result, 0, 0)
}

#[inline(always)]
fn shifted(status: &mut u32, result: u32, carry: u32) -> u32 {
    flagged(status, result, CARRY, (carry & 1) << 29)
}

#[inline(always)]
fn sum(status: &mut u32, one: u32, other: u32, carry: u32) -> u32 {
    let wide = u64::from(one) + u64::from(other) + u64::from(carry);
    let overflow = ((one ^ wide as u32) & (other ^ wide as u32)) >> 31;
    flagged(
        status,
        wide as u32,
        3 << 28,
        ((wide >> 32) as u32) << 29 | overflow << 28,
    )
}

#[inline(always)]
fn difference(status: &mut u32, one: u32, other: u32) -> u32 {
    sum(status, one, !other, 1)
}

#[derive(Clone, Copy)]
struct Opcode(u32);

impl Opcode {
    #[inline(always)]
    fn field(self, low: u32, bits: u32) -> u32 {
        self.0 >> low & ((1 << bits) - 1)
    }

    #[inline(always)]
    fn has(self, bit: u32) -> bool {
        self.0 >> bit & 1 == 1
    }

    /// One of the low eight.
    #[inline(always)]
    fn register(self, low: u32) -> usize {
        self.field(low, 3) as usize
    }
}

/// Where an instruction jumps to, if it does, and its clocks.
type Outcome = Option<(Option<u32>, u32)>;

/// Runs until that clock, a backward jump or an address from `barrier` up, and gives the last instruction's address.
/// `None` if one is declined.
///
/// The program counter and the clock are kept out of memory meanwhile, since each instruction waits for them.
pub fn run(registers: &mut Registers, memory: &mut Memory, end: u64, barrier: u32) -> Option<u32> {
    let mut pc = registers.r[PC];
    let mut status = registers.xpsr;
    let mut clock = memory.peripherals.clock;
    let last = loop {
        let Some((target, clocks)) = execute(&mut registers.r, &mut status, memory, pc, clock)
        else {
            break None;
        };
        let last = pc;
        clock += u64::from(clocks);
        if let Some(target) = target {
            // Keeps this a branch, which is predicted, where a conditional move would wait for the flags.
            std::hint::cold_path();
            pc = target;
            if target <= last {
                break Some(last);
            }
        } else {
            pc += 2;
        }
        if clock >= end || pc >= barrier {
            break Some(last);
        }
    };
    registers.r[PC] = pc;
    registers.xpsr = status;
    memory.peripherals.clock = clock;
    last
}

/// Code lies far from the top of the address space, so sums with `pc` do not overflow.
#[inline(always)]
fn execute(
    r: &mut [u32; 16],
    status: &mut u32,
    memory: &mut Memory,
    pc: u32,
    clock: u64,
) -> Outcome {
    let op = Opcode(memory.code(pc)?);
    if (op.0 as u16).wrapping_sub(0x4800) < 0xA000 - 0x4800 {
        memory.peripherals.clock = clock;
        transfer(op, r, memory, pc).map(|()| (None, 2))
    } else if op.0 & 0xC000 == 0 {
        if op.has(13) {
            with_a_byte(op, r, status)
        } else {
            with_three_operands(op, r, status)?
        }
        Some((None, 1))
    } else if !op.has(15) {
        if op.has(10) {
            with_high_registers(op, r, status)
        } else {
            compute(op, r, status).map(|()| (None, 1))
        }
    } else if op.has(14) {
        branch(op, r, *status, pc + 4)
    } else {
        with_the_stack(op, r, memory, pc)
    }
}

/// MOVS, CMP, ADDS and SUBS.
#[inline(always)]
fn with_a_byte(op: Opcode, r: &mut [u32; 16], status: &mut u32) {
    let register = &mut r[op.register(8)];
    let byte = op.field(0, 8);
    if op.has(12) {
        *register = if op.has(11) {
            difference(status, *register, byte)
        } else {
            sum(status, *register, byte, 0)
        };
    } else if op.has(11) {
        difference(status, *register, byte);
    } else {
        *register = logical(status, byte);
    }
}

/// LSLS, LSRS, ASRS, ADDS and SUBS. A right shift by 32 is declined.
#[inline(always)]
fn with_three_operands(op: Opcode, r: &mut [u32; 16], status: &mut u32) -> Option<()> {
    let value = r[op.register(3)];
    let places = op.field(6, 5);
    r[op.register(0)] = if op.field(11, 2) == 3 {
        let other = if op.has(10) {
            op.field(6, 3)
        } else {
            r[op.register(6)]
        };
        if op.has(9) {
            difference(status, value, other)
        } else {
            sum(status, value, other, 0)
        }
    } else if places == 0 {
        (op.field(11, 2) == 0).then(|| logical(status, value))?
    } else if op.has(11) || op.has(12) {
        let result = if op.has(12) {
            (value as i32 >> places) as u32
        } else {
            value >> places
        };
        shifted(status, result, value >> (places - 1))
    } else {
        shifted(status, value << places, value >> (32 - places))
    };
    Some(())
}

/// The loads and stores of one register. Those that extend a sign are declined.
#[inline(always)]
fn transfer(op: Opcode, r: &mut [u32; 16], memory: &mut Memory, pc: u32) -> Option<()> {
    let base = r[op.register(3)];
    let offset = op.field(6, 5);
    let words = op.field(0, 8) * 4;
    if op.has(13) && op.has(12) {
        access(
            op,
            &mut r[op.register(0)],
            memory,
            base.wrapping_add(offset),
            1,
        )
    } else if op.has(13) {
        access(
            op,
            &mut r[op.register(0)],
            memory,
            base.wrapping_add(offset * 4),
            4,
        )
    } else if op.has(15) && op.has(12) {
        let address = r[SP].wrapping_add(words);
        access(op, &mut r[op.register(8)], memory, address, 4)
    } else if op.has(15) {
        access(
            op,
            &mut r[op.register(0)],
            memory,
            base.wrapping_add(offset * 2),
            2,
        )
    } else if op.has(12) {
        let address = base.wrapping_add(r[op.register(6)]);
        let size = 4 >> op.field(9, 2);
        (size != 0).then(|| access(op, &mut r[op.register(0)], memory, address, size))?
    } else {
        memory
            .code(((pc + 4) & !3) + words)
            .map(|word| r[op.register(8)] = word)
    }
}

#[inline(always)]
fn access(
    op: Opcode,
    register: &mut u32,
    memory: &mut Memory,
    address: u32,
    size: u32,
) -> Option<()> {
    if op.has(11) {
        memory
            .try_load(address, size)
            .map(|value| *register = value)
    } else {
        memory.try_store(address, size, *register)
    }
}

/// ADD, CMP, MOV and BX.
#[inline(always)]
fn with_high_registers(op: Opcode, r: &mut [u32; 16], status: &mut u32) -> Outcome {
    let target = (op.field(7, 1) << 3) as usize | op.register(0);
    let source = op.field(3, 4) as usize;
    if op.field(8, 2) == 3 {
        return (!op.has(7) && source != PC && is_plain_address(r[source]))
            .then(|| (Some(r[source] & !1), BRANCH_CLOCKS));
    } else if source == PC || target == PC || target == SP {
        return None;
    } else if op.has(9) {
        r[target] = r[source];
    } else if op.has(8) {
        difference(status, r[target], r[source]);
    } else {
        r[target] = r[target].wrapping_add(r[source]);
    }
    Some((None, 1))
}

/// B, with a condition or without, and BL within the 4 MB in which J1 and J2 are both set.
#[inline(always)]
fn branch(op: Opcode, r: &mut [u32; 16], status: u32, ahead: u32) -> Outcome {
    let by = |offset: u32, bits: u32| Some(ahead.wrapping_add(signed(offset, bits)));
    if !op.has(13) {
        let passing = CONDITIONS.get(op.field(8, 5).wrapping_sub(0x10) as usize)?;
        let is_taken = passing >> (status >> 28) & 1 == 1;
        Some(if is_taken {
            (by(op.0 << 1, 9), BRANCH_CLOCKS)
        } else {
            (None, 1)
        })
    } else if op.0 & 0xF800_1800 == 0xF800_1000 {
        r[LR] = ahead | 1;
        Some((by(op.0 << 12 | op.field(16, 11) << 1, 23), 4))
    } else {
        (op.field(11, 2) == 0).then(|| (by(op.0 << 1, 12), BRANCH_CLOCKS))
    }
}

/// The stack pointer's arithmetic, PUSH and POP, and ADR and the extensions, whose opcodes lie among them.
#[inline(always)]
fn with_the_stack(op: Opcode, r: &mut [u32; 16], memory: &mut Memory, pc: u32) -> Outcome {
    let byte = op.field(0, 8);
    if !op.has(12) {
        r[op.register(8)] = (if op.has(11) { r[SP] } else { (pc + 4) & !3 }).wrapping_add(byte * 4);
    } else if op.field(9, 2) == 2 {
        return if op.has(11) {
            pop(r, memory, byte | op.field(8, 1) << PC)
        } else {
            Some((None, push(r, memory, byte | op.field(8, 1) << LR)?))
        };
    } else if op.0 & 0x0D00 != 0 {
        return None;
    } else if op.has(9) {
        let value = r[op.register(3)];
        let bits = if op.has(6) { 8 } else { 16 };
        r[op.register(0)] = if op.has(7) {
            value & ((1 << bits) - 1)
        } else {
            signed(value, bits)
        };
    } else {
        r[SP] = if op.has(7) {
            r[SP].wrapping_sub(op.field(0, 7) * 4)
        } else {
            r[SP].wrapping_add(byte * 4)
        };
    }
    Some((None, 1))
}

/// A Thumb address, and not a return from an exception.
#[inline(always)]
fn is_plain_address(address: u32) -> bool {
    address & 1 == 1 && address < 0xF000_0000
}

/// The operations on two low registers. ASRS, RORS and shifts by 0 or more than 31 are declined.
#[inline(always)]
fn compute(op: Opcode, r: &mut [u32; 16], status: &mut u32) -> Option<()> {
    let one = r[op.register(0)];
    let other = r[op.register(3)];
    let carry = *status >> 29 & 1;
    let result = if op.has(9) && op.has(8) {
        logical(
            status,
            [one | other, one.wrapping_mul(other), one & !other, !other][op.field(6, 2) as usize],
        )
    } else if op.has(9) && op.has(7) {
        let _compared = if op.has(6) {
            sum(status, one, other, 0)
        } else {
            difference(status, one, other)
        };
        one
    } else if op.has(9) && op.has(6) {
        difference(status, 0, other)
    } else if op.has(9) {
        logical(status, one & other);
        one
    } else if op.has(8) {
        (op.has(7) != op.has(6))
            .then(|| sum(status, one, if op.has(7) { !other } else { other }, carry))?
    } else if !op.has(7) {
        logical(status, if op.has(6) { one ^ other } else { one & other })
    } else if !(1..32).contains(&other) {
        return None;
    } else if op.has(6) {
        shifted(status, one >> other, one >> (other - 1))
    } else {
        shifted(status, one << other, one >> (32 - other))
    };
    r[op.register(0)] = result;
    Some(())
}

#[inline(always)]
fn listed(mut list: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let register = (list != 0).then(|| list.trailing_zeros() as usize % 16)?;
        list &= list - 1;
        Some(register)
    })
}

#[inline(always)]
fn push(r: &mut [u32; 16], memory: &mut Memory, list: u32) -> Option<u32> {
    let count = listed(list).count() as u32;
    let base = r[SP].wrapping_sub(4 * count);
    let mut has_changed = false;
    for (place, register) in memory.stack(base, count)?.iter_mut().zip(listed(list)) {
        has_changed |=
            std::mem::replace(place, r[register].to_le_bytes()) != r[register].to_le_bytes();
    }
    memory.peripherals.has_side_effect |= has_changed;
    r[SP] = base;
    Some(1 + count)
}

#[inline(always)]
fn pop(r: &mut [u32; 16], memory: &mut Memory, list: u32) -> Outcome {
    let count = listed(list).count() as u32;
    let returns = list >> PC == 1;
    let words = memory.stack(r[SP], count)?;
    if returns && !is_plain_address(u32::from_le_bytes(*words.last()?)) {
        return None;
    }
    for (&word, register) in words.iter().zip(listed(list)) {
        r[register] = u32::from_le_bytes(word);
    }
    r[SP] += 4 * count;
    Some(if returns {
        (Some(r[PC] & !1), 1 + count + BRANCH_CLOCKS)
    } else {
        (None, 1 + count)
    })
}
