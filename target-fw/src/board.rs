//! The fixture as the executor sees it: supplies, buffers and bus.

use lcdrig_wire::pins::{
    self, AUXILIARY, CONTROL_DISABLE, DATA_DISABLE, DISCHARGE_US, GUARDS, POWER, Pinout, RELEASED,
};
use lcdrig_wire::{CLOCK_NS, Cycle, Hardware, PioBus, Shape};
use rp2040_hal::pac;

use crate::bus::Player;
use crate::clock::{self, Alarm};
use crate::host::Host;
use crate::watchdog;

const SIO: u32 = 5;
const PIO0: u32 = 6;

fn pio_pins(pinout: Pinout) -> impl Iterator<Item = u8> {
    (0..pinout.bus_pins()).chain([pinout.data_direction()])
}

fn give(pin: u8, function: u32) {
    // SAFETY: the address is that pin's GPIO_CTRL, and the value selects a function with no overrides.
    unsafe { (pins::control_register(pin) as *mut u32).write_volatile(function) }
}

/// The host can take the pin away through the probe, so its function counts too.
fn is_supply_on() -> bool {
    // SAFETY: reads with no side effect.
    let function = unsafe { (pins::control_register(POWER) as *const u32).read_volatile() };
    let levels = unsafe { &*pac::SIO::ptr() }.gpio_out().read().bits();
    function == SIO && levels & 1 << POWER != 0
}

/// Leaves every pin to the fixture's resistors, the supply's last. It needs no state and no timer, so a panic can call it.
pub fn make_safe() {
    // SAFETY: a read with no side effect.
    let is_running = unsafe { &*pac::RESETS::ptr() }
        .reset_done()
        .read()
        .io_bank0()
        .bit_is_set();
    if is_running {
        for pin in GUARDS {
            if pin == POWER && is_supply_on() {
                cortex_m::asm::delay(DISCHARGE_US * (1000 / CLOCK_NS));
            }
            give(pin, RELEASED);
        }
        for pin in pio_pins(Pinout::Wide) {
            give(pin, RELEASED);
        }
    }
    watchdog::stop();
}

/// A reset of the core leaves the peripherals as the last firmware had them.
pub fn restart_peripherals(resets: &pac::RESETS) {
    for is_held in [true, false] {
        resets.reset().modify(|_, held| {
            held.io_bank0()
                .bit(is_held)
                .pads_bank0()
                .bit(is_held)
                .pio0()
                .bit(is_held)
                .timer()
                .bit(is_held)
        });
    }
    let is_done = |done: pac::resets::reset_done::R| {
        [
            done.io_bank0(),
            done.pads_bank0(),
            done.pio0(),
            done.timer(),
        ]
        .iter()
        .all(|bit| bit.bit_is_set())
    };
    while !is_done(resets.reset_done().read()) {}
}

#[repr(C)]
pub struct Board {
    player: Player,
    pub host: Host,
    sio: pac::SIO,
}

impl Board {
    pub fn new(pio: pac::PIO0, sio: pac::SIO, host: Host) -> Self {
        Self {
            host,
            player: Player::new(pio),
            sio,
        }
    }

    fn drive(&self, pin: u8, is_high: bool) {
        // SAFETY: these registers take any mask of pins.
        unsafe {
            if is_high {
                self.sio.gpio_out_set().write(|pins| pins.bits(1 << pin));
            } else {
                self.sio.gpio_out_clr().write(|pins| pins.bits(1 << pin));
            }
            self.sio.gpio_oe_set().write(|pins| pins.bits(1 << pin));
        }
        give(pin, SIO);
    }
}

impl Hardware for Board {
    fn load(&mut self, bus: PioBus, pinout: Pinout, idle: u16) {
        self.player.load(bus, pinout, idle);
        for pin in pio_pins(pinout) {
            give(pin, PIO0);
        }
    }

    fn switch_supply_on(&mut self) {
        watchdog::start();
        self.drive(POWER, true);
        defmt::info!("panel on");
    }

    fn enable_lines(&mut self) {
        // The host may have made the pins safe while the supply settled.
        if is_supply_on() {
            self.drive(CONTROL_DISABLE, false);
            give(DATA_DISABLE, PIO0);
            self.drive(AUXILIARY, true);
        }
    }

    /// Driven before they are released, since a resistor would take microseconds to disable a buffer.
    fn switch_off(&mut self) {
        let was_on = is_supply_on();
        self.drive(AUXILIARY, false);
        self.drive(DATA_DISABLE, true);
        self.drive(CONTROL_DISABLE, true);
        if was_on {
            self.sleep(DISCHARGE_US);
        }
        self.drive(POWER, false);
        make_safe();
        if was_on {
            defmt::info!("panel off");
        }
    }

    fn set_shape(&mut self, cycle: Cycle, shape: &Shape) {
        self.player.words[cycle as usize] = shape.words();
    }

    #[inline(always)]
    fn queue(&mut self, cycle: Cycle, during: u16, after: u16, rest: u16) {
        self.player.queue(cycle, during, after, rest);
    }

    #[inline(always)]
    fn collect(&mut self) -> u8 {
        self.player.collect()
    }

    #[inline(always)]
    fn micros(&mut self) -> u32 {
        clock::micros()
    }

    fn sleep(&mut self, us: u32) {
        clock::set(Alarm::Sleep, us);
        while !clock::has_rung(Alarm::Sleep) {}
    }

    fn may_go_on(&mut self) -> bool {
        self.host.wants_more()
    }

    fn note_progress(&mut self, data: &[u8]) {
        crate::progress::note_data(data);
    }
}
