//! Headless Chromium, through chromedriver.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::common::{repository, wait_until};

/// The status line and the body.
pub fn http(
    address: &str,
    request: &str,
    headers: &str,
    body: &str,
) -> std::io::Result<(String, String)> {
    let mut stream = BufReader::new(TcpStream::connect(address)?);
    write!(
        stream.get_mut(),
        "{request} HTTP/1.1\r\n{headers}Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )?;
    let head: Vec<_> = stream
        .by_ref()
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let length = head
        .iter()
        .find_map(|line| {
            line.to_lowercase()
                .strip_prefix("content-length:")?
                .trim()
                .parse()
                .ok()
        })
        .unwrap_or(0);
    Ok((
        head[0].clone(),
        std::io::read_to_string(stream.take(length))?,
    ))
}

pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .to_string()
}

pub struct Browser {
    driver: duct::Handle,
    address: String,
    session: String,
}

impl Browser {
    pub fn start() -> Self {
        let address = free_address();
        let driver = duct::cmd!(
            "chromedriver",
            format!("--port={}", address.split_once(':').unwrap().1)
        )
        .stdout_null()
        .stderr_null()
        .start();
        let mut browser = Self {
            driver: driver.expect("run `cargo xtask test`, which installs chromedriver"),
            address,
            session: "/session".into(),
        };
        wait_until("chromedriver listens", || {
            TcpStream::connect(&browser.address).is_ok()
        });
        let mut flags = vec![
            "--headless",
            "--window-size=1280,900",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--disable-component-update",
            "--no-proxy-server",
        ];
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        // Chromium does not start as root with its sandbox on.
        flags.extend((duct::cmd!("id", "-u").read().unwrap() == "0").then_some("--no-sandbox"));
        let capabilities =
            json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}});
        browser.session = format!(
            "/session/{}",
            browser.call(
                "POST",
                "",
                json!({"capabilities": {"alwaysMatch": capabilities}})
            )["sessionId"]
                .as_str()
                .unwrap()
        );
        browser
    }

    fn call(&self, method: &str, path: &str, body: Value) -> Value {
        let (status, reply) = http(
            &self.address,
            &format!("{method} {}{path}", self.session),
            &format!("Host: {}\r\n", self.address),
            &body.to_string(),
        )
        .unwrap();
        assert!(status.contains("200"), "{path}: {reply}");
        serde_json::from_str::<Value>(&reply).unwrap()["value"].take()
    }

    pub fn open(&self, url: &str) {
        self.call("POST", "/url", json!({"url": url}));
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.call(
            "POST",
            "/execute/sync",
            json!({"script": format!("return {expression}"), "args": []}),
        )
    }

    #[track_caller]
    pub fn wait_for(&self, text: &str) {
        wait_until(&format!("the page says {text}"), || {
            self.evaluate("document.body.innerText")
                .as_str()
                .unwrap()
                .contains(text)
        });
    }

    /// Types wherever the focus is, as fast as a scanner.
    pub fn type_keys(&self, keys: &str) {
        let keys = keys.replace('\t', "\u{E004}").replace('\n', "\u{E006}");
        let actions: Vec<_> = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key})))
            .collect();
        self.call(
            "POST",
            "/actions",
            json!({"actions": [{"type": "key", "id": "keyboard", "actions": actions}]}),
        );
    }

    /// Those since the last call.
    pub fn console_errors(&self) -> Vec<Value> {
        self.call("POST", "/se/log", json!({"type": "browser"}))
            .as_array()
            .unwrap()
            .iter()
            .filter(|entry| entry["level"] == "SEVERE")
            .cloned()
            .collect()
    }

    /// Also leaves a picture in target/screenshots, for a person to look at.
    #[track_caller]
    pub fn assert_sound(&self, name: &str) {
        let folder = repository().join("target/screenshots");
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(
            folder.join(format!("{name}.png")),
            BASE64_STANDARD
                .decode(self.call("GET", "/screenshot", json!({})).as_str().unwrap())
                .unwrap(),
        )
        .unwrap();
        assert_eq!(self.console_errors(), [Value::Null; 0], "{name}");
        assert_eq!(
            self.evaluate(
                "[document.querySelector('b'), document.documentElement.scrollWidth <= innerWidth]"
            ),
            json!([null, true]),
            "{name}"
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = http(
            &self.address,
            &format!("DELETE {}", self.session),
            &format!("Host: {}\r\n", self.address),
            "",
        );
        let _ = self.driver.kill();
    }
}
