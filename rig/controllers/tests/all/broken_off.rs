//! What the panel answered before a rig fault counts, and what it never got to answer does not.

use lcdrig_controllers::{shipped_spec, suite};
use lcdrig_core::analysis::Policy;
use lcdrig_core::{Problem, Time, Verdict};
use lcdrig_fixture::Direct;
use lcdrig_panel::fault::{Cell, Fault};
use lcdrig_scenario::{Use, play};
use lcdrig_wire::host::{Batch, Bench, BrokenOff, IsComplete, Played, Sampling};
use rstest::rstest;

use crate::bench::{compiled, powered};

/// Breaks down once the panel has answered with this many bytes.
struct Breaking {
    bench: Direct,
    bytes_left: usize,
}

impl Bench for Breaking {
    fn sampling(&self) -> Option<Sampling> {
        self.bench.sampling()
    }

    fn play(
        &mut self,
        batch: &Batch,
        longest: Time,
        capture: Option<IsComplete>,
    ) -> Result<Played, BrokenOff> {
        let mut played = self.bench.play(batch, longest, capture)?;
        if played.data.len() <= self.bytes_left {
            self.bytes_left -= played.data.len();
            return Ok(played);
        }
        played.data.truncate(self.bytes_left);
        Err(BrokenOff {
            problem: Problem::rig("the probe is lost", ""),
            data: played.data,
            report: None,
        })
    }
}

const EXPECT: &str = r#"{"select": "cs1"}, {"data": [0, 0, 0, 0]}, {"command": "column 0"}, {"discard": 1},
    {"expect": [0, 0, 0, 0]}"#;
const SNAPSHOT: &str = r#"{"draw": "checkerboard"}, {"snapshot": {"name": "checkerboard"}}"#;

/// The bad cell is in column 2, so after the dummy read it is the fourth byte. The checkerboard has 55 there.
#[rstest]
#[case(3, Verdict::RigFault)]
#[case(4, Verdict::Fail)]
fn a_read_that_is_cut_short_fails_only_if_it_has_reached_the_bad_cell(
    #[values(EXPECT, SNAPSHOT)] steps: &str,
    #[case] bytes_left: usize,
    #[case] verdict: Verdict,
) {
    let spec = shipped_spec("YM12864J").unwrap();
    let faults = [Fault::StuckBit(Cell { address: 2, bit: 1 }, true)];
    let (bench, setup) = powered(&spec, &faults);
    let parsed = suite::parse_scenario(
        "patterns",
        "s.json",
        &format!(r#"{{"version": 1, "steps": [{steps}]}}"#),
    )
    .unwrap();
    let scenario = compiled(&parsed, &setup);
    let result = play(
        &scenario,
        &mut Breaking { bench, bytes_left },
        &Policy::default(),
        Use::Bus,
    )
    .result;
    assert_eq!(result.verdict, verdict, "{:?}", result.findings);
}
