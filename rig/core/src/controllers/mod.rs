//! One folder for each controller: its opcodes, an untimed model, its bus decoder and its protocol rules.

pub mod ks0108;
mod memory;
pub mod st7565r;
pub mod t6963c;

use std::collections::BTreeMap;
use std::fmt;

pub use memory::{Byte, Memory, Recalled};

use crate::analysis::{Tally, Transaction};
use crate::{Controller, Image, PanelSpec, Time};

/// What a model shows.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub image: Image,
    /// Settings that the model was never told, and drew at their usual values.
    pub assumed: Vec<&'static str>,
    /// Why the glass, or a half of it, shows nothing of the RAM.
    pub blanked: Option<Blanked>,
}

/// A setting that keeps the RAM off the glass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blanked {
    pub why: &'static str,
    pub next_step: &'static str,
}

/// A controller's settings in words, each by its name. One that the capture does not show is left out.
#[derive(Default)]
struct SettingList(BTreeMap<String, String>);

impl SettingList {
    fn add(&mut self, name: impl Into<String>, value: Option<impl ToString>) {
        if let Some(value) = value {
            self.0.insert(name.into(), value.to_string());
        }
    }

    fn add_switch(&mut self, name: impl Into<String>, is_on: Option<bool>) {
        self.add(name, is_on.map(|is_on| if is_on { "on" } else { "off" }));
    }
}

/// Collects the settings that a picture has to assume.
#[derive(Default)]
struct Assumptions(Vec<&'static str>);

impl Assumptions {
    fn or<T>(&mut self, setting: Option<T>, usual: T, name: &'static str) -> T {
        if setting.is_none() && !self.0.contains(&name) {
            self.0.push(name);
        }
        setting.unwrap_or(usual)
    }
}

/// A transaction in the datasheet's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Ks0108(ks0108::Meaning),
    T6963c(t6963c::Meaning),
    St7565r(st7565r::Meaning),
}

impl Meaning {
    /// A command that drivers send as they bring a panel up, and seldom afterwards.
    #[inline]
    pub(crate) fn is_initialisation(&self) -> bool {
        match self {
            Self::Ks0108(meaning) => meaning.is_initialisation(),
            Self::T6963c(meaning) => meaning.is_initialisation(),
            Self::St7565r(meaning) => meaning.is_initialisation(),
        }
    }

    /// For a command that changes how the RAM is shown, a number that is the same for all values of its setting.
    #[inline]
    pub(crate) fn view_setting(&self) -> Option<u8> {
        match self {
            Self::Ks0108(meaning) => meaning.view_setting(),
            Self::T6963c(meaning) => meaning.view_setting(),
            Self::St7565r(meaning) => meaning.view_setting(),
        }
    }

    #[inline]
    pub(crate) fn is_ram_write(&self) -> bool {
        match self {
            Self::Ks0108(meaning) => meaning.is_ram_write(),
            Self::T6963c(meaning) => meaning.is_ram_write(),
            Self::St7565r(meaning) => meaning.is_ram_write(),
        }
    }
}

impl fmt::Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ks0108(meaning) => meaning.fmt(f),
            Self::T6963c(meaning) => meaning.fmt(f),
            Self::St7565r(meaning) => meaning.fmt(f),
        }
    }
}

/// Shows a number that may be unknown.
struct Maybe<T>(Option<T>);

impl<T: fmt::Display> fmt::Display for Maybe<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str("unknown"),
        }
    }
}

/// A controller's state as far as the transactions seen so far settle it.
#[derive(Clone)]
pub enum Replay {
    Ks0108(ks0108::Replay),
    T6963c(t6963c::Replay),
    St7565r(st7565r::Replay),
}

impl Replay {
    pub fn new(spec: &PanelSpec) -> Self {
        match spec.controller {
            Controller::Ks0108 => Self::Ks0108(ks0108::Replay::new(&spec.glass)),
            Controller::T6963c => Self::T6963c(t6963c::Replay::new(&spec.glass)),
            Controller::St7565r => Self::St7565r(st7565r::Replay::new(&spec.glass)),
        }
    }

    #[inline]
    pub fn take(&mut self, transaction: &Transaction, tally: &mut Tally) -> Meaning {
        match self {
            Self::Ks0108(replay) => Meaning::Ks0108(replay.take(transaction, tally)),
            Self::T6963c(replay) => Meaning::T6963c(replay.take(transaction, tally)),
            Self::St7565r(replay) => Meaning::St7565r(replay.take(transaction, tally)),
        }
    }

    /// The RAM address that a transaction is about to write, if it writes and that is known.
    #[inline]
    pub fn target(&self, transaction: &Transaction) -> Option<usize> {
        match self {
            Self::Ks0108(replay) => replay.target(transaction),
            Self::T6963c(replay) => replay.target(transaction),
            Self::St7565r(replay) => replay.target(transaction),
        }
    }

    /// The byte at an address that `target` gave.
    pub(crate) fn stored(&self, address: usize) -> Byte {
        match self {
            Self::Ks0108(replay) => replay.stored(address),
            Self::T6963c(replay) => replay.stored(address),
            Self::St7565r(replay) => replay.stored(address),
        }
    }

    /// The reset line fell or rose.
    pub fn reset(&mut self, now: Time) {
        match self {
            Self::Ks0108(replay) => replay.reset(),
            Self::T6963c(replay) => replay.reset(),
            Self::St7565r(replay) => replay.reset(now),
        }
    }

    /// Only a T6963C has the line.
    pub fn set_font_select(&mut self, high: bool) {
        if let Self::T6963c(replay) = self {
            replay.set_font_select(high);
        }
    }

    /// Applies the rules that are judged once, on the state at the end of a capture.
    pub(crate) fn finish(&self, spec: &PanelSpec, tally: &mut Tally) {
        match self {
            Self::Ks0108(replay) => replay.finish(tally),
            Self::T6963c(replay) => replay.finish(tally),
            Self::St7565r(replay) => replay.finish(spec, tally),
        }
    }

    /// The settings that the transactions have shown, by name.
    pub fn settings(&self) -> BTreeMap<String, String> {
        let list = match self {
            Self::Ks0108(replay) => replay.settings(),
            Self::T6963c(replay) => replay.settings(),
            Self::St7565r(replay) => replay.settings(),
        };
        list.0
    }

    pub fn picture(&self) -> Picture {
        match self {
            Self::Ks0108(replay) => replay.picture(),
            Self::T6963c(replay) => replay.picture(),
            Self::St7565r(replay) => replay.picture(),
        }
    }
}
