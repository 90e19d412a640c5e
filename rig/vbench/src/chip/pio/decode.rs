//! A PIO instruction with its machine's settings worked in (RP2040 datasheet, 3.4), so that running it takes little.

/// The registers that give a machine's instructions their meaning.
#[derive(Clone, Copy)]
pub struct Settings {
    pub number: u8,
    pub divider: u32,
    pub execctrl: u32,
    pub shiftctrl: u32,
    pub pinctrl: u32,
}

/// Neighbouring pins, which may wrap from the last to the first.
#[derive(Clone, Copy)]
pub struct Pins {
    mask: u32,
    first: u32,
    are_directions: bool,
}

impl Pins {
    fn new(first: u32, count: u32, are_directions: bool) -> Self {
        Self {
            mask: low_bits(count.min(32)).rotate_left(first),
            first,
            are_directions,
        }
    }

    /// `outputs` holds the levels, then the directions.
    #[inline(always)]
    pub fn put(self, outputs: &mut [u32; 2], value: u32) {
        let word = &mut outputs[usize::from(self.are_directions)];
        *word = *word & !self.mask | value.rotate_left(self.first) & self.mask;
    }
}

#[derive(Clone, Copy)]
pub enum Destination {
    Pins(Pins),
    Scratch(usize),
    ProgramCounter,
    /// And the shift count that it leaves.
    Isr(u32),
    Osr,
    Nowhere,
}

/// Sources and jump conditions keep their numbers from the datasheet.
#[derive(Clone, Copy)]
pub enum Action {
    /// JMP X-- or Y-- to itself, done in one step.
    CountDown {
        scratch: usize,
    },
    Jump {
        condition: u32,
        target: u8,
    },
    WaitForFlag {
        flag: u8,
        level: bool,
    },
    WaitForPin {
        pin: u32,
        level: bool,
    },
    In {
        source: u32,
        bits: u32,
    },
    OutToPins {
        pins: Pins,
        bits: u32,
    },
    OutToScratch {
        scratch: usize,
        bits: u32,
    },
    Out {
        destination: Destination,
        bits: u32,
    },
    Push {
        threshold: u32,
        blocks: bool,
    },
    Pull {
        threshold: u32,
        blocks: bool,
    },
    Move {
        source: u32,
        operation: u32,
        destination: Destination,
    },
    Flag {
        flag: u8,
        level: bool,
    },
    Set {
        destination: Destination,
        value: u32,
    },
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub action: Action,
    /// No pins for an instruction with no side-set.
    pub side: (Pins, u32),
    /// With the delay and the divider.
    pub clocks: u32,
    pub following: u8,
    /// It may be one that nobody can notice, if its side-set is that of the instruction before it.
    pub may_come_early: bool,
}

#[inline(always)]
pub fn field(word: u32, low: u32, bits: u32) -> u32 {
    word >> low & ((1 << bits) - 1)
}

#[inline(always)]
pub fn low_bits(count: u32) -> u32 {
    ((1_u64 << count) - 1) as u32
}

/// A count of 0 stands for 32.
#[inline(always)]
pub fn count(word: u32, low: u32) -> u32 {
    (field(word, low, 5) + 31) % 32 + 1
}

impl Settings {
    pub fn at_reset(number: u8) -> Self {
        Self {
            number,
            divider: 1,
            execctrl: 0x0001_F000,
            shiftctrl: 0x000C_0000,
            pinctrl: 0x1400_0000,
        }
    }

    pub fn decode(&self, word: u16, address: u8, skips: bool) -> Instruction {
        let word = u32::from(word);
        let side_bits = field(self.pinctrl, 29, 3).min(5);
        let enable_bits = field(self.execctrl, 30, 1).min(side_bits);
        let side_pins = if enable_bits == 0 || word & 0x1000 != 0 {
            side_bits - enable_bits
        } else {
            0
        };
        let side = Pins::new(
            field(self.pinctrl, 10, 5),
            side_pins,
            field(self.execctrl, 29, 1) == 1,
        );
        let is_wrapping = u32::from(address) == field(self.execctrl, 12, 5);
        let action = self.action(word, skips.then_some(address));
        let is_inward = matches!(
            action,
            Action::CountDown { .. } | Action::Jump { .. } | Action::OutToScratch { .. }
        );
        let may_stall = matches!(action, Action::Pull { .. } | Action::WaitForFlag { .. });
        Instruction {
            action,
            may_come_early: skips && enable_bits == 0 && (is_inward || may_stall),
            side: (side, field(word, 13 - side_bits, side_pins)),
            clocks: (1 + field(word, 8, 5 - side_bits)) * self.divider,
            following: if is_wrapping {
                field(self.execctrl, 7, 5) as u8
            } else {
                (address + 1) % 32
            },
        }
    }

    fn action(&self, word: u32, skips_at: Option<u8>) -> Action {
        let selector = field(word, 5, 3);
        let operand = field(word, 0, 5);
        let bits = count(word, 0);
        let has = |bit: u32| field(word, bit, 1) == 1;
        let out = destination(
            selector,
            field(self.pinctrl, 0, 5),
            field(self.pinctrl, 20, 6),
        );
        let threshold = |low: u32| {
            if has(6) {
                count(self.shiftctrl, low)
            } else {
                0
            }
        };
        match word >> 13 {
            0 if matches!(selector, 2 | 4) && skips_at == Some(operand as u8) => {
                Action::CountDown {
                    scratch: selector as usize / 4,
                }
            }
            0 => Action::Jump {
                condition: selector,
                target: operand as u8,
            },
            1 if has(6) => Action::WaitForFlag {
                flag: self.flag(operand),
                level: has(7),
            },
            1 => Action::WaitForPin {
                pin: (operand + field(word, 5, 1) * field(self.pinctrl, 15, 5)) % 32,
                level: has(7),
            },
            2 => Action::In {
                source: selector,
                bits,
            },
            3 => match out {
                Destination::Pins(pins) => Action::OutToPins { pins, bits },
                Destination::Scratch(scratch) => Action::OutToScratch { scratch, bits },
                Destination::Isr(_) => Action::Out {
                    destination: Destination::Isr(bits),
                    bits,
                },
                destination => Action::Out { destination, bits },
            },
            4 if has(7) => Action::Pull {
                threshold: threshold(25),
                blocks: has(5),
            },
            4 => Action::Push {
                threshold: threshold(20),
                blocks: has(5),
            },
            5 => Action::Move {
                source: operand & 7,
                operation: operand >> 3,
                destination: out,
            },
            6 => Action::Flag {
                flag: self.flag(operand),
                level: !has(6),
            },
            _ => {
                let destination = destination(
                    selector,
                    field(self.pinctrl, 5, 5),
                    field(self.pinctrl, 26, 3),
                );
                Action::Set {
                    destination,
                    value: operand,
                }
            }
        }
    }

    fn flag(&self, index: u32) -> u8 {
        1 << if index & 0x10 != 0 {
            index & 4 | (index + u32::from(self.number)) & 3
        } else {
            index & 7
        }
    }
}

fn destination(selector: u32, first_pin: u32, pins: u32) -> Destination {
    match selector {
        0 | 4 => Destination::Pins(Pins::new(first_pin, pins, selector == 4)),
        1 | 2 => Destination::Scratch(selector as usize - 1),
        5 => Destination::ProgramCounter,
        6 => Destination::Isr(0),
        7 => Destination::Osr,
        _ => Destination::Nowhere,
    }
}
