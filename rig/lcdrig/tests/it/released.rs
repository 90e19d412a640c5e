//! What release b89162c wrote, and programs written against it. `tests/released/README.md` says how they were made.

use std::path::{Path, PathBuf};

use lcdrig_record::{Record, sha256};
use rstest::rstest;
use serde_json::Value;

use crate::common::{Place, repository};

#[rustfmt::skip]
#[allow(clippy::all)]
#[path = "../released/v1/programs/agent.rs"]
mod agent_program;
#[rustfmt::skip]
#[allow(clippy::all)]
#[path = "../released/v1/programs/sim.rs"]
mod sim_program;

fn released(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/released/v1")
        .join(path)
}

/// The names of all the files under a folder, from that folder and in order.
fn files_under(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in folder.read_dir().unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            names.extend(
                files_under(&entry.path())
                    .iter()
                    .map(|inner| format!("{name}/{inner}")),
            );
        } else {
            names.push(name);
        }
    }
    names.sort();
    names
}

/// Opening a store may migrate it, so every test works on a copy.
fn copy_of_the_written_files() -> Place {
    let place = Place::new();
    let folder = released("written");
    for name in files_under(&folder) {
        place.write(&name, std::fs::read(folder.join(&name)).unwrap());
    }
    place
}

/// Objects may have gained keys. Everything else has to be as it was.
#[track_caller]
fn assert_survives(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let Some(kept) = new.get(key) else {
                    panic!("{path}.{key} is lost")
                };
                assert_survives(value, kept, &format!("{path}.{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert_eq!(old.len(), new.len(), "the length of {path}");
            for (index, (value, kept)) in old.iter().zip(new).enumerate() {
                assert_survives(value, kept, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn no_fixture_has_changed() {
    // The same as `find . -type f | cut -c3- | LC_ALL=C sort | xargs sha256sum | sha256sum` in that folder.
    let mut listing = String::new();
    for name in files_under(&released("")) {
        listing += &format!(
            "{}  {name}\n",
            sha256(&std::fs::read(released(&name)).unwrap())
        );
    }
    let expected = "ba9cbb080fcfd0fa0052f0418a5b3cc9e760210bc6ca865eb7340ccda3790d27";
    assert_eq!(
        sha256(listing.as_bytes()),
        expected,
        "restore tests/released/v1 from git, and mend the product"
    );
}

#[rstest]
#[case("check.json", "PASS")]
#[case("run/record.json", "PASS (simulated)")]
#[case("unit/record.json", "FAIL (simulated)")]
#[case("soak/before.json", "PASS (simulated)")]
#[case("shmoo/record.json", "PASS (simulated)")]
#[case("soak/record.json", "PASS (simulated)")]
fn a_record_opens_whole(#[case] name: &str, #[case] heading: &str) {
    let place = copy_of_the_written_files();
    let text = place.read(name);
    let rewritten = serde_json::to_string(&Record::parse(name, &text).unwrap()).unwrap();
    assert_survives(
        &serde_json::from_str(&text).unwrap(),
        &serde_json::from_str(&rewritten).unwrap(),
        name,
    );
    place.run(&format!("report {name}")).exits(0).says(heading);
    place
        .run(&format!(
            "report {name} --html report.html --junit junit.xml"
        ))
        .exits(0);
    assert!(place.read("report.html").contains("YM12864J"));
    assert!(place.read("junit.xml").contains("<testcase"));
}

#[test]
fn the_project_runs() {
    let place = copy_of_the_written_files();
    let record = place
        .run("run project/scenarios --bench project/lcdrig.toml --json")
        .exits(0)
        .json();
    let scenarios = record["modules"][0]["scenarios"].as_array().unwrap();
    let played: Vec<_> = scenarios
        .iter()
        .filter(|scenario| scenario["skipped"].is_null())
        .collect();
    let names: Vec<_> = played
        .iter()
        .map(|scenario| scenario["name"].as_str().unwrap())
        .collect();
    assert_eq!(names, ["ks0108-addressing", "ks0108-display", "patterns"]);
    place
        .run("wiring --panel YM12864J --bench project/real-bench.toml")
        .exits(0)
        .says("D13");
}

#[rstest]
#[ignore = "slow: cargo xtask test runs it"]
fn its_scenarios_and_goldens_hold_for_the_other_controllers(
    #[values("GB12864F", "MI12864H-G-5")] panel: &str,
) {
    copy_of_the_written_files()
        .run(&format!("run project/scenarios --panel {panel}"))
        .exits(0);
}

#[rstest]
#[ignore = "slow: cargo xtask test runs it"]
fn the_spec_and_the_plans_qualify_a_unit(#[values("quick", "full")] plan: &str) {
    let line = format!("qualify --panel spec.toml --serial 1 --plan project/plans/{plan}.toml");
    copy_of_the_written_files()
        .run(&line)
        .exits(0)
        .says("LG128642");
}

#[rstest]
fn a_capture_still_shows_its_golden(
    #[values("golden.pbm", "project/golden/ks0108-addressing/wrapped.png")] golden: &str,
) {
    let place = copy_of_the_written_files();
    let line = format!(
        "check run/YM12864J/ks0108-addressing.sr --panel YM12864J --golden {golden} --json"
    );
    let new = place.run(&line).exits(0).json();
    let old: Value = serde_json::from_str(&place.read("check.json")).unwrap();
    for key in ["transactions", "image", "comparison"] {
        assert_survives(&old[key], &new[key], key);
    }
}

#[rstest]
#[case("accepted", 0)]
#[case("rejected", 1)]
#[case("open", 4)]
fn a_lot_keeps_its_units_and_its_decision(#[case] lot: &str, #[case] status: i32) {
    let place = copy_of_the_written_files();
    place.run(&format!("lot status {lot}")).exits(status);
    let old = place.read(&format!("lot-{lot}.csv"));
    let new = place.run(&format!("lot export {lot}")).out;
    assert_eq!(new.lines().count(), old.lines().count());
    for (old, new) in old.lines().zip(new.lines()) {
        assert!(
            new.starts_with(old),
            "columns may only be added:\n{old}\n{new}"
        );
    }
}

#[test]
fn a_lot_is_exported_as_it_was_and_its_export_opens() {
    let place = copy_of_the_written_files();
    let old: Value = serde_json::from_str(&place.read("lot.json")).unwrap();
    assert_survives(&old, &place.run("lot export rejected --json").json(), "lot");
    place
        .run("report lot.json")
        .exits(0)
        .says("REJECT")
        .says("engineer-1");
}

#[test]
fn the_open_lot_can_be_finished_and_a_closed_one_stays_closed() {
    let place = copy_of_the_written_files();
    place.run("lot test open --serial 0032 --visual ok");
    place
        .run("lot close open --by engineer-2")
        .exits(0)
        .says("ACCEPT");
    place
        .run("lot test accepted --serial 0013 --visual ok")
        .exits(2)
        .says("closed");
}

#[test]
fn copies_of_a_store_that_are_migrated_apart_still_merge() {
    let place = copy_of_the_written_files();
    let old = std::fs::read(place.path("lots.sqlite")).unwrap();
    place.write("other.sqlite", &old);
    place.run("lot verify").exits(0).says("version 1");
    place.run("lot test open --serial 0032 --visual ok");
    place
        .run("lot merge other.sqlite")
        .exits(0)
        .says("0 new lots, 0 new tests, 0 other");
    assert!(std::fs::read(place.path("other.sqlite")).unwrap() == old);
    place
        .run("lot merge lots.sqlite --store other.sqlite")
        .exits(0)
        .says("0 new lots, 1 new tests");
    place.run("lot verify --store other.sqlite").exits(0);
}

#[test]
fn the_program_against_lcdrig_sim_runs() {
    let place = copy_of_the_written_files();
    sim_program::main(&place.read("spec.toml"), &place.path("bus.vcd"));
    place.run("check bus.vcd --panel MI12864H-G-5").exits(0);
}

#[test]
fn firmware_with_the_released_agent_is_still_understood() {
    let place = Place::new();
    place.write(
        "firmware.elf",
        std::fs::read(released("programs/agent-firmware.elf")).unwrap(),
    );
    place
        .run("run patterns --firmware firmware.elf --panel MI12864H-G-5")
        .exits(0)
        .says("replayed");
}

/// The library is built for this computer, so that the program can run.
#[test]
fn the_c_program_builds_and_runs() {
    let place = Place::new();
    let build = |program: &str, flags: &str, sources: &[PathBuf]| {
        let sources = sources.iter().map(|path| path.as_os_str());
        let arguments = sources.chain(flags.split(' ').map(std::ffi::OsStr::new));
        duct::cmd(program, arguments)
            .dir(place.path(""))
            .run()
            .unwrap();
    };
    let rust = "--edition 2024 -O -C panic=abort";
    build(
        "rustc",
        &format!("{rust} --crate-type rlib --crate-name agent"),
        &[repository().join("rig/agent/src/lib.rs")],
    );
    build(
        "rustc",
        &format!(
            "{rust} -C lto --crate-type staticlib --crate-name lcdrig_agent --extern agent=libagent.rlib"
        ),
        &[repository().join("agent-c/src/lib.rs")],
    );
    build(
        "cc",
        "-std=c99 -Wall -Wextra -Werror liblcdrig_agent.a -o program",
        &[
            released("programs/agent.c"),
            "-I".into(),
            repository().join("agent-c/include"),
        ],
    );
    duct::cmd!(place.path("program")).run().unwrap();
}

/// The probe's side of the agent's RTT control block, as SEGGER lays it out.
#[allow(unsafe_code)]
mod probe {
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU32};

    #[repr(C)]
    struct Channel {
        name: AtomicPtr<u8>,
        buffer: AtomicPtr<AtomicU8>,
        size: AtomicU32,
        written: AtomicU32,
        read: AtomicU32,
        flags: AtomicU32,
    }

    #[repr(C)]
    struct Block {
        id: [AtomicU8; 16],
        channel_counts: [AtomicU32; 2],
        up: Channel,
        down: Channel,
    }

    // SAFETY: every field is an atomic, and protocol version 1 fixes the layout.
    unsafe extern "C" {
        safe static _LCDRIG_AGENT: Block;
    }

    impl Channel {
        fn buffer(&self) -> &[AtomicU8] {
            // SAFETY: once it has been polled, the agent's channels point at static buffers of the size that they state.
            unsafe {
                std::slice::from_raw_parts(
                    self.buffer.load(SeqCst),
                    self.size.load(SeqCst) as usize,
                )
            }
        }

        fn advance(&self, position: &AtomicU32) {
            position.store((position.load(SeqCst) + 1) % self.size.load(SeqCst), SeqCst);
        }
    }

    /// Gives all that the firmware replies.
    pub fn exchange(firmware: &mut (impl FnMut() + Send), request: &[u8]) -> Vec<u8> {
        let Block { up, down, .. } = &_LCDRIG_AGENT;
        firmware();
        let mut reply = Vec::new();
        std::thread::scope(|scope| {
            let target = scope.spawn(|| {
                for &byte in request {
                    down.buffer()[down.written.load(SeqCst) as usize].store(byte, SeqCst);
                    down.advance(&down.written);
                    firmware();
                }
            });
            while !target.is_finished() || up.read.load(SeqCst) != up.written.load(SeqCst) {
                if up.read.load(SeqCst) != up.written.load(SeqCst) {
                    reply.push(up.buffer()[up.read.load(SeqCst) as usize].load(SeqCst));
                    up.advance(&up.read);
                }
            }
        });
        reply
    }
}

/// Each message ends with the sum of its bytes and the sum of those sums, both modulo 256.
#[test]
fn the_program_against_lcdrig_agent_speaks_protocol_version_1() {
    let mut frame = [0; 1024];
    frame[1023] = 1;
    // The code is in 1025 of the sums, which is once modulo 256, and the frame's last byte is in one.
    let draw = [b"D", &frame[..], b"EE"].concat();
    let picture = [b"P", &frame[..], b"QQ"].concat();

    let mut firmware = agent_program::readable_firmware();
    assert_eq!(probe::exchange(&mut firmware, b"H\x01\x49\x91"), b"KKK");
    assert_eq!(probe::exchange(&mut firmware, b"H\xFF\x47\x8F"), b"VVV");
    assert_eq!(probe::exchange(&mut firmware, &draw), b"EEE");
    assert_eq!(probe::exchange(&mut firmware, b"IIX"), b"???");
    assert_eq!(probe::exchange(&mut firmware, b"III"), b"KKK");
    assert_eq!(probe::exchange(&mut firmware, &draw), b"KKK");
    assert_eq!(probe::exchange(&mut firmware, b"RRR"), picture);
    assert_eq!(
        probe::exchange(&mut agent_program::write_only_firmware(), b"RRR"),
        b"NNN"
    );
}
