//! Every strobe and every channel of a capture is accounted for.

use rstest::rstest;
use serde_json::Value;

use crate::check::{check, drawing};
use crate::common::{Place, pbm, row, rules};
use crate::wave::{Wave, picture};

/// Judged, not for this panel, and doubtful.
fn counts(record: &Value) -> [u64; 3] {
    ["judged", "not_for_this_panel", "doubtful"].map(|key| record["strobes"][key].as_u64().unwrap())
}

/// Three legal accesses. `edit` gets the bus just before the second.
fn three(mut wave: Wave, edit: impl Fn(&mut Wave)) -> Wave {
    for access in 0..3 {
        if access == 1 {
            edit(&mut wave);
        }
        match wave.panel() {
            "YM12864J" => wave.cycle(1, 0, 0xC0),
            "GB12864F" => wave.t6_write(1, &[0x98]),
            _ => wave.st_commands(&[0xA6]),
        };
    }
    wave
}

#[rstest]
#[case(three(Wave::ks(), |wave| _ = wave.cycle(0, 0, 0x12)), [3, 1, 0])]
#[case(three(Wave::t6(), |wave| _ = wave.set("WR", 0, 200).set("WR", 1, 200)), [3, 1, 0])]
#[case(three(Wave::st(), |wave| _ = wave.shift(0xFF, 8)), [24, 8, 0])]
fn another_devices_strobes_are_counted_and_pass(#[case] wave: Wave, #[case] expected: [u64; 3]) {
    assert_eq!(
        counts(&check(&wave, wave.vcd(), "--json").exits(0).json()),
        expected
    );
}

#[rstest]
#[case(Wave::ks(), "CS1", 100, 800)]
#[case(Wave::ks(), "CS2", 100, 800)]
#[case(Wave::ks(), "E", 100, 800)]
#[case(Wave::ks(), "E", 400, 50)]
#[case(Wave::t6(), "CE", 50, 400)]
#[case(Wave::t6(), "WR", 50, 400)]
#[case(Wave::t6(), "RD", 150, 50)]
#[case(Wave::st(), "SCL", 120, 50)]
#[case(Wave::st(), "CS", 320, 50)]
fn an_undefined_strobe_or_select_is_doubtful(
    #[case] wave: Wave,
    #[case] line: &'static str,
    #[case] after: u64,
    #[case] ns: u64,
) {
    let wave = three(wave, |wave| _ = wave.undefine(line, after, ns));
    let record = check(&wave, wave.vcd(), "--json")
        .exits(4)
        .says(&format!("{line} is x or z"))
        .json();
    assert_eq!(counts(&record)[2], 1);
}

#[rstest]
fn a_simulators_undefined_start_is_fine(
    #[values(Wave::ks(), Wave::t6(), Wave::st())] mut wave: Wave,
) {
    for (order, name) in (1..).zip(wave.names.clone()) {
        wave.undefined.push((name, 0, order * 50));
    }
    let wave = three(wave, |_| {});
    check(&wave, wave.vcd(), "").exits(0);
}

#[test]
fn a_reset_line_that_is_never_driven_is_a_doubt() {
    let mut wave = three(Wave::ks(), |_| {});
    wave.undefined.push(("RST", 0, 100_000));
    check(&wave, wave.vcd(), "").exits(4).says("RST is x or z");
    check(&wave, wave.vcd(), "--map RST=high").exits(0);
}

#[test]
fn a_select_that_goes_before_e_falls_is_an_error() {
    let wave = three(Wave::ks(), |wave| {
        wave.set("CS1", 1, 200)
            .set("E", 1, 300)
            .set("CS1", 0, 300)
            .set("E", 0, 13_000);
    });
    let record = check(&wave, wave.vcd(), "--json")
        .exits(1)
        .says("the select CS1 changes 300 ns after E rose")
        .json();
    assert_eq!(counts(&record), [4, 0, 0]);
}

/// The address has to stand from 140 ns before E rises to 10 ns after it falls, also for a chip that is not meant.
#[rstest]
#[case(139, 10, 4)]
#[case(140, 9, 4)]
#[case(140, 10, 0)]
fn a_strobe_close_to_a_select_is_doubtful(
    #[case] before: u64,
    #[case] after: u64,
    #[case] code: i32,
) {
    let wave = three(Wave::ks(), |wave| {
        wave.set("CS1", 1, 500)
            .set("CS1", 0, before)
            .set("E", 1, 600)
            .set("E", 0, after)
            .set("CS1", 1, 1000);
    });
    let record = check(&wave, wave.vcd(), "--json").exits(code).json();
    assert_eq!(
        counts(&record),
        if code == 0 { [3, 1, 0] } else { [3, 0, 1] }
    );
}

#[test]
fn another_devices_last_clock_in_the_sample_of_cs_is_doubtful() {
    let shared = |gap: u64| {
        let mut wave = Wave::st();
        wave.set("SCL", 0, 1000)
            .set("SCL", 1, gap)
            .set("CS", 0, 1000);
        for bit in (0..8).rev() {
            wave.set("SCL", 0, 0)
                .set("SI", 0xA6 >> bit & 1, 500)
                .set("SCL", 1, 500);
        }
        wave.set("CS", 1, 1000).clone()
    };
    for mhz in [24, 100] {
        let record = check(&shared(0), shared(0).sr(mhz), "--json")
            .exits(4)
            .json();
        assert_eq!(
            (counts(&record), rules(&record)),
            ([8, 0, 1], vec!["doubtful-strobe"])
        );
        assert_eq!(
            counts(
                &check(&shared(100), shared(100).sr(mhz), "--json")
                    .exits(0)
                    .json()
            ),
            [8, 1, 0]
        );
    }
}

#[test]
fn a_first_bit_that_comes_with_cs_breaks_its_set_up() {
    let mut wave = Wave::st();
    wave.set("SCL", 0, 0)
        .set("SI", 1, 500)
        .set("SCL", 1, 0)
        .set("CS", 0, 100)
        .shift(0x4C, 7)
        .set("CS", 1, 100);
    let record = check(&wave, wave.sr(100), "--json").exits(1).json();
    assert_eq!(row(&record["timing"], "tCSS")["verdict"], "fail");
}

#[test]
fn a_t6963c_strobe_that_touches_ce_is_doubtful_only_when_sampled() {
    let wave = three(Wave::t6(), |wave| {
        _ = wave
            .set("WR", 0, 200)
            .set("WR", 1, 0)
            .set("CE", 0, 200)
            .set("CE", 1, 200)
    });
    check(&wave, wave.vcd(), "").exits(0);
    assert_eq!(
        counts(&check(&wave, wave.sr(100), "--json").exits(4).json()),
        [3, 0, 1]
    );
}

#[rstest]
#[case(three(Wave::ks(), |_| {}).set("CS1", 1, 200).set("E", 1, 0).clone())]
#[case(three(Wave::t6(), |_| {}).put(0x0900, 0, 0).clone())]
#[case(three(Wave::st(), |_| {}).set("CS", 0, 50).shift(0xA6, 3).clone())]
fn an_access_that_never_ends_is_doubtful_unless_the_capture_cuts_it(#[case] mut wave: Wave) {
    let cut = check(&wave.clone(), wave.wait(100).sr(200), "--json")
        .exits(0)
        .json();
    assert!(cut["strobes"]["left_out"].as_u64() > Some(0));
    check(&wave.clone(), wave.wait(50_000).sr(200), "")
        .exits(4)
        .says("doubtful-strobe");
}

#[rstest]
#[case(Wave::ks().reset(2000).cycle(1, 1, 0x20).cycle(1, 1, 0x20).clone(), "only reads the status")]
#[case(Wave::ks().reset(2000).cycle(1, 2, 0x55).cycle(1, 2, 0xAA).clone(), "no command")]
#[case(Wave::ks().reset(2000).cycle(1, 0, 0x3F).cycle(1, 2, 0xAA).clone(), "no address")]
#[case(drawing(picture).reset(2000).cycle(1, 1, 0x20).clone(), "only reads the status")]
#[case(Wave::t6().reset(20_000).t6_read(1, 0x23).clone(), "only reads the status")]
#[case(Wave::t6().reset(20_000).t6_write(0, &[1, 2]).clone(), "no command")]
#[case(Wave::st().reset(2000).st_bits(1, 0x55, 8).clone(), "no command")]
fn a_start_up_that_achieves_nothing_is_inconclusive(#[case] wave: Wave, #[case] why: &str) {
    check(&wave, wave.vcd(), "").exits(4).says(why);
}

#[test]
fn a_window_from_mid_stream_may_hold_only_data_or_a_cleared_line() {
    let mut cleared = Wave::ks();
    cleared.cycle(1, 0, 0xB8).cycle(1, 0, 0x40);
    let mut only_data = Wave::t6();
    let mut serial = Wave::st();
    for _ in 0..64 {
        cleared.cycle(1, 2, 0);
        only_data.t6_write(0, &[0, 0]);
        serial.st_bits(1, 0, 8).st_bits(1, 0, 8);
    }
    let switched_off = only_data.clone().set("RES", 0, 1000).clone();
    for wave in [
        cleared,
        only_data,
        serial,
        switched_off,
        Wave::ks().cycle(1, 1, 0).clone(),
    ] {
        check(&wave, wave.vcd(), "").exits(0);
    }
}

#[rstest]
#[case(150, 0)]
#[case(600, 1)]
fn a_t6963c_read_is_valid_when_its_last_line_settles(#[case] last: u64, #[case] code: i32) {
    let mut wave = Wave::t6();
    wave.t6_write(1, &[0xC1])
        .set("CD", 0, 100)
        .put(0x0A00, 0, 50)
        .set("DB0", 0, last - 50)
        .set("DB1", 1, 200);
    wave.put(0x0A00, 0x0A00, 1000);
    let record = check(&wave, wave.vcd(), "--json").exits(code).json();
    assert_eq!(row(&record["timing"], "tACC")["max_ns"], last);
}

/// Every line pulses, and then the reset line alone, low and high. The bus then goes to its idle levels.
fn powered_up(bus: &Wave, pulse: u64) -> Wave {
    let idle = bus.steps[0].1;
    let reset = 1 << (bus.names.len() - 1);
    let mut wave = bus.unpowered();
    wave.put(u16::MAX, u16::MAX, pulse)
        .put(u16::MAX, 0, 3000)
        .put(reset, reset, 30)
        .put(reset, 0, 3000);
    wave.put(u16::MAX, idle, 4000)
        .put(reset, 0, pulse)
        .put(reset, reset, 20_000)
        .clone()
}

#[rstest]
fn the_chatter_of_a_power_up_is_named_and_left_out(
    #[values(Wave::ks(), Wave::t6(), Wave::st())] bus: Wave,
) {
    let wave = three(powered_up(&bus, 99), |_| {});
    check(&wave, wave.vcd(), "")
        .exits(0)
        .says("power-up-chatter")
        .says("from 1000ns to 11.228us");

    let longer = three(powered_up(&bus, 100), |_| {});
    check(&longer, longer.vcd(), "").exits(1);

    let mut powered = wave.clone();
    powered.steps[0].1 = 1 << 1;
    check(&powered, powered.vcd(), "").exits(1);

    let later = three(powered_up(&bus, 99), |wave| _ = wave.reset(50));
    check(&later, later.vcd(), "").exits(1).says("short-reset");
}

#[rstest]
#[case::the_first_longer_strobe_is_judged(420, 600)]
#[case::a_short_one_after_it_is_judged(600, 60)]
#[case::short_ones_alone_are_no_chatter(60, 60)]
fn chatter_hides_no_short_strobe_of_the_traffic(#[case] first: u64, #[case] second: u64) {
    let mut wave = powered_up(&Wave::ks(), 20);
    for high in [first, second] {
        wave.put(0x08FF, 0x08C0, 500)
            .set("E", 1, high)
            .set("E", 0, 100)
            .set("CS1", 0, 13_000);
    }
    assert_eq!(
        row(
            &check(&wave, wave.vcd(), "--json").exits(1).json()["timing"],
            "PWEH"
        )["verdict"],
        "fail"
    );
}

#[test]
fn a_legal_strobe_under_100_ns_is_no_chatter() {
    let mut wave = powered_up(&Wave::t6(), 20);
    wave.put(0x04FF, 0x0498, 500)
        .put(0x0900, 0, 80)
        .put(0x0900, 0x0900, 20_000)
        .t6_write(1, &[0x80]);
    assert_eq!(
        check(&wave, wave.vcd(), "--json").exits(0).json()["transactions"]["commands"],
        2
    );

    let mut wave = powered_up(&Wave::st(), 20);
    wave.set("CS", 0, 50);
    for bit in (0..8).rev() {
        wave.set("SCL", 0, 0)
            .set("SI", 0xA6 >> bit & 1, 50)
            .set("SCL", 1, 50);
    }
    wave.set("CS", 1, 200).st_commands(&[0xA4]);
    assert_eq!(
        check(&wave, wave.vcd(), "--json").exits(0).json()["transactions"]["commands"],
        2
    );
}

#[rstest]
#[case("RST_LCD", 4)]
#[case("RESX", 4)]
#[case("MISO", 0)]
fn an_absent_signal_lists_the_unused_channels(#[case] name: &str, #[case] code: i32) {
    let wave = Wave::st().reset(200).st_commands(&[0xA6]).clone();
    let vcd = wave.vcd().replace(" RES ", &format!(" {name} "));
    check(&wave, &vcd, "")
        .exits(code)
        .says(&format!("the channels left unused are {name}"));
    check(&wave, &vcd, &format!("--map RES={name}"))
        .exits(1)
        .says("short-reset");
    assert_eq!(
        rules(&check(&wave, &vcd, "--json --map RES=none").exits(0).json()),
        [""; 0]
    );
}

#[test]
fn a_mark_inverts_a_channel_unless_it_is_in_its_name() {
    let wave = Wave::t6().t6_frame().clone();
    let inverted = wave.inverted("CE");
    for bytes in [inverted.vcd().into(), inverted.sr(100)] {
        check(&wave, bytes, "--golden golden.pbm --map CE=!CE")
            .exits(0)
            .says("CE=!CE");
    }
    check(&wave, wave.vcd(), "--map CE=!CE").exits(1);
    check(
        &wave,
        wave.vcd().replace(" CE ", " !CE "),
        "--golden golden.pbm --map CE=!CE",
    )
    .exits(0);
    check(&wave, wave.vcd(), "--map !CD=CD")
        .exits(2)
        .says("mark its channel");
}

#[test]
fn a_module_that_is_powered_externally_needs_no_power_circuits() {
    let place = Place::new();
    let spec = place.run("panels MI12864H-G-5").exits(0).out;
    place.write(
        "external.toml",
        spec.replace("[glass]", "[glass]\npowered_externally = true"),
    );
    place.write("golden.pbm", pbm(picture));
    place.write("capture", Wave::st().st_frame(&[0xC8, 0x28, 0xAF]).vcd());
    place
        .run("check capture --golden golden.pbm --panel MI12864H-G-5")
        .exits(1)
        .says("power circuits");
    place
        .run("check capture --golden golden.pbm --panel external.toml")
        .exits(0);
}

#[rstest]
#[case(0x30, 4)]
#[case(0x20, 0)]
fn a_write_to_a_chip_that_says_it_is_in_reset_is_in_doubt(#[case] status: u8, #[case] code: i32) {
    let wave = Wave::ks()
        .reset(2000)
        .cycle(1, 1, status)
        .cycle(1, 0, 0x3F)
        .clone();
    check(&wave, wave.vcd(), "").exits(code);
}

#[test]
fn a_short_pulse_long_after_the_supply_is_up_is_no_chatter() {
    let wave = three(
        powered_up(&Wave::ks(), 20)
            .wait(60_000_000)
            .reset(80)
            .clone(),
        |_| {},
    );
    check(&wave, wave.vcd(), "").exits(1).says("short-reset");
}

#[test]
fn short_strobes_with_bytes_of_their_own_are_no_chatter() {
    let mut wave = powered_up(&Wave::ks(), 20);
    for (byte, high) in [(0x3F, 62), (0xB8, 62), (0x40, 62), (0xC0, 600)] {
        wave.put(0x08FF, 0x0800 | byte, 500)
            .set("E", 1, high)
            .set("E", 0, 100)
            .set("CS1", 0, 13_000);
    }
    assert_eq!(
        row(
            &check(&wave, wave.vcd(), "--json").exits(1).json()["timing"],
            "PWEH"
        )["beyond_limit"],
        3
    );
}

#[rstest]
#[case("rst_n", "RST_LCD", 4)]
#[case("lcd_rst", "sys_rst", 0)]
fn an_unused_channel_with_a_better_claim_to_be_the_reset_is_a_doubt(
    #[case] taken: &str,
    #[case] other: &str,
    #[case] code: i32,
) {
    let wave = three(Wave::st(), |_| {});
    let vcd = wave.vcd().replace(
        " RES $end",
        &format!(" {taken} $end\n$var wire 1 ~ {other} $end"),
    );
    check(&wave, &vcd, "").exits(code);
    check(&wave, &vcd, &format!("--map RES={taken}")).exits(0);
}

/// The flags follow the chip, so one that turns inside a read says nothing about the access time.
#[test]
fn a_ready_flag_that_turns_in_a_later_poll_is_no_access_time() {
    let mut wave = Wave::t6();
    wave.t6_write(1, &[0x98])
        .t6_read(1, 0x20)
        .put(0x0A00, 0, 140)
        .put(0xFF, 0x23, 200)
        .put(0x0A00, 0x0A00, 500);
    assert_eq!(
        row(
            &check(&wave, wave.vcd(), "--json").exits(0).json()["timing"],
            "tACC"
        )["max_ns"],
        100
    );
}

#[test]
fn data_that_a_reset_cuts_off_from_its_command_is_a_doubt() {
    let wave = Wave::t6()
        .t6_write(1, &[0x98])
        .t6_write(0, &[1, 2, 3])
        .reset(20_000)
        .t6_write(1, &[0x98])
        .clone();
    check(&wave, wave.vcd(), "").exits(4).says("stray-data");
}

/// The limit is 320 ns. DB0 carries no flag, so it has to be as prompt in a status as in data.
#[rstest]
#[case(310, "not-seen")]
#[case(320, "inconclusive")]
#[case(340, "fail")]
fn a_ks0108_status_may_not_settle_late(#[case] settles: u64, #[case] verdict: &str) {
    let mut wave = Wave::ks();
    wave.cycle(1, 0, 0xC1)
        .put(0x0A00, 0x0A00, 200)
        .set("E", 1, settles)
        .put(0xFF, 0, 300)
        .set("E", 0, 1000);
    assert_eq!(
        row(
            &check(&wave, wave.sr(100), "--json").json()["timing"],
            "tDDR"
        )["verdict"],
        verdict
    );
}

#[test]
fn a_line_that_was_not_captured_is_not_saved_as_stuck() {
    let place = Place::new();
    place.write("capture", three(Wave::st(), |_| {}).sr(100));
    place
        .run("check capture --panel MI12864H-G-5 --map RES=none --save saved.sr")
        .exits(0);
    place.run("check saved.sr --panel MI12864H-G-5").exits(0);
}

/// The first status says busy, and the bus goes to `after` in the very instant in which that read ends.
#[rstest]
#[case(Wave::t6(), 0x03, 0)]
#[case(Wave::t6(), 0x43, 1)]
#[case(Wave::ks(), 0x00, 0)]
#[case(Wave::ks(), 0x01, 1)]
fn a_chip_may_become_ready_as_its_status_read_ends(
    #[case] mut wave: Wave,
    #[case] after: u16,
    #[case] status: i32,
) {
    if wave.panel() == "GB12864F" {
        wave.t6_write(1, &[0x98])
            .put(0x0A00, 0, 100)
            .put(0xFF, 0x00, 200);
        wave.put(0x0AFF, 0x0A00 | after, 500)
            .t6_read(1, 0x03)
            .t6_write(1, &[0x98]);
    } else {
        wave.cycle(1, 0, 0xC0)
            .put(0x1E00, 0x0A00, 200)
            .set("E", 1, 100)
            .put(0xFF, 0x80, 500);
        wave.put(0x01FF, after, 1000)
            .cycle(1, 1, 0x00)
            .cycle(1, 0, 0xC0);
    }
    check(&wave, wave.vcd(), "").exits(status);
}
