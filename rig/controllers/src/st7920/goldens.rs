//! What the shipped ST7920 scenarios have to show, worked out from the datasheet.

use lcdrig_core::{Image, PanelSpec};
use lcdrig_scenario::Pattern;

/// Whether a dot is in the glyph of `st7920-text`, at this column and row of the glass's 8x4 characters. Each of the
/// glyph's rows is F0 01.
fn in_glyph(x: usize, y: usize, places: &[(usize, usize)]) -> bool {
    places.contains(&(x / 16, y / 16)) && matches!(x % 16, 0..4 | 15)
}

pub fn golden(spec: &PanelSpec, scenario: &str, snapshot: &str) -> Option<Image> {
    const WRITTEN: [(usize, usize); 4] = [(0, 0), (1, 1), (2, 2), (3, 3)];
    let card = Pattern::Card.image(spec.size);
    let drawn = |dot: &dyn Fn(usize, usize) -> bool| Image::from_fn(spec.size, dot);
    Some(match (scenario, snapshot) {
        ("st7920-graphics", "wrapped") => {
            drawn(&|x, y| matches!((x, y), (112 | 127, 35) | (0..8, 3)))
        }
        // Each half of the glass moves up by itself, and the rows that come in hold 0F.
        ("st7920-graphics", "scrolled") => drawn(&|x, y| {
            if y % 32 < 30 {
                card.is_dark(x, y + 2)
            } else {
                x % 8 >= 4
            }
        }),
        // A line of the RAM is two of the glass's.
        ("st7920-graphics", "reversed") => {
            drawn(&|x, y| card.is_dark(x, y) != matches!(y, 16..32 | 48..64))
        }
        ("st7920-graphics", "blank") => drawn(&|_, _| false),
        ("st7920-graphics", "card") => card,
        ("st7920-text", "glyphs") => drawn(&|x, y| in_glyph(x, y, &WRITTEN)),
        ("st7920-text", "over-graphics") => {
            drawn(&|x, y| in_glyph(x, y, &WRITTEN) != card.is_dark(x, y))
        }
        ("st7920-text", "cursor") => {
            drawn(&|x, y| in_glyph(x, y, &WRITTEN) || y == 15 && (16..32).contains(&x))
        }
        // The first word of the first line wraps to its last.
        ("st7920-text", "shifted") => {
            drawn(&|x, y| in_glyph(x, y, &[(7, 2), (0, 1), (1, 2), (2, 3)]))
        }
        _ => return None,
    })
}
