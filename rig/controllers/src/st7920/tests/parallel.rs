//! Both widths of the parallel bus.

use lcdrig_core::Verdict;
use rstest::rstest;

use super::traffic::Wiring::{EightBits, FourBits};
use super::traffic::{CLOCK, RST, RW, Traffic};

#[test]
fn eight_bits_draw() {
    let counts = Traffic::initialised(EightBits)
        .draw()
        .assert_draws()
        .transactions;
    assert_eq!((counts.commands, counts.data_writes), (7 + 128, 1024));
}

#[rstest]
fn four_bits_draw_however_they_are_chosen(
    #[values(&[][..], &[0x20], &[0x30, 0x30, 0x30, 0x20])] single_nibbles: &[u8],
    #[values("low", "absent", "tied", "floating")] low_lines: &str,
) {
    let mut bus = Traffic::starting_at(FourBits, RST);
    match low_lines {
        "absent" => bus.settings.absent = 0x0F,
        "tied" => bus.settings.tied = 0x0F,
        "floating" => bus.floating = 0x0F,
        _ => {}
    }
    bus.reset();
    for &nibble in single_nibbles {
        bus.strobe(0, nibble).wait(100_000);
    }
    let counts = bus.init().draw().assert_draws().transactions;
    assert_eq!(
        (counts.commands, counts.data_writes),
        (single_nibbles.len() as u64 + 7 + 128, 1024)
    );
}

#[rstest]
#[case(0x0F, 0, 0)]
#[case(0x01, 0, 0)]
#[case(0, 0x0F, 0)]
#[case(0, 0, 0x0F)]
fn eight_bits_need_all_their_lines(
    #[case] absent: u16,
    #[case] tied: u16,
    #[case] floating: u16,
    #[values(&[0x30][..], &[0x30, 0x0C, 0x06])] commands: &[u8],
) {
    let mut bus = Traffic::starting_at(EightBits, RST);
    bus.reset().commands(commands);
    assert_eq!(bus.check().verdict, Verdict::Pass);
    bus.settings.absent = absent;
    bus.settings.tied = tied;
    bus.floating = floating;
    assert_ne!(bus.check().verdict, Verdict::Pass);
}

#[test]
fn a_reset_and_a_function_set_both_bring_eight_bits_back() {
    let mut bus = Traffic::initialised(FourBits);
    bus.commands(&[0x36]).wiring = EightBits;
    bus.draw().assert_draws();
    let mut bus = Traffic::initialised(FourBits);
    bus.reset().wiring = EightBits;
    bus.init().draw().assert_draws();
}

#[test]
fn the_second_nibble_of_a_late_status_is_no_busy_flag() {
    let mut bus = Traffic::initialised(FourBits);
    bus.wait(500_000)
        .strobe(RW, 0x00)
        .strobe(RW, 0x80)
        .wait(5000)
        .strobe(RW, 0x00)
        .strobe(RW, 0x80);
    assert_eq!(bus.check().verdict, Verdict::Pass);
}

#[test]
fn an_e_that_is_high_from_the_start_latches_the_first_byte_after_a_reset() {
    let mut bus = Traffic::starting_at(EightBits, RST | CLOCK);
    let analysis = bus.reset().commands(&[0x30, 0x0C]).check();
    assert_eq!(
        (analysis.verdict, analysis.transactions.commands),
        (Verdict::Pass, 2)
    );
}

#[test]
fn four_bits_that_were_chosen_before_the_capture_are_not_taken_for_eight() {
    let mut bus = Traffic::starting_at(FourBits, RST);
    bus.commands(&[0x81, 0x88]).data(&[0x5A; 32]);
    assert_eq!(bus.check().verdict, Verdict::Inconclusive);
}

#[test]
fn a_byte_in_a_reset_fails() {
    let mut bus = Traffic::starting_at(EightBits, RST);
    bus.set(RST, 0)
        .commands(&[0x30])
        .set(RST, RST)
        .wait(100_000)
        .init();
    assert_eq!(bus.findings(), ["access-during-reset"]);
}
