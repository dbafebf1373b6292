//! A real Chromium, driven over WebDriver.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{http_client, wait_for};

const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";
pub(super) const ENTER: &str = "\u{e007}";
pub(super) const TAB: &str = "\u{e004}";

/// Closed when dropped.
pub(super) struct Browser {
    driver: Child,
    session: String,
    runtime: tokio::runtime::Runtime,
    folder: TempDir,
}

impl Browser {
    pub(super) fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let said = folder.path().join("driver.log");
        let program =
            std::env::var_os("GRANTLOG_TEST_CHROMEDRIVER").unwrap_or("chromedriver".into());
        let driver = Command::new(program)
            .arg("--port=0")
            .stdout(std::fs::File::create(&said).unwrap())
            .stderr(Stdio::null())
            .spawn()
            .expect("chromedriver should be installed");
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        let mut browser = Self {
            driver,
            session: String::new(),
            runtime,
            folder,
        };
        let port: u16 = wait_for("chromedriver to start", || {
            let said = std::fs::read_to_string(&said).unwrap();
            said.split_once("successfully on port ")?
                .1
                .split_once('.')?
                .0
                .parse()
                .ok()
        });
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-dev-shm-usage",
            "--window-size=1280,900",
        ];
        // Chromium's sandbox refuses to run as root.
        if Command::new("id")
            .arg("-u")
            .output()
            .is_ok_and(|id| id.stdout == b"0\n")
        {
            flags.push("--no-sandbox");
        }
        browser.session = format!("http://127.0.0.1:{port}/session");
        let wanted = json!({
            "goog:chromeOptions": { "args": flags, "prefs": { "download.default_directory": browser.folder.path() } },
            "goog:loggingPrefs": { "browser": "ALL" },
            "timeouts": { "implicit": 60_000 },
        });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    pub(super) fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url }));
    }

    /// Clicks the first link or button with these words, in the page's content if there is one there.
    pub(super) fn click(&self, words: &str) {
        let named = format!("*[self::a or self::button][normalize-space()='{words}']");
        let element = self.find(
            "xpath",
            &format!("(//main//{named} | //body[not(//main//{named})]//{named})[1]"),
        );
        self.post(&format!("{element}/click"), json!({}));
    }

    /// Replaces what is in the field that a CSS selector finds.
    pub(super) fn fill(&self, selector: &str, text: &str) {
        let element = self.find("css selector", selector);
        self.post(&format!("{element}/clear"), json!({}));
        self.post(&format!("{element}/value"), json!({ "text": text }));
    }

    /// Types, wherever the focus is.
    pub(super) fn press(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key })));
        let keyboard =
            json!({ "type": "key", "id": "keyboard", "actions": Vec::from_iter(strokes) });
        self.post("/actions", json!({ "actions": [keyboard] }));
    }

    pub(super) fn evaluate(&self, expression: &str) -> Value {
        self.post(
            "/execute/sync",
            json!({ "script": format!("return {expression}"), "args": [] }),
        )
    }

    /// Waits until the loaded page says this, and gives all that it says.
    #[track_caller]
    pub(super) fn shows(&self, words: &str) -> String {
        let script = json!({ "script": "return document.readyState == 'complete' ? document.body.innerText : ''", "args": [] });
        let started = Instant::now();
        loop {
            // A script fails if the page goes away under it.
            let text = self
                .send("POST", "/execute/sync", &script)
                .unwrap_or_default();
            let text =
                Vec::from_iter(text.as_str().unwrap_or_default().split_whitespace()).join(" ");
            if text.contains(words) {
                return text;
            }
            assert!(
                started.elapsed() < Duration::from_secs(60),
                "expected {words:?} in: {text}"
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    pub(super) fn set_width(&self, width: u32) {
        let params =
            json!({ "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false });
        self.post(
            "/goog/cdp/execute",
            json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": params }),
        );
    }

    pub(super) fn downloaded(&self, name: &str) -> std::path::PathBuf {
        let file = self.folder.path().join(name);
        wait_for(name, || file.metadata().ok().filter(|file| file.len() > 0));
        file
    }

    /// Script errors, and whatever the content security policy blocked.
    pub(super) fn complaints(&self) -> Vec<Value> {
        let entries = self.post("/se/log", json!({ "type": "browser" }));
        let entries = entries.as_array().unwrap().iter();
        entries
            .filter(|entry| entry["level"] == "SEVERE" && entry["source"] != "network")
            .cloned()
            .collect()
    }

    fn find(&self, using: &str, value: &str) -> String {
        let found = self.post("/element", json!({ "using": using, "value": value }));
        format!("/element/{}", found[ELEMENT].as_str().unwrap())
    }

    fn post(&self, path: &str, body: Value) -> Value {
        self.send("POST", path, &body)
            .unwrap_or_else(|error| panic!("{path} {body}: {error}"))
    }

    fn send(&self, method: &str, path: &str, body: &Value) -> Result<Value, String> {
        let request =
            http_client().request(method.parse().unwrap(), format!("{}{path}", self.session));
        let text = self
            .runtime
            .block_on(async { request.body(body.to_string()).send().await?.text().await });
        let reply: Value =
            serde_json::from_str(&text.map_err(|error| error.to_string())?).unwrap_or_default();
        match reply["value"].get("error") {
            Some(_) => Err(reply["value"]["message"].to_string()),
            None => Ok(reply["value"].clone()),
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = self.send("DELETE", "", &json!({}));
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
