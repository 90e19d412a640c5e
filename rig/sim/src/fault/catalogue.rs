//! The faults by name, as `--fault NAME[=VALUE]` gives them.

use lcdrig_core::{Controller, Problem, Signal, Time};

use super::{Cell, Fault, ram_bytes};

pub struct Entry {
    pub name: &'static str,
    pub syntax: &'static str,
    /// For a KS0108, a T6963C and an ST7565R. `None` where the controller has no such part.
    defaults: [Option<&'static str>; 3],
    pub effect: &'static str,
}

const fn all(value: &'static str) -> [Option<&'static str>; 3] {
    [Some(value); 3]
}

const fn readable(ks0108: &'static str, t6963c: &'static str) -> [Option<&'static str>; 3] {
    [Some(ks0108), Some(t6963c), None]
}

const fn entry(
    name: &'static str,
    syntax: &'static str,
    defaults: [Option<&'static str>; 3],
    effect: &'static str,
) -> Entry {
    Entry { name, syntax, defaults, effect }
}

#[rustfmt::skip]
pub const CATALOGUE: [Entry; 17] = [
    entry("stuck-bit", "ADDRESS:BIT:LEVEL", all("657:5:1"), "a RAM cell stays at one level"),
    entry("transition", "ADDRESS:BIT:LEVEL", all("300:2:1"), "a RAM cell cannot change to that level"),
    entry("coupling", "ADDRESS:BIT:ADDRESS:BIT", all("100:3:164:3"), "the second cell flips when the first goes to 1"),
    entry("address-alias", "BIT", all("4"), "a RAM address bit is stuck, so cells share storage"),
    entry("retention", "ADDRESS:BIT:LEVEL:TIME", all("777:6:0:50ms"), "a RAM cell decays to that level"),
    entry("data-open", "LINE:LEVEL", readable("DB2:1", "DB4:1"), "a data line is cut, and floats to that level"),
    entry("data-short", "LINE:LINE", readable("DB3:DB4", "DB3:DB4"), "two data lines are joined"),
    entry("control-open", "LINE:LEVEL", [Some("DI:0"), Some("WR:1"), Some("A0:0")], "a control line is cut"),
    entry("dead-chip", "1|2", [Some("2"), None, None], "the chip on CS1 or CS2 does nothing"),
    entry("swapped-cs", "levels|wires", [Some("levels"), None, None], "the halves are exchanged: by the selects' polarity, or by crossed wires, which only the glass shows"),
    entry("slow-access", "TIME", readable("400ns", "200ns"), "read data comes this late"),
    entry("long-busy", "TIME", readable("75us", "100us"), "each access keeps a chip busy this long"),
    entry("stuck-busy", "1|2", readable("1", "1"), "that chip is never ready"),
    entry("weak-setup", "TIME", [Some("260ns"), Some("120ns"), Some("45ns")], "write data has to stand this long"),
    entry("no-reset", "", all(""), "the reset line does nothing"),
    entry("intermittent", "N", readable("500", "500"), "one data read in N has a wrong bit"),
    entry("no-panel", "", all(""), "the socket is empty"),
];

impl Entry {
    pub fn named(name: &str) -> Option<&'static Self> {
        CATALOGUE.iter().find(|entry| entry.name == name)
    }

    pub fn default_for(&self, controller: Controller) -> Option<&'static str> {
        self.defaults[controller as usize]
    }

    /// Parts that the value leaves out keep their defaults. `None` if the controller cannot have the fault.
    pub fn fault(&self, value: &str, controller: Controller) -> Result<Option<Fault>, Problem> {
        let Some(default) = self.default_for(controller) else { return Ok(None) };
        let mut parts: Vec<_> = value.split(':').map(str::trim).filter(|part| !part.is_empty()).collect();
        parts.extend(default.split(':').filter(|part| !part.is_empty()).skip(parts.len()));
        let next_step = match default {
            "" => format!("write {} with no value", self.name),
            _ => {
                format!("write {0}={1}, such as {0}={default}; `lcdrig faults` lists them all", self.name, self.syntax)
            }
        };
        let refusal = || {
            Problem::input(format!("`{value}` is no value for the fault {} on a {controller}", self.name), next_step)
        };
        parse(self.name, &parts, controller).map(Some).ok_or_else(refusal)
    }
}

fn parse(name: &str, parts: &[&str], controller: Controller) -> Option<Fault> {
    let number = |text: &str, end: usize| {
        let number = text.strip_prefix("0x").map_or(text.parse(), |hex| usize::from_str_radix(hex, 16));
        number.ok().filter(|&number| number < end)
    };
    let level = |text| number(text, 2).map(|level| level == 1);
    let cell =
        |address, bit| Some(Cell { address: number(address, ram_bytes(controller))?, bit: number(bit, 8)? as u8 });
    let time =
        |text: &str| text.parse().ok().filter(|time| (Time::from_ns(1)..Time::from_ms(3_600_000)).contains(time));
    let line = |text: &str, is_data: bool| {
        let line = controller.signal_named(text).or_else(|| Some(Signal::DATA[number(text, 8)?]));
        line.filter(|line| Signal::DATA.contains(line) == is_data)
    };
    let chips = if controller == Controller::Ks0108 { 2 } else { 1 };
    let chip = |text| number(text, chips + 1)?.checked_sub(1);
    Some(match (name, parts) {
        ("stuck-bit", &[address, bit, stuck]) => Fault::StuckBit(cell(address, bit)?, level(stuck)?),
        ("transition", &[address, bit, missed]) => Fault::Transition(cell(address, bit)?, level(missed)?),
        ("coupling", &[address, bit, other, other_bit]) => {
            let (aggressor, victim) = (cell(address, bit)?, cell(other, other_bit)?);
            let is_one_chip = chips == 1 || aggressor.address / 512 == victim.address / 512;
            (aggressor != victim && is_one_chip).then_some(Fault::Coupling { aggressor, victim })?
        }
        ("address-alias", &[bit]) => {
            Fault::AddressAlias(number(bit, (ram_bytes(controller) / chips).ilog2() as usize)? as u8)
        }
        ("retention", &[address, bit, decayed, after]) => {
            Fault::Retention(cell(address, bit)?, level(decayed)?, time(after)?)
        }
        ("data-open", &[open, floats]) => Fault::DataOpen(line(open, true)?, level(floats)?),
        ("data-short", &[one, other]) => {
            Fault::DataShort(line(one, true)?, line(other, true).filter(|&other| Some(other) != line(one, true))?)
        }
        ("control-open", &[open, floats]) => Fault::ControlOpen(line(open, false)?, level(floats)?),
        ("dead-chip", &[dead]) => Fault::DeadChip(chip(dead)?),
        ("swapped-cs", ["levels"]) => Fault::InvertedSelects,
        ("swapped-cs", ["wires"]) => Fault::CrossedSelects,
        ("slow-access", &[access]) => Fault::SlowAccess(time(access)?),
        ("long-busy", &[busy]) => Fault::LongBusy(time(busy)?),
        ("stuck-busy", &[stuck]) => Fault::StuckBusy(chip(stuck)?),
        ("weak-setup", &[setup]) => Fault::WeakSetup(time(setup)?),
        ("no-reset", []) => Fault::NoReset,
        ("intermittent", &[one_in]) => Fault::Intermittent(one_in.parse().ok().filter(|&one_in| one_in > 0)?),
        ("no-panel", []) => Fault::NoPanel,
        _ => return None,
    })
}
