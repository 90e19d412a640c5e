//! The shipped goldens against pictures worked out from the datasheets, and the suite against the command tables.

use std::collections::BTreeSet;

use lcdrig_core::analysis::{Access, Analyzer, Policy, Settings};
use lcdrig_core::{Image, PanelSpec, Time, Verdict};
use lcdrig_fixture::{Direct, Fixture};
use lcdrig_scenario::driver::{self, Setup};
use lcdrig_scenario::{Compiled, Use, play, shipped};
use lcdrig_sim::panel::{Panel, Part};
use lcdrig_wire::host::Bench;
use rstest::rstest;

fn card(x: usize, y: usize) -> bool {
    let is_border = x == 0 || x == 127 || y == 0 || y == 63;
    is_border
        || x == 2 * y
        || x == 2 * y + 1
        || (4..=19).contains(&x) && (4..=11).contains(&y)
        || y >= 4 && x <= 121 && x >= 58 + 3 * y
}

/// A page's byte stands upright, with bit 0 at the top.
fn upright(page: usize, byte: u8, y: usize) -> bool {
    y / 8 == page && byte >> (y % 8) & 1 == 1
}

/// A T6963C's byte lies flat, with bit 7 at the left.
fn flat(byte: u8, x: usize) -> bool {
    byte >> (7 - x % 8) & 1 == 1
}

/// A box, then H and I as the misc-fixed 5x8 font has them, in the top row.
fn text(x: usize, y: usize) -> bool {
    let glyphs =
        [[0xFF, 0x81, 0x81, 0x81, 0x81, 0x81, 0x81, 0xFF], [0, 18, 18, 30, 18, 18, 18, 0], [0, 14, 4, 4, 4, 4, 14, 0]];
    x < 24 && y < 8 && flat(glyphs[x / 8][y], x)
}

fn expected(golden: &str, x: usize, y: usize) -> bool {
    let is_even_row = y.is_multiple_of(2);
    match golden {
        "patterns/checkerboard" => x % 2 == y % 2,
        "patterns/inverse-checkerboard" => x % 2 != y % 2,
        "patterns/card" | "ks0108-display/after-reset" | "t6963c-six-dots/card" | "st7565r-display/card" => card(x, y),
        "ks0108-addressing/wrapped" => {
            let byte = [(62, 0x81), (63, 0x42), (0, 0x24), (1, 0x18)]
                .iter()
                .find(|(column, _)| *column == x % 64)
                .map_or(0, |pair| pair.1);
            upright(3, byte, y) || (74..94).contains(&x) && y >= 60
        }
        "ks0108-display/left-off-right-scrolled" => x >= 64 && card(x, (y + 10) % 64),
        "t6963c-memory/bytes" => {
            y == 16 && x < 24 && flat([0x11, 0x22, 0xB2][x / 8], x) || (32..35).contains(&y) && flat(0xC3, x)
        }
        "t6963c-peek-copy/line-5-copied" => flat(if y == 5 { 0xA5 } else { 0xAA }, x),
        "t6963c-text/or" => text(x, y) || is_even_row,
        "t6963c-text/xor" => text(x, y) != is_even_row,
        "t6963c-text/and" => text(x, y) && is_even_row,
        "t6963c-text/attributes" => y < 8 && [!text(x, y), false, text(x, y), false][(x / 8).min(3)],
        "t6963c-text/cursor" => text(x, y) || (40..48).contains(&x) && (21..24).contains(&y),
        "t6963c-text/off" | "st7565r-display/blank" => false,
        "st7565r-display/all-points" => true,
        "st7565r-display/inverse" => !card(x, y),
        "st7565r-display/scrolled" => card(x, (y + 10) % 64),
        "st7565r-display/upside-down" => card(x, 63 - y),
        "st7565r-addressing/adc-reverse" => [(2, 130, 0x0F), (2, 131, 0xFF), (4, 20, 0x81), (4, 21, 0x3C)]
            .into_iter()
            .any(|(page, column, byte)| x == 131 - column && upright(page, byte, y)),
        _ => panic!("work out what {golden} has to show"),
    }
}

#[test]
fn every_golden_is_what_the_datasheets_give() {
    let files: Vec<_> = shipped::GOLDEN.dirs().flat_map(|folder| folder.files()).collect();
    assert_eq!(files.len(), 22);
    for file in files {
        let name = file.path().to_str().unwrap().trim_end_matches(".png");
        assert_eq!(
            Image::decode(name, file.contents()).unwrap(),
            Image::from_fn(|x, y| expected(name, x, y)),
            "{name}"
        );
    }
}

/// Each range is one line of the datasheet's table. The ST7565R's test command must never be sent.
#[rstest]
#[case("YM12864J", &[(0x3E, 0x3E), (0x3F, 0x3F), (0x40, 0x7F), (0xB8, 0xBF), (0xC1, 0xFF)], &[])]
#[case("GB12864F", &[(0x81, 0x81), (0x88, 0x8F), (0xA0, 0xA7), (0xF0, 0xF7), (0xF8, 0xFF)],
    &[0x21, 0x22, 0x24, 0x40, 0x41, 0x42, 0x43, 0x80, 0x83, 0x84, 0x90, 0x96, 0x97, 0x98, 0x9C, 0xB0, 0xB1, 0xB2, 0xC0, 0xC1, 0xC2, 0xC3, 0xC4, 0xC5, 0xE0, 0xE8])]
#[case("MI12864H-G-5", &[(0x00, 0x0F), (0x10, 0x18), (0x20, 0x27), (0x28, 0x2F), (0x41, 0x7F), (0xB0, 0xB7), (0xC0, 0xCF)],
    &[0x81, 0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA5, 0xA6, 0xA7, 0xAC, 0xAD, 0xAE, 0xAF, 0xB8, 0xE0, 0xE2, 0xE3, 0xEE, 0xF8])]
fn the_suite_sends_every_instruction_and_the_simulated_glass_agrees(
    #[case] panel: &str,
    #[case] ranges: &[(u8, u8)],
    #[case] opcodes: &[u8],
) {
    let spec = PanelSpec::built_in(panel).unwrap();
    let mut bench = Direct::new(Fixture::new(Panel::new(&spec, Part::random(&spec, 3), &[])), true);
    let (setup, mut sent) = (
        Setup { spec: spec.clone(), sampling: bench.sampling(), round_trip: Time::ZERO, contrast: Default::default() },
        BTreeSet::new(),
    );
    driver::power_on(&setup, &mut bench).unwrap();
    for parsed in shipped::scenarios().iter().filter(|parsed| parsed.is_for(spec.controller)) {
        let outcome = play(
            &Compiled::new(parsed, &setup, &shipped::Shipped(&parsed.name)).unwrap(),
            &mut bench,
            &Policy::default(),
            Use::Bus,
        );
        assert!(outcome.result.verdict == Verdict::Pass && outcome.result.findings.is_empty(), "{:?}", outcome.result);
        let mut analyzer = Analyzer::new(&spec, Settings { list_transactions: true, ..Settings::default() });
        analyzer.feed(&outcome.edges);
        sent.extend(
            analyzer
                .take_transactions()
                .iter()
                .filter(|(sent, _)| sent.access == Access::Command)
                .map(|(sent, _)| sent.byte.value),
        );
        if parsed.name == "patterns" {
            assert_eq!(bench.fixture().panel.glass(), Image::from_fn(card));
        }
    }
    let lines = ranges.iter().copied().chain(opcodes.iter().map(|&opcode| (opcode, opcode)));
    assert_eq!(lines.filter(|&(first, last)| sent.range(first..=last).next().is_none()).collect::<Vec<_>>(), []);
    assert!(bench.fixture().hazards.is_empty());
}
