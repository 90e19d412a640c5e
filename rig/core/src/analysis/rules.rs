//! The protocol rules, and the tally that turns their repeats into one finding each.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Policy, Resolution};
use crate::{Blame, Finding, Problem, Severity, Time, text};

macro_rules! rules {
    ($($variant:ident $id:literal $severity:ident $blame:ident $next_step:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Rule {
            $(#[serde(rename = $id)] $variant,)*
        }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub const fn id(self) -> &'static str {
                match self { $(Self::$variant => $id,)* }
            }

            pub const fn severity(self) -> Severity {
                match self { $(Self::$variant => Severity::$severity,)* }
            }

            pub const fn blame(self) -> Blame {
                match self { $(Self::$variant => Blame::$blame,)* }
            }

            pub const fn next_step(self) -> &'static str {
                match self { $(Self::$variant => $next_step,)* }
            }
        }
    };
}

rules! {
    AccessWhileBusy "access-while-busy" Error Host "Poll the status until it is ready, or wait out the longest busy time.",
    BusyNotAwaited "busy-not-awaited" Warning Host "Poll the status, or wait longer. If the module's clock is known, give it with --clock.",
    NoStatusCheck "no-status-check" Warning Host "Read the status before each access, as the datasheet asks.",
    MissingDummyRead "missing-dummy-read" Error Host "Read twice after setting an address, and discard the first byte.",
    ShortPageRead "short-page-read" Warning Host "Read 65 times for a whole page, and discard the first byte.",
    OperandCount "operand-count" Error Host "Send the operands that the command table gives.",
    SurplusOperands "surplus-operands" Error Host "Send only the command's own operands. For a run of data, enter auto mode first.",
    CommandInAutoMode "command-in-auto-mode" Error Host "End auto mode with command B2 first.",
    UndefinedOpcode "undefined-opcode" Error Host "Check the opcode against the command table, and the line that tells commands from data.",
    TestOpcode "test-opcode" Error Host "Never send it; a NOP (E3) or a reset ends test mode.",
    AddressMoved "address-moved" Error Host "Set RW, DI and the chip selects before E rises, and keep them until it has fallen.",
    BothChipsRead "both-chips-read" Error Host "Select one chip for a read. If the driver does, check the chip selects' polarity.",
    ReadAndWrite "read-and-write" Error Host "Keep RD high while writing and WR high while reading.",
    ShortRead "short-read" Warning Host "Keep RD low for at least the access time before taking the byte.",
    AccessDuringReset "access-during-reset" Error Host "Release the reset line, and let the reset finish, before the first access.",
    ShortReset "short-reset" Error Host "Hold the reset line low for longer. If this is power-up noise, cut it out with --from.",
    MarginalReset "marginal-reset" Warning Host "Hold the reset line low for six periods of the slowest clock.",
    PartialByte "partial-byte" Error Host "Keep CS low until the eighth clock has risen. With hardware SPI, wait until the transfer has ended.",
    PowerUpOrder "power-up-order" Warning Host "Set bias, regulator ratio and volume, then switch the power circuits on, then the display.",
    PastLastColumn "past-last-column" Warning Host "Set the page and column again before the end of the page.",
    ReadMismatch "read-mismatch" Error Panel "If the write timing is legal, suspect the panel's RAM or a data line.",
    UndefinedLevel "undefined-level" Error Host "Drive every line to 0 or 1 before the strobe.",
    SetupOrHold "setup-or-hold" Error Host "Change the line in a write of its own, well after the latching edge.",
    NoWrites "no-writes" Warning Host "Check the wire of the line that selects a write, and its analyser lead.",
    CaptureGap "capture-gap" Warning Rig "Capture again without a gap if that part matters.",
    FsAssumed "fs-assumed" Warning Rig "Capture FS, or state its level with --map FS=low or --map FS=high.",
}

impl Rule {
    /// Lost strobes or bits could raise it against a driver that keeps it.
    const fn needs_every_strobe(self) -> bool {
        !matches!(
            self,
            Self::ShortReset | Self::MarginalReset | Self::SetupOrHold | Self::AccessDuringReset | Self::PartialByte
        )
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}

impl FromStr for Rule {
    type Err = Problem;

    fn from_str(id: &str) -> Result<Self, Problem> {
        let known = Self::ALL.iter().map(|rule| rule.id());
        let unknown =
            || Problem::input(format!("there is no rule \"{}\"", text::printable(id)), text::suggest(id, known));
        Self::ALL.iter().copied().find(|rule| rule.id() == id).ok_or_else(unknown)
    }
}

#[derive(Clone)]
struct Entry {
    first: Time,
    count: u64,
    message: String,
    /// The interval that is furthest below its limit, and that limit.
    shortest: Option<(Time, Time)>,
}

/// What is known of a capture's quality when its findings are weighed.
pub(super) struct Evidence {
    pub resolution: Resolution,
    pub skew: Time,
    pub is_undersampled: bool,
    /// Even a legal strobe can fall between two samples.
    pub can_miss_legal_strobes: bool,
}

#[derive(Clone)]
pub struct Tally([Option<Entry>; Rule::ALL.len()]);

impl Default for Tally {
    fn default() -> Self {
        Self(std::array::from_fn(|_| None))
    }
}

impl Tally {
    #[inline]
    pub fn note(&mut self, rule: Rule, time: Time, message: impl FnOnce() -> String) {
        self.note_times(rule, time, 1, message);
    }

    #[inline]
    pub(super) fn note_times(&mut self, rule: Rule, first: Time, times: u64, message: impl FnOnce() -> String) {
        let entry = || Entry { first, count: 0, message: message(), shortest: None };
        self.0[rule as usize].get_or_insert_with(entry).count += times;
    }

    /// For an interval below a limit, which counts only as far as the capture's resolution proves it.
    #[inline]
    pub fn note_short(
        &mut self,
        rule: Rule,
        first: Time,
        measured: Time,
        limit: Time,
        message: impl FnOnce() -> String,
    ) {
        let entry = || Entry { first, count: 0, message: String::new(), shortest: None };
        let entry = self.0[rule as usize].get_or_insert_with(entry);
        entry.count += 1;
        if entry.shortest.is_none_or(|(shortest, its_limit)| measured - limit < shortest - its_limit) {
            (entry.shortest, entry.message) = (Some((measured, limit)), message());
        }
    }

    pub(super) fn has(&self, rule: Rule) -> bool {
        self.0[rule as usize].is_some()
    }

    /// The findings, and whether an error among them could be neither proved nor ruled out.
    pub(super) fn weigh(self, policy: &Policy, evidence: &Evidence) -> (Vec<Finding>, bool) {
        let mut is_unsettled = false;
        let noted = Rule::ALL.iter().zip(self.0).filter_map(|(&rule, entry)| Some((rule, entry?)));
        let findings = noted.map(|(rule, Entry { first, count, mut message, shortest })| {
            let is_error =
                policy.deny.contains(&rule) || rule.severity() == Severity::Error && !policy.allow.contains(&rule);
            let is_proved = |(measured, limit)| {
                evidence.resolution.bounds(measured, evidence.skew).is_some_and(|(_, most)| most < limit)
            };
            let may_be_lost = rule.needs_every_strobe() || rule == Rule::PartialByte && evidence.can_miss_legal_strobes;
            let is_doubtful = !shortest.is_none_or(is_proved) || evidence.is_undersampled && may_be_lost;
            if is_error && is_doubtful {
                is_unsettled = true;
                message += " (the capture is too coarse to prove it)";
            }
            // Denying a rule makes it the driver's business, whoever is named by default.
            let blame = if is_error && rule.blame() == Blame::Rig { Blame::Host } else { rule.blame() };
            let make = if is_error && !is_doubtful { Finding::error } else { Finding::warning };
            make(rule.id(), blame, message, rule.next_step()).at(first).times(count)
        });
        (findings.collect(), is_unsettled)
    }
}
