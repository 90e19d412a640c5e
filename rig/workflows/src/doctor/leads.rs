//! Moves one line at a time and watches every channel. The panel stays safe: a strobe never comes with a select.

use lcdrig_bench::Rig;
use lcdrig_capture::Lane;
use lcdrig_core::{Edge, PanelSpec, Problem, Signal, Time};
use lcdrig_scenario::driver::lines;
use lcdrig_scenario::timing::{clocks, time_of};
use lcdrig_wire::host::{Batch, Bench, Sampling};
use lcdrig_wire::{Cycle, Op, Parallel, Port, Serial, Shape, Window};

const PULSES: usize = 32;
const PAUSE: Op = Op::Delay { us: 20 };
const RESET: u16 = Signal::RES.mask();

pub struct Leads<'a> {
    rig: &'a mut Rig,
    spec: &'a PanelSpec,
    pub names: Vec<String>,
    /// As the bench file has them.
    pub stated: Vec<Lane>,
    pub sampling: Sampling,
}

/// What the analyser sees when one line moves.
pub struct Seen {
    pub signal: Signal,
    /// The channels that follow it, without those of lines that have to move with it.
    pub channels: Vec<usize>,
}

impl Drop for Leads<'_> {
    fn drop(&mut self) {
        self.rig.disarm();
        if let Some(analyser) = &mut self.rig.analyser {
            analyser.lanes = std::mem::take(&mut self.stated);
        }
    }
}

/// The times at which a channel changes.
fn changes(edges: &[Edge], channel: usize) -> Vec<Time> {
    edges
        .windows(2)
        .filter(|pair| (pair[0].levels.0 ^ pair[1].levels.0) >> channel & 1 == 1)
        .map(|pair| pair[1].time)
        .collect()
}

/// Both levels have to last, since every data line twitches when the transceiver turns.
fn follows_pulses(changes: &[Time]) -> bool {
    let lasting = |level: usize| {
        changes
            .windows(2)
            .skip(level)
            .step_by(2)
            .filter(|pair| pair[1] - pair[0] >= Time::from_us(1))
            .count()
    };
    lasting(0).min(lasting(1)) >= PULSES / 2
}

impl<'a> Leads<'a> {
    pub fn new(rig: &'a mut Rig, spec: &'a PanelSpec) -> Result<Self, Problem> {
        rig.disarm();
        let analyser = rig
            .analyser
            .as_mut()
            .ok_or_else(|| Problem::input("this bench has no analyser", "add one"))?;
        let mut names = analyser.channels();
        let is_narrow = analyser.lanes.iter().all(|lane| lane.channel < 8);
        // More channels than the bench uses could be more than the analyser gives at its rate. Analog ones come last.
        names.truncate(if is_narrow { 8 } else { 16 });
        let stated = std::mem::replace(
            &mut analyser.lanes,
            (0..names.len())
                .map(|channel| Lane {
                    channel,
                    bit: channel as u8,
                })
                .collect(),
        );
        Ok(Self {
            sampling: analyser.sampling,
            rig,
            spec,
            names,
            stated,
        })
    }

    /// An empty cycle that is a little longer before each pulse. A pause of whole microseconds is a whole number of
    /// samples too, so without it every edge would fall on the same part of a sample, and their mean would resolve nothing.
    fn stagger(&self, pulse: u16) -> Shape {
        // Long enough for the next cycle to be queued behind it.
        const SHORTEST: u16 = 8000;
        let rate = self.sampling.resolution.rate();
        let period = rate.map_or(Time::ZERO, |rate| rate.period());
        let stride = clocks(period / PULSES as i64).clamp(1, 64);
        let length = SHORTEST + pulse * stride;
        if self.spec.bus.is_serial() {
            Shape::Serial(Serial::idle(length))
        } else {
            Shape::Parallel(Parallel::idle(length))
        }
    }

    /// Plays the operations `PULSES` times. Nothing is known of the leads, so the capture runs its full time.
    fn repeat(&mut self, first: Option<Op>, ops: &[Op]) -> Result<Vec<Edge>, Problem> {
        let mut batch = Batch::of(first);
        for pulse in 0..PULSES as u16 {
            batch.push(Op::Shape(Cycle::Pulse, self.stagger(pulse)));
            batch.push(Op::Pulse { lines: 0 });
            for &op in ops {
                batch.push(op);
            }
        }
        let longest = Time::from_ms(100);
        Ok(self
            .rig
            .play(&batch, longest, Some(&mut |_, _| false))
            .map_err(|broken| broken.problem)?
            .edges)
    }

    fn toggle(&mut self, mask: u16) -> Result<Vec<Edge>, Problem> {
        let idle = self.spec.bus.idle;
        // SCL cannot rest low: it gives eight pulses instead, which have to be long enough for any analyser.
        let slow = Serial {
            low: 200,
            high: 200,
            first_bit: Window { start: 0, end: 200 },
            ..Serial::idle(3400)
        };
        let shape = self
            .spec
            .bus
            .is_serial()
            .then_some(Op::Shape(Cycle::Idle, Shape::Serial(slow)));
        self.repeat(
            shape,
            &[
                Op::Idle(idle ^ mask),
                PAUSE,
                PAUSE,
                Op::Idle(idle),
                PAUSE,
                PAUSE,
            ],
        )
    }

    /// Moves each line in turn.
    pub fn find(&mut self) -> Result<Vec<Seen>, Problem> {
        let bus = &self.spec.bus;
        let signals = bus.signals();
        let find = |&signal: &Signal| {
            let edges = if Signal::DATA.contains(&signal) {
                let slow = Op::Shape(
                    Cycle::Charge,
                    Shape::Parallel(Parallel {
                        drives_data: true,
                        ..Parallel::idle(1000)
                    }),
                );
                self.repeat(
                    Some(slow),
                    &[Op::ChargedRead {
                        port: Port {
                            lines: 0,
                            ready: None,
                        },
                        charges: &[signal.mask() as u8, 0],
                    }],
                )?
            } else {
                self.toggle(signal.mask())?
            };
            let moving: Vec<_> = (0..self.names.len())
                .filter(|&channel| follows_pulses(&changes(&edges, channel)))
                .collect();
            Ok((signal, moving))
        };
        let moved = signals
            .iter()
            .map(find)
            .collect::<Result<Vec<_>, Problem>>()?;
        // A data line cannot move without a strobe, nor SCL without SI.
        let comes_along = |signal: Signal, other: Signal| match bus.serial_data {
            Some(data) => bus.strobes.contains(&signal) && other == data,
            None => signal.is_data() && !other.is_data(),
        };
        let own = |(signal, channels): &(Signal, Vec<usize>)| {
            let others: Vec<_> = moved
                .iter()
                .filter(|(other, _)| comes_along(*signal, *other))
                .flat_map(|(_, theirs)| theirs)
                .collect();
            let own = channels.iter().filter(|channel| !others.contains(channel));
            Seen {
                signal: *signal,
                channels: own.copied().collect(),
            }
        };
        Ok(moved.iter().map(own).collect())
    }

    fn reset_channel(found: &[(Signal, usize)]) -> usize {
        found
            .iter()
            .find(|(signal, _)| signal.mask() == RESET)
            .map_or(0, |(_, channel)| *channel)
    }

    /// The true rate over the stated one, and its uncertainty, from reset pulses that PIO times.
    pub fn rate_ratio(
        &mut self,
        found: &[(Signal, usize)],
        period: Time,
    ) -> Result<(f64, f64), Problem> {
        const CLOCKS: u16 = 8000;
        let parallel = Parallel {
            address: Window {
                start: 0,
                end: CLOCKS,
            },
            ..Parallel::idle(CLOCKS + 4)
        };
        let shape = if !self.spec.bus.is_serial() {
            Shape::Parallel(parallel)
        } else {
            Shape::Serial(Serial::idle(CLOCKS))
        };
        let edges = self.repeat(
            None,
            &[
                Op::Shape(Cycle::Pulse, shape),
                Op::Pulse {
                    lines: lines(&[Signal::RES]),
                },
                PAUSE,
            ],
        )?;
        let low: Time = changes(&edges, Self::reset_channel(found))
            .chunks_exact(2)
            .map(|pulse| pulse[1] - pulse[0])
            .sum();
        Ok((
            low.as_ns() / (time_of(CLOCKS).as_ns() * PULSES as f64),
            (period + self.sampling.skew).as_ns() / time_of(CLOCKS).as_ns(),
        ))
    }

    /// Each line is moved on the same clock as the reset line. Gives the spread of their mean delays, and the latest.
    pub fn skew(&mut self, found: &[(Signal, usize)]) -> Result<(Time, Signal), Problem> {
        let window = Window {
            start: 500,
            end: 2000,
        };
        let port = Port {
            lines: lines(&[Signal::RES]),
            ready: None,
        };
        let flat = Shape::Parallel(Parallel {
            strobe: window,
            address: window,
            data: window,
            sample: 0,
            end: 2500,
            drives_data: true,
        });
        let mut delays = Vec::new();
        let mut data = Vec::new();
        if !self.spec.bus.is_serial() {
            data = self.repeat(
                Some(Op::Shape(Cycle::Write, flat)),
                &[
                    Op::Write {
                        port,
                        bytes: &[0xFF],
                    },
                    PAUSE,
                ],
            )?;
        }
        for &(signal, channel) in found {
            let edges = if Signal::DATA.contains(&signal) {
                data.clone()
            } else {
                self.toggle(signal.mask() | RESET)?
            };
            let own = changes(&edges, channel);
            let falls = changes(&edges, Self::reset_channel(found));
            let nearest = |&fall: &Time| {
                own.iter()
                    .map(|&time| time - fall)
                    .min_by_key(|delay| delay.abs())
            };
            let all: Vec<_> = falls
                .iter()
                .step_by(2)
                .skip(1)
                .filter_map(nearest)
                .collect();
            delays.push((
                all.iter().copied().sum::<Time>() / all.len().max(1) as i64,
                signal,
            ));
        }
        delays.sort();
        Ok((
            delays[delays.len() - 1].0 - delays[0].0,
            delays[delays.len() - 1].1,
        ))
    }
}
