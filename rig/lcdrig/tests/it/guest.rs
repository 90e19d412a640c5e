//! The example firmware on the virtual bench.

use rstest::rstest;

use crate::common::{Place, installed, pbm};

fn example(name: &str) -> String {
    installed(&format!("cross/thumbv6m-none-eabi/release/{name}")).display().to_string()
}

#[rstest]
#[case("--golden even.pbm", 0, "approximate-timing")]
#[case("--golden even.pbm --until drawn --json", 0, "\"message\": \"drawn\"")]
#[case("--golden odd.pbm", 1, "8192 dots differ")]
#[case("--until finished", 1, "without logging \"finished\"")]
#[case("--golden even.pbm --time-limit 3ms", 1, "never written")]
fn firmware_of_its_own_is_judged(#[case] words: &str, #[case] code: i32, #[case] text: &str) {
    let place = Place::new();
    [("even.pbm", 0), ("odd.pbm", 1)]
        .into_iter()
        .for_each(|(name, parity)| place.write(name, pbm(|x, y| (x + y) % 2 == parity)));
    place.run(&format!("run --firmware {} --panel YM12864J {words}", example("checkerboard"))).exits(code).says(text);
}

#[rstest]
#[case("agent", "YM12864J", "", 0, "3 read-back, 4 replayed")]
#[case("agent", "YM12864J", "--fault stuck-bit", 1, "(read-back): 1 dot differs")]
#[case("agent", "YM12864J", "--fault stuck-busy", 1, "its init function gives an error")]
#[case("agent-c", "MI12864H-G-5", "", 0, "4 replayed")]
fn the_scenarios_go_through_the_agent(
    #[case] name: &str,
    #[case] panel: &str,
    #[case] fault: &str,
    #[case] code: i32,
    #[case] text: &str,
) {
    Place::new()
        .run(&format!("run --firmware {} --panel {panel} {fault}", example(name)))
        .exits(code)
        .says(text)
        .says("skipped: it sends commands");
}

#[test]
fn what_the_emulator_cannot_know_is_no_pass() {
    let place = Place::new();
    let strict =
        place.run("panels YM12864J").out.replace("symbol = \"PWEH\", min_ns = 450", "symbol = \"PWEH\", min_ns = 4000");
    place.write("strict.toml", strict);
    place
        .run(&format!("run --firmware {} --panel strict.toml", example("checkerboard")))
        .exits(4)
        .says("too approximate");
    place.run("run --firmware strict.toml --panel YM12864J").exits(2).says("no ELF file");
}
