//! The defects that only eyes can find. Classes and sizes are the MI12864H-G-5 datasheet's, the only one that has any.

use lcdrig_core::{Problem, text};
use serde::Serialize;

use crate::unit::Class::{self, Major, Minor};
use crate::unit::{Defect, Inspection};

#[derive(Clone, Copy, Serialize)]
pub struct Kind {
    pub code: &'static str,
    pub class: Class,
    /// When it counts.
    pub criterion: &'static str,
}

const fn kind(code: &'static str, class: Class, criterion: &'static str) -> Kind {
    Kind {
        code,
        class,
        criterion,
    }
}

pub const KINDS: [Kind; 10] = [
    kind("short-circuit", Major, "dots or lines that switch together"),
    kind(
        "missing-segment",
        Major,
        "any dot, line or half that is missing or out of place",
    ),
    kind("poor-contrast", Major, "uneven or poor contrast"),
    kind("cross-talk", Major, "shadows along a row or a column"),
    kind(
        "pin-hole",
        Minor,
        "a hole larger than a quarter of the dot's width",
    ),
    kind(
        "excess-segment",
        Minor,
        "a bulge larger than a quarter of the gap",
    ),
    kind("bubble", Minor, "any of 0.2 mm or more"),
    kind(
        "black-spot",
        Minor,
        "any above 0.4 mm, or more than one above 0.3 mm",
    ),
    kind(
        "scratch",
        Minor,
        "any at least 0.7 mm long and 0.05 mm wide",
    ),
    kind(
        "black-line",
        Minor,
        "any at least 0.7 mm long and 0.05 mm wide",
    ),
];

impl Inspection {
    /// Takes in what was seen in another pattern.
    pub fn add(&mut self, seen: Self) {
        for defect in seen.defects {
            if !self.defects.contains(&defect) {
                self.defects.push(defect);
            }
        }
    }
}

impl std::str::FromStr for Inspection {
    type Err = Problem;

    /// `ok`, or defects by their codes or their numbers from 1.
    fn from_str(answer: &str) -> Result<Self, Problem> {
        let words: Vec<_> = answer
            .split([',', ';', '+', ' '])
            .filter(|word| !word.is_empty())
            .map(str::to_lowercase)
            .collect();
        let defect = |word: &String| {
            let kind = (1..)
                .zip(KINDS)
                .find(|(number, kind)| kind.code == word || number.to_string() == *word);
            let unknown = || {
                Problem::input(
                    format!("`{word}` is no defect"),
                    text::suggest(word, KINDS.map(|kind| kind.code)),
                )
            };
            kind.map(|(_, kind)| Defect {
                code: kind.code.into(),
                class: kind.class,
            })
            .ok_or_else(unknown)
        };
        match &words[..] {
            [] => Err(Problem::input(
                "the inspection says nothing",
                "give `ok`, or the defects",
            )),
            [word] if word == "ok" => Ok(Self {
                defects: Vec::new(),
            }),
            _ => words
                .iter()
                .map(defect)
                .collect::<Result<_, _>>()
                .map(|defects| Self { defects }),
        }
    }
}
