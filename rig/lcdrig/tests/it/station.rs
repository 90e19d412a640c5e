//! The station and the HTML reports, in a real browser. No page has a `b` element, so users' text is given one.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use crate::browser::Browser;
use crate::common::{IN_PROCESS, NO_ANALYSER, Place, free_address, wait_until};
use crate::wave::{Wave, picture};

struct Station(duct::Handle);

impl Station {
    fn start(place: &Place, address: &str) -> Self {
        let station = Self(
            place
                .command(&format!(
                    "station --port {} --operator night --station one",
                    address.split_once(':').unwrap().1
                ))
                .start()
                .unwrap(),
        );
        wait_until("the station listens", || {
            TcpStream::connect(address).is_ok()
        });
        station
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

fn inspect(browser: &Browser, first: u32) {
    for number in first..=5 {
        browser.wait_for(&format!("({number} of 5)"));
        browser.type_keys(" ");
    }
}

#[test]
#[ignore = "needs Chromium: cargo xtask test runs it"]
fn a_lot_goes_from_opening_to_decision_by_keyboard() {
    let place = Place::with_bench(&format!("panel = 'YM12864J'\n{NO_ANALYSER}"));
    let address = free_address();
    let browser = Browser::start();
    let station = Station::start(&place, &address);
    let url = format!("http://{address}/");

    browser.open(&url);
    browser.wait_for("There is none.");
    browser.assert_sound("station-lots");
    browser.type_keys("L7\t\t<b>Acme\tPO-1\t2651\t3\n");
    browser.wait_for("READY");

    browser.type_keys("<b>001\n");
    browser.wait_for("do not unplug");
    browser.assert_sound("station-testing");
    inspect(&browser, 1);
    browser.wait_for("PASS\n<b>001");
    browser.wait_for("may be unplugged");
    browser.assert_sound("station-pass");
    browser.type_keys("<b>001\n");
    browser.wait_for("has been tested already");
    browser.assert_sound("station-repeat");
    browser.type_keys("\u{E00C}");

    browser.type_keys("002\tno-p\t\t\n");
    browser.wait_for("RIG FAULT\n002");
    browser.assert_sound("station-rig-fault");
    browser.evaluate("document.getElementById('fault').value = 'stuck-bit'");
    browser.type_keys("002\n");
    browser.wait_for("002 has been tested already");
    browser.type_keys("it was loose\t \t\n");
    browser.wait_for("FAIL\n002");
    browser.assert_sound("station-fail");

    browser.type_keys("003\n");
    browser.wait_for("(1 of 5)");
    browser.open(&url);
    browser.wait_for("(1 of 5)");
    browser.type_keys("7");
    browser.wait_for("Record bubble");
    browser.assert_sound("station-inspecting");
    inspect(&browser, 1);
    browser.wait_for("Bubble (minor) was seen");

    drop(station);
    browser.wait_for("The station is not running");
    let _station = Station::start(&place, &address);
    browser.open(&url);
    browser.console_errors();
    browser.wait_for("FAIL\n003");
    browser.type_keys("\t\t\t\t\n");
    browser.wait_for("REJECT (simulated), closed");
    browser.assert_sound("station-closed");
    browser.open(&format!("{url}report"));
    browser.wait_for("it was loose");
    browser.assert_sound("report-lot");
    place.run("lot status L7").exits(1).says("closed by night");
}

#[test]
fn other_origins_and_host_names_are_refused() {
    let place = Place::new();
    let address = free_address();
    let _station = Station::start(&place, &address);
    // The request is written out, since an HTTP client would set the host itself.
    let status = |headers: String| {
        let mut stream = TcpStream::connect(&address).unwrap();
        let request = format!(
            "POST /page/choose HTTP/1.1\r\n{headers}Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{{}}"
        );
        stream.write_all(request.as_bytes()).unwrap();
        let status_line = BufReader::new(stream).lines().next().unwrap().unwrap();
        status_line.split(' ').nth(1).unwrap().to_owned()
    };
    assert_eq!(
        status(format!("Host: {address}\r\nOrigin: http://{address}\r\n")),
        "200"
    );
    assert_eq!(
        status(format!(
            "Host: {address}\r\nOrigin: http://other.invalid\r\n"
        )),
        "403"
    );
    assert_eq!(
        status(format!("Host: {address}\r\nSec-Fetch-Site: cross-site\r\n")),
        "403"
    );
    assert_eq!(
        status(format!(
            "Host: {}\r\n",
            address.replace("127.0.0.1", "other.invalid")
        )),
        "403"
    );
}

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
            crate::common::repository().join(format!("target/screenshots/{name}.html")),
        )
        .unwrap();
    }
}
