//! The HTML reports, in a real browser. No page has a `b` element, so users' text is given one.

use crate::browser::Browser;
use crate::common::{IN_PROCESS, Place, repository};
use crate::ledger::lot_with;
use crate::wave::{Wave, picture};

#[test]
#[ignore = "needs Chromium: cargo xtask test runs it"]
fn each_kind_of_report_opens_and_can_be_drawn_again() {
    let place = Place::with_bench(&format!("panel = 'YM12864J'\n{IN_PROCESS}"));
    let browser = Browser::start();
    place.write(
        "<b>.sr",
        Wave {
            timing: [100, 600, 50, 5000],
            ..Wave::ks()
        }
        .ks_frame(picture)
        .sr(100),
    );
    place.write("golden.pbm", crate::common::pbm(|x, y| picture(127 - x, y)));
    let reports = [
        (
            "check",
            "check <b>.sr --panel YM12864J --golden golden.pbm",
            "mirrored left to right",
        ),
        ("run", "run --fault stuck-bit", "panel on"),
        (
            "unit",
            "qualify --serial <b>1 --plan full",
            "Each value against its limit",
        ),
        (
            "bad-unit",
            "qualify --serial 2 --fault coupling",
            "Failing RAM cells",
        ),
        ("shmoo", "shmoo --points 8", "Green works"),
        (
            "soak",
            "soak --serial <b>3 --duration 0.1s --out soak",
            "Before and after",
        ),
    ];
    for (name, line, text) in reports {
        place.write(
            "record.json",
            place.run(&format!("{line} --json --html {name}.html")).out,
        );
        place.run("report record.json --html again.html").exits(0);
        assert!(
            place.read("again.html") == place.read(&format!("{name}.html")),
            "{name}"
        );
        browser.open(&format!(
            "file://{}",
            place.path(&format!("{name}.html")).display()
        ));
        browser.wait_for(text);
        browser.assert_sound(&format!("report-{name}"));
        std::fs::copy(
            place.path("again.html"),
            repository().join(format!("target/screenshots/{name}.html")),
        )
        .unwrap();
    }
}

#[test]
#[ignore = "needs Chromium: cargo xtask test runs it"]
fn each_document_of_a_lot_opens() {
    let place = lot_with(&["ok", "ok", "cross-talk,bubble"]);
    place.write(
        "photo.png",
        std::fs::read(repository().join("golden/patterns/card.png")).unwrap(),
    );
    place.run("lot defect L --serial 3 --defect bubble --note <b>1 --photo photo.png");
    place
        .run("lot concede L --reason <b>2 --by <b>3 --approved-by <b>4")
        .exits(0);
    place.run("lot close L").exits(0);
    place
        .run("lot open <b>5 --panel MI12864H-G-5 --supplier Acme --size 3")
        .exits(0);
    place.run("lot test <b>5 --serial <b>6 --visual ok --measure supply_current=0.3");
    let browser = Browser::start();
    let documents = [
        ("lot", "report L", "It does not prove"),
        ("lot-unit", "report L --serial 3", "Everything on this unit"),
        ("request", "request L", "Root cause"),
        ("history", "history", "Mean"),
        ("picks", "picks L", "Sample for"),
    ];
    for (name, words, text) in documents {
        place
            .run(&format!("lot {words} --html {name}.html"))
            .exits(0);
        browser.open(&format!(
            "file://{}",
            place.path(&format!("{name}.html")).display()
        ));
        browser.wait_for(text);
        browser.assert_sound(&format!("report-{name}"));
    }
}
