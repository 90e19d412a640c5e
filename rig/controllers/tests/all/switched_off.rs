//! What the rig does to a capture must never count against a driver or a panel.

use lcdrig_controllers::{shipped_spec, suite};
use lcdrig_core::analysis::Policy;
use lcdrig_core::{Edge, Levels, Time, Verdict};
use lcdrig_fixture::Direct;
use lcdrig_scenario::{Use, play};
use lcdrig_wire::host::{Batch, Bench, BrokenOff, IsComplete, Played, Sampling};
use rstest::rstest;

use crate::bench::{compiled, powered};

/// Each capture runs on until every line has fallen.
struct SwitchingOff(Direct);

impl Bench for SwitchingOff {
    fn sampling(&self) -> Option<Sampling> {
        self.0.sampling()
    }

    fn play(
        &mut self,
        batch: &Batch,
        longest: Time,
        capture: Option<IsComplete>,
    ) -> Result<Played, BrokenOff> {
        let mut played = self.0.play(batch, longest, capture)?;
        played.edges.extend(
            played
                .edges
                .last()
                .map(|last| Edge::new(last.time + Time::from_us(150), Levels(0))),
        );
        Ok(played)
    }
}

#[rstest]
#[case("MI12864H-G-5", "st7565r-addressing")]
#[case("YM12864J", "ks0108-display")]
#[case("GB12864F", "t6963c-text")]
fn a_panel_that_goes_off_at_the_end_of_a_capture_is_the_rigs_fault(
    #[case] panel: &str,
    #[case] name: &str,
) {
    let spec = shipped_spec(panel).unwrap();
    let (bench, setup) = powered(&spec, &[]);
    let mut bench = SwitchingOff(bench);
    let scenarios = suite::scenarios();
    let parsed = scenarios.iter().find(|parsed| parsed.name == name).unwrap();
    let scenario = compiled(parsed, &setup);
    let result = play(&scenario, &mut bench, &Policy::default(), Use::Bus).result;
    assert_eq!(result.verdict, Verdict::RigFault);
    assert!(
        result
            .findings
            .iter()
            .any(|finding| finding.message.contains("switched the panel off")),
        "{result:?}"
    );
}
