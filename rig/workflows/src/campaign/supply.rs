//! Simulated units that fail only at a supply corner or only on a current, through the whole of `qualify`.

use lcdrig_bench::Config;
use lcdrig_controllers::{core_specs, simulated};
use lcdrig_core::{PanelSpec, Problem, Verdict};
use lcdrig_qualify::{Context, Quantity, Reading, SupplyCorner};
use lcdrig_record::unit::{Defect, Inspection};
use lcdrig_scenario::Pattern;

use super::{Results, Size, in_parallel};
use crate::qualify::{Inspected, Operator, Show, TestSettings, Tester};
use crate::{Observer, files};

const KINDS: [&str; 4] = ["supply-bit", "supply-access", "leak", "backlight-current"];

/// Finds every glass good, so that a module that cannot be read stands or falls by its currents.
struct ContentOperator;

impl Operator for ContentOperator {
    fn progress(&mut self, _stage: &str, _done: usize, _all: usize) {}

    fn measure(&mut self, _quantity: &Quantity) -> Result<Option<Reading>, Problem> {
        Ok(None)
    }

    fn inspect(&mut self, _patterns: &[Pattern], _show: Show) -> Result<Inspected, Problem> {
        Ok(Inspected::Wholly(Inspection::default()))
    }

    fn inspect_unpowered(&mut self) -> Inspected {
        Inspected::Not
    }

    fn earlier_inspection(&self) -> Option<Inspection> {
        None
    }

    fn keep_failures(&mut self, _failures: &[Defect]) -> Result<(), Problem> {
        Ok(())
    }
}

/// A fault's value, and the diagnosis that names it.
struct Drawn {
    value: String,
    kind: &'static str,
    /// How the diagnosis's place ends.
    place: String,
}

/// Whether a datasheet's limit can catch this kind of fault.
fn has_a_limit_for(kind: &str, spec: &PanelSpec) -> bool {
    let has_maximum = |key: &str| spec.dc.get(key).is_some_and(|limit| limit.max.is_some());
    match kind {
        "leak" => has_maximum("supply_current"),
        "backlight-current" => has_maximum("backlight_current"),
        _ => spec.bus.is_readable(),
    }
}

fn draw(kind: &'static str, context: &Context, random: &mut fastrand::Rng) -> Drawn {
    let spec = &context.setup.spec;
    let has_high_corner = SupplyCorner::Highest.setting(context).is_ok();
    let end = if has_high_corner && random.bool() {
        "high"
    } else {
        "low"
    };
    let beyond = 1.1 + 0.9 * random.f64();
    let maximum = |key: &str| spec.dc[key].max.unwrap_or_default();
    let over = |key: &str, milliamperes: f64| Drawn {
        value: format!("{milliamperes:.3}"),
        kind: "out-of-limits",
        place: key.into(),
    };
    match kind {
        "supply-bit" => {
            let address = random.usize(..simulated(spec).ram_bytes(spec));
            let value = format!("{address}:{}:{}:{end}", random.u8(..8), random.u8(..2));
            Drawn {
                place: value.clone(),
                value,
                kind,
            }
        }
        "supply-access" => Drawn {
            value: format!("{:.0}ns:{end}", spec.access_time().as_ns() * beyond),
            kind,
            place: end.into(),
        },
        // A good part draws at least 38 % of its limit, so this puts it 8 % or more above.
        "leak" => over("supply_current", maximum("supply_current") * (beyond - 0.4)),
        _ => over("backlight_current", maximum("backlight_current") * beyond),
    }
}

pub fn run(size: Size, observer: &dyn Observer) -> Result<Results, Problem> {
    in_parallel(size, observer, |number, results| {
        let mut random = fastrand::Rng::with_seed(size.seed << 32 | number);
        let kind = if number < size.faulty {
            KINDS[number as usize % KINDS.len()]
        } else {
            "none"
        };
        let mut specs = core_specs();
        specs.retain(|spec| kind == "none" || has_a_limit_for(kind, spec));
        let spec = specs.swap_remove(random.usize(..specs.len()));

        let mut config = Config::default_virtual();
        config.remove_analyser();
        let settings = TestSettings {
            operator: String::new(),
            station: String::new(),
            readings: Vec::new(),
            retries: 0,
        };
        let mut tester = Tester::new(&config, &spec, files::read_plan("quick")?, &settings)?;
        let drawn = (kind != "none").then(|| draw(kind, &tester.context, &mut random));
        let faults = Vec::from_iter(
            drawn
                .as_ref()
                .map(|drawn| format!("{kind}={}", drawn.value)),
        );
        let serial = random.u64(..).to_string();
        tester.session.seat(&serial, &faults)?;
        let record = tester.test(&serial, &mut ContentOperator, None)?;

        let unit = format!(
            "unit {number}, {} {serial}, {faults:?}: {} {:?}",
            spec.name, record.verdict, record.diagnoses
        );
        let expected = if drawn.is_some() {
            Verdict::Fail
        } else {
            Verdict::Pass
        };
        let is_right = record.verdict == expected
            && record
                .findings
                .iter()
                .all(|finding| finding.rule != "supply-misused");
        let is_named = drawn
            .as_ref()
            .zip(record.diagnoses.first())
            .is_some_and(|(drawn, said)| {
                said.kind == drawn.kind && said.place.ends_with(&drawn.place)
            });
        let mut results = results.lock().expect("no holder panics");
        let tally = results.tallies.entry(kind).or_default();
        tally.units += 1;
        tally.wrong_verdicts += u64::from(!is_right);
        tally.named += u64::from(is_named);
        results.emulated += 1;
        if !is_right {
            results.failures.push(unit);
        } else if drawn.is_some() && !is_named {
            results.misnamed.push(unit);
        }
        Ok(())
    })
}
