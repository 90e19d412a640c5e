//! Bus operations in batches that fit the firmware and the analyser, and their playing.

use std::ops::Range;

use lcdrig_core::analysis::Clocks;
use lcdrig_core::{Edge, Finding, PanelSpec, Problem, Time};
use lcdrig_wire::host::{Batch, Bench, BrokenOff, Sampling};
use lcdrig_wire::{BATCH_BYTES, Cycle, Ending, Op, Port, REPLY_BYTES, Report, Shape};

use crate::capture_check::CaptureCheck;
use crate::timing::{Expected, STEP, Timing};

/// The longest run of bytes in one operation.
const RUN: usize = 128;
/// How long a poll may last. It is 24 times the longest busy time that any datasheet limits.
pub const PATIENCE: Time = Time::from_ms(2);
/// The idle bus that is kept on each side of a batch: more than any busy time.
const MARGIN: Time = Time::from_us(100);

#[derive(Clone, Default)]
struct Segment {
    batch: Batch,
    is_captured: bool,
    expected: Expected,
    reply_bytes: usize,
    /// With the slowest legal panel, and with one that just stays within the firmware's patience.
    usual: Time,
    longest: Time,
    /// What each operation belongs to.
    labels: Vec<usize>,
}

#[derive(Clone)]
pub struct Script {
    spec: PanelSpec,
    segments: Vec<Segment>,
    open: Segment,
    window: Time,
    /// One access with its polls.
    access: Time,
    reply_bytes: usize,
    /// What the firmware will hold by now, as far as this script has set it.
    shapes: [Option<Shape>; Cycle::COUNT],
    /// Given back if an operation from now on stalls.
    pub label: usize,
}

/// A chip that never became ready.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    pub label: usize,
    pub lines: u8,
    pub status: u8,
}

#[derive(Default)]
pub struct Transcript {
    /// Every byte that was replied, in order.
    pub data: Vec<u8>,
    pub stall: Option<Stall>,
    /// Why the capture cannot be trusted.
    pub bad_capture: Option<Finding>,
    pub bus_time: Time,
    /// How many batches were played to their end, with their captures.
    pub batches: usize,
    /// The rig's fault that cut it short. What came before still counts.
    pub broken: Option<Problem>,
}

/// Takes a captured batch's edges, or `None` for one that was not captured, with the batch's number.
pub type Recorder<'a> = &'a mut dyn FnMut(usize, Option<&[Edge]>);

impl Segment {
    fn stall(&self, report: &Report) -> Option<Stall> {
        let Ending::NotReady { lines, status } = report.ending else {
            return None;
        };
        Some(Stall {
            label: self.labels.get(report.ops as usize).copied().unwrap_or(0),
            lines,
            status,
        })
    }

    /// The waits before its first other operation, and those after its last.
    fn outer_waits(&self) -> (Time, Time) {
        let mut leading = None;
        let mut waited = Time::ZERO;
        for op in self.batch.ops() {
            match op {
                Op::Delay { us } => waited += Time::from_us(us.into()),
                _ => _ = leading.get_or_insert(std::mem::take(&mut waited)),
            }
        }
        (leading.unwrap_or_default(), waited)
    }

    fn has_reset(&self) -> bool {
        self.batch.ops().any(|op| matches!(op, Op::Pulse { .. }))
    }
}

impl Script {
    /// A buffered analyser's window has to cover the host's delay in starting a batch too, so half of it is used.
    pub fn new(spec: &PanelSpec, sampling: Option<Sampling>) -> Self {
        let window = sampling
            .and_then(|sampling| sampling.window)
            .map_or(Time::from_ms(1000), |window| window / 2);
        Self {
            spec: spec.clone(),
            segments: Vec::new(),
            open: Segment::default(),
            window,
            access: Time::ZERO,
            reply_bytes: 0,
            shapes: [None; Cycle::COUNT],
            label: 0,
        }
    }

    /// Ends the batch, and gives the number of batches so far.
    pub fn cut(&mut self) -> usize {
        if !self.open.labels.is_empty() {
            let next = Segment {
                is_captured: self.open.is_captured,
                expected: self.open.expected.clone(),
                ..Segment::default()
            };
            self.segments.push(std::mem::replace(&mut self.open, next));
        }
        self.segments.len()
    }

    pub fn capture_nothing(&mut self) {
        for segment in self.segments.iter_mut().chain([&mut self.open]) {
            segment.is_captured = false;
        }
    }

    pub fn is_captured(&self) -> bool {
        self.open.is_captured
    }

    pub fn capture(&mut self, is_captured: bool) {
        if is_captured != self.open.is_captured {
            self.cut();
            self.open.is_captured = is_captured;
        }
    }

    pub fn set_timing(&mut self, timing: &Timing) -> Result<(), Problem> {
        let shapes = timing.shapes(&self.spec)?;
        if self.open.is_captured {
            self.cut();
        }
        let cycle = shapes
            .shapes
            .iter()
            .filter(|(cycle, _)| *cycle != Cycle::Pulse)
            .map(|(_, shape)| STEP * shape.clocks().into())
            .max();
        let busy = if self.spec.bus.is_readable() {
            Clocks::new(&self.spec, None).busy_limit
        } else {
            Time::ZERO
        };
        self.access = cycle.unwrap_or_default() * 4 + busy;
        self.open.expected = shapes.expected;
        for (cycle, shape) in shapes.shapes {
            self.push(Op::Shape(cycle, shape));
        }
        self.push(Op::LeadIn(shapes.leads_in));
        Ok(())
    }

    pub fn push(&mut self, op: Op) {
        match op {
            Op::Shape(cycle, shape)
                if self.shapes[cycle as usize].replace(shape) == Some(shape) =>
            {
                return;
            }
            Op::PowerOn { .. } => self.shapes = [None; Cycle::COUNT],
            _ => {}
        }

        let (accesses, reply_bytes, wait) = match op {
            Op::Write { bytes, .. } => (bytes.len(), 0, 0),
            Op::Fill { count, .. } => (count.into(), 0, 0),
            Op::Read { count, .. } => (count.into(), count.into(), 0),
            Op::ChargedRead { charges, .. } => (charges.len(), charges.len(), 0),
            Op::TimeBusy { .. } => (2, 8, 0),
            Op::March(march) => (march.accesses(), march.longest_reply(), 0),
            Op::Poll(_) | Op::Pulse { .. } => (1, 0, 0),
            Op::Delay { us } | Op::PowerOn { settle_us: us, .. } => (0, 0, us),
            _ => (0, 0, 0),
        };
        let time = |access: Time| access * accesses as i64 + Time::from_us(wait.into());
        let open = &self.open;
        let is_full = open.batch.bytes().len() + 2 * RUN > BATCH_BYTES
            || open.reply_bytes + reply_bytes > REPLY_BYTES;
        if is_full || open.is_captured && open.usual + time(self.access) > self.window {
            self.cut();
        }
        self.open.batch.push(op);
        self.open.labels.push(self.label);
        self.open.usual += time(self.access);
        self.open.longest += time(self.access + PATIENCE);
        self.open.reply_bytes += reply_bytes;
        self.reply_bytes += reply_bytes;
    }

    fn run_length(&self) -> usize {
        (self.window.as_ps() / self.access.as_ps().max(1)).clamp(1, RUN as i64) as usize
    }

    pub fn write(&mut self, port: Port, bytes: &[u8]) {
        for bytes in bytes.chunks(self.run_length()) {
            let is_fill = bytes.len() > 2 && bytes.iter().all(|&byte| byte == bytes[0]);
            self.push(if is_fill {
                Op::Fill {
                    port,
                    byte: bytes[0],
                    count: bytes.len() as u16,
                }
            } else {
                Op::Write { port, bytes }
            });
        }
    }

    /// Reads as many bytes as are expected, each from a bus that holds its opposite. Gives their place in the transcript.
    pub fn read(&mut self, port: Port, expected: &[u8]) -> Range<usize> {
        let start = self.reply_bytes;
        let charges = expected.iter().map(|byte| !byte).collect::<Vec<_>>();
        for charges in charges.chunks(self.run_length()) {
            self.push(Op::ChargedRead { port, charges });
        }
        start..self.reply_bytes
    }

    /// In a capture, a long wait is a batch of its own that is not captured, so that no analyser has to hold it.
    pub fn wait(&mut self, time: Time) {
        let delay = Op::Delay {
            us: (time.as_ps().max(0) as u64)
                .div_ceil(1_000_000)
                .min(u32::MAX.into()) as u32,
        };
        if !self.open.is_captured || time <= Time::from_ms(20).min(self.window / 2) {
            return self.push(delay);
        }
        self.cut();
        self.segments.push(Segment {
            batch: Batch::of([delay]),
            usual: time,
            longest: time,
            labels: vec![self.label],
            ..Segment::default()
        });
    }

    /// Plays until the end or a stall. Captured batches are joined on one time axis, without the idle time between them.
    pub fn play(&self, bench: &mut dyn Bench, record: Recorder) -> Transcript {
        let mut transcript = Transcript::default();
        transcript.broken = self.play_into(&mut transcript, bench, record).err();
        transcript
    }

    fn play_into(
        &self,
        transcript: &mut Transcript,
        bench: &mut dyn Bench,
        record: Recorder,
    ) -> Result<(), Problem> {
        let mut end = Time::ZERO;
        // A wait between two captures stays on the time axis as far as an instruction can need it.
        let slowest_instruction = Clocks::new(&self.spec, None).slowest
            * self.spec.controller.slowest_instruction_clocks().into();
        let mut waited = Time::ZERO;
        for (number, segment) in self
            .segments
            .iter()
            .chain([&self.open])
            .enumerate()
            .filter(|(_, segment)| !segment.labels.is_empty())
        {
            let sampling = bench.sampling().filter(|_| segment.is_captured);
            let mut check = sampling.map(|sampling| {
                CaptureCheck::new(&self.spec, sampling, &segment.batch, &segment.expected)
            });
            let played = match &mut check {
                Some(check) => bench.play(
                    &segment.batch,
                    segment.longest,
                    Some(&mut |report, edges| check.has_seen_all(report, edges)),
                ),
                None => bench.play(&segment.batch, segment.longest, None),
            };
            let mut played = match played {
                Ok(played) => played,
                Err(BrokenOff {
                    problem,
                    data,
                    report,
                }) => {
                    transcript.data.extend(data);
                    transcript.stall = report.and_then(|report| segment.stall(&report));
                    return Err(problem);
                }
            };
            transcript.data.append(&mut played.data);
            transcript.bus_time += Time::from_us(played.report.micros.into());
            let (leading_wait, trailing_wait) = segment.outer_waits();
            if let Some((check, sampling)) = check.zip(sampling) {
                transcript.bad_capture = transcript
                    .bad_capture
                    .take()
                    .or_else(|| check.objection(&played.report, &played.edges));
                let kept_wait =
                    (std::mem::take(&mut waited) + leading_wait).min(slowest_instruction);
                end = move_to(&mut played.edges, end, kept_wait, sampling);
                record(number, Some(&played.edges));
            } else if played.report.strobes > 0 || segment.has_reset() {
                record(number, None);
            }
            waited += trailing_wait;
            match played.report.ending {
                Ending::Finished => transcript.batches = number + 1,
                Ending::NotReady { .. } => {
                    transcript.stall = segment.stall(&played.report);
                    break;
                }
                Ending::Stopped | Ending::Unpowered => {
                    return Err(Problem::rig(
                        "the firmware switched the panel off, because the host fell silent",
                        "keep the computer awake, and check the probe's cable",
                    ));
                }
                ending => {
                    return Err(Problem::rig(
                        format!("the firmware refuses a batch: {ending:?}"),
                        "report this, with the scenario",
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Moves edges by whole samples so that they follow `start` and a wait, and gives the time at which the next may
/// follow them.
fn move_to(edges: &mut [Edge], start: Time, wait: Time, sampling: Sampling) -> Time {
    let Some(first) = edges.get(1).map(|edge| edge.time) else {
        for edge in edges.iter_mut() {
            edge.time = start;
        }
        return start;
    };
    let on_grid = |time: Time| {
        sampling.resolution.rate().map_or(time, |rate| {
            rate.time_of((time.as_secs() * rate.hz() as f64).round() as u64)
        })
    };
    let lead = on_grid(start + wait + MARGIN);
    for edge in edges.iter_mut() {
        edge.time = on_grid(edge.time - first + lead);
    }
    edges[0].time = start;
    edges
        .last()
        .map_or(start, |last| on_grid(last.time + MARGIN))
}
