//! Firmware that knows nothing of lcdrig: it draws a checkerboard, says so, and stops at a breakpoint.

#![no_std]
#![no_main]

use lcdrig_agent::Driver;
use lcdrig_examples::Ks0108;

#[rp2040_hal::entry]
fn main() -> ! {
    rtt_target::rtt_init_defmt!();
    let mut lcd = Ks0108::take().expect("the clocks start");
    let frame = core::array::from_fn(|byte| if byte / 16 % 2 == 0 { 0xAA } else { 0x55 });
    match lcd.init().and_then(|()| lcd.draw(&frame)) {
        Ok(()) => defmt::info!("drawn"),
        Err(_) => defmt::error!("the panel is never ready"),
    }
    loop {
        cortex_m::asm::bkpt();
    }
}
