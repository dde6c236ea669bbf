//! The programs as a user runs them: `tagen`, a checker, and cargo on a crate that uses the macro.
#![cfg(unix)]

mod browser;
mod building;
mod cargo_settings;
mod checking;
mod cluster;
mod engines;
mod fuzz;
mod hints;
mod manual;
mod outputs;
mod outside;
mod pictures;
mod reductions;
mod sharing;
mod simulator;
mod standard_input;
mod stored;
mod terminal;
mod toolchain;
mod web;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tagen_tests::{root, tagen_path};

struct Done {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Done {
    fn json(&self) -> Vec<serde_json::Value> {
        tagen_tests::replies(&self.out)
    }
}

/// Shared by all tests, so that the runtime is built once.
fn cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache")
}

fn tagen(arguments: &[&str]) -> Command {
    let mut command = Command::new(tagen_path());
    command
        .args(arguments)
        .current_dir(root())
        .env("TAGEN_CACHE", cache());
    command
}

fn feed(command: &mut Command, input: &[u8]) -> Done {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Done {
        code: output.status.code(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

fn run(command: &mut Command) -> Done {
    feed(command, b"")
}

/// Writes a file, and gives its path as an argument.
fn write(folder: &Path, name: &str, text: &str) -> String {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().into()
}
