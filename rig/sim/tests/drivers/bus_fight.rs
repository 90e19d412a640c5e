//! The ways in which a driver can let go of the data bus for a read, or fail to.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use lcdrig_sim::Module;
use rstest::rstest;

use crate::ns;

type Step = fn(&Module);

fn set(module: &Module, line: &str, is_high: bool) {
    module.pin(line).set_state(is_high.into()).unwrap();
}

fn set_pins(module: &Module, byte: u8) {
    for bit in 0..8 {
        set(module, &format!("DB{bit}"), byte >> bit & 1 == 1);
    }
}

fn read_pins(module: &Module) -> u8 {
    (0..8)
        .map(|bit| u8::from(module.pin(&format!("DB{bit}")).is_high().unwrap()) << bit)
        .sum()
}

fn nothing(_: &Module) {}

/// Writes a few bytes to a KS0108, and reads its status with these steps before, during and right after the strobe.
fn ks0108(put: fn(&Module, u8), [before, during, after]: [Step; 3]) -> Module {
    let module = Module::new("YM12864J", ns(5));
    let strobe = |during: Step| {
        module.delay().delay_us(70);
        set(&module, "E", true);
        module.delay().delay_ns(500);
        during(&module);
        set(&module, "E", false);
    };
    set(&module, "CS1", true);
    for (is_data, byte) in [
        (false, 0x3F),
        (false, 0xB8),
        (false, 0x40),
        (true, 0xAA),
        (true, 0x55),
    ] {
        set(&module, "DI", is_data);
        put(&module, byte);
        strobe(nothing);
        module.delay().delay_ns(100);
    }
    set(&module, "DI", false);
    set(&module, "RW", true);
    before(&module);
    strobe(during);
    after(&module);
    module.delay().delay_us(1);
    module
}

fn write_bus(module: &Module, byte: u8) {
    module.data_bus().write(byte);
}

fn release(module: &Module) {
    module.data_bus().release();
}

/// A chip that is on and ready has the status 0.
fn expect_ready(module: &Module) {
    assert_eq!(read_pins(module), 0);
}

#[track_caller]
fn assert_finds(module: &Module, expected: Option<&str>) {
    let report = module.report();
    let is_fight = expected == Some("bus-fight");
    assert_eq!(
        report.failures(),
        Vec::from_iter(is_fight.then_some("bus-fight")),
        "{report}"
    );
    assert_eq!(report.passes(), !is_fight, "{report}");
    assert_eq!(
        report.warnings().contains(&"bus-release"),
        expected == Some("bus-release"),
        "{report}"
    );
}

#[rstest]
#[case::released([release, expect_ready, nothing], None)]
#[case::never_released([nothing as Step, nothing, nothing], Some("bus-fight"))]
#[case::released_by_the_read_itself([nothing, release, nothing], Some("bus-fight"))]
#[case::driven_within_the_output_hold([release, nothing, |module: &Module| write_bus(module, 0xFF)], Some("bus-fight"))]
#[case::driven_after_the_output_hold(
    [release, nothing, |module: &Module| {
        module.delay().delay_ns(20);
        write_bus(module, 0xFF);
    }],
    None
)]
fn a_port_has_to_be_released(#[case] steps: [Step; 3], #[case] expected: Option<&str>) {
    assert_finds(&ks0108(write_bus, steps), expected);
}

#[rstest]
#[case::read_beforehand([|module: &Module| _ = read_pins(module), expect_ready, nothing], None)]
#[case::read_during_the_strobe([nothing, expect_ready, nothing], Some("bus-release"))]
#[case::open_drain([|module: &Module| set_pins(module, 0xFF), nothing, nothing], Some("bus-release"))]
#[case::only_the_busy_flag_is_read(
    [nothing, |module: &Module| _ = module.pin("DB7").is_high(), nothing],
    Some("bus-fight")
)]
fn pins_are_released_as_embedded_hal_allows(
    #[case] steps: [Step; 3],
    #[case] expected: Option<&str>,
) {
    assert_finds(&ks0108(set_pins, steps), expected);
}

#[test]
fn a_t6963c_is_fought_too() {
    let module = Module::new("GB12864F", ns(200));
    write_bus(&module, 0);
    for (line, is_high) in [("CD", true), ("CE", false), ("RD", false)] {
        set(&module, line, is_high);
    }
    assert!(module.report().failures().contains(&"bus-fight"));
}
