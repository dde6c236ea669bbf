//! What a build takes from the user's Cargo configuration: how to reach crates, and the linker.
//!
//! All else is meant for the user's own projects. A patch would break the build, and a profile or a
//! flag could give a slow checker, or tie it to this processor, and the cache would keep it.

use super::rustc::Rustc;
use super::{Failure, config, path_from_variable};
use cargo_platform::{Cfg, Platform};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use toml::{Table, Value};

/// The tables that tell how to reach crates.
const ACCESS: [&str; 6] = [
    "source",
    "registry",
    "registries",
    "net",
    "http",
    "credential-alias",
];

pub(super) struct Settings {
    /// The user's `CARGO_HOME`.
    pub home: Option<PathBuf>,
    /// The tables of `ACCESS` from all files, merged, with absolute paths.
    pub access: Table,
    pub linker: Option<OsString>,
}

impl Settings {
    /// Reads the files that cargo would read if it ran in `folder`.
    pub fn read(folder: &Path, rustc: &Rustc) -> Result<Self, Failure> {
        let home = cargo_home();
        let mut config = config::read(folder, home.as_deref())?;
        let linker = match std::env::var_os(linker_variable(rustc.host())) {
            Some(linker) => Some(program_from_here(linker)),
            None => configured_linker(&config, rustc)?.map(OsString::from),
        };
        config.retain(|name, _| ACCESS.contains(&name));
        Ok(Self {
            home,
            access: config,
            linker,
        })
    }
}

fn cargo_home() -> Option<PathBuf> {
    let home = match path_from_variable("CARGO_HOME") {
        Some(chosen) => chosen,
        None => std::env::home_dir()?.join(".cargo"),
    };
    std::path::absolute(home).ok()
}

pub(super) fn linker_variable(host: &str) -> String {
    format!("CARGO_TARGET_{}_LINKER", variable_part(host))
}

/// A key of the configuration, as cargo spells it in the name of a variable.
fn variable_part(name: &str) -> String {
    name.to_uppercase().replace(['-', '.'], "_")
}

/// Keeps of cargo's variables only those that tell how to reach crates.
pub(super) fn filter_environment(command: &mut Command) {
    for (name, value) in std::env::vars_os() {
        let text = name.to_string_lossy();
        let Some(setting) = text.strip_prefix("CARGO_") else {
            continue;
        };
        let is_in = |table: &&str| setting.starts_with(&format!("{}_", variable_part(table)));
        if !ACCESS.iter().any(is_in) {
            command.env_remove(&name);
        } else if setting.ends_with("_CAINFO")
            && let Ok(path) = std::path::absolute(value)
        {
            // Cargo runs in another folder.
            command.env(&name, path);
        }
    }
}

/// A program named by a variable, spelt so that it is found from any folder.
pub(super) fn program_from_here(program: OsString) -> OsString {
    match std::path::absolute(&program) {
        Ok(path) if config::is_path(&program.to_string_lossy()) => path.into(),
        _ => program,
    }
}

/// The linker under `[target.HOST]`, or else under a `[target.'cfg(..)']` that fits.
fn configured_linker<'a>(config: &'a Table, rustc: &Rustc) -> Result<Option<&'a str>, Failure> {
    let Some(targets) = config.get("target").and_then(Value::as_table) else {
        return Ok(None);
    };
    let linker = |target: &str| targets.get(target)?.get("linker")?.as_str();
    if let Some(own) = linker(rustc.host()) {
        return Ok(Some(own));
    }
    let printed = rustc.ask("--print=cfg")?;
    let facts: Vec<Cfg> = printed.lines().flat_map(str::parse).collect();
    for target in targets.keys() {
        if let Ok(platform) = target.parse::<Platform>()
            && platform.matches(rustc.host(), &facts)
            && let Some(found) = linker(target)
        {
            return Ok(Some(found));
        }
    }
    Ok(None)
}
