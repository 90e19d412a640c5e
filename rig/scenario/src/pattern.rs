//! The pictures that need no file.

use lcdrig_core::{Image, Size};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    /// No dot.
    Blank,
    /// Every dot.
    Solid,
    /// The dots whose x + y is even.
    Checkerboard,
    /// The dots whose x + y is odd.
    InverseCheckerboard,
    /// The even rows.
    Rows,
    /// The even columns.
    Columns,
    /// A border, a block at the top left, a diagonal and a wedge: no mirror, turn or shift leaves it the same.
    Card,
    /// Three tall blocks and a wide bar, beside which cross-talk shows.
    Blocks,
}

impl Pattern {
    /// What a camera judges a unit by.
    pub const FOR_A_CAMERA: [Self; 6] = [
        Self::Checkerboard,
        Self::InverseCheckerboard,
        Self::Solid,
        Self::Blank,
        Self::Blocks,
        Self::Card,
    ];

    pub fn named(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok()
    }

    pub fn image(self, size: Size) -> Image {
        Image::from_fn(size, |x, y| match self {
            Self::Blank => false,
            Self::Solid => true,
            Self::Checkerboard => (x + y) % 2 == 0,
            Self::InverseCheckerboard => (x + y) % 2 == 1,
            Self::Rows => y % 2 == 0,
            Self::Columns => x % 2 == 0,
            Self::Card => {
                let is_block = (4..20).contains(&x) && (4..12).contains(&y);
                let wedge = size.width - 58..size.width - 6;
                let is_wedge = wedge.contains(&x) && (4..=4 + (x - wedge.start) / 3).contains(&y);
                let is_border = x % (size.width - 1) == 0 || y % (size.height - 1) == 0;
                is_border || x / 2 == y || is_block || is_wedge
            }
            Self::Blocks => {
                let column = x * 128 / size.width;
                let row = y * 64 / size.height;
                let is_block = column / 16 % 3 == 1 && (8..44).contains(&row);
                is_block || (53..58).contains(&row) && (4..70).contains(&column)
            }
        })
    }

    pub fn name(self) -> String {
        serde_json::to_string(&self)
            .expect("a name is text")
            .replace('"', "")
    }
}
