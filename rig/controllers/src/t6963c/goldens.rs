//! What the shipped T6963C scenarios have to show, worked out from the datasheet.

use lcdrig_core::{Image, PanelSpec};
use lcdrig_scenario::Pattern;

/// A byte lies flat, with bit 7 at the left.
fn flat(byte: u8, x: usize) -> bool {
    byte >> (7 - x % 8) & 1 == 1
}

/// A box, then H and I as the misc-fixed 5x8 font has them, in the top row.
fn text(x: usize, y: usize) -> bool {
    let glyphs = [
        [0xFF, 0x81, 0x81, 0x81, 0x81, 0x81, 0x81, 0xFF],
        [0, 18, 18, 30, 18, 18, 18, 0],
        [0, 14, 4, 4, 4, 4, 14, 0],
    ];
    x < 24 && y < 8 && flat(glyphs[x / 8][y], x)
}

fn is_even_row(y: usize) -> bool {
    y.is_multiple_of(2)
}

pub fn golden(spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
    let size = spec.size;
    Some(match (scenario, snapshot) {
        ("t6963c-six-dots", "card") => Pattern::Card.image(size),
        ("t6963c-memory", "bytes") => Image::from_fn(size, |x, y| {
            let byte = match y * size.width.div_ceil(8) + x / 8 {
                0x100 => 0x11,
                0x101 => 0x22,
                0x102 => 0xB2,
                0x200..0x230 => 0xC3,
                _ => 0,
            };
            flat(byte, x)
        }),
        ("t6963c-peek-copy", "line-5-copied") => {
            Image::from_fn(size, |x, y| flat(if y == 5 { 0xA5 } else { 0xAA }, x))
        }
        ("t6963c-text", "or") => Image::from_fn(size, |x, y| text(x, y) || is_even_row(y)),
        ("t6963c-text", "xor") => Image::from_fn(size, |x, y| text(x, y) != is_even_row(y)),
        ("t6963c-text", "and") => Image::from_fn(size, |x, y| text(x, y) && is_even_row(y)),
        // The first character is inverse, the second hidden, and the third blinks.
        ("t6963c-text", "attributes") => Image::from_fn(size, |x, y| match x / 8 {
            0 => y < 8 && !text(x, y),
            2 => text(x, y),
            _ => false,
        }),
        ("t6963c-text", "cursor") => Image::from_fn(size, |x, y| {
            text(x, y) || (40..48).contains(&x) && (21..24).contains(&y)
        }),
        ("t6963c-text", "off") => Pattern::Blank.image(size),
        _ => return None,
    })
}
