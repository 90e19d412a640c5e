use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use lcdrig_sim::Module;

use crate::{ns, picture};

/// The broken twin forgets to end auto mode.
fn draw(ends_auto_mode: bool) -> Module {
    let module = Module::new("GB12864F", ns(100));
    let set = |line: &str, is_high: bool| module.pin(line).set_state(is_high.into()).unwrap();
    let status = || {
        module.data_bus().release();
        set("CD", true);
        set("RD", false);
        module.delay().delay_ns(150);
        (module.data_bus().read(), set("RD", true)).0
    };
    let write = |ready: u8, is_command: bool, byte: u8| {
        while status() & ready != ready {}
        set("CD", is_command);
        module.data_bus().write(byte);
        set("WR", false);
        set("WR", true);
    };
    set("CE", false);
    for (low, command) in [(0, 0x42), (16, 0x43), (0, 0x24)] {
        for (is_command, byte) in [(false, low), (false, 0), (true, command)] {
            write(3, is_command, byte);
        }
    }
    write(3, true, 0xB0);
    for byte in 0..1024 {
        write(
            8,
            false,
            (0..8)
                .map(|bit| u8::from(picture(byte % 16 * 8 + bit, byte / 16)) << (7 - bit))
                .sum(),
        )
    }
    if ends_auto_mode {
        write(8, true, 0xB2);
    }
    write(3, true, 0x98);
    module
}

#[test]
fn it_draws() {
    let report = draw(true).report();
    report.assert_passes().assert_picture(picture);
    insta::assert_snapshot!(
        report
            .transactions()
            .lines()
            .take(12)
            .collect::<Vec<_>>()
            .join("\n")
    );
}

#[test]
fn the_twin_is_caught() {
    assert_eq!(draw(false).report().failures(), ["command-in-auto-mode"]);
}
