//! Headless Chromium, driven through the pipe of its DevTools protocol.

use crate::run;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

const QUIET: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
                     --disable-background-networking --disable-component-update";

pub struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn open(address: &str) -> Self {
        let profile = tempfile::tempdir().unwrap();
        // It reads the descriptor 3, and writes 4.
        let script = "exec chromium \"$@\" 3<&0 4>&1 </dev/null >/dev/null 2>&1";
        let mut command = Command::new("sh");
        command.args([
            "-c",
            script,
            "sh",
            "--remote-debugging-pipe",
            "--window-size=1400,900",
        ]);
        command.args(QUIET.split_whitespace());
        command.arg(format!("--user-data-dir={}", profile.path().display()));
        // Chromium's sandbox does not start as root.
        let is_root = run(Command::new("id").arg("-u")).out.trim() == "0";
        command.args(is_root.then_some("--no-sandbox"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Self {
            replies: BufReader::new(child.stdout.take().unwrap()),
            child,
            session: None,
            calls: 0,
            _profile: profile,
        };
        let created = browser.call("Target.createTarget", json!({"url": address}));
        let target = json!({"targetId": created["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", target)["sessionId"].take());
        browser
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.child.stdin.as_ref().unwrap(), "{request}\0").unwrap();
        loop {
            let mut message = Vec::new();
            self.replies.read_until(0, &mut message).unwrap();
            assert_eq!(message.pop(), Some(0), "Chromium has ended");
            let mut reply: Value = serde_json::from_slice(&message).unwrap();
            if reply["id"] == self.calls {
                return reply["result"].take();
            }
        }
    }

    /// The value of an expression, or null if it throws.
    pub fn evaluate(&mut self, script: &str) -> Value {
        let parameters = json!({"expression": script, "returnByValue": true});
        self.call("Runtime.evaluate", parameters)["result"]["value"].take()
    }

    /// Waits until the texts of these elements, joined by commas, pass the test.
    pub fn wait_for(&mut self, selector: &str, test: impl Fn(&str) -> bool) {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        let began = Instant::now();
        loop {
            let texts = self.evaluate(&format!("{all}.map(one => one.textContent).join()"));
            if texts.as_str().is_some_and(&test) {
                return;
            }
            assert!(
                began.elapsed() < Duration::from_secs(60),
                "{selector} has {texts}"
            );
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    pub fn expect(&mut self, selector: &str, texts: &str) {
        self.wait_for(selector, |found| found == texts);
    }

    pub fn click(&mut self, selector: &str) {
        let element = format!("document.querySelector({})", json!(selector));
        let script = format!("{element}.dispatchEvent(new MouseEvent('click', {{bubbles: true}}))");
        assert!(
            self.evaluate(&script).is_boolean(),
            "there is no {selector}"
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It ends with its pipe.
        drop(self.child.stdin.take());
        let _ = self.child.wait();
    }
}
