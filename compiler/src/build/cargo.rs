//! Running the Rust toolchain.

use super::Failure;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use tagen_runtime::internal::terminal;

fn missing(program: &str, cause: impl std::fmt::Display) -> Failure {
    let version = env!("CARGO_PKG_RUST_VERSION");
    Failure::Tools(format!(
        "cannot run {program}: {cause}\ntagen compiles each model with Rust {version} or later and a C linker. \
         Install Rust from https://rustup.rs, or put `cargo` and `rustc` on the PATH."
    ))
}

/// What rustc says of itself in `folder`, where rustup chooses the same toolchain as for the build.
pub(super) fn compiler_version(folder: &Path) -> Result<Vec<u8>, Failure> {
    let rustc = std::env::var_os("RUSTC").unwrap_or("rustc".into());
    let output = Command::new(rustc)
        .arg("-vV")
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
        .map_err(|error| missing("rustc", error))?;
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(missing("rustc", String::from_utf8_lossy(&output.stderr).trim()))
    }
}

/// Builds the project for `target`, the host. The inner error is what cargo said.
pub(super) fn build(
    project: &Path,
    target: &str,
    offline: bool,
    doing: &str,
) -> Result<Result<(), String>, Failure> {
    let mut command = Command::new("cargo");
    command.args([
        "build",
        "--release",
        "--locked",
        "--color",
        "never",
        "--target-dir",
        "target",
        "--target",
        target,
    ]);
    // Flags meant for the user's own projects could tie the checker to this processor, or fail the build.
    command
        .args(offline.then_some("--offline"))
        .env("CARGO_ENCODED_RUSTFLAGS", "")
        .env("CARGO_BUILD_BUILD_DIR", "target");
    for name in std::env::vars_os().map(|(name, _)| name) {
        if ["CARGO_PROFILE_", "CARGO_INCREMENTAL", "RUSTC_WORKSPACE_WRAPPER"]
            .iter()
            .any(|start| name.to_string_lossy().starts_with(start))
        {
            command.env_remove(name);
        }
    }
    command.current_dir(project).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|error| missing("cargo", error))?;

    let (began, (done, waiting)) = (Instant::now(), channel::<()>());
    let mut said = Vec::new();
    let status = std::thread::scope(|scope| {
        if terminal::is_capable(&io::stderr()) {
            scope.spawn(move || {
                while waiting.recv_timeout(Duration::from_millis(250)) == Err(RecvTimeoutError::Timeout) {
                    terminal::progress(&format!("{doing}: {} s", began.elapsed().as_secs()));
                }
                terminal::clear_progress();
            });
        }
        let _done = done;
        child
            .stderr
            .take()
            .map_or(Ok(0), |mut stderr| stderr.read_to_end(&mut said))
            .and_then(|_| child.wait())
    });
    if status.map_err(|error| missing("cargo", error))?.success() {
        return Ok(Ok(()));
    }
    let said = String::from_utf8_lossy(&said);
    let lines = said.lines().filter(|line| {
        !["Compiling", "Download", "Updating"].iter().any(|word| line.trim_start().starts_with(word))
    });
    Ok(Err(lines
        .take(30)
        .map(|line| line.chars().take(300).collect::<String>())
        .collect::<Vec<_>>()
        .join("\n")))
}
