//! A cache of its own, with the real cargo and a rustc that compiles empty crates, so that builds
//! are quick.

use crate::{tagen, write};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// Logs each compilation, and first runs the script in `BEFORE_RUNTIME` or `BEFORE_MODEL`.
const RUSTC: &str = r#"#!/bin/sh
here=$(dirname "$0")
for argument; do
  shift
  case $argument in
    */checker.rs) step=model hook=$BEFORE_MODEL argument=$here/model.rs ;;
    *.rs) step=runtime hook=$BEFORE_RUNTIME argument=$here/empty.rs ;;
  esac
  set -- "$@" "$argument"
done
[ -z "$step" ] || echo "$*" >> "$here/$step.log"
eval "$hook"
exec rustc "$@"
"#;

/// A hook that writes its own id and its parent's to `paused`, and goes on when that file is
/// removed.
pub const PAUSE: &str = r#"echo $$ $PPID > "$here/$$" && mv "$here/$$" "$here/paused"
for tenth in $(seq 1200); do [ -e "$here/paused" ] || break; sleep 0.1; done"#;

pub struct Toolchain(tempfile::TempDir);

impl Toolchain {
    pub fn new() -> Self {
        let toolchain = Self(tempfile::tempdir().unwrap());
        toolchain.script("rustc", RUSTC);
        write(toolchain.folder(), "empty.rs", "fn main() {}");
        write(
            toolchain.folder(),
            "model.rs",
            "use tagen_runtime as _; fn main() {}",
        );
        toolchain
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn script(&self, name: &str, text: &str) {
        fs::set_permissions(
            write(self.folder(), name, text),
            fs::Permissions::from_mode(0o755),
        )
        .unwrap();
    }

    pub fn tagen(&self, arguments: &[&str]) -> Command {
        let mut command = tagen(arguments);
        command
            .env("TAGEN_CACHE", self.path("cache"))
            .env("RUSTC", self.path("rustc"));
        command
    }

    /// Builds the checker of a model that is known by its number.
    pub fn build(&self, number: u32) -> Command {
        let text = format!("system:s{number}\nprocess:P\nlocation:P:a{{initial:}}\n");
        self.tagen(&[
            &write(self.folder(), &format!("{number}.tck"), &text),
            "-o",
            "/dev/null",
        ])
    }

    /// The arguments of each compilation so far, of the `runtime`'s crates or of a `model`.
    pub fn compilations(&self, step: &str) -> Vec<String> {
        let log = fs::read_to_string(self.path(&format!("{step}.log"))).unwrap_or_default();
        log.lines().map(String::from).collect()
    }

    /// What a folder of the cache holds.
    pub fn cached(&self, folder: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("cache").join(folder))
            .into_iter()
            .flatten();
        entries.map(|entry| entry.unwrap().path()).collect()
    }
}

#[track_caller]
pub fn succeed(command: &mut Command) {
    let done = crate::run(command);
    assert_eq!((done.code, done.err.as_str()), (Some(0), ""));
}

#[track_caller]
pub fn wait_until(condition: impl Fn() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(90), "waited in vain");
        std::thread::sleep(Duration::from_millis(20));
    }
}
