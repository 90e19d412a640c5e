//! The units of a datasheet's limits, and their SI prefixes.

/// The prefixes that are understood, each with its power of ten.
const PREFIXES: [(&str, i32); 7] = [
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("m", -3),
    ("k", 3),
];

/// A unit with no prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BaseUnit<'a> {
    Ampere,
    Second,
    Volt,
    /// One that steers nothing, and is only compared and shown.
    Other(&'a str),
}

impl<'a> BaseUnit<'a> {
    fn of(symbol: &'a str) -> Self {
        match symbol {
            "A" => Self::Ampere,
            "s" => Self::Second,
            "V" => Self::Volt,
            other => Self::Other(other),
        }
    }
}

impl std::fmt::Display for BaseUnit<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Ampere => "A",
            Self::Second => "s",
            Self::Volt => "V",
            Self::Other(symbol) => symbol,
        })
    }
}

/// Splits `mA` into -3 and amperes.
pub fn split_prefix(unit: &str) -> (i32, BaseUnit<'_>) {
    for (prefix, power) in PREFIXES {
        if let Some(base) = unit.strip_prefix(prefix).filter(|base| !base.is_empty()) {
            return (power, BaseUnit::of(base));
        }
    }
    (0, BaseUnit::of(unit))
}
