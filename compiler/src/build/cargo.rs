//! Cargo's build of the runtime and of the crates that it needs.

use super::project::{Flavour, ProjectFile};
use super::rustc::Rustc;
use super::settings::{self, Settings};
use super::{Failure, home, project, tool};
use nanoserde::DeJson;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// The stand-in for `CARGO_HOME`, in the scratch folder.
const HOME: &str = "home";
/// The manifest's profiles again, as a configuration that outranks any other.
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

impl Target {
    /// Whether it is the empty checker or a build script, which no checker links against.
    fn is_program(&self) -> bool {
        let mut kinds = self.kind.iter();
        kinds.any(|kind| kind == "bin" || kind == "custom-build")
    }
}

/// Builds in `scratch`, and gives every file that a checker's build needs.
pub(super) fn build_runtime(
    flavour: Flavour,
    rustc: &Rustc,
    settings: &Settings,
    scratch: &Path,
) -> Result<Vec<PathBuf>, Failure> {
    write_project(flavour, scratch)?;
    home::make(&scratch.join(HOME), settings)?;
    let doing = "building the runtime, which is needed only once";
    let mut output = tool::run(command(rustc, settings, scratch).arg("--offline"), doing)?;
    if may_lack_a_crate(&output) {
        output = tool::run(&mut command(rustc, settings, scratch), doing)?;
    }
    if !output.status.success() {
        return Err(tool::failure("cargo could not build the runtime", &output));
    }
    libraries(&messages(&output))
}

/// Whether cargo failed of its own accord before it built anything. It gathers all crates before
/// it reports on any, and only if it lacks one is the network used.
fn may_lack_a_crate(output: &Output) -> bool {
    let failed = output.status.code().is_some_and(|code| code != 0);
    failed && messages(output).is_empty()
}

/// The project of a checker that does nothing.
fn write_project(flavour: Flavour, folder: &Path) -> Result<(), Failure> {
    for file in project::common_files(flavour) {
        file.write_in(folder)?;
    }
    ProjectFile::new("src/main.rs", "fn main() {}").write_in(folder)?;
    let profiles = toml::Table::from_iter([("profile".into(), project::profiles())]);
    ProjectFile::new(PROFILES, &profiles.to_string()).write_in(folder)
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

/// The libraries that cargo built, and the native ones that their build scripts name.
fn libraries(messages: &[Message]) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for message in messages {
        if message.reason == "compiler-artifact" && !message.target.is_program() {
            files.extend(message.filenames.iter().map(PathBuf::from));
        }
        for place in &message.linked_paths {
            let folder = Path::new(place.strip_prefix("native=").unwrap_or(place));
            let entries = folder.read_dir().map_err(Failure::io("read", folder))?;
            let paths = entries.flatten().map(|entry| entry.path());
            files.extend(paths.filter(|path| path.is_file()));
        }
    }
    Ok(files)
}
