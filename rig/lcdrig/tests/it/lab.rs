//! A bench that runs unattended survives rig faults, signals and other users, and keeps its evidence.

use duct::unix::HandleExt;
use lcdrig_vbench::RigFault;
use rstest::rstest;
use serde_json::{Value, json};

use crate::common::{IN_PROCESS, NO_ANALYSER, Place, Ran, rounds, wait_until};

const IMPATIENT: &str = "panel = 'YM12864J'\n[probe]\npatience = '3 s'";

#[rstest]
#[case("usb-reenumeration", "the probe is not there")]
#[case("multidrop-failure", "cannot attach")]
#[case("flash-error", "flashing fails")]
#[case("lost-probe", "the probe is lost")]
#[case("hung-probe", "the probe hangs")]
#[case("corrupt-frame", "frame is corrupt")]
#[case("firmware-crash", "the firmware panicked")]
#[case("firmware-hang", "the firmware gives no answer")]
#[case("stale-rtt", "the firmware panicked")]
#[case("analyser-stops", "the analyser st")]
#[case("analyser-stalls", "the analyser stalls")]
#[case("analyser-rate", "rate or skew is not as stated")]
#[case("open-lead", "the capture is not what was sent")]
#[case("scrambled-leads", "the capture is not what was sent")]
#[ignore = "needs sigrok-cli: cargo xtask test runs it"]
fn a_rig_fault_is_retried_and_then_reported(#[case] fault: &str, #[case] cause: &str) {
    let place = Place::with_bench(IMPATIENT);
    place
        .run(&format!("run patterns --fault {fault}=always --retries 0"))
        .exits(3)
        .says(cause);
    place
        .run(&format!("run patterns --fault {fault}=1"))
        .exits(0)
        .says("retried")
        .says(cause);
}

#[rstest]
fn these_do_no_harm_at_all(#[values("held-spinlock", "paused-timer", "full-log")] fault: &str) {
    Place::with_bench(IMPATIENT)
        .run(&format!("run ks0108-display --retries 0 --fault {fault}"))
        .exits(0);
}

#[test]
#[ignore = "needs sigrok-cli: cargo xtask test runs it"]
fn a_buffered_analyser_that_stops_early_is_a_rig_fault() {
    Place::with_bench(&format!("{IMPATIENT}\n[analyser]\ndepth = 16000000"))
        .run("run ks0108-display --retries 0 --fault analyser-stops")
        .exits(3)
        .says("stops early");
}

#[test]
#[ignore = "needs sigrok-cli: cargo xtask test runs it"]
fn random_rig_faults_never_give_a_wrong_verdict() {
    let mut mishaps = RigFault::ALL.to_vec();
    mishaps.retain(|fault| fault.stand_in_driver().is_none());
    let round = |seed: u64| {
        let place = Place::with_bench("[probe]\npatience = '1 s'");
        let mut random = fastrand::Rng::with_seed(seed);
        let on = random
            .choice([
                "YM12864J ks0108-addressing",
                "GB12864F t6963c-memory",
                "MI12864H-G-5 st7565r-addressing",
            ])
            .unwrap();
        let is_bad = random.bool() && !on.starts_with('M');
        let faults: String = (0..random.u8(1..3))
            .map(|_| {
                format!(
                    " --fault {}={}",
                    random.choice(&mishaps).unwrap().name(),
                    random.u8(1..5)
                )
            })
            .collect();
        let line = format!(
            "run --seed {seed} --panel {on}{faults}{}",
            if is_bad {
                " --fault stuck-bit=5:0:1"
            } else {
                ""
            }
        );
        let ran = place.run(&line);
        // A late lead can bring a hold time within the uncertainty, and nothing else shows it.
        let is_unsettled = ran.code == 4 && !is_bad && faults.contains("lead-skew");
        assert!(
            is_unsettled || [i32::from(is_bad), 3].contains(&ran.code),
            "{line}: {}\n{}",
            ran.out,
            ran.err
        );
        wait_until("sigrok-cli has ended", || place.analysers() == 0);
    };
    std::thread::scope(|scope| {
        for lane in 0..3 {
            scope.spawn(move || {
                for seed in (lane..rounds("LCDRIG_RUNS", 9)).step_by(3) {
                    round(seed);
                }
            });
        }
    });
}

fn waiting(place: &Place) -> duct::Handle {
    place.write(
        "scenarios/slow.json",
        r#"{"version": 1, "steps": [{"repeat": {"times": 1000, "steps": [{"draw": "card"}]}}]}"#,
    );
    let child = place.command("run --out out").start().unwrap();
    wait_until("sigrok-cli runs", || {
        place.path("out").exists() && place.analysers() > 0
    });
    child
}

#[rstest]
#[ignore = "needs sigrok-cli: cargo xtask test runs it"]
fn a_signal_leaves_a_record_and_nothing_running(#[values(1, 2, 15, 9)] signal: i32) {
    let place = Place::with_bench(IMPATIENT);
    let child = waiting(&place);
    place.run("run ks0108-display").exits(3).says("is in use");
    let next = place
        .command("run ks0108-display --wait 5min")
        .start()
        .unwrap();
    child.send_signal(signal).unwrap();
    if signal != 9 {
        Ran::after(&child).exits(3).says("interrupted");
        place.run("report out").exits(0).says("RIG FAULT");
    }
    Ran::after(&next).exits(0);
    wait_until("sigrok-cli has ended", || place.analysers() == 0);
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn benches_run_side_by_side_into_one_report_and_failures_are_rerun() {
    let place = Place::new();
    for (name, faults) in [("a<&", "[]"), ("b", "['stuck-bit']"), ("c", "['no-panel']")] {
        place.write(
            &format!("{name:.1}.toml"),
            format!(
                "version = 1\nname = '{name}'\nkind = 'virtual'\npanel = 'YM12864J'\n{IN_PROCESS}\nfaults = {faults}"
            ),
        );
    }
    place.run("run --bench a.toml --bench b.toml --bench c.toml --skip patterns --junit j.xml --out out").exits(1);
    let junit = place.read("j.xml");
    assert_eq!(
        [
            "<testsuite ",
            "<failure",
            "<error",
            "<skipped",
            "a&lt;&amp;"
        ]
        .map(|text| junit.matches(text).count().min(5)),
        [3, 1, 1, 5, 2],
        "{junit}"
    );
    let again = place
        .run("run --bench b.toml --rerun out --json")
        .exits(1)
        .json();
    let played = again["modules"][0]["scenarios"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|scenario| scenario["skipped"].is_null());
    assert_eq!(
        played.map(|scenario| &scenario["name"]).collect::<Vec<_>>(),
        ["ks0108-addressing", "ks0108-display", "patterns"]
    );
}

#[test]
fn old_runs_make_room() {
    let place = Place::with_bench(&format!("panel = 'MI12864H-G-5'\n{IN_PROCESS}"));
    for old in ["20200101T000000Z-run-1", "20200101T000000Z-qualify-1"] {
        place.write(&format!("lcdrig-out/{old}/record.json"), vec![0; 600_000]);
    }
    place.run("run st7565r-display --max-disk 1").exits(0);
    assert_eq!(
        ["run", "qualify"].map(|verb| place
            .path(&format!("lcdrig-out/20200101T000000Z-{verb}-1"))
            .exists()),
        [false, true]
    );
    assert_eq!(
        place
            .run("run st7565r-display --max-disk 0 --json")
            .exits(0)
            .json()["modules"][0]["scenarios"][0]["capture"],
        Value::Null
    );
}

#[test]
fn a_new_project_runs_and_keeps_what_is_there() {
    let place = Place::new();
    place.write(".gitignore", "mine");
    place
        .run("init --panel MI12864H-G-5")
        .exits(0)
        .says("1 were there already");
    place.run("run").exits(0);
    place
        .run("wiring --panel MI12864H-G-5 --bench real-bench.toml")
        .exits(0)
        .says("GP8 (pin 11)")
        .says("D0");
    place.run("completions bash").exits(0).says("qualify");
    assert_eq!(place.read(".gitignore"), "mine");
}

#[rstest]
#[case("", 0, "100.000 MHz")]
#[case("--fault open-lead", 3, "that lead is open")]
#[case("--fault analyser-rate", 3, "125.0")]
#[case("--fault lead-skew", 3, "set `skew = \"3")]
#[case("--fault usb-reenumeration", 3, "check its USB cable")]
#[ignore = "slow: cargo xtask test runs it"]
fn the_doctor_finds_each_fault(
    #[values("LG128642", "MI12864H-G-5")] panel: &str,
    #[case] fault: &str,
    #[case] code: i32,
    #[case] text: &str,
) {
    Place::with_bench(IN_PROCESS)
        .run(&format!(
            "doctor --panel {panel} {}",
            fault.replace("open-lead", "open-lead=always")
        ))
        .exits(code)
        .says(text);
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn the_map_that_the_doctor_finds_mends_scrambled_leads() {
    let place =
        Place::with_bench("panel = 'GB12864F'\n[simulation]\nfaults = ['scrambled-leads']\n");
    let found = place.run("doctor --json").exits(3).json();
    let map: String = found["channels"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(signal, channel)| format!("{signal} = {channel}\n"))
        .collect();
    place.write(
        "lcdrig.toml",
        place.read("lcdrig.toml") + "[analyser.channels]\n" + &map,
    );
    place.run("doctor").exits(0);
    place.run("run t6963c-memory").exits(0);
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn a_soak_resumes_and_records_each_error_with_its_condition() {
    let place = Place::with_bench(&format!("panel = 'YM12864J'\n{IN_PROCESS}"));
    let line = "soak --serial 1 --out soak --condition '60 °C' --json --duration";
    let child = place.command(&format!("{line} 1h")).start().unwrap();
    wait_until("it has saved a cycle", || {
        !place.read("soak/record.json").is_empty()
    });
    child.kill().unwrap();
    child.wait().unwrap();
    let good = place.run(&format!("{line} 3s --cut-short")).exits(0).json();
    assert_eq!(
        (
            &good["starts"],
            good["before"].as_array().unwrap().len(),
            good["after"].as_array().unwrap().len()
        ),
        (&json!(2), 4, 4)
    );
    let seconds = good["elapsed_s"].as_f64().unwrap() + 0.1;
    let bad = place
        .run(&format!("{line} {seconds}s --fault stuck-bit"))
        .exits(1)
        .says("after the soak")
        .json();
    assert_eq!(
        (
            &bad["events"][0]["condition"],
            json!(place.read("soak/errors.jsonl").lines().count())
        ),
        (&json!("60 °C"), bad["errors"].clone())
    );
    Place::with_bench(NO_ANALYSER)
        .run("soak --panel MI12864H-G-5 --serial 1 --out soak --duration 0.1s")
        .exits(4);
}

#[test]
fn a_second_use_of_a_folder_moves_the_earlier_record_and_its_files_aside() {
    let place = Place::with_bench(&format!("panel = 'YM12864J'\n{IN_PROCESS}"));
    place.write("out/YM12864J/notes.txt", "mine");
    place
        .run("run ks0108-addressing --fault stuck-bit=5:0:1 --out out --junit out/junit.xml")
        .exits(1);
    let first = place.read("out/record.json");
    place
        .run("qualify --serial A1 --fault data-short --out out --junit out/junit.xml")
        .exits(1)
        .says("earlier record");
    place
        .run("qualify --serial A2 --fault data-short --out out")
        .exits(1);

    let mut earlier: Vec<_> = place
        .path("out/earlier")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    earlier.sort_by_key(|folder| !folder.to_string_lossy().ends_with("-run"));
    let [run, unit] = &earlier[..] else {
        panic!("{earlier:?}")
    };
    assert_eq!(
        std::fs::read_to_string(run.join("record.json")).unwrap(),
        first
    );
    for name in [
        "junit.xml",
        "YM12864J/ks0108-addressing.sr",
        "YM12864J/ks0108-addressing.wrapped.read-back.difference.png",
    ] {
        assert!(run.join(name).is_file(), "{name}");
    }
    assert!(unit.to_string_lossy().ends_with("-qualify-A1") && unit.join("record.json").is_file());
    assert!(place.read("out/record.json").contains("\"A2\""));
    assert_eq!(place.read("out/YM12864J/notes.txt"), "mine");
}

#[test]
fn files_that_belong_to_no_readable_record_are_moved_aside_too() {
    let place = Place::with_bench(&format!("panel = 'MI12864H-G-5'\n{IN_PROCESS}"));
    place.write("out/record.json", "of a newer version");
    place.write("out/MI12864H-G-5/st7565r-display.sr", "its capture");
    place.run("run st7565r-display --out out").exits(0);
    assert_eq!(
        place.read("out/earlier/unreadable/record.json"),
        "of a newer version"
    );
    assert_eq!(
        place.read("out/earlier/replaced-1/MI12864H-G-5/st7565r-display.sr"),
        "its capture"
    );
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn a_soak_that_has_failed_stays_failed_when_it_is_started_again() {
    let place = Place::with_bench(&format!("panel = 'YM12864J'\n{NO_ANALYSER}"));
    let line = "soak --serial 1 --out soak --duration 0.1s";
    place.run(&format!("{line} --fault data-short")).exits(1);
    place
        .run(line)
        .exits(1)
        .says("before the soak, DB3 and DB4 are shorted");
    assert!(place.read("soak/before.json").contains("data-short"));
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn a_folder_that_is_in_use_is_refused_until_its_user_is_killed() {
    let place = Place::new();
    let soak = "soak --serial 1 --duration 1h";
    let child = place
        .command(&format!("{soak} --panel YM12864J --out out"))
        .start()
        .unwrap();
    wait_until("it has locked the folder", || {
        place.path("out/before.json").exists()
    });
    let others = [soak, "run patterns", "qualify --serial 2", "shmoo"];
    let refused = others.map(|verb| place.run(&format!("{verb} --panel YM12864J --out out")));
    child.kill().unwrap();
    child.wait().unwrap();
    for ran in refused {
        ran.exits(2).says("the folder out is in use");
    }
    assert!(!place.path("out/earlier").exists());
    place
        .run("run ks0108-display --panel YM12864J --out out")
        .exits(0);
}

#[test]
#[ignore = "slow: cargo xtask test runs it"]
fn a_soak_does_not_pass_over_the_errors_in_its_journal() {
    let place = Place::with_bench(&format!("panel = 'YM12864J'\n{IN_PROCESS}"));
    let line = "soak --serial 1 --out soak --json --duration";
    place
        .run(&format!("{line} 0s"))
        .exits(2)
        .says("lasts no time");
    let seconds = place.run(&format!("{line} 1ms")).exits(0).json()["elapsed_s"]
        .as_f64()
        .unwrap()
        + 0.001;
    let passed = place.read("soak/record.json");
    let failed = place
        .run(&format!("{line} {seconds}s --fault stuck-bit"))
        .exits(1)
        .json();
    place.write("soak/record.json", passed);
    let resumed = place
        .run(&format!("{line} 1ms"))
        .exits(1)
        .says("that the record lacked")
        .json();
    assert_eq!(
        (&resumed["errors"], &resumed["events"]),
        (&json!(1), &failed["events"])
    );
    std::fs::remove_file(place.path("soak/record.json")).unwrap();
    place
        .run(&format!("{line} 1ms"))
        .exits(2)
        .says("whose record is gone");
}

#[test]
fn under_nohup_a_hangup_does_not_end_the_run() {
    let place = Place::with_bench(IN_PROCESS);
    let arguments = [
        env!("CARGO_BIN_EXE_lcdrig"),
        "run",
        "ks0108-display",
        "--panel",
        "YM12864J",
        "--out",
        "out",
    ];
    let command = duct::cmd("nohup", arguments)
        .dir(place.path(""))
        .stdout_capture()
        .stderr_capture()
        .unchecked();
    let child = command.start().unwrap();
    wait_until("it has made its folder", || place.path("out").exists());
    child.send_signal(1).unwrap();
    Ran::after(&child).exits(0);
}

#[rstest]
#[case("--junit out/record.json", "would take the place of a record")]
#[case("--html out/new/../errors.jsonl", "would take the place of a record")]
#[case("--html link", "would take the place of a record")]
#[case("--html out/YM12864J/s.sr", "would take the place of a record")]
#[case("--html out", "would take the place of a record")]
#[case("--junit r --html ./r", "are both")]
#[case("--junit s.json", "both an input and an output")]
#[case("--html s.json/report.html", "cannot write s.json/report.html")]
fn a_report_that_cannot_go_there_is_refused_before_anything_runs(
    #[case] flags: &str,
    #[case] cause: &str,
) {
    let place = Place::new();
    place.write("s.json", r#"{"version": 1, "steps": ["init"]}"#);
    std::os::unix::fs::symlink("out/record.json", place.path("link")).unwrap();
    place
        .run(&format!("run s.json --panel YM12864J --out out {flags}"))
        .exits(2)
        .says(cause);
    assert!(!place.path("out").exists());
}

#[test]
fn a_soak_that_passes_has_its_condition_and_its_inspections() {
    let place = Place::with_bench(crate::common::IN_PROCESS);
    let soak = place.command("soak --panel MI12864H-G-5 --serial A --duration 0.1s --condition '60 °C' --inspect --out soak --html soak.html");
    crate::common::Ran::of(soak.stdin_bytes("ok\n".repeat(10)))
        .exits(0)
        .says("condition: 60 °C");
    assert!(place.read("soak.html").contains("<td>60 °C</td>"));
}
