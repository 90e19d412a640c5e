//! The shipped suite against the command tables, the files in `golden/`, and modules of every size and glass.

use std::collections::BTreeSet;

use lcdrig_controllers::suite::{self, Shipped};
use lcdrig_controllers::{parse_spec, shipped_spec, shipped_specs};
use lcdrig_core::analysis::{Access, Checker, Policy, Settings};
use lcdrig_core::{Edge, Image, PanelSpec, Size, Verdict};
use lcdrig_scenario::{Goldens, Pattern, Use, play};
use rstest::rstest;

use crate::bench::{DECODED, compiled, edited, powered};

fn card(x: usize, y: usize) -> bool {
    let is_border = x == 0 || x == 127 || y == 0 || y == 63;
    is_border
        || x == 2 * y
        || x == 2 * y + 1
        || (4..=19).contains(&x) && (4..=11).contains(&y)
        || y >= 4 && x <= 121 && x >= 58 + 3 * y
}

#[test]
fn the_card_is_as_the_manual_describes_it() {
    assert_eq!(
        Pattern::Card.image(Size::USUAL),
        Image::from_fn(Size::USUAL, card)
    );
}

#[test]
fn each_golden_file_is_what_the_datasheets_give_for_the_first_module() {
    for parsed in suite::scenarios() {
        let spec = shipped_specs()
            .into_iter()
            .find(|spec| parsed.is_for(spec.controller))
            .unwrap();
        for file in suite::GOLDEN.get_dir(&parsed.name).unwrap().files() {
            let snapshot = file.path().file_stem().unwrap().to_str().unwrap();
            let worked_out = Shipped {
                scenario: &parsed.name,
                spec: &spec,
            }
            .golden(snapshot)
            .unwrap();
            assert_eq!(
                Some(Image::decode(snapshot, file.contents(), spec.size).unwrap()),
                worked_out,
                "{}/{snapshot}",
                parsed.name
            );
        }
    }
}

/// Asserts that every scenario passes and that the simulated glass agrees. Gives each scenario's capture.
fn play_the_suite(spec: &PanelSpec) -> Vec<Vec<Edge>> {
    let (mut bench, setup) = powered(spec, &[]);
    let mut captures = Vec::new();
    for parsed in suite::scenarios()
        .iter()
        .filter(|parsed| parsed.is_for(spec.controller))
    {
        let outcome = play(
            &compiled(parsed, &setup),
            &mut bench,
            &Policy::default(),
            Use::Bus,
        );
        let result = outcome.result;
        assert!(
            result.verdict == Verdict::Pass && result.findings.is_empty(),
            "{} {}: {:?}",
            spec.name,
            parsed.name,
            result.findings
        );
        if parsed.name == "patterns" {
            assert_eq!(
                bench.fixture().panel.glass(),
                Pattern::Card.image(spec.size)
            );
        }
        captures.push(outcome.edges);
    }
    assert!(bench.fixture().hazards.is_empty());
    captures
}

#[test]
fn every_shipped_module_passes_the_suite() {
    for spec in shipped_specs() {
        play_the_suite(&spec);
    }
}

#[rstest]
#[case("YM12864J", &[("[clock]", "[glass]\ncs1_is_right = true\n[clock]")])]
#[case("KS0108-192x64", &[("[clock]", "[glass]\ncs1_is_right = true\n[clock]")])]
#[case("KS0108-192x64", &DECODED)]
#[case("GB12864F", &[("scanned_columns = 32", "scanned_columns = 40")])]
#[case("GB12864F", &[("scanned_columns = 32", "scanned_columns = 80"), ("8_dots = false", "8_dots = true")])]
#[case("T6963C-240x128", &[("\"240x128\"", "\"160x80\"")])]
#[case("MI12864H-G-5", &[("first_segment = 0", "first_segment = 4")])]
#[case("MI12864H-G-5", &[("from_right = false", "from_right = true"), ("bottom = true", "bottom = false"), ("1/9", "1/7")])]
#[case("ST7565R-132x32", &[("\"132x32\"", "\"102x48\""), ("segment = 0", "segment = 30"), ("bottom = false", "bottom = true")])]
fn so_does_one_with_another_glass(#[case] name: &str, #[case] edits: &[(&str, &str)]) {
    play_the_suite(&parse_spec("my.toml", &edited(name, edits)).unwrap());
}

/// Each range is one line of the datasheet's table. The ST7565R's test command must never be sent.
#[rstest]
#[case("YM12864J", &[(0x3E, 0x3E), (0x3F, 0x3F), (0x40, 0x7F), (0xB8, 0xBF), (0xC1, 0xFF)], &[])]
#[case("GB12864F", &[(0x81, 0x81), (0x88, 0x8F), (0xA0, 0xA7), (0xF0, 0xF7), (0xF8, 0xFF)],
    &[0x21, 0x22, 0x24, 0x40, 0x41, 0x42, 0x43, 0x80, 0x83, 0x84, 0x90, 0x96, 0x97, 0x98, 0x9C, 0xB0, 0xB1, 0xB2, 0xC0, 0xC1, 0xC2, 0xC3, 0xC4, 0xC5, 0xE0, 0xE8])]
#[case("MI12864H-G-5", &[(0x00, 0x0F), (0x10, 0x18), (0x20, 0x27), (0x28, 0x2F), (0x41, 0x7F), (0xB0, 0xB7), (0xC0, 0xCF)],
    &[0x81, 0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA5, 0xA6, 0xA7, 0xAC, 0xAD, 0xAE, 0xAF, 0xB8, 0xE0, 0xE2, 0xE3, 0xEE, 0xF8])]
fn the_suite_sends_every_instruction(
    #[case] panel: &str,
    #[case] ranges: &[(u8, u8)],
    #[case] opcodes: &[u8],
) {
    let spec = shipped_spec(panel).unwrap();
    let mut sent = BTreeSet::new();
    for edges in play_the_suite(&spec) {
        let mut checker = Checker::new(
            &spec,
            Settings {
                list_transactions: true,
                ..Settings::default()
            },
        );
        checker.feed(&edges);
        let transactions = checker.take_transactions();
        sent.extend(
            transactions
                .iter()
                .filter(|(sent, _)| sent.access == Access::Command)
                .map(|(sent, _)| sent.byte.value),
        );
    }
    let lines = ranges
        .iter()
        .copied()
        .chain(opcodes.iter().map(|&opcode| (opcode, opcode)));
    assert_eq!(
        lines
            .filter(|&(first, last)| sent.range(first..=last).next().is_none())
            .collect::<Vec<_>>(),
        []
    );
}
