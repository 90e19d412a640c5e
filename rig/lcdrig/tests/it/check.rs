//! Verdicts, rules and diagnoses on captures.

use rstest::rstest;

use crate::common::{Place, Ran, pbm, row, rules};
use crate::wave::{Wave, picture};

fn check(wave: &Wave, bytes: impl AsRef<[u8]>, more: &str) -> Ran {
    let (place, panel) = (
        Place::new(),
        [("E", "YM12864J"), ("WR", "GB12864F"), ("SCL", "MI12864H-G-5")]
            .into_iter()
            .find(|(line, _)| wave.names.contains(line)),
    );
    place.write("capture", bytes);
    place.write("golden.pbm", pbm(picture));
    place.run(&format!("check capture --panel {} {more}", panel.unwrap().1))
}

fn timed(timing: [u64; 4]) -> Wave {
    Wave { timing, ..Wave::ks() }.cycle(1, 0, 0x3F).cycle(1, 0, 0xC0).clone()
}

/// The limit is 450 ns. At 100 MHz, k samples lie between 10(k - 1) and 10(k + 1) ns.
#[rstest]
#[case(450, None, "", "pass", 0)]
#[case(449, None, "", "fail", 1)]
#[case(460, Some(100), "", "pass", 0)]
#[case(450, Some(100), "", "inconclusive", 4)]
#[case(440, Some(100), "", "inconclusive", 4)]
#[case(430, Some(100), "", "fail", 1)]
#[case(460, Some(100), "--skew 1ns", "inconclusive", 4)]
#[case(450, Some(100), "--waive PWEH=scoped", "inconclusive", 0)]
#[case(430, Some(100), "--waive PWEH=scoped", "fail", 1)]
#[case(460, Some(100), "--require tDDR", "pass", 4)]
fn resolution_counts(
    #[case] high: u64,
    #[case] mhz: Option<u64>,
    #[case] more: &str,
    #[case] verdict: &str,
    #[case] code: i32,
) {
    let wave = timed([200, high, 50, 13_000]);
    let record =
        check(&wave, mhz.map_or(wave.vcd().into(), |mhz| wave.sr(mhz)), &format!("--json {more}")).exits(code).json();
    assert_eq!(row(&record["timing"], "PWEH")["verdict"], verdict);
    assert_eq!(row(&record["timing"], "tr")["verdict"], "not-measurable");
}

#[rstest]
#[case(100, 1)]
#[case(24, 4)]
fn a_change_with_the_latching_edge_settles_neither_side(#[case] mhz: u64, #[case] code: i32) {
    let wave = timed([300, 700, 0, 13_000]);
    let record = check(&wave, wave.sr(mhz), "--json").exits(code).json();
    assert_eq!(["tAS", "tAH"].map(|id| row(&record["timing"], id)["verdict"].clone()), ["inconclusive"; 2]);
    assert_eq!(rules(&record).contains(&"setup-or-hold"), code == 1);
}

#[test]
fn an_undersampled_capture_passes_nothing() {
    let wave = Wave::st().st_frame(&[0xC8, 0xAF]).clone();
    let record = check(&wave, wave.sr(12), "--json").exits(4).says("undersampled").json();
    assert!(record["timing"].as_array().unwrap().iter().all(|row| row["verdict"] != "pass"));
}

#[test]
fn an_export_on_no_grid_asks_for_its_rate() {
    let wave = timed([211, 613, 59, 13_007]);
    let csv = format!("Time [s],{}\n{}", wave.names.join(","), wave.rows(|ns| format!("{:.9}", ns as f64 / 1e9), ","));
    check(&wave, &csv, "").exits(4).says("--samplerate");
    check(&wave, &csv, "--samplerate 1GHz").exits(0);
}

#[rstest]
#[case("access-while-busy", 1, timed([200, 600, 50, 1000]))]
#[case("busy-not-awaited", 0, timed([200, 600, 50, 5000]))]
#[case("missing-dummy-read", 1, Wave::ks().cycle(1, 0, 0x40).cycle(1, 3, 0).cycle(1, 0, 0x41).clone())]
#[case("undefined-opcode", 1, Wave::ks().cycle(1, 0, 0x12).clone())]
#[case("both-chips-read", 1, Wave::ks().cycle(1, 0, 0x3F).cycle(3, 1, 0).clone())]
#[case("address-moved", 1, Wave::ks().set("CS1", 1, 300).set("E", 1, 300).set("DI", 1, 300).set("E", 0, 300).clone())]
#[case("access-during-reset", 1, Wave::ks().set("RST", 0, 2000).cycle(1, 0, 0x3F).clone())]
#[case("short-reset", 1, Wave::ks().reset(500).cycle(1, 0, 0x3F).clone())]
#[case("past-last-column", 0, Wave::ks().cycle(1, 0, 0x7F).cycle(1, 2, 1).cycle(1, 2, 2).clone())]
#[case("read-mismatch", 1, Wave::ks().cycle(1, 0, 0xB8).cycle(1, 0, 0x40).cycle(1, 2, 0x55).cycle(1, 0, 0x40).cycle(1, 3, 0).cycle(1, 3, 0x54).clone())]
#[case("no-traffic", 1, Wave::ks().cycle(0, 0, 0x3F).clone())]
#[case("no-status-check", 0, Wave::t6().t6_write(1, &[0x98, 0x80]).clone())]
#[case("operand-count", 1, Wave::t6().reset(20_000).t6_write(0, &[0]).t6_write(1, &[0x24]).clone())]
#[case("command-in-auto-mode", 1, Wave::t6().t6_write(1, &[0xB0, 0x98]).clone())]
#[case("test-opcode", 1, Wave::st().st_commands(&[0xFF]).clone())]
#[case("partial-byte", 1, Wave::st().st_commands(&[0xAF]).st_bits(0, 0xA5, 5).clone())]
#[case("power-up-order", 0, Wave::st().reset(2000).st_commands(&[0xAF]).clone())]
fn each_rule_is_raised(#[case] rule: &str, #[case] code: i32, #[case] wave: Wave) {
    assert!(rules(&check(&wave, wave.vcd(), "--json").exits(code).json()).contains(&rule));
}

#[test]
fn a_rules_weight_can_be_changed_and_its_repeats_are_one_finding() {
    let wave = Wave { timing: [200, 600, 50, 5000], ..Wave::ks() }.ks_frame(picture).clone();
    let record = check(&wave, wave.vcd(), "--json --deny busy-not-awaited").exits(1).json();
    assert_eq!((rules(&record), &record["policy"]["deny"][0]), (vec!["busy-not-awaited"], &"busy-not-awaited".into()));
    assert_eq!(record["findings"][0]["count"], 1055);
    let wave = timed([200, 600, 50, 1000]);
    check(&wave, wave.vcd(), "--allow access-while-busy").exits(0);
}

/// The flag is watched inside one long pulse, as openGLCD does it.
#[rstest]
#[case(59_000, "", "pass")]
#[case(61_000, "", "fail")]
#[case(13_000, "--clock 250kHz", "fail")]
fn busy_time_comes_from_the_polls(#[case] busy: u64, #[case] more: &str, #[case] verdict: &str) {
    let mut wave = Wave { timing: [200, 600, 50, 150], ..Wave::ks() };
    wave.cycle(1, 0, 0x3F)
        .set("RW", 1, 0)
        .set("CS1", 1, 300)
        .set("E", 1, 250)
        .set("DB7", 1, busy - 750)
        .set("DB7", 0, 100)
        .set("E", 0, 1000);
    assert_eq!(row(&check(&wave, wave.vcd(), &format!("--json {more}")).json()["timing"], "tBUSY")["verdict"], verdict);
}

fn drawing(is_dark: impl Fn(usize, usize) -> bool) -> Wave {
    Wave::ks().ks_frame(is_dark).clone()
}

#[rstest]
#[case(drawing(picture).rewired(|levels| levels & !0x100), "E never moves")]
#[case(drawing(picture).rewired(|levels| levels | 0x0800), "CS1 never moves")]
#[case(drawing(picture).rewired(|levels| levels & !0x1800 | (levels << 1 & 0x1000) | (levels >> 1 & 0x0800)), "CS1 and CS2 are swapped")]
#[case(drawing(picture).rewired(|levels| levels & !0x0C | (levels << 1 & 8) | (levels >> 1 & 4)), "DB2 and DB3 are swapped")]
#[case(drawing(|x, y| !picture(x, y)), "the picture is inverted")]
#[case(drawing(|x, y| picture(127 - x, 63 - y)), "rotated by 180 degrees")]
#[case(drawing(|x, y| x >= 3 && picture(x - 3, y)), "shifted 3 dots right")]
#[case(drawing(picture).cycle(3, 0, 0xC5).clone(), "scrolled 5 lines up")]
#[case(drawing(|x, y| picture(x, y) != ((x, y) == (9, 2))), "1 dot differs from the golden: the first is at x 9, y 2")]
#[case(Wave::t6().t6_frame().rewired(|levels| levels | 0x1000), "FS selects 6 dots")]
#[case(Wave::t6().t6_frame().rewired(|levels| levels ^ 0x0800), "CE is high during all")]
#[case(Wave::st().st_frame(&[0xC8]).clone(), "not switched on")]
#[case(Wave::st().st_frame(&[0xC8, 0xA1, 0xAF]).clone(), "mirrored left to right")]
fn the_likely_cause_is_named(#[case] wave: Wave, #[case] cause: &str) {
    check(&wave, wave.vcd(), "--golden golden.pbm").exits(1).says(cause);
}

#[rstest]
fn a_clean_frame_matches_its_golden(
    #[values(drawing(picture), Wave::t6().t6_frame().clone(), Wave::st().st_frame(&[0xC8, 0xAF]).clone())] wave: Wave,
) {
    check(&wave, wave.vcd(), "--golden golden.pbm").exits(0);
}

#[test]
fn a_capture_from_mid_stream_guesses_nothing() {
    let wave = drawing(picture);
    check(&wave, wave.vcd(), "--from 5ms").exits(0).says("dots unknown");
    check(&wave, wave.vcd(), "--from 5ms --golden golden.pbm").exits(1).says("never written");
}

#[test]
fn tied_lines_frames_and_listings() {
    let (place, mut wave) = (Place::new(), drawing(|_, _| true));
    wave.now += 5_000_000;
    place.write("capture", wave.ks_frame(picture).vcd().replace(" RW ", " other "));
    place.run("check capture --panel YM12864J").exits(2).says("which channel of the capture is RW");
    place.run("check capture --panel YM12864J --map RW=low --frames frames --image end.pbm").exits(0).says("2 frames");
    assert_eq!(
        (std::fs::read(place.path("end.pbm")).unwrap(), place.path("frames").read_dir().unwrap().count()),
        (pbm(picture), 2)
    );
    place.run("info capture").exits(0).says("exact edges").says("other");
    let listing = place.run("decode capture --panel YM12864J --map RW=low --to 70us").exits(0).out;
    insta::assert_snapshot!(listing);
}

#[test]
fn the_report_of_a_failure() {
    let wave = timed([100, 600, 50, 5000]);
    insta::assert_snapshot!(check(&wave, wave.sr(100), "").exits(1).out);
}
