//! The chip, with no notion of time. `None` is a register whose value is not known.
//!
//! Its three RAMs share one range of byte addresses: GDRAM row by row, then DDRAM, then CGRAM. A word's high byte comes
//! first.

use std::fmt;

use lcdrig_core::controller::{Byte, Memory};

use super::instruction::Instruction;

pub const ROW_BYTES: usize = 32;
/// Where DDRAM starts, which is also the size of GDRAM.
pub const TEXT: usize = 64 * ROW_BYTES;
/// Where CGRAM starts.
pub const GLYPHS: usize = TEXT + 128;
pub const RAM_BYTES: usize = GLYPHS + 128;
pub const SPACE: u8 = 0x20;

/// The word that the address counter is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pointer {
    #[default]
    Unknown,
    Text(u8),
    Glyph(u8),
    /// A GDRAM address whose X has not come.
    Row(u8),
    Graphic {
        y: u8,
        x: u8,
    },
}

impl Pointer {
    /// The word that holds this byte.
    pub fn to(address: usize) -> Self {
        match address {
            ..TEXT => Self::Graphic {
                y: (address / ROW_BYTES) as u8,
                x: (address % ROW_BYTES / 2) as u8,
            },
            TEXT..GLYPHS => Self::Text(((address - TEXT) / 2) as u8),
            _ => Self::Glyph(((address - GLYPHS) / 2) as u8),
        }
    }

    fn first_byte(self) -> Option<usize> {
        match self {
            Self::Unknown | Self::Row(_) => None,
            Self::Text(word) => Some(TEXT + 2 * usize::from(word)),
            Self::Glyph(word) => Some(GLYPHS + 2 * usize::from(word)),
            Self::Graphic { y, x } => Some(usize::from(y) * ROW_BYTES + 2 * usize::from(x)),
        }
    }

    /// In GDRAM, X always counts up and wraps, and Y stays (page 12).
    fn stepped(self, upwards: bool) -> Self {
        let next = |word: u8| (word + if upwards { 1 } else { 63 }) % 64;
        match self {
            Self::Unknown | Self::Row(_) => self,
            Self::Text(word) => Self::Text(next(word)),
            Self::Glyph(word) => Self::Glyph(next(word)),
            Self::Graphic { y, x } => Self::Graphic { y, x: (x + 1) % 16 },
        }
    }
}

/// Shows a byte's address in the datasheet's terms.
pub struct Place(pub Option<usize>);

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(address) = self.0 else {
            return f.write_str("address unknown");
        };
        match Pointer::to(address) {
            Pointer::Graphic { y, x } => write!(f, "GDRAM Y {y}, X {x}")?,
            Pointer::Text(word) => write!(f, "DDRAM {word:02X}")?,
            Pointer::Glyph(word) => write!(f, "CGRAM {word:02X}")?,
            Pointer::Unknown | Pointer::Row(_) => {}
        }
        f.write_str(if address % 2 == 0 {
            ", high byte"
        } else {
            ", low byte"
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Registers {
    /// Without a reset, `reversed` counts only from the start of the capture.
    pub was_reset: bool,
    pub is_extended: Option<bool>,
    pub shows_graphics: Option<bool>,
    pub is_on: Option<bool>,
    pub has_cursor: bool,
    pub blinks: bool,
    pub is_standing_by: bool,
    pub counts_up: Option<bool>,
    pub shifts_on_write: Option<bool>,
    /// Text was written before the entry mode was known.
    pub has_assumed_entry_mode: bool,
    pub allows_scroll: Option<bool>,
    pub scroll: Option<u8>,
    /// A scroll address other than 0 came while SR was not known.
    pub may_have_scrolled: bool,
    /// The words by which the text has moved left, since the start of the capture unless `is_shift_known`.
    pub shift: u8,
    pub is_shift_known: bool,
    /// A bit for each line of text.
    pub reversed: u8,
    pub pointer: Pointer,
    pub is_at_low_byte: bool,
    pub awaits_x: bool,
    /// The dummy read has been made.
    pub is_reading: bool,
}

impl Registers {
    /// Function set, display control and entry mode have all come, as in the datasheet's start-up (page 34).
    pub fn is_initialised(&self) -> bool {
        self.is_extended.is_some() && self.is_on.is_some() && self.shifts_on_write.is_some()
    }

    fn point_at(&mut self, pointer: Pointer) {
        self.pointer = pointer;
        self.is_at_low_byte = false;
        self.is_reading = false;
    }

    fn shift_display(&mut self, leftwards: bool) {
        self.shift = (self.shift + if leftwards { 1 } else { 15 }) % 16;
    }

    fn go_home(&mut self) {
        self.point_at(Pointer::Text(0));
        self.shift = 0;
        self.is_shift_known = true;
    }

    fn scroll_to(&mut self, rows: u8) {
        match self.allows_scroll {
            Some(true) => self.scroll = Some(rows),
            Some(false) => {}
            None => self.may_have_scrolled |= rows != 0,
        }
    }

    fn advance(&mut self) {
        if self.is_at_low_byte {
            self.pointer = self.pointer.stepped(self.counts_up.unwrap_or(true));
        }
        self.is_at_low_byte = !self.is_at_low_byte;
    }
}

#[derive(Clone, Debug)]
pub struct Chip<M> {
    pub ram: M,
    pub registers: Registers,
    /// DDRAM has been cleared or written.
    pub has_text: bool,
}

impl<M: Memory> Chip<M> {
    pub fn new(ram: M) -> Self {
        Self {
            ram,
            registers: Registers::default(),
            has_text: false,
        }
    }

    /// Page 18. The RAM keeps what it holds.
    pub fn reset(&mut self) {
        self.registers = Registers {
            was_reset: true,
            is_extended: Some(false),
            shows_graphics: Some(false),
            is_on: Some(false),
            counts_up: Some(true),
            shifts_on_write: Some(false),
            allows_scroll: Some(false),
            scroll: Some(0),
            is_shift_known: true,
            pointer: Pointer::Text(0),
            ..Registers::default()
        };
    }

    pub fn decode(&self, byte: u8) -> Instruction {
        Instruction::decode(byte, self.registers.is_extended, self.registers.awaits_x)
    }

    pub fn execute(&mut self, instruction: Instruction) {
        let registers = &mut self.registers;
        registers.is_standing_by = instruction == Instruction::Standby;
        registers.awaits_x = matches!(instruction, Instruction::GraphicY(_));
        match instruction {
            Instruction::Clear => {
                for address in TEXT..GLYPHS {
                    self.ram.set(address, Byte::of(SPACE));
                }
                self.has_text = true;
                registers.counts_up = Some(true);
                registers.go_home();
            }
            Instruction::Home => registers.go_home(),
            Instruction::EntryMode { counts_up, shifts } => {
                registers.counts_up = Some(counts_up);
                registers.shifts_on_write = Some(shifts);
            }
            Instruction::Display {
                is_on,
                has_cursor,
                blinks,
            } => {
                registers.is_on = Some(is_on);
                registers.has_cursor = has_cursor;
                registers.blinks = blinks;
            }
            Instruction::MoveCursor { rightwards } => {
                registers.point_at(registers.pointer.stepped(rightwards))
            }
            Instruction::ShiftDisplay { rightwards } => registers.shift_display(!rightwards),
            Instruction::Function { graphics, .. } => {
                registers.is_extended = Some(graphics.is_some());
                registers.shows_graphics = graphics.or(registers.shows_graphics);
            }
            Instruction::GlyphAddress(_) if registers.allows_scroll == Some(true) => {
                registers.point_at(Pointer::Unknown)
            }
            Instruction::GlyphAddress(word) => registers.point_at(Pointer::Glyph(word)),
            Instruction::TextAddress(word) => registers.point_at(Pointer::Text(word)),
            Instruction::AllowScroll(allows) => registers.allows_scroll = Some(allows),
            Instruction::Reverse(line) => registers.reversed ^= 1 << line,
            Instruction::Scroll(rows) => registers.scroll_to(rows),
            Instruction::GraphicY(y) => registers.point_at(Pointer::Row(y)),
            Instruction::GraphicX(x) => {
                if let Pointer::Row(y) = registers.pointer {
                    registers.point_at(Pointer::Graphic { y, x });
                }
            }
            Instruction::BadAddress | Instruction::Ambiguous => {
                registers.point_at(Pointer::Unknown)
            }
            Instruction::Standby | Instruction::Unlisted => {}
        }
    }

    /// The byte that the counter is on.
    pub fn address(&self) -> Option<usize> {
        Some(self.registers.pointer.first_byte()? + usize::from(self.registers.is_at_low_byte))
    }

    pub fn write(&mut self, byte: Byte) {
        match self.address() {
            Some(address) => self.ram.set(address, byte),
            None => self.ram.forget(0..RAM_BYTES),
        }
        let registers = &mut self.registers;
        let is_text = matches!(registers.pointer, Pointer::Text(_));
        self.has_text |= is_text;
        registers.has_assumed_entry_mode |= is_text && registers.counts_up.is_none();
        if is_text && registers.is_at_low_byte && registers.shifts_on_write == Some(true) {
            registers.shift_display(registers.counts_up == Some(true));
        }
        registers.is_standing_by = false;
        registers.awaits_x = false;
        registers.is_reading = false;
        registers.advance();
    }

    /// What the next data read gives. The first after an address is a dummy (page 22).
    pub fn output(&self) -> Byte {
        let address = self.address().filter(|_| self.registers.is_reading);
        address.map_or(Byte::UNKNOWN, |address| self.ram.get(address))
    }

    pub fn end_read(&mut self) {
        self.registers.awaits_x = false;
        if std::mem::replace(&mut self.registers.is_reading, true) {
            self.registers.advance();
        }
    }
}
