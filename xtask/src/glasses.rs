//! `cargo xtask campaign --glasses` has a simulated camera look at good and faulty glasses, and counts the outcomes.

use std::collections::BTreeMap;

use lcdrig_optics::simulation::campaign::{Outcome, Trial};
use lcdrig_optics::{Criteria, inspect, map_in_parallel};
use lcdrig_scenario::Pattern;

use crate::shell::Result;

const COLUMNS: [&[Outcome]; 4] = [
    &[Outcome::Passed, Outcome::Named],
    &[Outcome::Misnamed],
    &[Outcome::LeftOpen],
    &[
        Outcome::FalseReject,
        Outcome::MinorEscape,
        Outcome::MajorEscape,
    ],
];

pub fn run(faulty: u64, good: u64, seed: u64) -> Result {
    let specs = lcdrig_controllers::core_specs();
    let mut units: Vec<(u64, bool)> = (0..faulty).map(|number| (number, true)).collect();
    units.extend((0..good).map(|number| (number, false)));
    units.sort();
    let results = map_in_parallel(&units, |&(number, is_faulty)| {
        let spec = &specs[number as usize % specs.len()];
        let trial = Trial::draw(&Criteria::of(spec), seed, number, is_faulty);
        let patterns =
            Pattern::FOR_A_CAMERA.map(|pattern| (pattern.name(), pattern.image(spec.size)));
        let outcome = trial.outcome(&inspect(&trial.shots(&patterns), &trial.criteria));
        let name = trial.flaw.map_or("none", |(name, _)| name);
        if outcome > Outcome::Named {
            eprintln!("{name}, number {number}: {outcome:?}");
        }
        (name, outcome)
    });
    let mut by_name = BTreeMap::<&str, Vec<Outcome>>::new();
    for &(name, outcome) in &results {
        by_name.entry(name).or_default().push(outcome);
    }
    println!(
        "| Fault | Glasses | Right | Failed under another name or place | Left open | Wrong verdicts |\n|---|--:|--:|--:|--:|--:|"
    );
    for (name, outcomes) in by_name {
        let counts = COLUMNS.map(|column| {
            outcomes
                .iter()
                .filter(|outcome| column.contains(outcome))
                .count()
                .to_string()
        });
        println!("| `{name}` | {} | {} |", outcomes.len(), counts.join(" | "));
    }
    let named = results
        .iter()
        .filter(|(_, outcome)| *outcome == Outcome::Named)
        .count() as u64;
    println!("\n{named} of {faulty} faults are named in kind and place.");
    if named * 100 < faulty * 95
        || results
            .iter()
            .any(|(_, outcome)| COLUMNS[3].contains(outcome))
    {
        return Err("the campaign has failed".into());
    }
    Ok(())
}
