//! The units to take out of a delivery, in the order in which they are found there.

use std::collections::HashSet;

use lcdrig_record::sha256;
use lcdrig_record::unit::Class;
use serde::Serialize;

use crate::{Lot, LotReport};

#[derive(Serialize)]
pub struct Pick {
    /// A drawn serial; or, in a lot with no list of serials, a place in the delivery, counted from 1.
    pub unit: String,
    /// The classes in whose samples it is.
    pub classes: Vec<Class>,
    /// `None` for a place.
    pub is_tested: Option<bool>,
}

/// A drawn lot's serials, sorted as people sort them. Places are sorted too, but those of a smaller sample come first,
/// since such a lot's units count in the order of their tests.
pub fn picks(report: &LotReport) -> Vec<Pick> {
    let lot = &report.lot;
    let units = lot
        .draw
        .as_ref()
        .map_or_else(|| places(lot), |draw| draw.serials.clone());
    let mut picks = Vec::new();
    for (index, unit) in (0..).zip(units) {
        let plans = lot.classes.iter().filter(|plan| index < plan.sample.n);
        picks.push(Pick {
            classes: plans.map(|plan| plan.class).collect(),
            is_tested: lot
                .draw
                .as_ref()
                .map(|_| report.unit(&unit).is_some_and(|unit| unit.tests > 0)),
            unit,
        });
    }
    picks.sort_by_cached_key(|pick| {
        let group = if lot.draw.is_some() {
            0
        } else {
            lot.classes.len() - pick.classes.len()
        };
        (group, natural_key(&pick.unit))
    });
    picks
}

/// From the SHA-256 of `ID:0`, `ID:1` and so on, so that the list is the same each time it is printed.
fn places(lot: &Lot) -> Vec<String> {
    let mut taken = HashSet::new();
    let drawn = (0_u64..).map(|count| {
        let hash = sha256(format!("{}:{count}", lot.id).as_bytes());
        u64::from_str_radix(&hash[..16], 16).expect("a hash is hexadecimal") % u64::from(lot.size)
            + 1
    });
    drawn
        .filter(|place| taken.insert(*place))
        .take(lot.largest_sample().min(lot.size) as usize)
        .map(|place| place.to_string())
        .collect()
}

/// Puts A9 before A10.
fn natural_key(serial: &str) -> Vec<(usize, String)> {
    let letters: Vec<char> = serial.to_uppercase().chars().collect();
    let mut key = Vec::new();
    for run in letters.chunk_by(|one, other| one.is_ascii_digit() == other.is_ascii_digit()) {
        let text = String::from_iter(run);
        if run[0].is_ascii_digit() {
            let number = text.trim_start_matches('0');
            key.push((number.len(), number.to_owned()));
        } else {
            key.push((usize::MAX, text));
        }
    }
    key
}
