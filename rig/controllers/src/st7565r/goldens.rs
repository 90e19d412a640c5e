//! What the shipped ST7565R scenarios have to show, worked out from the datasheet.

use lcdrig_core::{Image, PanelSpec};
use lcdrig_scenario::Pattern;

pub fn golden(spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
    let size = spec.size;
    let glass = &spec.glass;
    let card = Pattern::Card.image(size);
    let turned = |y: usize, is_turned: bool| if is_turned { size.height - 1 - y } else { y };
    Some(match (scenario, snapshot) {
        ("st7565r-display", "card") => card,
        ("st7565r-display", "blank") => Pattern::Blank.image(size),
        ("st7565r-display", "all-points") => Pattern::Solid.image(size),
        ("st7565r-display", "inverse") => Image::from_fn(size, |x, y| !card.is_dark(x, y)),
        // The lines of the RAM below a short glass have been cleared.
        ("st7565r-display", "scrolled") => {
            Image::from_fn(size, |x, y| card.is_dark(x, (y + 10) % 64))
        }
        // The normal COM direction turns the picture over only where COM0 is at the bottom.
        ("st7565r-display", "upside-down") => Image::from_fn(size, |x, y| {
            card.is_dark(x, turned(y, glass.commons_from_bottom))
        }),
        ("st7565r-addressing", "adc-reverse") => Image::from_fn(size, |x, y| {
            let from_first = if glass.segments_from_right {
                size.width - 1 - x
            } else {
                x
            };
            let column = 131 - usize::from(glass.first_segment) - from_first;
            let line = turned(y, !glass.commons_from_bottom);
            let byte = match (line / 8, column) {
                (2, 130) => 0x0F,
                (2, 131) => 0xFF,
                (4, 20) => 0x81,
                (4, 21) => 0x3C,
                _ => 0,
            };
            // A page's byte stands upright, with bit 0 at the top.
            byte >> (line % 8) & 1 == 1
        }),
        _ => return None,
    })
}
