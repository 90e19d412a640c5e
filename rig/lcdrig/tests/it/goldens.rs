//! Stating a golden's lit colour on the command line. `rig/core/tests/goldens.rs` has the formats and the colours.

use crate::common::{Place, pbm};
use crate::wave::{Wave, picture};

#[test]
fn a_statement_turns_a_golden_round_and_is_named() {
    let place = Place::new();
    place.write("bus.vcd", Wave::ks().ks_frame(picture).vcd());
    place.write("negative.pbm", pbm(|x, y| !picture(x, y)));
    let check =
        |golden: &str| place.run(&format!("check bus.vcd --panel YM12864J --golden {golden}"));
    check("negative.pbm").exits(1);
    check("negative.pbm:lit=light")
        .exits(0)
        .says("#FFFFFF is taken as a lit dot");
    check("negative.pbm:lit=pale")
        .exits(2)
        .says("lit=dark or lit=light");
    check("negative.pbm:lit=light --image negative.pbm")
        .exits(2)
        .says("both an input and an output");
}
