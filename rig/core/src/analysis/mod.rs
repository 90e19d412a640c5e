//! One streaming pass from edges to a verdict, in constant memory. `docs/verdicts.md` states the rules.

mod analyzer;
mod bus;
mod busy;
mod diagnosis;
mod findings;
mod frames;
mod judge;
mod meter;
mod resolution;
mod result;
mod rules;
mod settings;

pub use analyzer::Analyzer;
pub use bus::{Access, Transaction};
pub(crate) use bus::{Change, Decode};
pub(crate) use busy::Busy;
pub use busy::Clocks;
pub use diagnosis::compare_pictures;
pub(crate) use findings::Findings;
pub use frames::{Frame, Frames};
pub(crate) use meter::Hold;
pub use resolution::{RateSource, Resolution};
pub use result::{Analysis, Bin, Comparison, Counts, RowResult, RowVerdict, Waveform};
pub use rules::{Rule, Tally};
pub use settings::{Policy, Settings};
