//! Replays the transactions as if a fault in their bytes were mended, to see whether they then make sense.

use super::{Cause, Symptoms};
use crate::analysis::{Access, Analyzer, Rule, Settings, Tally, Transaction};
use crate::controllers::ks0108::UNUSED_STATUS;
use crate::controllers::t6963c::Command;
use crate::controllers::{Byte, Picture, Replay};
use crate::{Controller, Signal, Time};

/// The events that are kept. A golden needs all of them; whether commands make sense shows at the start.
const EVENTS: usize = 4096;
const EVENTS_WITH_GOLDEN: usize = 100_000;

#[derive(Clone, Copy)]
pub(in crate::analysis) enum Event {
    Transaction(Transaction),
    AddressMovedInNextByte,
    Reset,
    FontSelect(bool),
}

/// What has reached the model, from the start of the capture.
pub(in crate::analysis) struct History {
    events: Vec<Event>,
    limit: usize,
    is_cut_short: bool,
}

impl History {
    pub fn new(settings: &Settings) -> Self {
        let limit = if settings.golden.is_some() { EVENTS_WITH_GOLDEN } else { EVENTS };
        Self { events: Vec::new(), limit, is_cut_short: false }
    }

    #[inline]
    pub fn push(&mut self, event: Event) {
        if self.events.len() < self.limit {
            self.events.push(event);
        } else {
            self.is_cut_short = true;
        }
    }

    /// What comes later does not follow on from what came so far.
    pub fn stop(&mut self) {
        self.limit = self.events.len();
        self.is_cut_short = true;
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Guess {
    AsCaptured,
    /// RW never goes high, so the status polls are taken as commands.
    PollsTakenAsCommands,
    FontSelect,
    /// Only the address pointer gets its high byte first.
    PointerHighByteFirst,
    AllWordsHighByteFirst,
    AddressLineMovesEarly,
    ReversedBits,
    SwappedNibbles,
    SwappedLines(u8, u8),
}

impl Guess {
    fn all(analyzer: &Analyzer) -> Vec<Self> {
        let controller = analyzer.spec.controller;
        let mut guesses = match controller {
            Controller::Ks0108 if analyzer.lines.ever_moved & Signal::Rw.mask() == 0 => {
                vec![Self::PollsTakenAsCommands]
            }
            Controller::Ks0108 => vec![],
            Controller::T6963c => vec![Self::FontSelect, Self::PointerHighByteFirst, Self::AllWordsHighByteFirst],
            Controller::St7565r => vec![Self::AddressLineMovesEarly],
        };
        guesses.push(Self::ReversedBits);
        if controller.is_readable() {
            guesses.push(Self::SwappedNibbles);
            for low in 0..8 {
                guesses.extend((low + 1..8).map(|high| Self::SwappedLines(low, high)));
            }
        }
        guesses
    }

    fn mend_bits(self, bits: u8) -> u8 {
        match self {
            Self::ReversedBits => bits.reverse_bits(),
            Self::SwappedNibbles => bits.rotate_left(4),
            Self::SwappedLines(low, high) if (bits >> low ^ bits >> high) & 1 == 1 => bits ^ (1 << low | 1 << high),
            _ => bits,
        }
    }

    fn exchanges_operands_of(self, transaction: &Transaction) -> bool {
        let command = Command::decode(transaction.byte.value);
        transaction.access == Access::Command
            && match self {
                Self::PointerHighByteFirst => command == Command::AddressPointer,
                Self::AllWordsHighByteFirst => command.operands() == 2,
                _ => false,
            }
    }

    fn mend(self, history: &[Event]) -> Vec<Event> {
        let mut mended: Vec<Event> = Vec::with_capacity(history.len());
        for &event in history {
            let mended_event = match event {
                Event::Transaction(Transaction { access: Access::Command, byte, .. })
                    if self == Self::PollsTakenAsCommands && byte.value & UNUSED_STATUS == 0 =>
                {
                    continue;
                }
                Event::Transaction(mut transaction) => {
                    let Byte { value, known } = transaction.byte;
                    transaction.byte = Byte { value: self.mend_bits(value), known: self.mend_bits(known) };
                    match &mut mended[..] {
                        [.., Event::AddressMovedInNextByte] if self == Self::AddressLineMovesEarly => {
                            let was_command = transaction.access == Access::Command;
                            transaction.access = if was_command { Access::DataWrite } else { Access::Command };
                        }
                        [.., first, second] if self.exchanges_operands_of(&transaction) => {
                            std::mem::swap(first, second)
                        }
                        _ => {}
                    }
                    Event::Transaction(transaction)
                }
                Event::FontSelect(is_high) => Event::FontSelect(is_high != (self == Self::FontSelect)),
                other => other,
            };
            mended.push(mended_event);
        }
        mended
    }

    /// The picture under this guess, and how many of the bytes make no sense to the chip.
    fn replay(self, analyzer: &Analyzer) -> (Picture, u64) {
        let mut replay = Replay::new(&analyzer.spec);
        let mut tally = Tally::default();
        for event in self.mend(&analyzer.out.history.events) {
            match event {
                Event::Transaction(transaction) => _ = replay.take(&transaction, &mut tally),
                Event::Reset => replay.reset(Time::ZERO),
                Event::FontSelect(is_high) => replay.set_font_select(is_high),
                Event::AddressMovedInNextByte => {}
            }
        }
        let nonsense = Rule::ALL.iter().filter(|rule| rule.is_about_meaning()).map(|&rule| tally.count(rule)).sum();
        (replay.picture(), nonsense)
    }

    fn cause(self, analyzer: &Analyzer) -> Option<Cause> {
        let wires = "Mend the wires or the driver's pins. If the glass looks right, the analyser's leads are at fault.";
        let low_byte_first = Rule::AddressByteOrder.next_step();
        Some(match self {
            Self::AsCaptured => return None,
            Self::PollsTakenAsCommands => Cause::new(
                "RW never moves (it stays low), and the senseless commands look like status polls",
                "Check RW's wire and its pin in the driver. If it is tied low, the driver has to wait instead of polling.",
            ),
            Self::FontSelect => {
                let is_high = analyzer.lines.last.levels.is_high(Signal::Fs);
                let (has, needs) = if is_high == analyzer.spec.glass.fs_high_is_8_dots { (8, 6) } else { (6, 8) };
                Cause::new(
                    format!("FS selects {has} dots to a byte, but the driver draws with {needs}"),
                    format!("Tie FS {}, or change the driver's stride.", if is_high { "low" } else { "high" }),
                )
            }
            Self::PointerHighByteFirst => Cause::new("the address pointer gets its high byte first", low_byte_first),
            Self::AllWordsHighByteFirst => Cause::new("addresses and areas get their high byte first", low_byte_first),
            Self::AddressLineMovesEarly => Cause::new(
                "A0 changes before a byte's last bit, so commands are taken as data or data as commands",
                Rule::AddressInsideByte.next_step(),
            ),
            Self::ReversedBits if analyzer.out.roles.is_serial => {
                Cause::new("bytes are sent least significant bit first", "Set the SPI port to MSB first.")
            }
            Self::ReversedBits => Cause::new("the data lines are swapped end for end, DB0 with DB7", wires),
            Self::SwappedNibbles => Cause::new("DB0 to DB3 are swapped with DB4 to DB7", wires),
            Self::SwappedLines(low, high) => Cause::new(format!("DB{low} and DB{high} are swapped"), wires),
        })
    }
}

pub(super) fn explain(analyzer: &Analyzer, symptoms: Symptoms) -> Option<Cause> {
    /// Fewer senseless bytes than this are a slip of the driver's.
    const FEWEST_FAULTS: u64 = 3;
    let guesses = Guess::all(analyzer);
    if let Some(golden) = symptoms.missed_golden.filter(|_| !analyzer.out.history.is_cut_short) {
        for guess in &guesses {
            let (picture, _) = guess.replay(analyzer);
            // A guess that merely leaves the display off would explain every blank golden.
            if picture.blanked.is_none() && picture.image.mismatches(golden).next().is_none() {
                return guess.cause(analyzer);
            }
        }
    }
    if !symptoms.has_nonsense || Guess::AsCaptured.replay(analyzer).1 < FEWEST_FAULTS {
        return None;
    }
    // With no picture to confirm it, a guess counts only if it alone makes sense of a whole initialisation.
    let mut sensible = guesses.into_iter().filter(|guess| {
        let (picture, nonsense) = guess.replay(analyzer);
        nonsense == 0 && picture.blanked.is_none() && picture.assumed.is_empty()
    });
    match (sensible.next()?, sensible.next()) {
        (only, None) => only.cause(analyzer),
        _ => None,
    }
}
