//! The address space as the processor sees it. RAM and flash take the short way.

use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};

use super::peripherals::Peripherals;
use super::rom;

pub const FLASH_BYTES: usize = 2 << 20;
const RAM_BYTES: usize = 264 << 10;

pub struct Memory {
    pub rom: Vec<u8>,
    pub flash: Vec<u8>,
    pub ram: Vec<u8>,
    pub peripherals: Peripherals,
}

impl Memory {
    pub fn new(peripherals: Peripherals) -> Self {
        Self { rom: rom::image(), flash: vec![0xFF; FLASH_BYTES], ram: vec![0; RAM_BYTES], peripherals }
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
        match self.ram.get_mut(address.wrapping_sub(0x2000_0000) as usize..).and_then(<[u8]>::first_chunk_mut) {
            Some(place) => self.peripherals.has_side_effect |= std::mem::replace(place, bytes) != bytes,
            None => {
                self.peripherals.write(address & !3, u32::from_le_bytes(std::array::from_fn(|index| bytes[index % N])))
            }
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
