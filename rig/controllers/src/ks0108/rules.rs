//! The rules that only the KS0108 has.

use lcdrig_core::analysis::{OwnRule, Rule};
use lcdrig_core::{Blame, Weight};

pub const ALL: &[Rule] = &[SHORT_PAGE_READ];

pub const SHORT_PAGE_READ: Rule = Rule::Own(&OwnRule {
    id: "short-page-read",
    weight: Weight::Warning,
    blame: Blame::Host,
    is_about_meaning: false,
    next_step: "Read 65 times for a whole page, and discard the first byte.",
});
