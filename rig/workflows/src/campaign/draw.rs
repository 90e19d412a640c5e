//! Draws a random simulated unit, and knows the truth that its test is held against.

use std::fmt;

use lcdrig_core::analysis::Clocks;
use lcdrig_core::{Controller, PanelSpec, Problem, Row, Signal, Time};
use lcdrig_sim::fault::{CATALOGUE, Fault, ram_bytes};
use lcdrig_sim::panel::Part;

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
    let is_ks0108 = spec.controller == Controller::Ks0108;
    let bytes = ram_bytes(spec.controller);
    let chips = 1 + usize::from(is_ks0108);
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
            let lines: Vec<_> = spec.controller.signals()[8..]
                .iter()
                .filter(|&&line| line != Signal::Fs)
                .collect();
            format!("{}:{level}", lines[random.usize(..lines.len())])
        }
        "dead-chip" | "stuck-busy" => random.usize(1..=chips).to_string(),
        "swapped-cs" => "levels".into(),
        "slow-access" => beyond(spec.limit(Row::Ddr).or(spec.limit(Row::Acc))),
        "long-busy" => beyond(Some(Clocks::new(spec, None).busy_limit)),
        "weak-setup" => beyond(
            spec.limit(Row::Dsw)
                .or(spec.limit(Row::Ds))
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
        let entry = &CATALOGUE[number as usize % CATALOGUE.len()];
        let mut specs = PanelSpec::all_built_in();
        specs.retain(|spec| {
            spec.controller.is_readable()
                && (!is_faulty || entry.default_for(spec.controller).is_some())
        });
        let spec = specs.swap_remove(random.usize(..specs.len()));
        let kind = if is_faulty { entry.name } else { "none" };
        let part = Part::random(&spec, random.u64(..));
        let value = value(kind, &spec, &mut random);
        let fault = if is_faulty {
            entry.fault(&value, spec.controller)?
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
                [Signal::E, Signal::Rw, Signal::Ce, Signal::Rd].contains(&line)
            }
            (Some(Fault::ControlOpen(Signal::Cs1 | Signal::Cs2, _)), "dead-chip") => true,
            (Some(Fault::ControlOpen(Signal::Rst | Signal::Res, true)), "no-reset") => true,
            _ => false,
        }
    }

    /// The true value of a measured access, busy or data set-up time.
    pub fn truth(&self, id: &str) -> Option<Time> {
        let (row, chip) = id.split_once('/').map_or((id, None), |(row, chip)| {
            (row, Some(usize::from(chip == "2")))
        });
        match self.spec.row_named(row)? {
            Row::Ddr | Row::Acc => Some(self.part.access[chip.unwrap_or(0)]),
            Row::Busy => Some(self.part.busy[chip.unwrap_or(1)]),
            row @ (Row::Dsw | Row::Ds) => Some(self.part.need(row)),
            _ => None,
        }
    }
}
