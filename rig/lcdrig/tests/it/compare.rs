//! `compare`

use rstest::rstest;

use crate::common::{IN_PROCESS, Place};
use crate::wave::{Wave, picture};

fn frame(timing: [u64; 4]) -> Wave {
    Wave { timing, ..Wave::ks() }.ks_frame(picture).clone()
}

#[rstest]
#[case(frame([200, 600, 50, 13_000]), 0, "differs: none")]
#[case(frame([200, 600, 40, 13_000]), 0, "within the resolution")]
#[case(frame([200, 500, 50, 13_000]), 1, "beyond the tolerance")]
#[case(frame([100, 600, 50, 13_000]), 1, "fails")]
#[case(frame([200, 600, 50, 15_000]), 1, "frame time")]
#[case(frame([200, 600, 50, 13_000]).cycle(1, 0, 0xC1).clone(), 1, "number 1058 was nothing, and is C1 (Display start line 1)")]
fn a_capture_against_its_baseline(#[case] new: Wave, #[case] code: i32, #[case] text: &str) {
    let place = Place::new();
    place.write("old.sr", frame([200, 600, 50, 13_000]).sr(100));
    place.write("new.sr", new.sr(100));
    place.run("compare old.sr new.sr --panel YM12864J").exits(code).says(text);
}

#[test]
fn an_unsettled_row_is_no_pass_unless_it_is_waived() {
    let place = Place::new();
    place.write("a.sr", frame([200, 450, 50, 13_000]).sr(100));
    place.write("a.json", place.run("check a.sr --panel YM12864J --json").exits(4).out);
    place.run("compare a.json a.json --markdown").exits(4).says("| **margin of PWEH (E high)** |");
    place.run("compare a.json a.json --waive PWEH=scoped").exits(0);
}

#[test]
fn two_runs() {
    let place = Place::with_bench(IN_PROCESS);
    place.run("run ks0108-addressing --panel YM12864J --out old").exits(0);
    place.run("run ks0108-addressing --panel YM12864J --out new --fault stuck-bit").exits(1);
    place.run("compare old old").exits(0).says("differs: none");
    place.run("compare old new").exits(1).says("1 dots differ").says("new: ");
    place.run("compare new old --allow-new-picture").exits(0).says("has vanished");
}
