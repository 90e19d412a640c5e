//! Holds the manual's tables and examples against the program, so that they cannot go stale.

use lcdrig_core::analysis::Rule;

use crate::common::{Place, repository};

fn page(name: &str) -> String {
    std::fs::read_to_string(repository().join("docs").join(name)).unwrap()
}

#[test]
fn every_rule_is_listed_with_its_weight() {
    let page = page("verdicts.md") + &page("st7920.md");
    let rules = Rule::all(lcdrig_controllers::all());
    let missing: Vec<_> = rules
        .iter()
        .filter(|rule| !page.contains(&format!("| `{rule}` | {} |", rule.weight())))
        .collect();
    assert_eq!(missing, [&Rule::CaptureGap; 0]);
}

#[test]
fn the_published_schema_is_the_programs() {
    assert!(
        Place::new().run("schema").out == page("scenario.schema.json"),
        "run `cargo xtask schema > docs/scenario.schema.json`"
    );
}

#[test]
fn the_manuals_bench_file_and_scenario_are_accepted() {
    let place = Place::new();
    let block = |name: &str, language: &str| {
        page(name)
            .split(&format!("```{language}\n"))
            .nth(1)
            .unwrap()
            .split("```")
            .next()
            .unwrap()
            .to_owned()
    };
    place.write("bench.toml", block("bench-file.md", "toml"));
    place
        .run("wiring --panel YM12864J --bench bench.toml")
        .exits(0)
        .says("D13");
    place.write("example.json", block("scenarios.md", "jsonc"));
    place.run("bless example.json").exits(0);
}
