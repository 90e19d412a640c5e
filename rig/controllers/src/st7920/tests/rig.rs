//! The rig's own driver and `qualify` against the simulated part, on the bench with no emulator.

use lcdrig_core::analysis::Policy;
use lcdrig_core::{Time, Verdict};
use lcdrig_fixture::{Direct, Fixture};
use lcdrig_panel::fault::Entry;
use lcdrig_panel::{Panel, Part};
use lcdrig_qualify::{Context, Plan, Qualifier, Results, STAGES};
use lcdrig_scenario::driver::{self, Setup};
use lcdrig_scenario::{Compiled, Use, play};
use lcdrig_wire::host::Bench;
use rstest::rstest;

use crate::suite::{Shipped, parse_scenario};

const PARALLEL: &str = "ST7920-128x64";
const SERIAL: &str = "ST7920-128x64-serial";

/// `fault` is as `--fault` takes it, or empty.
fn powered(name: &str, seed: u64, fault: &str) -> (Direct, Setup) {
    let spec = crate::shipped_spec(name).unwrap();
    let simulated = crate::simulated(&spec);
    let (kind, value) = fault.split_once('=').unwrap_or((fault, ""));
    let mut faults = Vec::new();
    if !fault.is_empty() {
        faults.push(
            Entry::named(kind)
                .unwrap()
                .fault(value, simulated, &spec)
                .unwrap()
                .unwrap(),
        );
    }
    let panel = Panel::new(&spec, Part::random(simulated, &spec, seed), &faults);
    let mut bench = Direct::new(Fixture::new(panel), true);
    let setup = Setup {
        controller: crate::driven(&spec),
        spec,
        sampling: bench.sampling(),
        round_trip: Time::ZERO,
        contrast: Default::default(),
    };
    driver::power_on(&setup, &mut bench).unwrap();
    (bench, setup)
}

fn qualify(seed: u64, fault: &str, has_margins: bool) -> Results {
    let (mut bench, setup) = powered(PARALLEL, seed, fault);
    let mut plan = Plan::built_in("quick").unwrap();
    plan.margins = has_margins;
    let context = Context {
        supply: None,
        tested: crate::tested(&setup.spec),
        setup,
        plan,
        round_trip: (Time::ZERO, Time::ZERO),
        skew: Time::ZERO,
        scenarios: Vec::new(),
        policy: Policy::default(),
    };
    let mut qualifier = Qualifier::new(&context);
    for stage in STAGES {
        if qualifier.reason_to_skip(stage).is_none() {
            qualifier.run(stage, &mut bench).unwrap();
        }
    }
    qualifier.results
}

#[rstest]
fn a_good_unit_passes(#[values(1, 2)] seed: u64) {
    let results = qualify(seed, "", true);
    assert_eq!(results.findings, []);
    let verdicts: Vec<_> = results
        .measurements
        .iter()
        .filter_map(|measured| measured.verdict)
        .collect();
    assert_eq!(verdicts, [Verdict::Pass; 2]);
}

/// The place is compared where the fault gives one.
#[rstest]
fn a_bad_unit_has_its_fault_named(
    #[values(
        "stuck-bit=2303:7:1",
        "transition=300:2:1",
        "coupling=100:3:164:3",
        "address-alias=0",
        "retention=777:6:0",
        "data-open=DB4",
        "data-open=DB7",
        "data-short=DB3:DB4",
        "control-open=RS:0",
        "control-open=RS:1",
        "control-open=RW:1",
        "slow-access",
        "long-busy",
        "stuck-busy=1",
        "weak-setup",
        "no-reset",
        "intermittent",
        "no-panel"
    )]
    fault: &str,
) {
    let results = qualify(7, fault, false);
    let (kind, place) = fault.split_once('=').unwrap_or((fault, ""));
    let [diagnosis] = &results.diagnoses[..] else {
        panic!("{:?}", results.findings)
    };
    assert_eq!(diagnosis.kind, kind, "{:?}", results.findings);
    assert!(
        place.is_empty() || diagnosis.place == place,
        "{:?}",
        results.findings
    );
}

#[rstest]
#[case("", false)]
#[case("no-reset", true)]
#[case("stuck-busy", false)]
fn a_dead_reset_line_is_found_before_the_scenarios(#[case] fault: &str, #[case] is_found: bool) {
    let (mut bench, setup) = powered(PARALLEL, 1, fault);
    assert_eq!(
        setup
            .controller
            .check_reset(&setup, &mut bench)
            .unwrap()
            .is_some(),
        is_found
    );
}

/// A wait of 30 ms is a batch of its own, which is not captured.
#[rstest]
fn a_clear_is_judged_by_the_wait_after_it(
    #[values(PARALLEL, SERIAL)] name: &str,
    #[values(("1ms", Verdict::Fail), ("30ms", Verdict::Pass))] case: (&str, Verdict),
) {
    let (wait, verdict) = case;
    let (mut bench, setup) = powered(name, 1, "");
    let text = format!(
        r#"{{"version": 1, "steps": [{{"command": "function basic"}}, {{"wait": "1ms"}}, {{"poll": false}},
            {{"command": "clear"}}, {{"wait": "{wait}"}}, {{"command": "home"}}]}}"#
    );
    let parsed = parse_scenario("clear", "clear.json", &text).unwrap();
    let compiled = Compiled::new(
        &parsed,
        &setup,
        &Shipped {
            scenario: "clear",
            spec: &setup.spec,
        },
    )
    .unwrap();
    let result = play(&compiled, &mut bench, &Policy::default(), Use::Bus).result;
    assert_eq!(result.verdict, verdict, "{:?}", result.findings);
}
