//! The address space as the processor sees it. RAM and flash have a fast path.

use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};

use super::peripherals::Peripherals;
use super::rom;

const FLASH: u32 = 0x1000_0000;
const RAM: u32 = 0x2000_0000;
pub const FLASH_BYTES: usize = 2 << 20;
const RAM_BYTES: usize = 264 << 10;

pub struct Memory {
    pub rom: Vec<u8>,
    pub flash: Box<[u8; FLASH_BYTES]>,
    pub ram: Box<[u8; RAM_BYTES]>,
    pub peripherals: Peripherals,
}

fn filled<const N: usize>(byte: u8) -> Box<[u8; N]> {
    vec![byte; N].try_into().expect("it has that length")
}

impl Memory {
    pub fn new(peripherals: Peripherals) -> Self {
        Self {
            rom: rom::image(),
            flash: filled(0xFF),
            ram: filled(0),
            peripherals,
        }
    }

    #[inline(always)]
    pub fn stored<const N: usize>(&self, address: u32) -> Option<[u8; N]> {
        let bytes = match address >> 24 {
            0x20 => self.ram.get(address as usize & 0xFF_FFFF..),
            0x10..=0x13 => self.flash.get(address as usize & 0xFF_FFFF..),
            0x00 => self.rom.get(address as usize..),
            _ => None,
        };
        bytes?.first_chunk().copied()
    }

    /// The two halfwords at an address in flash or RAM.
    #[inline(always)]
    pub fn code(&self, address: u32) -> Option<u32> {
        let word = |bytes: &[u8], base: u32| {
            let at = address.wrapping_sub(base) as usize;
            bytes
                .get(at..at + 4)?
                .try_into()
                .ok()
                .map(u32::from_le_bytes)
        };
        word(&*self.flash, FLASH).or_else(|| word(&*self.ram, RAM))
    }

    /// `None`, with nothing done, for an access that could fault. The size is 1, 2 or 4.
    #[inline(always)]
    pub fn try_load(&mut self, address: u32, size: u32) -> Option<u32> {
        if address & (size - 1) != 0 {
            return None;
        }
        let word = match self.ram_word(address) {
            Some(bytes) => u32::from_le_bytes(*bytes),
            None if Peripherals::never_faults(address) => self.peripherals.read(address & !3),
            None => self.code(address & !3)?,
        };
        Some(word >> (8 * (address & 3)) & u32::MAX >> (32 - 8 * size))
    }

    /// `None`, with nothing done, for an access that could fault. The size is 1, 2 or 4.
    #[inline(always)]
    pub fn try_store(&mut self, address: u32, size: u32, value: u32) -> Option<()> {
        if address & (size - 1) != 0 {
            return None;
        }
        let Some(bytes) = self.ram_word(address) else {
            return (size == 4 && Peripherals::never_faults(address))
                .then(|| self.peripherals.write(address, value));
        };
        let before = u32::from_le_bytes(*bytes);
        let shift = 8 * (address & 3);
        let changed = (before ^ value << shift) & u32::MAX >> (32 - 8 * size) << shift;
        *bytes = (before ^ changed).to_le_bytes();
        self.peripherals.has_side_effect |= changed != 0;
        Some(())
    }

    #[inline(always)]
    fn ram_word(&mut self, address: u32) -> Option<&mut [u8; 4]> {
        self.ram
            .as_chunks_mut()
            .0
            .get_mut(address.wrapping_sub(RAM) as usize / 4)
    }

    /// That many words of RAM.
    #[inline(always)]
    pub fn stack(&mut self, address: u32, words: u32) -> Option<&mut [[u8; 4]]> {
        let rest = self
            .ram
            .get_mut(address.wrapping_sub(RAM) as usize..)
            .filter(|_| address.is_multiple_of(4))?;
        rest.as_chunks_mut().0.get_mut(..words as usize)
    }

    #[inline(always)]
    fn load<const N: usize>(&mut self, address: u32) -> [u8; N] {
        self.stored(address).unwrap_or_else(|| {
            let word = (self.peripherals.read(address & !3) >> (8 * (address & 3))).to_le_bytes();
            std::array::from_fn(|index| word[index])
        })
    }

    /// A narrow write to a register is repeated across the word, as on the chip.
    #[inline(always)]
    fn store<const N: usize>(&mut self, address: u32, bytes: [u8; N]) {
        match self
            .ram
            .get_mut(address.wrapping_sub(RAM) as usize..)
            .and_then(<[u8]>::first_chunk_mut)
        {
            Some(place) => {
                self.peripherals.has_side_effect |= std::mem::replace(place, bytes) != bytes
            }
            None => self.peripherals.write(
                address & !3,
                u32::from_le_bytes(std::array::from_fn(|index| bytes[index % N])),
            ),
        }
    }
}

#[rustfmt::skip]
impl CoreBus for Memory {
    #[inline] fn read8(&mut self, address: u32) -> u8 { self.load::<1>(address)[0] }
    #[inline] fn read16(&mut self, address: u32) -> u16 { u16::from_le_bytes(self.load(address)) }
    #[inline] fn read32(&mut self, address: u32) -> u32 { u32::from_le_bytes(self.load(address)) }
    #[inline] fn write8(&mut self, address: u32, value: u8) { self.store(address, [value]) }
    #[inline] fn write16(&mut self, address: u32, value: u16) { self.store(address, value.to_le_bytes()) }
    #[inline] fn write32(&mut self, address: u32, value: u32) { self.store(address, value.to_le_bytes()) }
    #[inline] fn set_active_pc(&mut self, _: u32) {}
    #[inline] fn bus_fault(&self) -> bool { self.peripherals.fault.is_some() }
    fn bus_fault_addr(&self) -> u32 { self.peripherals.fault.unwrap_or(0) }
    fn clear_bus_fault(&mut self) { self.peripherals.fault = None }
    #[inline] fn ppb(&self, _: usize) -> &Ppb { &self.peripherals.others.ppb[0] }
    fn ppb_mut(&mut self, _: usize) -> &mut Ppb { &mut self.peripherals.others.ppb[0] }
    #[inline] fn nvic(&self, _: usize) -> &Nvic { &self.peripherals.others.nvics[0] }
    fn nvic_mut(&mut self, _: usize) -> &mut Nvic { &mut self.peripherals.others.nvics[0] }
    fn active_core(&self) -> usize { 0 }
    // With an event always pending, WFE returns at once, as it may on the chip.
    fn event_flag(&self, _: usize) -> bool { true }
    fn consume_event_flag(&mut self, _: usize) -> bool { true }
    fn set_wfe_waiting(&mut self, _: usize, _: bool) {}
    fn signal_sev(&mut self) {}
}
