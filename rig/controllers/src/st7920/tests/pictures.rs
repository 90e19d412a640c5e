//! What the replay must not claim to know of the glass.

use lcdrig_core::{Dot, Verdict};

use super::traffic::Wiring::EightBits;
use super::traffic::{RST, Traffic, golden};

#[test]
fn a_character_of_the_rom_is_unknown_and_a_space_is_not() {
    let mut bus = Traffic::initialised(EightBits);
    bus.draw()
        .commands(&[0x30, 0x80])
        .data(b"A  B")
        .data(&[0xB0, 0x20]);
    let image = bus.check().image;
    assert_eq!(
        [0, 8, 16, 24, 32, 40, 48].map(|x| image.get(x, 15) == Dot::Unknown),
        [true, false, false, true, true, true, false]
    );
    bus.settings.golden = Some(golden());
    assert_eq!(bus.check().verdict, Verdict::Fail);
}

#[test]
fn text_that_was_never_cleared_hides_the_graphics() {
    let mut bus = Traffic::starting_at(EightBits, RST);
    bus.reset().commands(&[0x30, 0x0C, 0x06, 0x34, 0x36]).draw();
    assert_eq!(bus.check().image.count(Dot::Unknown), 128 * 64);
}

#[test]
fn graphics_that_stay_off_are_named() {
    let mut bus = Traffic::initialised(EightBits);
    bus.commands(&[0x34]).draw().settings.golden = Some(golden());
    let message = &bus.check().findings[0].message;
    assert!(
        message.contains("graphics are not switched on"),
        "{message}"
    );
}

#[test]
fn half_a_word_leaves_unknown_the_dots_that_it_would_change() {
    let mut bus = Traffic::initialised(EightBits);
    bus.commands(&[0x80, 0x80])
        .data(&[0x80, 0])
        .commands(&[0x80, 0x80])
        .data(&[0xC0])
        .commands(&[0x81, 0x80]);
    let image = bus.check().image;
    assert_eq!(
        [0, 1, 2].map(|x| image.get(x, 0)),
        [Dot::Dark, Dot::Unknown, Dot::Blank]
    );
}

#[test]
fn a_frame_from_the_middle_of_a_stream_is_not_failed() {
    let mut bus = Traffic::starting_at(EightBits, RST);
    bus.draw().settings.golden = Some(golden());
    assert_eq!(bus.check().verdict, Verdict::Inconclusive);
}
