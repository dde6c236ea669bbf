//! `tagen simulate --web`.

use crate::browser::Browser;
use crate::{tagen, write};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use tagen_tests::source;

struct Server {
    child: Child,
    /// With the port.
    host: String,
    token: String,
}

impl Server {
    fn of(model: &str) -> Self {
        let mut command = tagen(&["simulate", model, "--web"]);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let address = BufReader::new(child.stdout.take().unwrap()).lines().next();
        let address = address.unwrap().unwrap();
        let (host, token) = address["http://".len()..].split_once("/?token=").unwrap();
        let (host, token) = (host.into(), token.into());
        Self { child, host, token }
    }

    /// `request` is a method and a target.
    fn send(&self, request: &str, host: &str, body: &str) -> String {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let length = body.len();
        let text = format!(
            "{request} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}"
        );
        stream.write_all(text.as_bytes()).unwrap();
        let mut response = String::new();
        // A server that has not read all of a request may reset the connection after its answer.
        let _ = stream.read_to_string(&mut response);
        response
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn it_serves_only_its_own_host_with_its_token_and_no_files() {
    let server = Server::of("examples/train.ta");
    let Server { host, token, .. } = &server;
    assert!(host.starts_with("127.0.0.1:") && token.len() == 32);
    assert_ne!(*token, Server::of("examples/train.ta").token);
    let command = format!("POST /command?token={token}");
    for (request, host, status) in [
        ("GET /".into(), &**host, 403),
        ("POST /command".into(), host, 403),
        ("POST /command?token=".into(), host, 403),
        (format!("POST /command?token={}", &token[..31]), host, 403),
        (format!("POST /command?token={}", "0".repeat(32)), host, 403),
        (command.clone(), "elsewhere.test", 403),
        (command.clone(), "localhost.elsewhere.test:80", 403),
        (format!("GET /examples/train.ta?token={token}"), host, 404),
        (format!("GET /../Cargo.toml?token={token}"), host, 404),
        (format!("GET /command?token={token}"), host, 404),
    ] {
        let response = server.send(&request, host, "take 1");
        assert!(
            response.starts_with(&format!("HTTP/1.1 {status}")),
            "{request}: {response}"
        );
        assert!(!response.contains("Far"));
    }
    assert!(
        server
            .send(&command, host, &" ".repeat(70_000))
            .starts_with("HTTP/1.1 413")
    );
    let page = server.send(&format!("GET /?token={token}"), "localhost:8000", "");
    assert!(
        page.contains("Row 0, time 0") && page.contains("default-src 'none'"),
        "{page}"
    );
    assert!(
        server
            .send(&command, host, "take 1")
            .contains("Row 1, time 0")
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_steps_asks_and_follows_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let text = source("examples/lift.xta");
    let server = Server::of(&write(folder.path(), "lift.xta", &text));
    let mut browser = Browser::open(&format!("http://{}/?token={}", server.host, server.token));
    let lit = ".location.lit .name";
    browser.expect(lit, "away,away,away,idle");
    browser.click(".steps button:nth-child(2)");
    browser.expect(lit, "away,waiting,away,idle");
    browser.expect(".values .changed", "Lift.queue[0] = 1,Lift.calls = 1");
    browser.expect(".entry.lit .sync", "call[1]");
    browser.click(".edge.e3");
    browser.wait_for(".news", |news| news.contains("it needs open[1]!"));

    browser.evaluate("document.querySelector('.query input').value = 'E<> Lift.at == 2'");
    browser.click(".query button");
    browser.expect(".news", "E<> Lift.at == 2: True");
    browser.click("[data-command=back]");
    browser.expect(lit, "away,away,waiting,moving");
    browser.expect(".present b", "Row 3 of 4, time 5.");

    write(
        folder.path(),
        "lift.xta",
        &text.replace("calls > 0", "calls >"),
    );
    browser.wait_for(".news", |news| news.contains("lift.xta:36:"));
    browser.expect(".present b", "Row 3 of 4, time 5.");
    write(folder.path(), "lift.xta", &text.replace("2 * abs", "abs"));
    browser.wait_for(".news", |news| news.contains("only up to row 2"));
    browser.expect(".present b", "Row 2, time 0.");
    write(folder.path(), "lift.xta", &text);
    browser.expect(".present b", "Row 3 of 4, time 5.");
}
