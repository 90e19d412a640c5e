//! Turns groups of dots into the marks of a result, each with its class and its crop.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use lcdrig_core::{Blame, Finding};
use lcdrig_record::glass::{GlassResult, Mark};
use lcdrig_record::unit::Class;

use crate::grid::{Grid, crop};
use crate::plane::Plane;
use crate::{Criteria, Shot};

const MOST_MARKS: usize = 60;
const MOST_CROPS: usize = 12;

/// The kinds of defect that a camera can find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    MissingSegment,
    ShortCircuit,
    PoorContrast,
    CrossTalk,
    PinHole,
    BlackSpot,
    BlackLine,
    Scratch,
    Bubble,
}

impl Kind {
    pub const ALL: [Self; 9] = [
        Self::MissingSegment,
        Self::ShortCircuit,
        Self::PoorContrast,
        Self::CrossTalk,
        Self::PinHole,
        Self::BlackSpot,
        Self::BlackLine,
        Self::Scratch,
        Self::Bubble,
    ];

    pub fn code(self) -> &'static str {
        match self {
            Self::MissingSegment => "missing-segment",
            Self::ShortCircuit => "short-circuit",
            Self::PoorContrast => "poor-contrast",
            Self::CrossTalk => "cross-talk",
            Self::PinHole => "pin-hole",
            Self::BlackSpot => "black-spot",
            Self::BlackLine => "black-line",
            Self::Scratch => "scratch",
            Self::Bubble => "bubble",
        }
    }
}

/// A rectangle of dots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    /// The smallest that holds these places.
    pub fn round(places: &[(usize, usize)]) -> Self {
        let x = places.iter().map(|place| place.0).min().unwrap_or(0);
        let y = places.iter().map(|place| place.1).min().unwrap_or(0);
        Self {
            x,
            y,
            width: places
                .iter()
                .map(|place| place.0 + 1 - x)
                .max()
                .unwrap_or(1),
            height: places
                .iter()
                .map(|place| place.1 + 1 - y)
                .max()
                .unwrap_or(1),
        }
    }

    pub fn holds(self, (x, y): (usize, usize)) -> bool {
        (self.x..self.x + self.width).contains(&x) && (self.y..self.y + self.height).contains(&y)
    }
}

/// How something that was seen stands to its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Tolerated,
    Unsettled,
    Defect,
}

impl Standing {
    /// Of a value between these bounds, which must not exceed a limit.
    pub fn against((low, high): (f32, f32), limit: f64) -> Self {
        if f64::from(low) > limit {
            Self::Defect
        } else if f64::from(high) >= limit {
            Self::Unsettled
        } else {
            Self::Tolerated
        }
    }
}

pub struct Seen {
    pub kind: Kind,
    pub standing: Standing,
    pub area: Area,
    /// By default it is the area's.
    pub size_mm: Option<(f32, f32)>,
    pub message: String,
    /// The index of the shot that shows it best.
    pub shot: usize,
}

impl Seen {
    pub fn defect(kind: Kind, area: Area, message: String, shot: usize) -> Self {
        Self {
            kind,
            standing: Standing::Defect,
            area,
            size_mm: None,
            message,
            shot,
        }
    }

    pub fn enter(self, shots: &[Shot], grid: &Grid, criteria: &Criteria, result: &mut GlassResult) {
        let Area {
            x,
            y,
            width,
            height,
        } = self.area;
        let list = match self.standing {
            Standing::Defect => &mut result.defects,
            Standing::Unsettled => &mut result.unsettled,
            Standing::Tolerated => &mut result.tolerated,
        };
        let rounded = |millimetres: f64| (millimetres * 1000.0).round() / 1000.0;
        let extent = criteria
            .dots
            .pitch_mm
            .map(|pitch| rounded((width as f64 * pitch[0]).max(height as f64 * pitch[1])));
        let measured = self
            .size_mm
            .map(|(low, high)| (rounded(low.into()), rounded(high.into())));
        let code = self.kind.code();
        let has_crop = list.len() < MOST_CROPS && self.standing != Standing::Tolerated;
        list.push(Mark {
            code: code.into(),
            class: criteria
                .defects
                .named(code)
                .map_or(Class::Major, |defect| defect.class),
            x,
            y,
            width,
            height,
            size_mm: measured.or(extent.map(|extent| (extent, extent))),
            message: self.message,
            photo: shots[self.shot].name.clone(),
            crop: has_crop.then(|| {
                const MARGIN: usize = 4;
                let mapping = grid
                    .mapping
                    .with_origin([x, y].map(|start| start as f64 - MARGIN as f64));
                let side = (320 / (width.max(height) + 2 * MARGIN)).clamp(3, 16);
                BASE64_STANDARD.encode(crop(
                    &shots[self.shot].photo,
                    &mapping,
                    width + 2 * MARGIN,
                    height + 2 * MARGIN,
                    side,
                ))
            }),
        });
    }
}

/// Puts the gravest first, and says how many a very long list leaves out.
pub fn keep_the_gravest(result: &mut GlassResult) {
    for (name, list) in [
        ("defects", &mut result.defects),
        ("unsettled marks", &mut result.unsettled),
        ("tolerated marks", &mut result.tolerated),
    ] {
        list.sort_by_key(|mark| mark.class);
        let count = list.len();
        if count <= MOST_MARKS {
            continue;
        }
        let mut codes = Vec::new();
        let mut index = 0;
        list.retain(|mark| {
            let is_new = !codes.contains(&mark.code);
            codes.push(mark.code.clone());
            index += 1;
            is_new || index <= MOST_MARKS
        });
        let message = format!(
            "there are {count} {name}, of which {} are listed",
            list.len()
        );
        result.findings.push(Finding::warning(
            "many-marks",
            Blame::Panel,
            message,
            "Look at the photos.",
        ));
    }
}

/// Splits the set dots into whole columns, whole rows and clusters. `could` has the dots that could have been among them.
pub fn shapes(is_set: &Plane<bool>, could: &Plane<bool>) -> Vec<Vec<(usize, usize)>> {
    let mut left = is_set.clone();
    let mut shapes = Vec::new();
    for is_column in [true, false] {
        let line_of = |(x, y): (usize, usize)| if is_column { x } else { y };
        let mut counts = vec![(0, 0); if is_column { left.width } else { left.height }];
        for place in left.places() {
            counts[line_of(place)].0 += usize::from(left[place]);
            counts[line_of(place)].1 += usize::from(could[place] || left[place]);
        }
        let is_whole = Plane::from_fn(counts.len(), 1, |line, _| {
            counts[line].0 >= 6 && counts[line].0 * 10 >= counts[line].1 * 6
        });
        for lines in is_whole.groups(1) {
            let span = Area::round(&lines);
            let places: Vec<_> = left
                .places()
                .filter(|&place| left[place] && span.holds((line_of(place), 0)))
                .collect();
            for &place in &places {
                left[place] = false;
            }
            shapes.push(places);
        }
    }
    shapes.extend(left.groups(2));
    shapes
}

/// A group of dots in words.
pub fn describe(places: &[(usize, usize)]) -> String {
    let Area {
        x,
        y,
        width,
        height,
    } = Area::round(places);
    match (places.len(), width, height) {
        (1, ..) => format!("the dot at ({x}, {y})"),
        (count, 1, _) => format!("{count} dots of column {x}"),
        (count, _, 1) => format!("{count} dots of row {y}"),
        (count, ..) => format!(
            "{count} dots in columns {x} to {} and rows {y} to {}",
            x + width - 1,
            y + height - 1
        ),
    }
}
