//! Jobs share two virtual benches through a real labgrid coordinator and exporter on loopback. Another host is
//! reached through a stand-in for ssh.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use duct::unix::HandleExt;
use rstest::rstest;

use crate::common::{IN_PROCESS, Place, Ran, free_address, installed, wait_until};

struct Daemon(duct::Handle);

impl Drop for Daemon {
    fn drop(&mut self) {
        self.0.kill().unwrap();
    }
}

#[test]
#[ignore = "needs labgrid: cargo xtask test runs it"]
fn three_jobs_share_two_benches_and_leave_none_locked() {
    let place = Place::new();
    let programs = installed("tools/labgrid/bin");
    let address = free_address();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let in_lab = |command: duct::Expression| {
        command
            .env("LG_COORDINATOR", &address)
            .env("PATH", &path)
            .env("no_proxy", "127.0.0.1")
    };
    let labgrid = |program: &str, words: &str| {
        in_lab(
            duct::cmd(
                programs.join(format!("labgrid-{program}")),
                words.split(' '),
            )
            .dir(place.path(""))
            .stderr_null(),
        )
    };
    let client = |words: &str| labgrid("client", words).read();
    let mut resources = String::new();
    for name in ["one", "two"] {
        place.write(
            &format!("{name}.toml"),
            format!(
                "version = 1\nname = '{name}'\nkind = 'virtual'\npanel = 'YM12864J'\n{IN_PROCESS}"
            ),
        );
        resources += &format!(
            "{name}:\n  rig:\n    cls: LcdRig\n    host: localhost\n    bench: {}\n",
            place.path(&format!("{name}.toml")).display()
        );
    }
    place.write("exporter.yaml", resources);
    let _coordinator = Daemon(
        labgrid("coordinator", &format!("-l {address}"))
            .stdout_null()
            .start()
            .unwrap(),
    );
    wait_until("the coordinator answers", || client("places").is_ok());
    let _exporter = Daemon(
        labgrid("exporter", "-n lab --hostname localhost exporter.yaml")
            .stdout_null()
            .start()
            .unwrap(),
    );
    wait_until("the exporter is known", || {
        client("resources").is_ok_and(|resources| resources.contains("two"))
    });
    let bench = place.path("two.toml");
    let tags = format!(
        "set-tags lcdrig_host=localhost lcdrig_bench={}",
        bench.display()
    );
    for (name, way_to_the_bench) in [("one", "add-match lab/one/*"), ("two", &tags)] {
        for words in ["create", way_to_the_bench, "set-tags panel=YM12864J"] {
            client(&format!("-p {name} {words}")).unwrap();
        }
    }

    // Neither place has a power switch, but only one lets labgrid get far enough to see that.
    for (name, refusal) in [
        ("one", "unknown resource class"),
        ("two", "no compatible resource"),
    ] {
        client(&format!("-p {name} acquire")).unwrap();
        let power = duct::cmd!(programs.join("labgrid-client"), "-p", name, "power", "get");
        Ran::of(in_lab(power).stdout_capture().stderr_capture().unchecked()).says(refusal);
        client(&format!("-p {name} release")).unwrap();
    }

    let job = |words: &str| {
        in_lab(place.command(&format!("labgrid --tag panel=YM12864J -- run {words}")))
            .stdin_null()
            .start()
            .unwrap()
    };
    let jobs = [
        "patterns --json",
        "patterns --json",
        "patterns --json --fault stuck-bit",
    ]
    .map(job);
    let benches: Vec<_> = jobs
        .iter()
        .zip([0, 0, 1])
        .map(|(job, code)| {
            Ran::after(job).exits(code).json()["modules"][0]["bench"]["name"].clone()
        })
        .collect();
    assert!(benches.iter().all(|bench| bench == "one" || bench == "two"));

    place.write(
        "slow.json",
        r#"{"version": 1, "steps": [{"wait": "600s"}]}"#,
    );
    let slow = job("slow.json --out slow");
    wait_until("the job runs", || place.path("slow").exists());
    assert_eq!(client("who").unwrap().lines().count(), 2);
    slow.send_signal(15).unwrap();
    Ran::after(&slow).exits(3);
    Ran::of(in_lab(
        place.command("labgrid --tag panel=other --wait 1s -- run"),
    ))
    .exits(3)
    .says("no place with panel=other");
    assert_eq!(
        (
            client("who").unwrap().lines().count(),
            client("reservations").unwrap()
        ),
        (1, String::new())
    );
}

/// One place on another host. It notes its release.
const CLIENT: &str = r#"#!/bin/sh
case "$*" in
reserve*) echo "export LG_TOKEN=T" ;;
*env) echo "targets: {far: {resources: []}}" ;;
*show) echo "Place 'far':"; echo "  tags: lcdrig_bench=a b.toml, lcdrig_host=far.invalid, lcdrig_program=./verb" ;;
*release) echo released >> events ;;
esac
"#;

/// As with sshd, no signal to the client reaches the command. The files `cut` and `down` break the network.
const SSH: &str = r#"#!/bin/sh
for line; do :; done
[ -e down ] && exit 255
exec 3<&0
setsid sh -c "$line" <&3 &
while kill -0 $! 2>/dev/null; do
    [ -e cut ] && rm cut && exit 255
    sleep 0.05
done
wait $!
"#;

/// It takes a while to switch its panel off.
const VERB: &str = r#"#!/bin/sh
trap 'sleep 0.5; echo stopped >> events; exit 3' TERM
[ "$1" = ask ] && read -r answer && echo "$answer, $3" && echo "a note" >&2 && exit 1
echo $$ > running
for turn in $(seq 600); do sleep 0.1; done
"#;

fn far_job(place: &Place, verb: &str) -> duct::Expression {
    for (name, script) in [("labgrid-client", CLIENT), ("ssh", SSH), ("verb", VERB)] {
        place.write(name, script);
        std::fs::set_permissions(place.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let path = format!(
        "{}:{}",
        place.path("").display(),
        std::env::var("PATH").unwrap()
    );
    place
        .command(&format!("labgrid --tag panel=YM12864J -- {verb}"))
        .env("PATH", path)
        .before_spawn(|command| {
            command.process_group(0);
            Ok(())
        })
}

fn running_far_job(place: &Place) -> duct::Handle {
    let job = far_job(place, "run").stdin_null().start().unwrap();
    wait_until("the verb runs", || !place.read("running").is_empty());
    job
}

/// A terminal signals the whole process group.
fn press_ctrl_c(job: &duct::Handle) {
    duct::cmd!("sh", "-c", format!("kill -INT -{}", job.pids()[0]))
        .run()
        .unwrap();
}

#[test]
fn a_remote_verb_has_the_jobs_streams_and_gives_its_verdict() {
    let place = Place::new();
    let ran = Ran::of(far_job(&place, "ask").stdin_bytes("yes\n"))
        .exits(1)
        .says("a note");
    assert_eq!(
        (ran.out, place.read("events")),
        ("yes, a b.toml\n".into(), "released\n".into())
    );
    assert!(!ran.err.contains("lcdrig-process"), "{}", ran.err);
}

#[rstest]
fn the_remote_verb_ends_before_the_place_is_released(
    #[values("Ctrl-C", "SIGTERM", "a lost connection")] cause: &str,
) {
    let place = Place::new();
    let job = running_far_job(&place);
    match cause {
        "Ctrl-C" => press_ctrl_c(&job),
        "SIGTERM" => job.send_signal(15).unwrap(),
        _ => place.write("cut", ""),
    }
    Ran::after(&job).exits(3);
    assert_eq!(place.read("events"), "stopped\nreleased\n");
}

#[test]
fn a_place_whose_verb_cannot_be_stopped_stays_acquired() {
    let place = Place::new();
    let job = running_far_job(&place);
    place.write("down", "");
    press_ctrl_c(&job);
    // The verb holds the job's output open, so it has to end before that can be read.
    let stat = format!("/proc/{}/stat", job.pids()[0]);
    wait_until("the job has ended", || {
        std::fs::read_to_string(&stat).map_or(true, |stat| stat.contains(") Z "))
    });
    let process = place.read("running");
    duct::cmd!("sh", "-c", format!("kill {process}"))
        .run()
        .unwrap();
    Ran::after(&job)
        .exits(3)
        .says("stays acquired")
        .says(&format!("end the process {} there", process.trim()));
    assert!(!place.read("events").contains("released"));
}
