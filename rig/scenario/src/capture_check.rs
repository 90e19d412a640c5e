//! Holds a capture against what the firmware was told to send, before anything is judged by it.

use lcdrig_core::{Blame, BusKind, Edge, Finding, Levels, PanelSpec, Signal, Time};
use lcdrig_wire::host::{Batch, Sampling};
use lcdrig_wire::{Ending, Op, Report};

use crate::timing::Expected;

const RESET: u16 = Signal::RES.mask();

pub struct CaptureCheck<'a> {
    spec: &'a PanelSpec,
    sampling: Sampling,
    batch: &'a Batch,
    expected: &'a Expected,
    /// The edges counted so far, and the strobes and reset pulses in them.
    counted: (usize, u64, usize),
}

/// A pulse's width, and the levels just before its end.
type Pulse = (Time, u16);

fn pulses(edges: &[Edge], line: u16, is_high: bool) -> impl Iterator<Item = Pulse> {
    let mut began = None;
    edges
        .windows(2)
        .filter(move |pair| (pair[0].levels.0 ^ pair[1].levels.0) & line != 0)
        .filter_map(move |pair| {
            let starts = (pair[1].levels.0 & line != 0) == is_high;
            let ended = std::mem::replace(&mut began, starts.then_some(pair[1].time));
            ended.map(|began| (pair[1].time - began, pair[0].levels.0))
        })
}

fn fault(what: String, next_step: &str) -> Finding {
    Finding::error(
        "bad-capture",
        Blame::Rig,
        format!("the capture is not what was sent: {what}"),
        next_step,
    )
}

impl<'a> CaptureCheck<'a> {
    pub fn new(
        spec: &'a PanelSpec,
        sampling: Sampling,
        batch: &'a Batch,
        expected: &'a Expected,
    ) -> Self {
        Self {
            spec,
            sampling,
            batch,
            expected,
            counted: (0, 0, 0),
        }
    }

    /// The line that pulses once for each byte or bit, its active level, and its pulses to a byte.
    fn strobe(&self) -> (Signal, bool, u64) {
        let bus = &self.spec.bus;
        match bus.kind {
            BusKind::Motorola => (bus.strobes[0], true, 1),
            BusKind::Intel => (bus.selects.signals[0], false, 1),
            BusKind::FourWire | BusKind::ThreeWire => (bus.strobes[0], false, 8),
        }
    }

    fn doubt(&self) -> Time {
        self.sampling
            .resolution
            .rate()
            .map_or(Time::ZERO, |rate| rate.period())
            + self.sampling.skew
    }

    fn resets(&self, report: &Report) -> usize {
        let pulses = self
            .batch
            .ops()
            .take(report.ops as usize)
            .filter(|op| matches!(op, Op::Pulse { .. }));
        if self.sampling.absent & RESET == 0 {
            pulses.count()
        } else {
            0
        }
    }

    /// Each call gets the same edges as the last, and more.
    pub fn has_seen_all(&mut self, report: &Report, edges: &[Edge]) -> bool {
        let (line, is_high, per_byte) = self.strobe();
        for pair in edges[self.counted.0.saturating_sub(1)..].windows(2) {
            let ends = |line: Signal, is_high: bool| {
                pair[0].levels.is_high(line) == is_high && pair[1].levels.is_high(line) != is_high
            };
            self.counted.1 += u64::from(ends(line, is_high));
            self.counted.2 += usize::from(ends(Signal::RES, false));
        }
        self.counted.0 = edges.len();
        self.counted.1 >= u64::from(report.strobes) * per_byte
            && self.counted.2 >= self.resets(report)
    }

    pub fn objection(&self, report: &Report, edges: &[Edge]) -> Option<Finding> {
        const LEADS: &str =
            "Check the analyser's leads, ground and channel map; `lcdrig doctor` finds the map.";
        // A stated timing may be too short for this analyser to see at all, which is no fault of the rig's.
        if self
            .expected
            .strobes
            .iter()
            .chain([&self.expected.reset])
            .any(|&width| width <= self.doubt())
        {
            return self.switched_off(edges);
        }
        let (line, is_high, per_byte) = self.strobe();
        let strobes: Vec<_> = pulses(edges, line.mask(), is_high).collect();
        let resets: Vec<_> = pulses(edges, RESET, false).collect();
        let sent = u64::from(report.strobes) * per_byte;
        if strobes.len() as u64 != sent {
            let kind = if strobes.is_empty() || strobes.len() as u64 > sent {
                "mis-mapped"
            } else {
                "short or mis-mapped"
            };
            return Some(fault(
                format!(
                    "it is {kind}, with {} pulses on {line} where the firmware made {sent}",
                    strobes.len()
                ),
                LEADS,
            ));
        } else if resets.len() != self.resets(report) {
            return Some(fault(
                format!(
                    "it has {} reset pulses where the firmware made {}",
                    resets.len(),
                    self.resets(report)
                ),
                LEADS,
            ));
        }
        if let Some(fault) = self.switched_off(edges) {
            return Some(fault);
        }
        // Crystals differ by up to 200 parts in a million.
        let is_off = |seen: Time, made: Time| {
            (seen - made).abs() > self.doubt() + made / 5000 + Time::from_ps(10)
        };
        let nearest = |seen: Time| {
            self.expected
                .strobes
                .iter()
                .copied()
                .min_by_key(|&made| (seen - made).abs())
                .unwrap_or_default()
        };
        let mut widths = resets
            .iter()
            .map(|&(seen, _)| (seen, self.expected.reset))
            .chain(strobes.iter().map(|&(seen, _)| (seen, nearest(seen))));
        if let Some((seen, made)) = widths.find(|&(seen, made)| is_off(seen, made)) {
            let what = format!(
                "a pulse of {made} lasts {seen} in it, so the analyser's rate or skew is not as stated"
            );
            return Some(fault(
                what,
                "`lcdrig doctor` measures both. Check the analyser's threshold too.",
            ));
        }
        let is_comparable = self.expected.is_relaxed && report.ending == Ending::Finished;
        let wrong = is_comparable.then(|| self.wrong_levels(&strobes))??;
        Some(fault(
            wrong,
            &format!(
                "{LEADS} If a known-good unit shows no such fault, this one is shorting the line."
            ),
        ))
    }

    /// A capture runs on after its batch, and a firmware that crashes or loses its host by then switches the panel off.
    /// No captured batch leaves the reset line low, and a replay would take that for a reset.
    fn switched_off(&self, edges: &[Edge]) -> Option<Finding> {
        let is_low = |edge: &Edge| (edge.levels.0 | self.sampling.absent) & RESET == 0;
        let what =
            "it ends with the reset line low, as when the firmware has switched the panel off";
        edges
            .last()
            .is_some_and(is_low)
            .then(|| fault(what.into(), "Look at the firmware's log in the record."))
    }

    /// Each write's levels, as they should be at its latching edge.
    fn sent_writes(&self) -> Vec<u16> {
        let levels = |lines: u8, byte: u8| {
            (self.spec.bus.idle ^ u16::from(lines) << 8) & 0xFF00 | u16::from(byte)
        };
        let writes = self.batch.ops().flat_map(|op| match op {
            Op::Write { port, bytes } => {
                bytes.iter().map(|&byte| levels(port.lines, byte)).collect()
            }
            Op::Fill { port, byte, count } => vec![levels(port.lines, byte); count.into()],
            _ => Vec::new(),
        });
        writes.collect()
    }

    fn wrong_levels(&self, strobes: &[Pulse]) -> Option<String> {
        let levels = strobes.iter().map(|&(_, levels)| levels);
        let bus = &self.spec.bus;
        let seen: Vec<u16> = match bus.write {
            Some(write) => levels.filter(|levels| levels & write.mask() == 0).collect(),
            None => {
                let byte = |bits: &[Pulse]| {
                    bits.iter().fold(0, |byte, (_, levels)| {
                        byte << 1 | levels >> Signal::SI.bit() & 1
                    })
                };
                strobes
                    .chunks(8)
                    .map(|bits| bits[bits.len() - 1].1 & 0xFF00 | byte(bits))
                    .collect()
            }
        };
        // The lines that a driver holds across many bytes are no part of a write.
        let compared = Levels::DATA_MASK
            | match bus.kind {
                BusKind::Motorola | BusKind::Intel => bus.mask() & !RESET & !bus.font_select,
                BusKind::FourWire => Signal::A0.mask() | bus.selects.mask,
                BusKind::ThreeWire => 0,
            };
        let sent = self.sent_writes();
        if seen.len() != sent.len() {
            return Some(format!(
                "it is mis-mapped, with {} writes where the firmware made {}",
                seen.len(),
                sent.len()
            ));
        }
        let wrong = seen
            .iter()
            .zip(&sent)
            .fold(0, |wrong, (seen, sent)| wrong | seen ^ sent)
            & compared;

        let wrong = if bus.is_serial() && wrong & 0xFF != 0 {
            wrong & 0xFF00 | Signal::SI.mask()
        } else {
            wrong
        };
        let lines = bus.names_of(wrong);
        (!lines.is_empty()).then(|| format!("it has wrong levels on {}", lines.join(", ")))
    }
}
