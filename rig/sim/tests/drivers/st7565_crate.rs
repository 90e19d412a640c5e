use display_interface_spi::SPIInterface;
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{PrimitiveStyle, Rectangle};
use embedded_hal::spi::MODE_3;
use lcdrig_sim::Module;
use st7565::types::{BoosterRatio, PowerControlMode};
use st7565::{DisplaySpecs, GraphicsPageBuffer, ST7565};

use crate::ns;

struct Mi12864;

impl DisplaySpecs<128, 64, 8> for Mi12864 {
    const FLIP_ROWS: bool = true;
    const FLIP_COLUMNS: bool = false;
    const INVERTED: bool = false;
    const BIAS_MODE_1: bool = false;
    const POWER_CONTROL: PowerControlMode = PowerControlMode {
        booster_circuit: true,
        voltage_regulator_circuit: true,
        voltage_follower_circuit: true,
    };
    const VOLTAGE_REGULATOR_RESISTOR_RATIO: u8 = 4;
    const ELECTRONIC_VOLUME: u8 = 0x2C;
    const BOOSTER_RATIO: BoosterRatio = BoosterRatio::StepUp5x;
    const COLUMN_OFFSET: u8 = 0;
}

fn draw(hz: u32) -> Module {
    let module = Module::new("MI12864H-G-5", ns(60));
    let mut buffer = GraphicsPageBuffer::new();
    let mut display = ST7565::new(
        SPIInterface::new(module.spi(hz, MODE_3), module.pin("A0")),
        Mi12864,
    )
    .into_graphics_mode(&mut buffer);
    display
        .reset(&mut module.pin("RES"), &mut module.delay())
        .unwrap();
    Rectangle::new(Point::new(10, 5), Size::new(30, 20))
        .into_styled(PrimitiveStyle::with_fill(BinaryColor::On))
        .draw(&mut display)
        .unwrap();
    display.flush().unwrap();
    display.set_display_on(true).unwrap();
    module
}

#[test]
fn it_is_legal_at_ten_megahertz() {
    draw(10_000_000)
        .report()
        .assert_passes()
        .assert_picture(|x, y| (10..40).contains(&x) && (5..25).contains(&y));
}

#[test]
fn it_is_caught_above_that() {
    let report = draw(12_000_000).report();
    let file = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("st7565.vcd");
    assert_eq!(report.failures(), ["tSCYC", "tSHW", "tSLW"]);
    report.save_vcd(&file).unwrap();
    assert!(std::fs::read_to_string(file).unwrap().contains(" SCL $end"));
}
