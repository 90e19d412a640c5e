//! Follows transactions through two chips and applies the rules that need their state.

use std::fmt;

use super::{BUSY, COLUMNS, Chip, DISPLAY_OFF, IN_RESET, Instruction, RAM_BYTES, UNUSED_STATUS};
use crate::Time;
use crate::analysis::{Access, Rule, Tally, Transaction};
use crate::controllers::{Byte, Maybe, Memory, Picture, Recalled, SettingList};
use crate::spec::Glass;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Instruction(Instruction),
    Status(u8),
    Write { page: Option<u8>, column: Option<u8> },
    Read { page: Option<u8>, column: Option<u8> },
    DummyRead,
}

impl Meaning {
    #[inline]
    pub(crate) fn is_initialisation(self) -> bool {
        self == Self::Instruction(Instruction::Display(true))
    }

    #[inline]
    pub(crate) fn view_setting(self) -> Option<u8> {
        match self {
            Self::Instruction(Instruction::Display(_)) => Some(0x3E),
            Self::Instruction(Instruction::StartLine(_)) => Some(0xC0),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn is_ram_write(self) -> bool {
        matches!(self, Self::Write { .. })
    }
}

impl fmt::Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Instruction(instruction) => instruction.fmt(f),
            Self::Status(status) => {
                let word =
                    |bit: u8, set: &'static str, clear: &'static str| if status & bit != 0 { set } else { clear };
                let (busy, display) = (word(BUSY, "busy", "ready"), word(DISPLAY_OFF, "off", "on"));
                write!(f, "Status read: {busy}, display {display}{}", word(IN_RESET, ", in reset", ""))
            }
            Self::Write { page, column } => {
                write!(f, "Write display data, page {}, column {}", Maybe(page), Maybe(column))
            }
            Self::Read { page, column } => {
                write!(f, "Read display data, page {}, column {}", Maybe(page), Maybe(column))
            }
            Self::DummyRead => f.write_str("Read display data (dummy)"),
        }
    }
}

#[derive(Clone)]
struct Followed {
    chip: Chip<Recalled>,
    /// Data reads since the address was set, while nothing else has come between.
    reads: Option<u32>,
    /// A write has taken the column from 63 to 0.
    has_wrapped: bool,
    /// The time of the last ready status, if it says that the display is off although it was switched on.
    said_off: Option<Time>,
}

#[derive(Clone)]
pub struct Replay {
    chips: [Followed; 2],
    glass: Glass,
}

impl Replay {
    pub(crate) fn new(glass: &Glass) -> Self {
        let chip =
            Followed { chip: Chip::new(Recalled::new(RAM_BYTES)), reads: None, has_wrapped: false, said_off: None };
        Self { chips: [chip.clone(), chip], glass: glass.clone() }
    }

    pub(crate) fn reset(&mut self) {
        self.chips.iter_mut().for_each(|followed| followed.chip.reset());
    }

    pub(crate) fn picture(&self) -> Picture {
        super::picture([&self.chips[0].chip, &self.chips[1].chip], &self.glass)
    }

    pub(in crate::controllers) fn settings(&self) -> SettingList {
        let mut list = SettingList::default();
        for (select, followed) in ["CS1", "CS2"].into_iter().zip(&self.chips) {
            list.add_switch(format!("display, {select}"), followed.chip.is_on);
            list.add(format!("start line, {select}"), followed.chip.start_line);
        }
        list
    }

    pub(crate) fn finish(&self, tally: &mut Tally) {
        for (select, followed) in (1..).zip(&self.chips) {
            if let Some(time) = followed.said_off.filter(|_| followed.chip.is_on == Some(true)) {
                tally.note(Rule::StatusMismatch, time, || {
                    format!("the chip on CS{select} was switched on, and its last status says that the display is off")
                });
            }
        }
    }

    pub(crate) fn stored(&self, address: usize) -> Byte {
        self.chips[address / RAM_BYTES].chip.ram.get(address % RAM_BYTES)
    }

    #[inline]
    pub(crate) fn target(&self, transaction: &Transaction) -> Option<usize> {
        let index = usize::from(transaction.chips & 1 == 0);
        let address = self.chips[index].chip.address().filter(|_| transaction.access == Access::DataWrite)?;
        Some(index * RAM_BYTES + address)
    }

    #[inline]
    pub(crate) fn take(&mut self, transaction: &Transaction, tally: &mut Tally) -> Meaning {
        let Transaction { access, byte, chips, end, .. } = *transaction;
        if chips == 0b11 && access.is_read() {
            tally.note(Rule::BothChipsRead, end, || {
                "CS1 and CS2 both select for a read, so both chips drive the bus".into()
            });
        }
        if access == Access::StatusRead && byte.value & byte.known & UNUSED_STATUS != 0 {
            tally.note(Rule::ImpossibleStatus, end, || {
                format!("a status reads {:02X}, although a KS0108 sets only DB7, DB5 and DB4 in it", byte.value)
            });
        }
        if access == Access::Command && matches!(byte.get().map(Instruction::decode), Some(Instruction::Undefined(_))) {
            tally.note(Rule::UndefinedOpcode, end, || format!("{:02X} is no KS0108 instruction", byte.value));
        }
        let mut meaning = Meaning::Status(byte.value);
        for (index, followed) in self.chips.iter_mut().enumerate().filter(|(index, _)| chips >> index & 1 == 1) {
            meaning = followed.take(transaction, index + 1, tally);
        }
        meaning
    }
}

impl Followed {
    #[inline]
    fn take(&mut self, transaction: &Transaction, select: usize, tally: &mut Tally) -> Meaning {
        let Transaction { access, byte, chips, end, .. } = *transaction;
        let (page, column) = (self.chip.page, self.chip.column);
        match access {
            Access::StatusRead => {
                if byte.get().is_some_and(|status| status & !DISPLAY_OFF == 0) {
                    self.said_off = (byte.value == DISPLAY_OFF && self.chip.is_on == Some(true)).then_some(end);
                }
                Meaning::Status(byte.value)
            }
            Access::Command => {
                let instruction = Instruction::decode(byte.value);
                if byte.get().is_none() {
                    self.chip = Chip::new(self.chip.ram.clone());
                    return Meaning::Instruction(Instruction::Undefined(byte.value));
                }
                if matches!(instruction, Instruction::Column(_) | Instruction::Page(_)) {
                    self.end_reads(transaction, tally);
                    (self.reads, self.has_wrapped) = (Some(0), false);
                }
                self.said_off.take_if(|_| matches!(instruction, Instruction::Display(_)));
                self.chip.execute(instruction);
                Meaning::Instruction(instruction)
            }
            Access::DataWrite => {
                self.end_reads(transaction, tally);
                if self.has_wrapped {
                    tally.note(Rule::PastLastColumn, end, || {
                        format!("writes on CS{select} run past column 63 and wrap to column 0 of the same page")
                    });
                }
                self.has_wrapped = column == Some(COLUMNS as u8 - 1);
                self.chip.write(byte);
                // The datasheet does not say that the output register survives a write.
                self.chip.output = Byte::UNKNOWN;
                Meaning::Write { page, column }
            }
            Access::DataRead => {
                let (expected, is_dummy) = (self.chip.read(), self.reads == Some(0));
                self.reads = self.reads.map(|reads| reads.saturating_add(1));
                if is_dummy {
                    return Meaning::DummyRead;
                }
                let column = column.map(|column| (column + 63) % 64);
                if chips != 0b11 && expected.contradicts(byte) {
                    tally.note(Rule::ReadMismatch, end, || {
                        let place = format!("CS{select}, page {}, column {}", Maybe(page), Maybe(column));
                        format!("{place} reads {:02X} where {:02X} was written", byte.value, expected.value)
                    });
                }
                Meaning::Read { page, column }
            }
        }
    }

    #[inline]
    fn end_reads(&mut self, transaction: &Transaction, tally: &mut Tally) {
        match self.reads.take() {
            Some(1) => tally.note(Rule::MissingDummyRead, transaction.end, || {
                "an address is set and read only once, which gives the byte of an earlier address".into()
            }),
            Some(64) => tally.note(Rule::ShortPageRead, transaction.end, || {
                "64 reads follow an address, which give the dummy byte and only 63 columns".into()
            }),
            _ => {}
        }
    }
}
