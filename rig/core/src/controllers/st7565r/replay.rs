//! Follows bytes through the chip and applies the rules that need its state.

use std::fmt;

use super::{COLUMNS, Chip, Command, RAM_BYTES, Register};
use crate::Time;
use crate::analysis::{Access, Rule, Tally, Transaction};
use crate::controllers::{Maybe, Picture, Recalled};
use crate::spec::Glass;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Command(Command),
    Operand(Register, u8),
    Write { page: Option<u8>, column: Option<u8> },
}

impl fmt::Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Command(command) => command.fmt(f),
            Self::Operand(register, value) => write!(f, "{register} register set {value}"),
            Self::Write { page, column } => {
                write!(f, "Display data write, page {}, column {}", Maybe(page), Maybe(column))
            }
        }
    }
}

/// How far the power-up sequence of page 51 has come since a reset.
#[derive(Clone, Copy)]
struct PowerUp {
    released: Time,
    has_ratio: bool,
    has_volume: bool,
}

#[derive(Clone)]
pub struct Replay {
    chip: Chip<Recalled>,
    glass: Glass,
    power_up: Option<PowerUp>,
    has_written_last_column: bool,
}

impl Replay {
    pub(crate) fn new(glass: &Glass) -> Self {
        let chip = Chip::new(Recalled::new(RAM_BYTES));
        Self { chip, glass: glass.clone(), power_up: None, has_written_last_column: false }
    }

    pub(crate) fn reset(&mut self, now: Time) {
        self.chip.reset();
        self.power_up = Some(PowerUp { released: now, has_ratio: false, has_volume: false });
    }

    pub(crate) fn picture(&self) -> Picture {
        self.chip.picture(&self.glass)
    }

    #[inline]
    pub(crate) fn target(&self, transaction: &Transaction) -> Option<usize> {
        self.chip.address().filter(|_| transaction.access == Access::DataWrite)
    }

    #[inline]
    pub(crate) fn take(&mut self, transaction: &Transaction, tally: &mut Tally) -> Meaning {
        let Transaction { access, byte, end, .. } = *transaction;
        if access == Access::DataWrite {
            return self.write(transaction, tally);
        }
        let Some(opcode) = byte.get() else {
            self.chip = Chip::new(self.chip.ram.clone());
            return Meaning::Command(Command::Undefined);
        };
        let (selected, command) = (self.chip.selected, Command::decode(opcode));
        self.chip.command(opcode);
        if let Some(register) = selected {
            return Meaning::Operand(register, opcode & register.mask());
        }
        match command {
            Command::Test => tally.note(Rule::TestOpcode, end, || format!("{opcode:02X} is a factory test command")),
            Command::Undefined => {
                tally.note(Rule::UndefinedOpcode, end, || format!("{opcode:02X} is no ST7565R command"));
            }
            _ => self.follow_power_up(command, end, tally),
        }
        Meaning::Command(command)
    }

    #[inline]
    fn write(&mut self, transaction: &Transaction, tally: &mut Tally) -> Meaning {
        let (page, column) = (self.chip.page, self.chip.column.get());
        if let Some(register) = self.chip.selected {
            tally.note(Rule::OperandCount, transaction.end, || {
                format!("the second byte of \"{register}\" is due, but a byte comes with A0 high")
            });
        }
        let is_last = column.map(usize::from) == Some(COLUMNS - 1);
        if is_last && self.has_written_last_column || column.map(usize::from) >= Some(COLUMNS) {
            tally.note(Rule::PastLastColumn, transaction.end, || {
                format!("writes to page {} run past column 131, where the address stops", Maybe(page))
            });
        }
        self.has_written_last_column = is_last;
        self.chip.write(transaction.byte);
        Meaning::Write { page, column }
    }

    fn follow_power_up(&mut self, command: Command, now: Time, tally: &mut Tally) {
        if matches!(command, Command::ColumnLow(_) | Command::ColumnHigh(_) | Command::Page(_) | Command::End) {
            self.has_written_last_column = false;
        }
        let Some(progress) = &mut self.power_up else { return };
        let fault = match command {
            Command::RegulatorRatio(_) => return progress.has_ratio = true,
            Command::Select(Register::Volume) => return progress.has_volume = true,
            Command::Display(true) => Some("the display is switched on before the power circuits are".into()),
            Command::PowerControl(1..) if !(progress.has_ratio && progress.has_volume) => {
                Some("the power circuits are switched on before the regulator ratio and the volume are set".into())
            }
            Command::PowerControl(1..) => (now - progress.released > Time::from_ms(5)).then(|| {
                format!(
                    "the power circuits are switched on {} after the reset; 5 ms is advised",
                    now - progress.released
                )
            }),
            _ => return,
        };
        self.power_up = None;
        if let Some(message) = fault {
            tally.note(Rule::PowerUpOrder, now, || message);
        }
    }
}
