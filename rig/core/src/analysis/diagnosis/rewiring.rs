//! Replays the bus as if a wiring fault were mended, to see whether the golden then appears.

use super::Cause;
use crate::analysis::{Access, Analyzer, Tally, Transaction};
use crate::controllers::{Byte, Replay};
use crate::{Controller, Image, Signal, Time};

#[derive(Clone, Copy)]
pub(in crate::analysis) enum Event {
    Transaction(Transaction),
    Reset,
    FontSelect(bool),
}

#[derive(Clone, Copy)]
enum Guess {
    FontSelect,
    SwappedSelects,
    InvertedAddress,
    ReversedBits,
    SwappedNibbles,
    SwappedLines(u8, u8),
}

impl Guess {
    fn all(controller: Controller) -> Vec<Self> {
        let mut guesses = match controller {
            Controller::Ks0108 => vec![Self::SwappedSelects],
            Controller::T6963c => vec![Self::FontSelect],
            Controller::St7565r => vec![],
        };
        guesses.extend([Self::InvertedAddress, Self::ReversedBits]);
        if controller.is_readable() {
            guesses.push(Self::SwappedNibbles);
            guesses.extend((0..8).flat_map(|low| (low + 1..8).map(move |high| Self::SwappedLines(low, high))));
        }
        guesses
    }

    fn mend(self, mut transaction: Transaction) -> Transaction {
        let mend_bits = |bits: u8| match self {
            Self::ReversedBits => bits.reverse_bits(),
            Self::SwappedNibbles => bits.rotate_left(4),
            Self::SwappedLines(low, high) if (bits >> low ^ bits >> high) & 1 == 1 => bits ^ (1 << low | 1 << high),
            _ => bits,
        };
        transaction.byte = Byte { value: mend_bits(transaction.byte.value), known: mend_bits(transaction.byte.known) };
        match (self, transaction.access) {
            (Self::SwappedSelects, _) => transaction.chips = transaction.chips >> 1 | transaction.chips << 1 & 2,
            (Self::InvertedAddress, Access::Command) => transaction.access = Access::DataWrite,
            (Self::InvertedAddress, Access::DataWrite) => transaction.access = Access::Command,
            (Self::InvertedAddress, _) => transaction.access = Access::StatusRead,
            _ => {}
        }
        transaction
    }

    fn cause(self, analyzer: &Analyzer) -> Cause {
        let wires = "Mend the wires or the driver's pins. If the glass looks right, the analyser's leads are at fault.";
        match (self, analyzer.spec.controller) {
            (Self::FontSelect, _) => {
                let is_high = analyzer.lines.last.levels.is_high(Signal::Fs);
                let (has, needs) = if is_high == analyzer.spec.glass.fs_high_is_8_dots { (8, 6) } else { (6, 8) };
                let what = format!("FS selects {has} dots to a byte, but the driver draws with {needs}");
                Cause::new(
                    what,
                    format!("Tie FS {}, or change the driver's stride.", if is_high { "low" } else { "high" }),
                )
            }
            (Self::SwappedSelects, _) => {
                let level = if analyzer.spec.selects(true) { "high" } else { "low" };
                let next_step = format!(
                    "The {} selects a chip with a {level} level. Check that, then the two wires.",
                    analyzer.spec.name
                );
                Cause::new("the halves are exchanged, so CS1 and CS2 are swapped or have the wrong polarity", next_step)
            }
            (Self::InvertedAddress, controller) => {
                let line = match controller {
                    Controller::Ks0108 => Signal::Di,
                    Controller::T6963c => Signal::Cd,
                    Controller::St7565r => Signal::A0,
                };
                Cause::new(
                    format!("{line} is inverted, so commands go as data and data as commands"),
                    format!("Invert {line} in the driver."),
                )
            }
            (Self::ReversedBits, Controller::St7565r) => {
                Cause::new("bytes are sent least significant bit first", "Set the SPI port to MSB first.")
            }
            (Self::ReversedBits, _) => Cause::new("the data lines are swapped end for end, DB0 with DB7", wires),
            (Self::SwappedNibbles, _) => Cause::new("DB0 to DB3 are swapped with DB4 to DB7", wires),
            (Self::SwappedLines(low, high), _) => Cause::new(format!("DB{low} and DB{high} are swapped"), wires),
        }
    }
}

pub(super) fn explain(analyzer: &Analyzer, golden: &Image) -> Option<Cause> {
    let history = analyzer.out.history.as_ref()?;
    let gives_golden = |guess: &Guess| {
        let (mut replay, mut ignored) = (Replay::new(&analyzer.spec), Tally::default());
        for event in history {
            match *event {
                Event::Transaction(transaction) => drop(replay.take(&guess.mend(transaction), &mut ignored)),
                Event::Reset => replay.reset(Time::ZERO),
                Event::FontSelect(is_high) => replay.set_font_select(is_high != matches!(guess, Guess::FontSelect)),
            }
        }
        let picture = replay.picture();
        // A guess that merely leaves the display off would explain every blank golden.
        picture.blanked.is_none() && picture.image.mismatches(golden).next().is_none()
    };
    Guess::all(analyzer.spec.controller).into_iter().find(gives_golden).map(|guess| guess.cause(analyzer))
}
