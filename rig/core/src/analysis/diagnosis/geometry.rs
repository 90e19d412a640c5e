//! Recognises the golden in a picture that is mirrored, turned, shifted, scrolled, inverted or has its pages in another order.

use super::Cause;
use crate::image::{HEIGHT, WIDTH};
use crate::{Controller, Dot, Image};

const PAGE_LINES: usize = 8;
const LONGEST_SHIFT: i32 = 32;
/// A golden with fewer dots of its rarer colour could be found anywhere.
const FEWEST_TELLING_DOTS: u32 = 16;

/// A word for each line, bit x for dot x.
type Lines = [u128; HEIGHT];

fn lines(image: &Image, is_set: impl Fn(Dot) -> bool) -> Lines {
    std::array::from_fn(|y| (0..WIDTH).fold(0, |line, x| line | u128::from(is_set(image.get(x, y))) << x))
}

#[derive(Clone, Copy)]
struct Transform {
    mirrored: bool,
    upside_down: bool,
    inverted: bool,
    halves_exchanged: bool,
    right: i32,
    up: usize,
}

impl Transform {
    /// The simplest come first.
    fn all() -> Vec<Self> {
        let mut all = Vec::new();
        for flags in 0..16 {
            let [mirrored, upside_down, inverted, halves_exchanged] = [1, 2, 4, 8].map(|bit| flags & bit != 0);
            let moves = (-LONGEST_SHIFT..=LONGEST_SHIFT).flat_map(|right| (0..HEIGHT).map(move |up| (right, up)));
            let moves = moves.filter(|&(right, up)| flags == 0 || up == 0 && right.abs() <= 4 || right == 0);
            all.extend(moves.map(|(right, up)| Self { mirrored, upside_down, inverted, halves_exchanged, right, up }));
        }
        all.sort_by_key(|transform| {
            (transform.steps(), transform.right.abs(), transform.up.min(HEIGHT - transform.up))
        });
        all
    }

    fn steps(&self) -> usize {
        let steps =
            [self.mirrored, self.upside_down, self.inverted, self.halves_exchanged, self.right != 0, self.up != 0];
        steps.into_iter().filter(|&step| step).count()
    }

    fn line(&self, source: &Lines, y: usize) -> u128 {
        let y = (y + self.up) % HEIGHT;
        let line = source[if self.upside_down { HEIGHT - 1 - y } else { y }];
        let line = if self.mirrored { line.reverse_bits() } else { line };
        let line = if self.halves_exchanged { line.rotate_left(64) } else { line };
        if self.right >= 0 { line << self.right } else { line >> -self.right }
    }

    fn cause(&self, controller: Controller) -> Cause {
        let is_serial = controller == Controller::St7565r;
        let mut parts: Vec<(String, &str)> = Vec::new();
        let turn = match (self.mirrored, self.upside_down) {
            (true, true) => {
                Some(("rotated by 180 degrees", "Change both the ADC (A0, A1) and the COM direction (C0, C8)."))
            }
            (true, false) => Some(("mirrored left to right", "Change the ADC direction (A0, A1).")),
            (false, true) => Some(("mirrored top to bottom", "Change the COM direction (C0, C8).")),
            (false, false) => None,
        };
        parts.extend(
            turn.map(|(what, serial)| (what.into(), if is_serial { serial } else { "Check the driver's rotation." })),
        );
        if self.halves_exchanged {
            parts.push(("drawn with its halves swapped".into(), "Check the chip selects' wires and polarity."));
        }
        if self.right != 0 {
            let what = format!("shifted {} dots {}", self.right.abs(), if self.right > 0 { "right" } else { "left" });
            let is_adc = is_serial && self.right.abs() == 4;
            let what = if is_adc { format!("{what}, as when ADC is reversed on a RAM of 132 columns") } else { what };
            parts.push((what, "Check the column offset."));
        }
        if self.up != 0 {
            let what = if self.up <= HEIGHT / 2 {
                format!("scrolled {} lines up", self.up)
            } else {
                format!("scrolled {} lines down", HEIGHT - self.up)
            };
            parts.push((
                what,
                if controller == Controller::T6963c {
                    "Check the graphic home address."
                } else {
                    "Check the start line and the page."
                },
            ));
        }
        if self.inverted {
            parts.push((
                "inverted".into(),
                if is_serial {
                    "Check normal and reverse display (A6, A7). If the golden is light on dark, add :lit=light to its name."
                } else {
                    "Check which bit value the driver takes for dark. If the golden is light on dark, add :lit=light to its name."
                },
            ));
        }
        let (what, next_steps): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        Cause::new(format!("the picture is {}", what.join(" and ")), next_steps.join(" "))
    }
}

pub(super) fn explain(actual: &Image, golden: &Image, controller: Controller) -> Option<Cause> {
    let (dark, known) = (lines(actual, |dot| dot == Dot::Dark), lines(actual, |dot| dot != Dot::Unknown));
    let is_mostly_dark = golden.count(Dot::Dark) > WIDTH * HEIGHT / 2;
    let (wanted, telling) =
        (lines(golden, |dot| dot == Dot::Dark), lines(golden, |dot| (dot == Dot::Dark) != is_mostly_dark));
    let telling_dots: u32 = telling.iter().map(|line| line.count_ones()).sum();
    let fits = |transform: &Transform| {
        let mut found = 0;
        for y in 0..HEIGHT {
            let compared = known[y] & transform.line(&[u128::MAX; HEIGHT], y);
            let expected = transform.line(&wanted, y) ^ if transform.inverted { u128::MAX } else { 0 };
            if (expected ^ dark[y]) & compared != 0 {
                return false;
            }
            found += (transform.line(&telling, y) & compared).count_ones();
        }
        found >= FEWEST_TELLING_DOTS && found * 3 >= telling_dots * 2
    };
    match Transform::all().into_iter().find(fits) {
        // Where the golden fits as it stands, the only fault is dots that were never written.
        Some(transform) => (transform.steps() > 0).then(|| transform.cause(controller)),
        None => reordered_pages(actual, &dark, &wanted),
    }
}

/// Each band of eight lines is one of the golden's, and at least two different ones have changed places.
fn reordered_pages(actual: &Image, dark: &Lines, wanted: &Lines) -> Option<Cause> {
    if actual.count(Dot::Unknown) > 0 {
        return None;
    }
    let shown: Vec<_> = dark.chunks(PAGE_LINES).collect();
    let meant: Vec<_> = wanted.chunks(PAGE_LINES).collect();
    let mut unplaced: Vec<usize> = (0..meant.len()).filter(|&page| shown[page] != meant[page]).collect();
    let mut order = Vec::new();
    for (page, lines) in shown.iter().enumerate() {
        if *lines == meant[page] {
            order.push(page.to_string());
        } else {
            let found = unplaced.iter().position(|&other| meant[other] == *lines)?;
            order.push(unplaced.remove(found).to_string());
        }
    }
    Some(Cause::new(
        format!(
            "the pages are in another order: from the top, the glass shows the golden's pages {}",
            order.join(", ")
        ),
        "Check the driver's page addresses. It may be set up for a glass whose lines are bonded in another order.",
    ))
}
