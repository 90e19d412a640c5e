//! Runs a slice of the edit campaign, and checks the traffic and the oracle that it rests on.

use super::Controller;
use lcdrig_core::{Signal, Time, Verdict};

use super::case::{self, Class};
use super::trace::Trace;
use super::wave::Level;
use super::{CONTROLLERS, figures, oracle, run_edits, traffic};

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn a_slice_of_the_edit_campaign_gets_no_wrong_verdict() {
    for controller in CONTROLLERS {
        let outcomes = run_edits(&traffic::all_styles(controller).unwrap(), 1, 250);
        let classes = figures::by_class(&outcomes);
        for class in [Class::Breach, Class::WrongPicture, Class::Harmless] {
            let edits = classes.get(&class).map_or(0, |figures| figures.edits);
            assert!(
                edits >= 10,
                "only {edits} edits for the {controller} are in the class `{class}`"
            );
        }
        let wrong: Vec<String> = outcomes
            .iter()
            .filter(|outcome| outcome.is_wrong())
            .map(|outcome| {
                format!(
                    "--controller {controller} --case {}: {}",
                    outcome.number,
                    outcome.wrong_verdicts()
                )
            })
            .collect();
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    }
}

#[test]
fn every_style_passes_before_it_is_edited() {
    for controller in CONTROLLERS {
        for traffic in traffic::all_styles(controller).unwrap() {
            let analysis = case::check(&traffic, &traffic.wave, None, true);
            assert_eq!(
                analysis.verdict,
                Verdict::Pass,
                "{}: {}",
                traffic.style,
                case::reasons_for_verdict(&analysis)
            );
        }
    }
}

#[test]
fn the_oracle_sees_a_strobe_at_its_limit_lose_a_nanosecond() {
    for (controller, line, level, row) in [
        (Controller::Ks0108, Signal::E, Level::High, "PWEH"),
        (
            Controller::T6963c,
            Signal::WR,
            Level::Low,
            "tCE, tWR or tRD",
        ),
        (Controller::St7565r, Signal::SCL, Level::High, "tSHW"),
    ] {
        let styles = traffic::all_styles(controller).unwrap();
        let traffic = styles
            .iter()
            .find(|traffic| traffic.style.ends_with("AtLimit Own"))
            .unwrap();
        let pulse = Trace::of(&traffic.wave, line).spans(level)[3];
        let wave = traffic.wave.overwritten(
            line,
            level.inverted(),
            pulse.from,
            pulse.from + Time::from_ns(1),
        );
        assert_eq!(
            oracle::read(&traffic.spec, &wave)
                .breach
                .map(|note| note.what),
            Some(row)
        );
    }
}
