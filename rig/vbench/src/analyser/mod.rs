//! A logic analyser on the panel's side of the bus.

mod samples;
mod server;
mod stand_in;

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

use lcdrig_core::{Edge, Levels, Rate, Time};
use lcdrig_fixture::Fixture;

pub use server::Server;
pub(crate) use stand_in::Model;
pub use stand_in::StandIn;

use crate::{Options, RigFault};

/// sigrok-cli's driver for the BeagleLogic has this many channels. The others are there only in process.
pub const SIGROK_CHANNELS: usize = 14;
/// The BeagleLogic's names, as far as they go. Lead n belongs on the line whose bit is n.
pub const CHANNELS: [&str; 15] = [
    "P8_45", "P8_46", "P8_43", "P8_44", "P8_41", "P8_42", "P8_39", "P8_40", "P8_27", "P8_29",
    "P8_28", "P8_30", "P8_21", "P8_20", "spare",
];
const LEAD_SKEW: Time = Time::from_ns(30);

#[derive(Default)]
struct TapState {
    /// Counts the listeners so far. Only the newest is served.
    listener: u64,
    is_sampled: bool,
    has_started: bool,
    edges: Vec<Edge>,
    until: Time,
}

/// Carries edges from the emulator's thread to a listener's.
#[derive(Default)]
pub struct Tap(Mutex<TapState>, Condvar);

impl Tap {
    fn lock(&self) -> MutexGuard<'_, TapState> {
        self.0.lock().expect("no holder panics")
    }

    pub fn is_sampled(&self) -> bool {
        self.lock().is_sampled
    }

    pub fn publish(&self, fixture: &mut Fixture, now: Time) {
        let mut state = self.lock();
        if !state.is_sampled {
            fixture.tap = None;
        } else if !std::mem::replace(&mut state.has_started, true) {
            state.edges = vec![Edge::new(now, fixture.bus())];
            fixture.tap = Some(Vec::new());
            self.1.notify_all();
        }
        state
            .edges
            .append(fixture.tap.as_mut().unwrap_or(&mut Vec::new()));
        state.until = now;
    }
}

/// The bus from the moment of its making, as the leads deliver it.
pub struct Listener {
    tap: Arc<Tap>,
    number: u64,
    /// The rate that it claims, and the one that it has.
    rates: Option<(Rate, Rate)>,
    /// For each lead, the line that it is on.
    leads: Option<[Option<u8>; CHANNELS.len()]>,
    late_lead: u16,
    /// Changes still to be sampled: when, which leads, and their levels.
    pending: VecDeque<(Time, u16, u16)>,
    origin: Option<Time>,
    levels: u16,
    /// It falls silent once it has given this many edges.
    pub(crate) edges_left: usize,
    pub stops_early: bool,
}

impl Listener {
    pub(crate) fn new(tap: Arc<Tap>, rate: Option<Rate>, options: &Options) -> Self {
        let faults = &options.faults;
        let mut random = fastrand::Rng::with_seed(options.seed);
        let mut leads: [_; CHANNELS.len()] = std::array::from_fn(|lead| Some(lead as u8));
        let is_scrambled = faults.strikes(RigFault::ScrambledLeads);
        if is_scrambled {
            random.shuffle(&mut leads[..SIGROK_CHANNELS]);
        }
        let is_open = faults.strikes(RigFault::OpenLead);
        let chosen = random.usize(8..12);
        leads[chosen] = leads[chosen].filter(|_| !is_open);
        let speed = if faults.strikes(RigFault::AnalyserRate) {
            125
        } else {
            100
        };
        let stops_early = faults.strikes(RigFault::AnalyserStops);
        let mut state = tap.lock();
        *state = TapState {
            listener: state.listener + 1,
            is_sampled: true,
            ..TapState::default()
        };
        let number = state.listener;
        drop(state);
        Self {
            tap,
            number,
            rates: rate.map(|rate| (rate, Rate::from_hz(rate.hz() * speed / 100).unwrap_or(rate))),
            leads: (is_scrambled || is_open).then_some(leads),
            late_lead: u16::from(faults.strikes(RigFault::LeadSkew)) << chosen,
            pending: VecDeque::new(),
            origin: None,
            levels: 0,
            edges_left: if stops_early || faults.strikes(RigFault::AnalyserStalls) {
                random.usize(10..300)
            } else {
                usize::MAX
            },
            stops_early,
        }
    }

    pub fn has_fallen_silent(&self) -> bool {
        self.edges_left == 0
    }

    /// Waits a moment. Gives the changes since the last call, and the time before which there are no others. Both are
    /// in samples, or in picoseconds with no rate.
    pub(crate) fn changes(&mut self) -> (Vec<(u64, u16)>, u64) {
        let mut state = self
            .tap
            .1
            .wait_timeout(self.tap.lock(), Duration::from_millis(1))
            .expect("no holder panics")
            .0;
        if state.listener != self.number || self.has_fallen_silent() {
            return (Vec::new(), 0);
        }
        let edges = std::mem::take(&mut state.edges);
        let until = state.until;
        drop(state);
        for Edge { time, levels, .. } in edges {
            let on_lead = |(lead, line): (usize, &Option<u8>)| {
                line.map_or(0, |line| (levels.0 >> line & 1) << lead)
            };
            let levels = self.leads.map_or(levels.0, |leads| {
                leads.iter().enumerate().map(on_lead).sum()
            });
            let late = if self.origin.is_some() {
                self.late_lead
            } else {
                0
            };
            self.origin.get_or_insert(time);
            if late == 0 {
                self.pending.push_back((time, u16::MAX, levels));
                continue;
            }
            self.pending.insert(
                self.pending.partition_point(|change| change.0 <= time),
                (time, !late, levels),
            );
            self.pending.push_back((time + LEAD_SKEW, late, levels));
        }
        let Some(origin) = self.origin else {
            return (Vec::new(), 0);
        };
        let rates = self.rates;
        let sample = |time: Time| {
            rates.map_or((time - origin).as_ps() as u64, |(_, rate)| {
                rate.first_sample_from(time - origin)
            })
        };
        let mut end = sample(until);
        let mut changes = Vec::<(u64, u16)>::with_capacity(self.pending.len());
        while let Some((time, leads, levels)) =
            self.pending.pop_front_if(|change| sample(change.0) < end)
        {
            self.levels = self.levels & !leads | levels & leads;
            changes.pop_if(|last| last.0 == sample(time));
            changes.push((sample(time), self.levels));
        }
        if let Some(&(cut, _)) = changes.get(self.edges_left) {
            changes.truncate(self.edges_left);
            end = cut;
            self.edges_left = 0;
        } else {
            self.edges_left = (self.edges_left - changes.len()).max(1);
        }
        (changes, end)
    }

    /// The same samples that sigrok-cli would get, as edges, and the time up to which they go.
    pub fn edges(&mut self) -> (Vec<Edge>, Time) {
        let (changes, end) = self.changes();
        let time = |sample: u64| {
            self.rates
                .map_or(Time::from_ps(sample as i64), |(claimed, _)| {
                    claimed.time_of(sample)
                })
        };
        (
            changes
                .into_iter()
                .map(|(sample, levels)| Edge::new(time(sample), Levels(levels)))
                .collect(),
            time(end),
        )
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let mut state = self.tap.lock();
        if state.listener == self.number {
            state.is_sampled = false;
            state.edges = Vec::new();
        }
    }
}
