//! Uses the whole documented API of `lcdrig-sim` 0.1.0.

use std::convert::Infallible;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::spi::{MODE_3, Operation, SpiBus, SpiDevice};
use lcdrig_sim::{DataBus, Delay, Module, Pin, Report, Spi, Sweep, sweep};

const SERIAL: &str = "MI12864H-G-5";

/// `spec` is the text of the LG128642's spec, and `vcd` a file that may be written.
pub fn main(spec: &str, vcd: &std::path::Path) {
    a_good_driver(vcd);
    a_driver_that_is_too_fast();
    every_spi_operation();
    a_parallel_bus(spec);
    can_be_shared::<Module>();
    can_be_shared::<Pin>();
    can_be_shared::<DataBus>();
    can_be_shared::<Spi>();
    can_be_shared::<Delay>();
    can_be_shared::<Report>();
    can_be_shared::<Sweep>();
}

fn can_be_shared<T: Send + Sync + 'static>() {}

/// It has no delay in its reset pulse, which therefore lasts as long as one GPIO write.
fn draw_stripes(module: &Module) {
    let mut spi: Spi = module.spi(8_000_000, MODE_3);
    let mut a0: Pin = module.pin("A0");
    let mut reset: Pin = module.pin("RES");
    let mut delay: Delay = module.delay().clone();
    let lowered: Result<(), Infallible> = reset.set_low();
    lowered.unwrap();
    reset.set_high().unwrap();
    delay.delay_us(5);
    a0.set_low().unwrap();
    SpiDevice::write(&mut spi, &[0xC8, 0x24, 0x81, 0x2C, 0x2F, 0xAF]).unwrap();
    for page in 0..8 {
        a0.set_low().unwrap();
        SpiDevice::write(&mut spi, &[0xB0 | page, 0x10, 0x00]).unwrap();
        a0.set_high().unwrap();
        SpiDevice::write(&mut spi, &[0x0F; 128]).unwrap();
    }
}

fn a_good_driver(vcd: &std::path::Path) {
    let module = Module::new(SERIAL, Duration::from_micros(4));
    draw_stripes(&module.clone());
    let report: Report = module.report();
    let same: &Report = report.assert_passes().assert_picture(|_x: usize, y: usize| y % 8 < 4);
    assert!(same.passes());
    let failures: Vec<&str> = report.failures();
    assert!(failures.is_empty());
    let warnings: Vec<&str> = report.warnings();
    assert!(!warnings.contains(&"past-last-column"));
    assert_eq!(report.worst("tRW"), Some(Duration::from_micros(4)));
    // 1024 bytes at 8 MHz take 1024 µs, and the commands and GPIO writes between the pages a little more.
    let frame_time: Duration = report.frame_time().unwrap();
    assert!((1024..1400).contains(&frame_time.as_micros()));
    let picture: String = report.picture();
    assert_eq!(picture.lines().next(), Some("#".repeat(128).as_str()));
    let transactions: &str = report.transactions();
    assert_eq!(transactions.lines().count(), 6 + 8 * (3 + 128));
    assert!(report.to_string().contains("tRW"));
    let saved: std::io::Result<()> = report.save_vcd(vcd);
    saved.unwrap();
}

fn a_driver_that_is_too_fast() {
    let module = Module::new(SERIAL, Duration::from_nanos(50));
    draw_stripes(&module);
    assert!(!module.report().passes());
    assert_eq!(module.report().failures(), ["tRW", "short-reset"]);

    let found: Sweep = sweep(SERIAL, draw_stripes);
    let fastest: Option<Duration> = found.fastest;
    let failures: &Vec<String> = &found.failures;
    assert_eq!(fastest, Some(Duration::from_micros(1)));
    assert!(failures.contains(&"tRW".to_owned()));
    assert_eq!(found.clone(), found);
    assert!(found.to_string().contains("1000 ns"));
}

fn every_spi_operation() {
    const NOP: u8 = 0xE3;
    let module = Module::new(SERIAL, Duration::from_micros(1));
    let mut spi = module.spi(1_000_000, MODE_3);
    module.pin("A0").set_low().unwrap();
    let mut read = [0xFF; 3];
    let (first, rest) = read.split_at_mut(1);
    let mut operations = [
        Operation::Write(&[NOP]),
        Operation::Read(first),
        Operation::Transfer(rest, &[NOP, NOP]),
        Operation::TransferInPlace(&mut [NOP]),
        Operation::DelayNs(100),
    ];
    let done: Result<(), Infallible> = spi.transaction(&mut operations);
    done.unwrap();
    assert_eq!(read, [0; 3]);

    module.pin("CS").set_low().unwrap();
    SpiBus::write(&mut spi, &[NOP]).unwrap();
    SpiBus::read(&mut spi, &mut [0]).unwrap();
    SpiBus::transfer(&mut spi, &mut [0], &[NOP]).unwrap();
    SpiBus::transfer_in_place(&mut spi, &mut [NOP]).unwrap();
    SpiBus::flush(&mut spi).unwrap();
    module.pin("CS").set_high().unwrap();
    assert_eq!(module.report().transactions().lines().count(), 9);
}

/// Switches the left chip on, and finds that in its status, where DB5 is set while the display is off.
fn a_parallel_bus(spec: &str) {
    let module = Module::new(spec, Duration::from_micros(1));
    let mut bus: DataBus = module.data_bus();
    let mut enable = module.pin("E");
    module.pin("CS1").set_low().unwrap();
    module.pin("DI").set_low().unwrap();
    module.pin("RW").set_low().unwrap();
    bus.write(0x3F);
    enable.set_high().unwrap();
    enable.set_low().unwrap();
    module.delay().delay_ns(100_000);

    bus.release();
    module.pin("RW").set_high().unwrap();
    enable.set_high().unwrap();
    let status: u8 = bus.read();
    assert_eq!(status & 0xB0, 0);
    assert_eq!(module.pin("DB5").is_low(), Ok(true));
    assert_eq!(module.pin("DB5").is_high(), Ok(false));
    enable.set_low().unwrap();
}
