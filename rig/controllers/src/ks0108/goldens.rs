//! What the shipped KS0108 scenarios have to show, worked out from the datasheet.

use lcdrig_core::{Image, PanelSpec};
use lcdrig_scenario::Pattern;

pub fn golden(spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
    let card = Pattern::Card.image(spec.size);
    // The scenarios count the chips from 1.
    let chip_at = |x: usize| spec.position_of(x / 64) + 1;
    Some(match (scenario, snapshot) {
        ("ks0108-addressing", "wrapped") => Image::from_fn(spec.size, |x, y| {
            let byte = match (y / 8, x % 64) {
                (3, 62) => 0x81,
                (3, 63) => 0x42,
                (3, 0) => 0x24,
                (3, 1) => 0x18,
                (7, 10..30) if chip_at(x) == 2 => 0xF0,
                _ => 0,
            };
            // A page's byte stands upright, with bit 0 at the top.
            byte >> (y % 8) & 1 == 1
        }),
        ("ks0108-display", "left-off-right-scrolled") => {
            Image::from_fn(spec.size, |x, y| match chip_at(x) {
                1 => false,
                2 => card.is_dark(x, (y + 10) % 64),
                _ => card.is_dark(x, y),
            })
        }
        ("ks0108-display", "after-reset") => card,
        _ => return None,
    })
}
