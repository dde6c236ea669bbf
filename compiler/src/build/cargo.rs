//! Cargo's build of the runtime and of the crates that it needs.

use super::rustc::Rustc;
use super::settings::{self, Settings};
use super::{Failure, home, project, tool};
use nanoserde::DeJson;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const HOME: &str = "home";
const PROFILES: &str = "profiles.toml";

/// A line of cargo's JSON, as far as it matters here.
#[derive(DeJson)]
struct Message {
    reason: String,
    #[nserde(default)]
    target: Target,
    #[nserde(default)]
    filenames: Vec<String>,
    /// Folders of native libraries, each as `FOLDER` or `KIND=FOLDER`.
    #[nserde(default)]
    linked_paths: Vec<String>,
}

#[derive(DeJson, Default)]
struct Target {
    kind: Vec<String>,
}

/// Builds in `scratch`, and gives every file that a checker's build needs.
pub(super) fn build_runtime(
    rustc: &Rustc,
    settings: &Settings,
    scratch: &Path,
) -> Result<Vec<PathBuf>, Failure> {
    write_project(scratch)?;
    home::make(&scratch.join(HOME), settings)?;
    let doing = "building the runtime, which is needed only once";
    let mut output = tool::run(command(rustc, settings, scratch).arg("--offline"), doing)?;
    // Cargo gathers all crates before it reports on any. Only if it lacks one is the network used.
    if output.status.code().is_some_and(|code| code != 0) && messages(&output).is_empty() {
        output = tool::run(&mut command(rustc, settings, scratch), doing)?;
    }
    if !output.status.success() {
        return Err(tool::failure("cargo could not build the runtime", &output));
    }
    libraries(&messages(&output))
}

/// The project of a checker that does nothing.
fn write_project(folder: &Path) -> Result<(), Failure> {
    for (path, bytes) in project::common_files() {
        project::write(folder, &path, bytes)?;
    }
    project::write(folder, "src/main.rs".as_ref(), b"fn main() {}")?;
    let profiles = toml::Table::from_iter([("profile".into(), project::profiles())]);
    project::write(folder, PROFILES.as_ref(), profiles.to_string().as_bytes())
}

fn command(rustc: &Rustc, settings: &Settings, scratch: &Path) -> Command {
    let mut command = Command::new("cargo");
    command.current_dir(&rustc.workplace);
    command.args(["build", "--release", "--locked", "--quiet", "--color=never"]);
    command.args([
        "--message-format=json-render-diagnostics",
        "--target",
        rustc.host(),
    ]);
    command
        .arg("--manifest-path")
        .arg(scratch.join("Cargo.toml"));
    settings::filter_environment(&mut command);
    command
        .env("CARGO_HOME", scratch.join(HOME))
        .env("RUSTC", &rustc.program);
    if let Some(linker) = &settings.linker {
        command.env(settings::linker_variable(rustc.host()), linker);
    }
    // A tool in the background would be stopped by asking the terminal for a password.
    command.env("GIT_TERMINAL_PROMPT", "0");
    // Nothing keeps cargo from a configuration in the workplace itself, but these override it.
    command.arg("--config").arg(scratch.join(PROFILES));
    for name in ["CARGO_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"] {
        command.env(name, scratch.join("target"));
    }
    for name in [
        "CARGO_ENCODED_RUSTFLAGS",
        "RUSTC_WRAPPER",
        "RUSTC_WORKSPACE_WRAPPER",
    ] {
        command.env(name, "");
    }
    command
}

fn messages(output: &Output) -> Vec<Message> {
    let text = String::from_utf8_lossy(&output.stdout);
    text.lines()
        .filter_map(|line| Message::deserialize_json(line).ok())
        .collect()
}

fn libraries(messages: &[Message]) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for message in messages {
        let is_program = message
            .target
            .kind
            .iter()
            .any(|kind| kind == "bin" || kind == "custom-build");
        if message.reason == "compiler-artifact" && !is_program {
            files.extend(message.filenames.iter().map(PathBuf::from));
        }
        for place in &message.linked_paths {
            let folder = Path::new(place.strip_prefix("native=").unwrap_or(place));
            let entries = folder.read_dir().map_err(Failure::io("read", folder))?;
            files.extend(
                entries
                    .flatten()
                    .map(|entry| entry.path())
                    .filter(|path| path.is_file()),
            );
        }
    }
    Ok(files)
}
