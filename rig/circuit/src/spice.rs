//! Edges, shorts and a bus fight in ngspice. Each deck is the whole netlist in one settled state, with one thing changed.

use std::collections::BTreeMap;
use std::time::Duration;

use lcdrig_core::{BusKind, Row, Signal};

use crate::behaviour::{self, Corner, Stimulus};
use crate::figures::{self, LOAD_PF};
use crate::module;
use crate::netlist::{Circuit, GROUND, Kind};
use crate::network::{INSULATION_OHMS, Solution};
use crate::path::Drive;
use crate::report::Bound::AtMost;
use crate::report::Report;

const PATIENCE: Duration = Duration::from_secs(60);
/// The driver's own edge, before its resistance and the load slow it.
const DRIVER_EDGE_NS: f64 = 2.5;

type Owner<'a> = (&'a str, &'a str);

/// Nodes are numbered, so no text of a user's gets into a deck.
struct Deck<'a> {
    state: &'a Solution<'a>,
    nodes: BTreeMap<&'a str, usize>,
    lines: Vec<String>,
}

impl<'a> Deck<'a> {
    /// Each branch is a resistor and a source, through which ngspice reports its current.
    fn of(state: &'a Solution<'a>, left_out: Option<Owner>) -> Self {
        let mut deck = Self {
            state,
            nodes: BTreeMap::from([(GROUND, 0)]),
            lines: vec![
                "* lcdrig's fixture".into(),
                format!(".option rshunt={INSULATION_OHMS:e}"),
            ],
        };
        for (index, branch) in state.branches.iter().enumerate() {
            if Some(branch.owner) == left_out || branch.from == branch.to {
                continue;
            }
            let from = deck.node(branch.from);
            let to = deck.node(branch.to);
            deck.lines
                .push(format!("R{index} {from} m{index} {:e}", branch.ohms));
            deck.lines
                .push(format!("V{index} m{index} {to} {:e}", branch.volts));
        }
        deck
    }

    fn node(&mut self, net: &'a str) -> usize {
        let next = self.nodes.len();
        *self.nodes.entry(net).or_insert(next)
    }

    /// The expression for a branch's current in milliamperes.
    fn current(&self, owner: Owner) -> Result<String, String> {
        let index = self
            .state
            .branches
            .iter()
            .position(|branch| branch.owner == owner);
        let index = index.ok_or(format!("{} {} does not drive", owner.0, owner.1))?;
        Ok(format!("abs(i(V{index}))*1e3"))
    }

    /// Runs the commands, and gives the value of each expression.
    fn run<const N: usize>(self, commands: &str, wanted: [&str; N]) -> Result<[f64; N], String> {
        let mut text = format!("{}\n.control\n{commands}\n", self.lines.join("\n"));
        for (index, expression) in wanted.iter().enumerate() {
            text += &format!("let result{index} = {expression}\nprint result{index}\n");
        }
        text += "quit\n.endc\n.end\n";
        let output = ngspice(text)?;
        let mut results = [0.0; N];
        for (index, result) in results.iter_mut().enumerate() {
            let start = format!("result{index} = ");
            let found = output
                .lines()
                .find_map(|line| line.strip_prefix(&start)?.trim().parse().ok());
            *result = found.ok_or_else(|| {
                let error = output
                    .lines()
                    .find(|line| line.to_lowercase().contains("error"));
                format!(
                    "ngspice gave no result ({})",
                    error.unwrap_or("and no error").trim()
                )
            })?;
        }
        Ok(results)
    }
}

fn ngspice(deck: String) -> Result<String, String> {
    let command = duct::cmd!("ngspice", "--batch", "--no-spiceinit").stdin_bytes(deck);
    let started = command
        .stderr_to_stdout()
        .stdout_capture()
        .unchecked()
        .start();
    let child = started.map_err(|error| format!("ngspice did not start ({error}); install it"))?;
    match child.wait_timeout(PATIENCE) {
        Ok(Some(output)) => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        Ok(None) => {
            // It may have ended by itself in the meantime.
            let _ = child.kill();
            Err(format!(
                "ngspice did not finish in {} s",
                PATIENCE.as_secs()
            ))
        }
        Err(error) => Err(format!("ngspice failed ({error})")),
    }
}

impl Circuit {
    /// Adds what ngspice finds, with this load on the strobe or else the stated one. If it cannot be run, that is a doubt.
    pub fn simulate(&self, load_pf: Option<f64>, report: &mut Report) {
        let stated_pf = if self.is_four_wire() {
            figures::FOUR_WIRE_LOAD_PF
        } else {
            LOAD_PF.1
        };
        let outcomes = [
            self.edges(load_pf.unwrap_or(stated_pf), report),
            self.shorts(report),
            self.fight(report),
        ];
        for cause in outcomes.into_iter().filter_map(Result::err) {
            report.doubt(format!(
                "Edges, shorts and a bus fight are not all judged: {cause}."
            ));
        }
    }

    fn showing(&self, levels: u16, vdd: f64, is_strong: bool) -> Solution<'_> {
        let corner = Corner {
            vdd,
            leaks_up: false,
            is_strong,
        };
        behaviour::settle(
            self,
            corner,
            Stimulus::writing(self, levels),
            &Solution::default(),
        )
        .0
    }

    fn driven_line(&self, signal: Signal) -> Result<(&str, Drive<'_>), String> {
        let found = self.line(signal).zip(self.drive(signal));
        found.ok_or(format!("{} has no driver with a resistor", signal.name()))
    }

    fn is_four_wire(&self) -> bool {
        self.spec.bus.kind == BusKind::FourWire
    }

    /// The limit in nanoseconds, and where it comes from.
    fn edge_limit(&self, row: Row) -> Result<(f64, &'static str), String> {
        if let Some(limit) = self.spec.limit(row) {
            return Ok((limit.as_ns(), "the spec"));
        }
        if self.is_four_wire() {
            return Ok((
                module::FOUR_WIRE_EDGE_NS,
                figures::SERIAL_CONTROLLER_SHEET.name,
            ));
        }
        let pulse = self.spec.limit(self.spec.bus.kind.write_pulse_row());
        let pulse = pulse.ok_or("the spec limits neither an edge nor a pulse")?;
        Ok((pulse.as_ns() / 2.0, "half of the spec's shortest pulse"))
    }

    /// The writing strobe's edges, with the weakest driver at the lowest supply.
    fn edges(&self, load_pf: f64, report: &mut Report) -> Result<(), String> {
        let strobe = self.spec.bus.strobes[0];
        let (line, drive) = self.driven_line(strobe)?;
        let vdd = self.spec.supply.min_v;
        let state = self.showing(0, vdd, false);
        let owner = (drive.chip.reference.as_str(), drive.output.name.as_str());
        let driver = state
            .branch(owner)
            .ok_or("the strobe's driver is not enabled")?;
        let mut deck = Deck::of(&state, Some(owner));
        let output = deck.node(driver.from);
        let line = deck.node(line);
        deck.lines.extend([
            format!("Vedge edge 0 PULSE(0 {vdd} 10n {DRIVER_EDGE_NS}n {DRIVER_EDGE_NS}n 450n 1u)"),
            format!("Redge edge {output} {}", driver.ohms),
            format!("Cload {line} 0 {load_pf}p"),
        ]);
        let (low, high) = if self.is_four_wire() {
            (0.2, 0.8)
        } else {
            (0.1, 0.9)
        };
        let commands = format!(
            "tran 0.25n 900n\n\
             let swing = (v({line}) - vecmin(v({line}))) / (vecmax(v({line})) - vecmin(v({line})))\n\
             meas tran rising trig swing val={low} rise=1 targ swing val={high} rise=1\n\
             meas tran falling trig swing val={high} fall=1 targ swing val={low} fall=1"
        );
        let times = deck.run(&commands, ["rising*1e9", "falling*1e9"])?;
        for ((title, row), time) in [("strobe's rise", Row::Rise), ("strobe's fall", Row::Fall)]
            .into_iter()
            .zip(times)
        {
            let (most, source) = self.edge_limit(row)?;
            report.judge(
                (title, "ns"),
                time,
                AtMost(most),
                &format!("{}, {load_pf} pF", strobe.name()),
                source,
            );
        }
        Ok(())
    }

    /// Shorts each line at the socket to each rail, against its driver's level, with the strongest driver at the
    /// highest supply.
    fn shorts(&self, report: &mut Report) -> Result<(), String> {
        let vdd = self.spec.supply.max_v;
        let mut rails = vec![
            ("short to ground", GROUND, true),
            ("short to VDD", "VMOD", false),
        ];
        if self.setting("LED_IN").is_some() {
            rails.push(("short to the backlight", "VLED", false));
        }
        if self.setting("NEG_IN").is_some() {
            rails.push(("short to the negative supply", "VNEG", true));
        }
        for (title, rail, is_high) in rails {
            let state = self.showing(if is_high { u16::MAX } else { 0 }, vdd, true);
            for &signal in self.spec.bus.signals() {
                let (line, drive) = self.driven_line(signal)?;
                let Kind::Buffer(family) = drive.chip.kind else {
                    continue;
                };
                let mut deck = Deck::of(&state, None);
                let line = deck.node(line);
                let rail_node = deck.node(rail);
                deck.lines.extend([
                    format!("Rshort {line} short 0.01"),
                    format!("Vshort short {rail_node} 0"),
                ]);
                let current = deck.current((&drive.chip.reference, &drive.output.name))?;
                let [driven, shorted] = deck.run("op", [&current, "abs(i(Vshort))*1e3"])?;
                let place = format!("{} {}", drive.chip.reference, drive.output.name);
                // A rail above VDD harms the module whatever the fixture does, so the driver only has to survive it.
                let is_above_vdd = state.volts(Some(rail)) > vdd + module::BEYOND_SUPPLY_V;
                let most = if is_above_vdd {
                    figures::TRANSLATOR_ABSOLUTE_MA
                } else {
                    (family.rated_ma)(vdd)
                };
                report.judge(
                    (title, "mA"),
                    driven,
                    AtMost(most),
                    &place,
                    family.source.name,
                );
                let power = driven.powi(2) * drive.ohms / 1e3;
                let most = AtMost(figures::RESISTOR_MW);
                report.judge(
                    ("resistor in a short", "mW"),
                    power,
                    most,
                    &drive.resistor.reference,
                    "its rating",
                );
                if rail == "VNEG" {
                    // While the driver is off, the inputs' clamps take it, and it is no more than this.
                    let most = AtMost(figures::KEEPER_CLAMP_MA);
                    let sheet = figures::KEEPER_SHEET.name;
                    report.judge(
                        ("negative supply into a line", "mA"),
                        shorted,
                        most,
                        signal.name(),
                        sheet,
                    );
                }
            }
        }
        Ok(())
    }

    /// The module drives one data line, and then all eight, against the fixture. The bench supply limits its current.
    fn fight(&self, report: &mut Report) -> Result<(), String> {
        if !self.spec.bus.is_readable() {
            return Ok(());
        }
        let vdd = self.spec.supply.max_v;
        let limit_ma = self.setting("VDD_IN").ok_or("VDD has no supply")?.limit_ma;
        for (is_high, count) in [(true, 1), (false, 1), (true, 8), (false, 8)] {
            let state = self.showing(if is_high { u16::MAX } else { 0 }, vdd, true);
            let rail = if is_high { GROUND } else { "VMOD" };
            let lines = &Signal::DATA[..count];
            let [mut one, mut all, drawn] = self.fight_once(&state, lines, rail, None)?;
            if drawn > limit_ma {
                [one, all, _] = self.fight_once(&state, lines, rail, Some(limit_ma))?;
            }
            let (_, drive) = self.driven_line(Signal::DB0)?;
            let Kind::Buffer(family) = drive.chip.kind else {
                continue;
            };
            let chip = &drive.chip.reference;
            let sheet = family.source.name;
            report.judge(
                ("bus fight, one line", "mA"),
                one,
                AtMost((family.rated_ma)(vdd)),
                chip,
                sheet,
            );
            let most = AtMost(figures::TRANSLATOR_SUPPLY_PIN_MA);
            report.judge(
                ("bus fight, all lines together", "mA"),
                all,
                most,
                chip,
                sheet,
            );
        }
        Ok(())
    }

    /// The currents of the first line, of all the lines and of the supply, which holds its voltage or else this current.
    fn fight_once(
        &self,
        state: &Solution,
        lines: &[Signal],
        rail: &str,
        limit_ma: Option<f64>,
    ) -> Result<[f64; 3], String> {
        let supply = ("supply", "VDD_IN");
        let mut deck = Deck::of(state, limit_ma.map(|_| supply));
        let mut drawn = deck.current(supply)?;
        if let Some(limit_ma) = limit_ma {
            let input = deck.node("VDD_IN");
            deck.lines.push(format!("Ilimit 0 {input} {limit_ma}m"));
            drawn = limit_ma.to_string();
        }
        let rail = deck.node(rail);
        let mut currents = Vec::new();
        for &signal in lines {
            let (line, drive) = self.driven_line(signal)?;
            let line = deck.node(line);
            deck.lines.push(format!(
                "Rmodule{line} {line} {rail} {}",
                module::STRONGEST_OHMS
            ));
            currents.push(deck.current((&drive.chip.reference, &drive.output.name))?);
        }
        deck.run("op", [&currents[0], &currents.join("+"), &drawn])
    }
}
