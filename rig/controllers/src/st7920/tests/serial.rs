//! The serial bus: a tied select, captures that start or end anywhere, and a sync at any bit.

use lcdrig_core::{Dot, Verdict};

use super::traffic::Wiring::Serial;
use super::traffic::{CLOCK, CS, RST, SID, Traffic};

#[test]
fn it_draws_with_cs_tied_high() {
    let mut bus = Traffic::starting_at(Serial, RST | CS);
    bus.settings.tied = CS;
    let analysis = bus.reset().init().draw().assert_draws();
    assert_eq!(
        (
            analysis.transactions.commands,
            analysis.transactions.data_writes
        ),
        (7 + 128, 1024)
    );
    assert!(analysis.assumed.is_empty());
}

#[test]
fn a_full_initialisation_stands_in_for_a_reset_and_names_what_it_leaves_out() {
    let mut bus = Traffic::starting_at(Serial, RST);
    assert_eq!(
        bus.init().draw().assert_draws().assumed,
        ["scroll address 0", "no line reversed"]
    );
    // Whether this scrolls depends on SR.
    assert_eq!(bus.commands(&[0x45]).check().verdict, Verdict::Inconclusive);
}

#[test]
fn a_frame_with_no_initialisation_proves_no_picture() {
    let mut bus = Traffic::starting_at(Serial, RST);
    bus.commands(&[0x36]).draw().settings.golden = Some(super::traffic::golden());
    assert_eq!(bus.findings(), ["picture-unproved"]);
}

#[test]
fn a_capture_can_start_and_end_at_any_edge() {
    let mut whole = Traffic::starting_at(Serial, RST | CS);
    whole
        .data(&[0xFF, 0x0F])
        .commands(&[0x36, 0x80, 0x80])
        .data(&[0xF0, 0xFF])
        .commands(&[0x36]);
    // A bit is two edges. The first frame has 40 bits, and the last 24.
    for cut in 3..=80 {
        let mut bus = Traffic::starting_at(Serial, 0);
        bus.edges = whole.edges[cut..whole.edges.len() - 1 - cut % 47].to_vec();
        let analysis = bus.check();
        let counts = analysis.transactions;
        assert_eq!(
            (analysis.verdict, counts.commands, counts.data_writes),
            (Verdict::Pass, 3, 2),
            "{cut}: {:?}",
            analysis.findings
        );
        assert!(analysis.strobes.unwrap().left_out > 0);
    }
}

#[test]
fn a_long_stretch_before_the_first_sync_is_not_passed_over() {
    let mut bus = Traffic::starting_at(Serial, RST | CS);
    bus.bits(&"0101 0000".repeat(200)).commands(&[0x36]);
    assert_eq!(bus.check().verdict, Verdict::Inconclusive);
}

#[test]
fn five_ones_synchronise_at_any_bit_of_a_byte() {
    for bits in 1..=11 {
        let mut bus = Traffic::initialised(Serial);
        bus.bits(&"0".repeat(bits))
            .commands(&[0x80, 0x80])
            .data(&[0x80, 0x00]);
        let analysis = bus.check();
        assert_eq!(
            (analysis.verdict, analysis.transactions.data_writes),
            (Verdict::Fail, 2),
            "{bits}"
        );
        assert_eq!(
            [0, 1].map(|x| analysis.image.get(x, 0)),
            [Dot::Dark, Dot::Blank]
        );
    }
}

#[test]
fn a_byte_that_is_never_finished_is_a_doubt() {
    let mut bus = Traffic::initialised(Serial);
    bus.bits("0011 0000").wait(1_000_000).set(SID, SID);
    assert_eq!(bus.findings(), ["doubtful-strobe"]);
}

#[test]
fn an_undefined_bit_fails_also_in_the_padding() {
    let mut bus = Traffic::initialised(Serial);
    let mut checker = lcdrig_core::analysis::Checker::new(&bus.spec(), Default::default());
    let before_last_clock = bus.edges.len() - 2;
    bus.edges[before_last_clock].unknown = SID;
    checker.feed(&bus.edges);
    assert_eq!(
        checker
            .finish(lcdrig_core::analysis::Resolution::Exact)
            .findings[0]
            .rule,
        "undefined-level"
    );
}

#[test]
fn an_inverted_select_is_named() {
    let mut bus = Traffic::initialised(Serial);
    for edge in &mut bus.draw().edges {
        edge.levels.0 ^= CS;
    }
    let analysis = bus.check();
    assert_eq!(analysis.verdict, Verdict::Fail);
    assert!(
        analysis.findings[0].message.contains("polarity"),
        "{:?}",
        analysis.findings
    );
}

#[test]
fn a_fast_clock_with_a_tied_select_is_no_chatter() {
    let mut bus = Traffic::starting_at(Serial, CS);
    bus.settings.tied = CS;
    bus.settings.absent = RST;
    for _ in 0..8 {
        bus.set(CLOCK, CLOCK).wait(-250).set(CLOCK, 0);
    }
    assert_eq!(bus.wait(1000).init().check().verdict, Verdict::Fail);
}
