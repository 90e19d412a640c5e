//! The chip's registers and commands, with no notion of time. `None` is a register whose value is not known.

use super::{Auto, Command, PointerMove};
use lcdrig_core::Size;
use lcdrig_core::controller::{Byte, Memory};

pub const ADDRESSES: usize = 0x1_0000;

#[derive(Clone, Debug)]
pub struct Chip<M> {
    pub ram: M,
    pub size: Size,
    /// Dots to a byte: 6 or 8, by the FS pin.
    pub font_width: usize,
    /// The bytes that the hardware scans in each line.
    pub scanned_columns: u8,
    pub address: Option<u16>,
    pub text_home: Option<u16>,
    pub text_area: Option<u8>,
    pub graphic_home: Option<u16>,
    pub graphic_area: Option<u8>,
    pub offset: Option<u8>,
    pub cursor: Option<(u8, u8)>,
    pub cursor_lines: Option<u8>,
    pub mode: Option<u8>,
    pub display: Option<u8>,
    pub auto: Option<Auto>,
    /// The last two data bytes, the older first.
    pub operands: [Byte; 2],
    /// What a data read outside auto mode returns.
    pub output: Byte,
    pub peek_failed: bool,
}

impl<M: Memory> Chip<M> {
    pub fn new(ram: M, size: Size, scanned_columns: u8) -> Self {
        Self {
            ram,
            size,
            font_width: 8,
            scanned_columns,
            address: None,
            text_home: None,
            text_area: None,
            graphic_home: None,
            graphic_area: None,
            offset: None,
            cursor: None,
            cursor_lines: None,
            mode: None,
            display: None,
            auto: None,
            operands: [Byte::UNKNOWN; 2],
            output: Byte::UNKNOWN,
            peek_failed: false,
        }
    }

    /// The other registers survive (pages 4 and 5). That auto mode ends is not stated, but drivers rely on it.
    pub fn reset(&mut self) {
        self.display = Some(0);
        self.auto = Some(Auto::Off);
    }

    #[inline]
    pub fn write_data(&mut self, byte: Byte) {
        if self.auto == Some(Auto::Write) {
            self.store(byte, PointerMove::Up);
        } else {
            self.operands = [self.operands[1], byte];
        }
    }

    /// What a data read returns now.
    #[inline]
    pub fn data_out(&self) -> Byte {
        if self.auto == Some(Auto::Read) {
            self.addressed()
        } else {
            self.output
        }
    }

    #[inline]
    pub fn end_read(&mut self) {
        if self.auto == Some(Auto::Read) {
            self.step(PointerMove::Up);
        }
    }

    /// In auto mode only the command that ends it has any effect (page 21).
    pub fn execute(&mut self, command: Command) {
        if matches!(self.auto, Some(Auto::Write | Auto::Read))
            && command != Command::Auto(Auto::Off)
        {
            return;
        }
        self.auto = Some(Auto::Off);
        let [low, high] = self.operands.map(Byte::get);
        let word = low
            .zip(high)
            .map(|(low, high)| u16::from_le_bytes([low, high]));
        match command {
            Command::CursorPointer => {
                self.cursor = low.zip(high).map(|(x, y)| (x & 0x7F, y & 0x1F))
            }
            Command::OffsetRegister => self.offset = low.map(|offset| offset & 0x1F),
            Command::AddressPointer => self.address = word,
            Command::TextHome => self.text_home = word,
            Command::TextArea => self.text_area = low,
            Command::GraphicHome => self.graphic_home = word,
            Command::GraphicArea => self.graphic_area = low,
            Command::Mode(mode) => self.mode = Some(mode),
            Command::Display(display) => self.display = Some(display),
            Command::CursorLines(lines) => self.cursor_lines = Some(lines),
            Command::Auto(auto) => self.auto = Some(auto),
            Command::Write(step) => self.store(self.operands[1], step),
            Command::Read(step) => {
                self.output = self.addressed();
                self.step(step);
            }
            Command::ScreenPeek => self.peek(),
            Command::ScreenCopy => self.copy_line(),
            Command::Bit { bit, set } => {
                self.store(self.addressed().with_bit(bit, set), PointerMove::Stay)
            }
            Command::Undefined => {}
        }
    }

    /// The pointer's column and line in the graphic area.
    fn pointer_on_screen(&mut self) -> Option<(usize, usize)> {
        let from_home = self.address?.wrapping_sub(self.graphic_home?);
        let area = u16::from(self.graphic_area?);
        self.peek_failed = usize::from(from_home) >= usize::from(area) * self.size.height;
        (!self.peek_failed).then(|| (usize::from(from_home % area), usize::from(from_home / area)))
    }

    /// Peek and copy give nothing defined unless the area is as wide as the hardware scans (pages 24 and 25).
    fn seen_at(&self, column: usize, line: usize) -> Byte {
        if self.graphic_area == Some(self.scanned_columns) {
            self.shown(column, line)
        } else {
            Byte::UNKNOWN
        }
    }

    fn peek(&mut self) {
        self.output = self
            .pointer_on_screen()
            .map_or(Byte::UNKNOWN, |(column, line)| self.seen_at(column, line));
    }

    fn copy_line(&mut self) {
        self.peek_failed = false;
        match (self.pointer_on_screen(), self.address) {
            (Some((first, line)), Some(address)) if self.mode.is_none_or(|mode| mode & 7 != 4) => {
                for column in first..usize::from(self.scanned_columns) {
                    let byte = self.seen_at(column, line);
                    self.ram
                        .set((usize::from(address) + column - first) % ADDRESSES, byte);
                }
            }
            (None, _) if !self.peek_failed => self.ram.forget(0..ADDRESSES),
            _ => {}
        }
    }

    #[inline]
    fn addressed(&self) -> Byte {
        self.address
            .map_or(Byte::UNKNOWN, |address| self.ram.get(address.into()))
    }

    #[inline]
    fn store(&mut self, byte: Byte, step: PointerMove) {
        match self.address {
            Some(address) => self.ram.set(address.into(), byte),
            None => self.ram.forget(0..ADDRESSES),
        }
        self.step(step);
    }

    #[inline]
    fn step(&mut self, step: PointerMove) {
        self.address = self.address.map(|address| match step {
            PointerMove::Up => address.wrapping_add(1),
            PointerMove::Down => address.wrapping_sub(1),
            PointerMove::Stay => address,
        });
    }
}
