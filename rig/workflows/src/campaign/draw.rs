//! Draws a random simulated unit, and knows the truth that its test is held against.

use std::fmt;

use lcdrig_controllers::simulated;
use lcdrig_core::analysis::Clocks;
use lcdrig_core::{PanelSpec, Problem, Row, Signal, Time};
use lcdrig_panel::Part;
use lcdrig_panel::fault::{CATALOGUE, Fault, FaultKind};

pub struct Unit {
    number: u64,
    pub spec: PanelSpec,
    pub part: Part,
    pub kind: &'static str,
    value: String,
    pub fault: Option<Fault>,
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "unit {}, {}, {}={}",
            self.number, self.spec.name, self.kind, self.value
        )
    }
}

fn value(kind: &str, spec: &PanelSpec, random: &mut fastrand::Rng) -> String {
    let bytes = simulated(spec).ram_bytes(spec);
    let chips = spec.chips();
    let address = random.usize(..bytes);
    let bit = random.u8(..8);
    let level = random.u8(..2);
    let mut beyond = |limit: Option<Time>| {
        format!(
            "{:.0}ns",
            limit.unwrap_or_default().as_ns() * (1.1 + 0.9 * random.f64())
        )
    };
    match kind {
        "stuck-bit" | "transition" => format!("{address}:{bit}:{level}"),
        "coupling" => {
            format!(
                "{address}:{bit}:{}:{}",
                address ^ random.usize(..bytes / chips),
                (bit + random.u8(1..8)) % 8
            )
        }
        "address-alias" => random.u32(..(bytes / chips).ilog2()).to_string(),
        "retention" => format!("{address}:{bit}:{level}:{}ms", random.u32(10..=90)),
        "data-open" => format!("DB{bit}:{level}"),
        "data-short" => {
            let other = (bit + random.u8(1..8)) % 8;
            format!("DB{}:DB{}", bit.min(other), bit.max(other))
        }
        // FS, like crossed chip selects, changes nothing on the bus. Only an inspection finds those.
        "control-open" => {
            let lines: Vec<_> = spec.bus.signals()[8..]
                .iter()
                .filter(|&&line| line != Signal::FS)
                .collect();
            format!("{}:{level}", lines[random.usize(..lines.len())])
        }
        "dead-chip" | "stuck-busy" => random.usize(1..=chips).to_string(),
        "swapped-cs" => "levels".into(),
        "slow-access" => beyond(Some(spec.access_time())),
        "long-busy" => beyond(Some(Clocks::new(spec, None).busy_limit)),
        "weak-setup" => beyond(
            spec.limit(spec.bus.kind.data_setup_row())
                .map(|limit| limit * 9 / 10 + Time::from_ns(8)),
        ),
        "intermittent" => random.u32(20..=600).to_string(),
        _ => String::new(),
    }
}

impl Unit {
    /// The kinds of fault take turns; module, part, place and size are random.
    pub fn draw(seed: u64, number: u64, is_faulty: bool) -> Result<Self, Problem> {
        let mut random = fastrand::Rng::with_seed(seed << 32 | number);
        let mut entries = Vec::from_iter(&CATALOGUE);
        entries
            .retain(|entry| !entry.kind.takes_instruments() && entry.kind != FaultKind::RailShort);
        let entry = entries[number as usize % entries.len()];
        let mut specs = lcdrig_controllers::shipped_specs();
        specs.retain(|spec| {
            spec.bus.is_readable()
                && (!is_faulty || entry.default_for(simulated(spec), spec).is_some())
        });
        let spec = specs.swap_remove(random.usize(..specs.len()));
        let kind = if is_faulty { entry.name } else { "none" };
        let part = Part::random(simulated(&spec), &spec, random.u64(..));
        let value = value(kind, &spec, &mut random);
        let fault = if is_faulty {
            entry.fault(&value, simulated(&spec), &spec)?
        } else {
            None
        };
        Ok(Self {
            number,
            part: part.with(fault.as_slice()),
            spec,
            kind,
            value,
            fault,
        })
    }

    /// A time is the right place if its measurement holds the truth, which is checked apart.
    pub fn is_named(&self, kind: &str, place: &str) -> bool {
        let is_time = matches!(
            self.fault,
            Some(
                Fault::SlowAccess(_)
                    | Fault::LongBusy(_)
                    | Fault::WeakSetup(_)
                    | Fault::Intermittent(_)
            )
        );
        kind == self.kind
            && (is_time
                || self.value == place
                || !place.is_empty() && self.value.starts_with(&format!("{place}:")))
    }

    /// An open line can make a module silent, or one chip, or its reset.
    pub fn looks_like(&self, kind: &str) -> bool {
        match (self.fault, kind) {
            (Some(Fault::ControlOpen(line, _)), "no-panel") => {
                [Signal::E, Signal::RW, Signal::CE, Signal::RD].contains(&line)
            }
            (Some(Fault::ControlOpen(Signal::CS1 | Signal::CS2 | Signal::CS3, _)), "dead-chip") => {
                true
            }
            (Some(Fault::ControlOpen(Signal::RST | Signal::RES, true)), "no-reset") => true,
            _ => false,
        }
    }

    /// The true value of a measured access, busy or data set-up time.
    pub fn truth(&self, id: &str) -> Option<Time> {
        let (row, chip) = id.split_once('/').map_or((id, None), |(row, chip)| {
            (row, chip.parse::<usize>().ok().map(|chip| chip - 1))
        });
        match self.spec.row_named(row)? {
            Row::Ddr | Row::Acc => Some(self.part.access[chip.unwrap_or(0)]),
            Row::Busy => Some(self.part.busy[chip.unwrap_or(self.part.busy.len() - 1)]),
            row @ (Row::Dsw | Row::Ds) => Some(self.part.need(row)),
            _ => None,
        }
    }
}
