//! Which colour of a picture file is a lit dot. `docs/goldens.md` states the rules.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use super::{Image, Reading, Size};
use crate::{Problem, text};

/// The user's statement of which dots in a file are lit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lit {
    /// The darker of two colours. Of more colours, those below half brightness.
    Dark,
    /// The lighter of two colours. Of more colours, those from half brightness up.
    Light,
    /// Every dot of a file that has one colour.
    All,
    /// No dot of a file that has one colour.
    None,
}

impl FromStr for Lit {
    type Err = Problem;

    fn from_str(word: &str) -> Result<Self, Problem> {
        match word {
            "dark" => Ok(Self::Dark),
            "light" => Ok(Self::Light),
            "all" => Ok(Self::All),
            "none" => Ok(Self::None),
            _ => Err(Problem::input(
                format!(
                    "`lit={}` does not say which dots are lit",
                    text::printable(word)
                ),
                "write lit=dark or lit=light, or for a picture of one colour lit=all or lit=none",
            )),
        }
    }
}

/// Sixteen bits to a channel, so that no two colours of a file become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Colour {
    levels: [u16; 3],
    alpha: u16,
}

impl Colour {
    pub const BLACK: Self = Self {
        levels: [0; 3],
        alpha: u16::MAX,
    };
    pub const WHITE: Self = Self {
        levels: [u16::MAX; 3],
        alpha: u16::MAX,
    };

    /// Whatever colour a wholly transparent pixel has, nobody sees it.
    pub fn new(levels: [u16; 3], alpha: u16) -> Self {
        Self {
            levels: if alpha == 0 { [0; 3] } else { levels },
            alpha,
        }
    }

    fn rgb(self) -> [u8; 3] {
        self.levels.map(|level| (level >> 8) as u8)
    }

    fn brightness(self) -> u32 {
        let [red, green, blue] = self.levels.map(u32::from);
        (3 * red + 6 * green + blue) / 10
    }

    fn is_bright(self) -> bool {
        self.brightness() >= 0x8000
    }

    fn is_transparent(self) -> bool {
        self.alpha < 0x8000
    }

    /// The weakest and the strongest of red, green and blue.
    fn extremes(self) -> (u8, u8) {
        let [red, green, blue] = self.rgb();
        (red.min(green).min(blue), red.max(green).max(blue))
    }

    fn is_grey(self) -> bool {
        let (weakest, strongest) = self.extremes();
        strongest - weakest <= 24
    }

    fn is_nearly_black(self) -> bool {
        self.extremes().1 < 64
    }

    fn is_nearly_white(self) -> bool {
        self.extremes().0 >= 192
    }

    fn is_blue(self) -> bool {
        let [_, green, blue] = self.rgb();
        !self.is_grey() && blue > green
    }

    /// White, light grey, or the muted green or yellow of an unlit LCD. A vivid colour may well be a glowing dot.
    fn looks_like_blank_glass(self) -> bool {
        if self.is_grey() {
            return self.is_bright();
        }
        let (weakest, strongest) = self.extremes();
        let is_vivid = strongest >= 240 && weakest <= 64;
        self.rgb()[1] >= 96 && !self.is_blue() && !is_vivid
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.rgb();
        match self.alpha {
            0 => f.write_str("transparent"),
            u16::MAX => write!(f, "#{red:02X}{green:02X}{blue:02X}"),
            alpha => write!(f, "#{red:02X}{green:02X}{blue:02X}{:02X}", alpha >> 8),
        }
    }
}

/// A colour, and the number of dots that have it.
type Area = (Colour, usize);

pub(super) fn interpret(
    name: &str,
    dots: &[Colour],
    size: Size,
    lit: Option<Lit>,
) -> Result<Reading, Problem> {
    let mut counts = BTreeMap::new();
    for &colour in dots {
        *counts.entry(colour).or_insert(0) += 1;
    }
    let areas: Vec<Area> = counts.into_iter().collect();
    let (lit_colours, note) = match areas[..] {
        [(only, _)] => of_one_colour(name, only, lit),
        [first, second] => of_two_colours(name, [first, second], lit),
        _ => of_many_colours(name, &areas, lit),
    }?;
    let is_plain = lit.is_none()
        && areas
            .iter()
            .all(|(colour, _)| [Colour::BLACK, Colour::WHITE].contains(colour));
    let image = Image::from_fn(size, |x, y| {
        lit_colours.binary_search(&dots[y * size.width + x]).is_ok()
    });
    Ok(Reading {
        image,
        note: (!is_plain).then_some(note),
    })
}

/// The lit colours in order, and that choice in words.
type Choice = (Vec<Colour>, String);

fn unclear(name: &str, reason: &str, next_step: String) -> Problem {
    Problem::input(
        format!("it is unclear which dots of the picture {name} are lit: {reason}"),
        next_step,
    )
}

fn of_one_colour(name: &str, only: Colour, lit: Option<Lit>) -> Result<Choice, Problem> {
    let is_lit = match lit {
        Some(Lit::All) => true,
        Some(Lit::None) => false,
        None if only.is_transparent() || only.is_bright() && only.looks_like_blank_glass() => false,
        None if only.is_nearly_black() => true,
        _ => {
            let next_step = format!(
                "give it as {name}:lit=all or {name}:lit=none, or save it as black or white"
            );
            return Err(unclear(name, &format!("all of it is {only}"), next_step));
        }
    };
    let note = format!(
        "every dot is {only}, which is taken as {}",
        if is_lit { "lit" } else { "blank" }
    );
    Ok((Vec::from_iter(is_lit.then_some(only)), note))
}

fn of_two_colours(name: &str, mut areas: [Area; 2], lit: Option<Lit>) -> Result<Choice, Problem> {
    areas.sort_by_key(|(colour, _)| colour.alpha);
    let [(fainter, _), (stronger, _)] = areas;
    let has_transparency = fainter.is_transparent() && fainter.alpha < stronger.alpha;
    if !has_transparency {
        areas.sort_by_key(|(colour, _)| colour.brightness());
    } else if !stronger.is_bright() {
        // What is transparent counts as the opposite of the other colour.
        areas.reverse();
    }
    let [(darker, dark_dots), (lighter, light_dots)] = areas;

    let is_darker_lit = match lit {
        Some(Lit::Dark) => Some(true),
        Some(Lit::Light) => Some(false),
        Some(Lit::All | Lit::None) => None,
        None if has_transparency && darker == stronger => Some(true),
        // Mostly white with holes in it may be paper whose ink was made transparent.
        None if has_transparency => (light_dots <= dark_dots).then_some(false),
        None => infer_whether_darker_is_lit(areas),
    };
    let Some(is_darker_lit) = is_darker_lit else {
        let reason = format!("{dark_dots} are {darker} and {light_dots} are {lighter}");
        let next_step = format!(
            "give it as {name}:lit=dark if {darker} is lit, or as {name}:lit=light if {lighter} is; or save it as black on white"
        );
        return Err(unclear(name, &reason, next_step));
    };
    let (lit, blank) = if is_darker_lit {
        (darker, lighter)
    } else {
        (lighter, darker)
    };
    Ok((
        vec![lit],
        format!("{lit} is taken as a lit dot and {blank} as a blank one"),
    ))
}

/// `None` where the colours and their shares of the picture do not agree on it.
fn infer_whether_darker_is_lit(
    [(darker, dark_dots), (lighter, light_dots)]: [Area; 2],
) -> Option<bool> {
    // White on blue is what a negative LCD looks like, and blue on white what a positive one does.
    let is_ink = !darker.is_blue() && (!darker.is_bright() || darker.is_grey());
    if is_ink && lighter.looks_like_blank_glass() && (!lighter.is_grey() || darker.is_grey()) {
        return Some(true);
    }
    if lighter.is_bright() || lighter.looks_like_blank_glass() {
        return (dark_dots < light_dots).then_some(true);
    }
    (darker.is_nearly_black() && light_dots < dark_dots).then_some(false)
}

/// Greys between black ink and white paper, of which the paper covers most.
fn is_antialiased_on_white(areas: &[Area]) -> bool {
    let dots_where = |is_it: fn(Colour) -> bool| -> usize {
        areas
            .iter()
            .filter(|(colour, _)| is_it(*colour))
            .map(|(_, dots)| dots)
            .sum()
    };
    let paper = dots_where(|colour| colour.is_transparent() || colour.is_nearly_white());
    areas.iter().all(|(colour, _)| colour.is_grey()) && paper * 2 > dots_where(|_| true)
}

fn of_many_colours(name: &str, areas: &[Area], lit: Option<Lit>) -> Result<Choice, Problem> {
    let colours = || areas.iter().map(|&(colour, _)| colour);
    let is_plain = |colour: Colour| {
        colour.alpha == 0
            || colour.alpha == u16::MAX && (colour.is_nearly_black() || colour.is_nearly_white())
    };
    let is_bright_lit = match lit {
        Some(Lit::Dark) => Some(false),
        Some(Lit::Light) => Some(true),
        None if colours().all(is_plain) || is_antialiased_on_white(areas) => Some(false),
        _ => None,
    };
    let count = areas.len();
    let Some(is_bright_lit) = is_bright_lit else {
        let next_step = format!(
            "save it in two colours with no antialiasing, or give it as {name}:lit=dark or {name}:lit=light to divide them at half brightness"
        );
        return Err(unclear(name, &format!("it has {count} colours"), next_step));
    };
    let lit: Vec<_> = colours()
        .filter(|colour| !colour.is_transparent() && colour.is_bright() == is_bright_lit)
        .collect();
    if lit.is_empty() || lit.len() == count {
        let reason = format!("its {count} colours all lie on one side of half brightness");
        return Err(unclear(name, &reason, "save it in two colours".into()));
    }
    let side = if is_bright_lit {
        "from half brightness up"
    } else {
        "below half brightness"
    };
    Ok((
        lit,
        format!("there are {count} colours, and those {side} are taken as lit dots"),
    ))
}
