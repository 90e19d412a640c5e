//! Display RAM, whose bits a replay may not know.

use std::ops::Range;

/// Eight bits, of which those in `known` count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Byte {
    pub value: u8,
    pub known: u8,
}

impl Byte {
    pub const UNKNOWN: Self = Self { value: 0, known: 0 };

    pub const fn of(value: u8) -> Self {
        Self { value, known: 0xFF }
    }

    pub fn get(self) -> Option<u8> {
        (self.known == 0xFF).then_some(self.value)
    }

    pub fn bit(self, bit: usize) -> Option<bool> {
        (self.known >> bit & 1 == 1).then_some(self.value >> bit & 1 == 1)
    }

    pub fn with_bit(self, bit: u8, set: bool) -> Self {
        Self {
            value: self.value & !(1 << bit) | u8::from(set) << bit,
            known: self.known | 1 << bit,
        }
    }

    pub fn contradicts(self, other: Self) -> bool {
        (self.value ^ other.value) & self.known & other.known != 0
    }

    /// A known 1 on either side settles the bit.
    pub fn or(self, other: Self) -> Self {
        let ones = self.value & self.known | other.value & other.known;
        Self {
            value: ones,
            known: ones | self.known & other.known,
        }
    }

    pub fn and(self, other: Self) -> Self {
        self.inverted().or(other.inverted()).inverted()
    }

    pub fn xor(self, other: Self) -> Self {
        Self {
            value: self.value ^ other.value,
            known: self.known & other.known,
        }
    }

    pub fn inverted(self) -> Self {
        Self {
            value: !self.value,
            ..self
        }
    }
}

/// The RAM behind a model. A simulation puts its faults here.
pub trait Memory {
    fn get(&self, address: usize) -> Byte;
    fn set(&mut self, address: usize, byte: Byte);
    /// Something was written somewhere in this range.
    fn forget(&mut self, addresses: Range<usize>);
}

/// RAM that holds what it was seen to be given, and is unknown elsewhere.
#[derive(Clone, Debug)]
pub struct Recalled {
    bytes: Vec<Byte>,
    /// Spares a long run of writes to an unknown address from clearing the RAM each time.
    is_blank: bool,
}

impl Recalled {
    pub fn new(size: usize) -> Self {
        Self {
            bytes: vec![Byte::UNKNOWN; size],
            is_blank: true,
        }
    }
}

impl Memory for Recalled {
    #[inline]
    fn get(&self, address: usize) -> Byte {
        self.bytes[address]
    }

    #[inline]
    fn set(&mut self, address: usize, byte: Byte) {
        self.bytes[address] = byte;
        self.is_blank = false;
    }

    fn forget(&mut self, addresses: Range<usize>) {
        if !self.is_blank {
            self.is_blank = addresses.len() == self.bytes.len();
            self.bytes[addresses].fill(Byte::UNKNOWN);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_known_side_can_settle_or_and_and_but_never_xor() {
        let known = Byte::of(0xF0);
        assert_eq!(
            known.or(Byte::UNKNOWN),
            Byte {
                value: 0xF0,
                known: 0xF0
            }
        );
        assert_eq!(known.and(Byte::UNKNOWN).known, 0x0F);
        assert_eq!(known.and(Byte::UNKNOWN).bit(0), Some(false));
        assert_eq!(known.xor(Byte::UNKNOWN).known, 0);
    }
}
