//! The Rust compiler, and the build of one model's checker.

use super::settings::{self, Settings};
use super::{Failure, project, tool};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// What cargo passes for the release profile of `project/checker.toml`.
pub(super) const FLAGS: [&str; 7] = [
    "--edition=2024",
    "-Copt-level=3",
    "-Clto=off",
    "-Cembed-bitcode=no",
    "-Ccodegen-units=1",
    "-Cpanic=abort",
    "-Cstrip=symbols",
];

const STATIC: &str = "-Ctarget-feature=+crt-static";

pub(super) struct Rustc {
    pub program: OsString,
    /// Where every tool runs, so that rustup chooses one toolchain for all. It is the top of the
    /// file system, since cargo obeys the configuration of each folder above its own.
    pub workplace: PathBuf,
    /// All that `rustc -vV` says.
    pub version: String,
}

impl Rustc {
    pub fn find(cache: &Path) -> Result<Self, Failure> {
        let program = match std::env::var_os("RUSTC") {
            Some(program) => settings::program_from_here(program),
            None => "rustc".into(),
        };
        let workplace = cache.ancestors().last().unwrap_or(cache).into();
        let mut rustc = Self {
            program,
            workplace,
            version: String::new(),
        };
        rustc.version = rustc.ask("-vV")?;
        Ok(rustc)
    }

    /// The name of this machine's target.
    pub fn host(&self) -> &str {
        self.version
            .lines()
            .find_map(|line| line.strip_prefix("host: "))
            .unwrap_or_default()
    }

    /// What rustc prints when it is given one option.
    pub fn ask(&self, option: &str) -> Result<String, Failure> {
        let mut command = self.command();
        let output = command.arg(option).stdin(Stdio::null()).output();
        let output = output.map_err(|error| tool::missing(&command, error))?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            return Err(tool::missing(&command, said.trim()));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into())
    }

    /// Compiles a model's `module` against the runtime's `libraries`, and gives the executable. It
    /// writes only in `scratch`.
    pub fn compile(
        &self,
        module: &str,
        libraries: &Path,
        settings: &Settings,
        scratch: &Path,
    ) -> Result<Vec<u8>, Failure> {
        let source = scratch.join("checker.rs");
        let main = project::main_file(&format!("mod model {{ {module} }}"));
        std::fs::write(&source, main).map_err(Failure::io("write", &source))?;
        let checker = scratch.join(format!("checker{}", std::env::consts::EXE_SUFFIX));

        let run = |linking: &[&str]| {
            let mut command = self.command();
            command.arg(&source).arg("-o").arg(&checker);
            command.args(FLAGS);
            command.args(["--cap-lints=allow", "--color=never"]);
            command.args(["--extern", "tagen_runtime"]);
            command.arg("-L").arg(libraries);
            // The scratch folder has a random name, which must not get into the checker.
            let to_nothing = OsString::from_iter([scratch.as_os_str(), "=".as_ref()]);
            command.arg("--remap-path-prefix").arg(to_nothing);
            if let Some(linker) = &settings.linker {
                let option = OsString::from_iter(["linker=".as_ref(), linker.as_os_str()]);
                command.arg("-C").arg(option);
            }
            tool::run(command.args(linking), "building the checker")
        };
        let is_static = settings.linker.is_none() && self.can_link_statically();
        let mut output = run(if is_static { &[STATIC] } else { &[] })?;
        if is_static && String::from_utf8_lossy(&output.stderr).contains("error: linking with") {
            output = run(&[])?;
        }
        if !output.status.success() {
            return Err(tool::failure("rustc could not build the checker", &output));
        }
        std::fs::read(&checker).map_err(Failure::io("read", &checker))
    }

    /// Whether the system's linker has a static C library. With that, a checker starts sooner,
    /// takes a megabyte less memory, and runs on systems whose own library is older.
    fn can_link_statically(&self) -> bool {
        if !self.host().ends_with("-linux-gnu") {
            return false;
        }
        // The linker gives the path of a file that it has, and else the bare name.
        let mut command = Command::new("cc");
        command.arg("-print-file-name=libc.a").stdin(Stdio::null());
        let output = command.output();
        output.is_ok_and(|output| output.stdout.starts_with(b"/"))
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.current_dir(&self.workplace);
        command
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_are_those_of_the_exported_project() {
        let profile = &project::profiles()["release"];
        for (name, value) in profile.as_table().unwrap() {
            let value = value.to_string().replace('"', "");
            match (name.as_str(), value.as_str()) {
                ("package", _) | ("debug" | "incremental", "false") => {}
                ("strip", "true") => assert!(FLAGS.contains(&"-Cstrip=symbols")),
                _ => assert!(
                    FLAGS.contains(&format!("-C{name}={value}").as_str()),
                    "{name}"
                ),
            }
        }
    }
}
