//! Lines that never move.

use super::Cause;
use crate::analysis::{Analyzer, Rule};
use crate::{Blame, Controller, Finding, Signal};

const CHECK_THE_WIRE: &str = "Check that line's wire, its pin in the driver, and its analyser lead and channel.";
/// With fewer writes than this, a data line may keep its level by chance.
const ENOUGH_WRITES: u64 = 64;

fn is_still(analyzer: &Analyzer, signal: Signal) -> bool {
    analyzer.lines.ever_moved & signal.mask() == 0
}

fn is_high(analyzer: &Analyzer, signal: Signal) -> bool {
    analyzer.lines.last.levels.is_high(signal)
}

fn never_moves(analyzer: &Analyzer, signal: Signal) -> String {
    format!("{signal} never moves (it stays {})", if is_high(analyzer, signal) { "high" } else { "low" })
}

pub(in crate::analysis) fn no_traffic(analyzer: &Analyzer) -> Finding {
    let still = |signal| Cause::new(never_moves(analyzer, signal), CHECK_THE_WIRE);
    let unselected = analyzer.out.unselected_strobes;
    let (strobe, select) = match analyzer.spec.controller {
        Controller::Ks0108 => (Signal::E, Signal::Cs1),
        Controller::T6963c => (Signal::Wr, Signal::Ce),
        Controller::St7565r => (Signal::Scl, Signal::Cs),
    };
    let cause = if analyzer.lines.ever_moved == 0 {
        Cause::new(
            "no line moves at all",
            "Check the analyser's ground and threshold, --from and --to, and that the driver ran during the capture.",
        )
    } else if is_still(analyzer, strobe) {
        still(strobe)
    } else if unselected == 0 {
        Cause::new(
            format!("{strobe} moves, but never through a whole byte"),
            "Capture for longer or faster, and check the channel map.",
        )
    } else if select == Signal::Cs1 {
        let level = if analyzer.spec.selects(true) { "high" } else { "low" };
        let what = format!(
            "E pulses {unselected} times, but neither CS1 nor CS2 is {level}, which selects a chip of the {}",
            analyzer.spec.name
        );
        Cause::new(what, "Check the chip selects' polarity in the driver, and their wires.")
    } else if is_still(analyzer, select) {
        still(select)
    } else {
        let what = format!("{select} is high during all {unselected} strobes, so its polarity looks inverted");
        Cause::new(what, format!("Drive {select} low to select the chip."))
    };
    Finding::error("no-traffic", Blame::Host, format!("nothing reaches the panel: {}", cause.what), cause.next_step)
}

fn write_line(analyzer: &Analyzer) -> Option<Signal> {
    let counts = analyzer.out.counts;
    let line = if analyzer.spec.controller == Controller::Ks0108 { Signal::Rw } else { Signal::Wr };
    (counts.total() > 0 && counts.commands + counts.data_writes == 0 && is_still(analyzer, line)).then_some(line)
}

pub(in crate::analysis) fn note_missing_writes(analyzer: &mut Analyzer) {
    if let Some(line) = write_line(analyzer) {
        let (message, start) =
            (format!("nothing is written: {}", never_moves(analyzer, line)), analyzer.span.unwrap_or_default().0);
        analyzer.out.tally.note(Rule::NoWrites, start, || message);
    }
}

/// A line that has to move for a whole picture to be drawn, and does not.
pub(super) fn stuck(analyzer: &Analyzer) -> Option<Cause> {
    let counts = analyzer.out.counts;
    let is_long = counts.commands + counts.data_writes >= ENOUGH_WRITES;
    let mut needed = match analyzer.spec.controller {
        Controller::Ks0108 => vec![Signal::Di],
        Controller::T6963c => vec![Signal::Cd],
        Controller::St7565r => vec![Signal::A0, Signal::Si],
    };
    if analyzer.spec.controller == Controller::Ks0108 {
        let [one, two] = [Signal::Cs1, Signal::Cs2];
        // Both at rest with one chip selected is a driver that draws on one half.
        if !(is_still(analyzer, one) && is_still(analyzer, two) && is_high(analyzer, one) != is_high(analyzer, two)) {
            needed.extend([one, two]);
        }
    }
    let still_data: Vec<_> = Signal::DATA.into_iter().filter(|&line| is_still(analyzer, line)).collect();
    if analyzer.spec.controller.is_readable() && counts.commands > 0 && still_data.len() <= 2 {
        needed.extend(still_data);
    }
    let lines = needed.into_iter().filter(|&line| is_long && is_still(analyzer, line)).chain(write_line(analyzer));
    let named: Vec<_> = lines.map(|line| never_moves(analyzer, line)).collect();
    (!named.is_empty()).then(|| Cause::new(named.join(", and "), CHECK_THE_WIRE))
}
