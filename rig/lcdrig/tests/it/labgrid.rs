//! Jobs share two virtual benches through a real labgrid coordinator and exporter on loopback.

use duct::unix::HandleExt;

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
    for name in ["one", "two"] {
        for words in [
            "create".into(),
            format!("add-match lab/{name}/*"),
            "set-tags panel=YM12864J".into(),
        ] {
            client(&format!("-p {name} {words}")).unwrap();
        }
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
