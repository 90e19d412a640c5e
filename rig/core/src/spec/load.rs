//! Reading a spec file, and refusing one that could let a bad panel through.

use super::{PanelSpec, Polarity, Row};
use crate::{Controller, Problem, Time, text};

/// The newest version of the spec format.
pub const FORMAT_VERSION: u32 = 1;

/// The name and the text of each spec that ships with the tool.
pub const BUILT_IN: [(&str, &str); 5] = [
    ("YM12864J", include_str!("../../specs/YM12864J.toml")),
    ("LG128642", include_str!("../../specs/LG128642.toml")),
    ("PG12864", include_str!("../../specs/PG12864.toml")),
    ("GB12864F", include_str!("../../specs/GB12864F.toml")),
    ("MI12864H-G-5", include_str!("../../specs/MI12864H-G-5.toml")),
];

const PAGE: &str = "docs/panels.md";

/// A mistake, and the key at which to show it.
type Mistake = (String, Problem);

impl PanelSpec {
    /// Reads a spec file's text. `file` is for messages.
    pub fn parse(file: &str, text: &str) -> Result<Self, Problem> {
        let spec: Self = text::parse_toml(file, text, FORMAT_VERSION, PAGE)?;
        let checked = spec.check_timing().and_then(|()| spec.check_wiring()).and_then(|()| spec.check_ranges());
        checked.map_err(|(key, problem)| problem.at(file, text, text::find_toml_key(text, &key)))?;
        Ok(spec)
    }

    /// The shipped spec of this name, in any case.
    pub fn built_in(name: &str) -> Result<Self, Problem> {
        let (name, text) = BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            Problem::input(format!("unknown panel `{name}`"), text::suggest(name, BUILT_IN.map(|(name, _)| name)))
        })?;
        Self::parse(name, text)
    }

    /// Every shipped spec.
    pub fn all_built_in() -> Vec<Self> {
        BUILT_IN.iter().map(|(name, text)| Self::parse(name, text).expect("the shipped specs are valid")).collect()
    }

    fn check_timing(&self) -> Result<(), Mistake> {
        let rows = Row::of(self.controller);
        for (row, limit) in &self.timing {
            let key = format!("timing.{row}");
            let known = text::suggest("", rows.iter().map(|row| row.id()));
            require(rows.contains(row), &key, format!("the {} has no row {row}", self.controller), known)?;
            let (bound, other, name) =
                if row.is_maximum() { (limit.max, limit.min, "max_ns") } else { (limit.min, limit.max, "min_ns") };
            let sound = other.is_none() && bound.is_some_and(|time| (Time::ZERO..=Time::from_ms(1000)).contains(&time));
            require(sound, &key, format!("{row} takes one limit, from 0 to 1 s"), format!("give it `{name}` alone"))?;
        }
        // A row that was left out would never be checked.
        for row in rows.iter().filter(|row| row.is_measurable()) {
            let cause = format!("the timing table lacks {row} ({})", row.title());
            let next_step = "add it; where the module's datasheet is silent, use the controller's";
            require(self.timing.contains_key(row), "timing", cause, next_step)?;
        }
        Ok(())
    }

    fn check_wiring(&self) -> Result<(), Mistake> {
        for signal in self.controller.signals() {
            let count = self.pins.iter().filter(|label| *label == signal.name()).count();
            require(count == 1, "pins", format!("{signal} is on {count} pins"), "list it once, under that name")?;
        }
        let possible = self.controller == Controller::Ks0108 || self.chip_select == Polarity::ActiveLow;
        require(possible, "chip_select", format!("the {} is selected low", self.controller), "write \"active-low\"")?;
        let fits = self.glass.first_segment <= 4;
        require(fits, "glass.first_segment", "128 dots do not fit on 132 segments from there", "use 0 to 4")?;
        let strapped = [32, 40, 64, 80].contains(&self.glass.scanned_columns);
        require(strapped, "glass.scanned_columns", "the T6963C cannot scan that many", "use 32, 40, 64 or 80")
    }

    fn check_ranges(&self) -> Result<(), Mistake> {
        require(!self.name.trim().is_empty(), "name", "the name is empty", "give the part number")?;
        let supply = [0.0, self.supply.min_v, self.supply.typical_v, self.supply.max_v, 100.0];
        require(
            supply.is_sorted(),
            "supply",
            "the supply's range is not in order",
            "keep min_v <= typical_v <= max_v",
        )?;
        let has_clock = self.clock.is_some() || !self.controller.is_readable();
        require(has_clock, "controller", "busy time cannot be judged without a clock", "add a [clock] table")?;
        let in_order = self.clock.iter().all(|clock| [clock.slowest, clock.typical, clock.fastest].is_sorted());
        require(in_order, "clock", "the clock's range is not in order", "keep slowest <= typical <= fastest")?;
        self.dc.iter().try_for_each(|(id, limit)| {
            let figures: Vec<f64> = [limit.min, limit.typical, limit.max].into_iter().flatten().collect();
            let sound = figures.is_sorted() && figures.iter().all(|figure| figure.is_finite());
            require(sound, &format!("dc.{id}"), format!("{id} is not in order"), "keep min <= typical <= max")
        })
    }
}

fn require(holds: bool, key: &str, cause: impl Into<String>, next_step: impl Into<String>) -> Result<(), Mistake> {
    if holds { Ok(()) } else { Err((key.into(), Problem::input(cause, next_step))) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Signal;
    use rstest::rstest;

    #[rstest]
    #[case("YM12864J", &[1000, 450, 450, 140, 10, 200, 10, 320, 20, 1000, 25, 25, 200])]
    #[case("LG128642", &[1000, 450, 450, 140, 10, 200, 10, 320, 10, 1000, 25, 25, 200])]
    #[case("PG12864", &[1000, 450, 450, 140, 10, 200, 10, 320, 20, 1000, 25, 25])]
    #[case("GB12864F", &[100, 10, 80, 80, 80, 80, 40, 150, 10, 50])]
    #[case("MI12864H-G-5", &[100, 50, 50, 20, 10, 20, 10, 20, 40, 1000, 1000])]
    fn shipped_limits_are_the_datasheets(#[case] name: &str, #[case] ns: &[i64]) {
        let spec = PanelSpec::built_in(name).unwrap();
        let limits: Vec<Time> = Row::of(spec.controller).iter().filter_map(|row| spec.limit(*row)).collect();
        assert_eq!(limits, ns.iter().copied().map(Time::from_ns).collect::<Vec<_>>());
    }

    #[rstest]
    #[case("YM12864J", Signal::Db3, 10, true)]
    #[case("LG128642", Signal::Di, 16, false)]
    #[case("pg12864", Signal::Cs1, 12, false)]
    #[case("GB12864F", Signal::Cd, 7, false)]
    #[case("MI12864H-G-5", Signal::Cs, 23, false)]
    fn pinouts_and_polarities_differ(#[case] name: &str, #[case] line: Signal, #[case] pin: usize, #[case] high: bool) {
        let spec = PanelSpec::built_in(name).unwrap();
        assert_eq!((spec.pin_of(line), spec.selects(true)), (Some(pin), high));
    }

    #[rstest]
    #[case("PWEL =", "# PWEL =", "[timing]", "lacks PWEL")]
    #[case("PWEL =", "tWR =", "tWR =", "no row tWR")]
    #[case("min_ns = 140", "max_ns = 140", "tAS =", "one limit")]
    #[case("min_ns = 140", "min_ns = -1", "tAS =", "one limit")]
    #[case("\"CS2\"", "\"CS1\"", "pins =", "CS1 is on 2 pins")]
    #[case("slowest = \"50", "slowest = \"500", "[clock]", "not in order")]
    #[case("active-high", "active-hihg", "chip_select =", "unknown name")]
    fn mistakes_are_placed(#[case] old: &str, #[case] new: &str, #[case] line: &str, #[case] cause: &str) {
        let text = BUILT_IN[0].1.replace(old, new);
        let problem = PanelSpec::parse("my.toml", &text).unwrap_err();
        assert!(problem.cause.contains(cause), "{problem}");
        assert!(text.lines().nth(problem.place.unwrap().line() - 1).unwrap().starts_with(line));
    }
}
