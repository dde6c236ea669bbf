//! What a build takes from the user's Cargo configuration: how to reach crates, and the linker.
//!
//! All else is meant for the user's own projects. A patch would break the build, and a profile or a flag
//! could give a slow checker, or tie it to this processor, and the cache would keep it.

use super::Failure;
use super::rustc::Rustc;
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
/// Files that include each other never end.
const DEEPEST_INCLUDE: usize = 16;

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
        let chosen = std::env::var_os("CARGO_HOME")
            .filter(|path| !path.is_empty())
            .map(PathBuf::from);
        let home = chosen.or_else(|| Some(std::env::home_dir()?.join(".cargo")));
        let home = home.and_then(|home| std::path::absolute(home).ok());
        let mut places: Vec<_> = folder
            .ancestors()
            .map(|above| above.join(".cargo"))
            .collect();
        places.extend(home.clone().filter(|home| !places.contains(home)));

        let mut config = Table::new();
        for place in places.iter().rev() {
            let names = ["config", "config.toml"].map(|name| place.join(name));
            if let Some(file) = names.iter().find(|file| file.is_file()) {
                merge(&mut config, read_file(file, 0)?);
            }
        }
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

pub(super) fn linker_variable(host: &str) -> String {
    format!("CARGO_TARGET_{}_LINKER", variable_part(host))
}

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
        if !ACCESS
            .iter()
            .any(|table| setting.starts_with(&format!("{}_", variable_part(table))))
        {
            command.env_remove(&name);
        } else if setting.ends_with("_CAINFO")
            && let Ok(path) = std::path::absolute(value)
        {
            command.env(&name, path);
        }
    }
}

/// A program named by a variable, spelt so that it is found from any folder.
pub(super) fn program_from_here(program: OsString) -> OsString {
    match std::path::absolute(&program) {
        Ok(path) if is_path(&program.to_string_lossy()) => path.into(),
        _ => program,
    }
}

/// A program's bare name is looked up on the `PATH`.
fn is_path(program: &str) -> bool {
    program.contains(std::path::is_separator)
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
    let facts: Vec<Cfg> = rustc
        .ask("--print=cfg")?
        .lines()
        .filter_map(|line| line.parse().ok())
        .collect();
    let fits = |target: &&String| {
        target
            .parse::<Platform>()
            .is_ok_and(|platform| platform.matches(rustc.host(), &facts))
    };
    Ok(targets
        .keys()
        .filter(fits)
        .find_map(|target| linker(target)))
}

/// One file with those that it includes.
fn read_file(file: &Path, depth: usize) -> Result<Table, Failure> {
    let invalid = |cause: &str| Failure::Tools(format!("cannot use {}: {cause}", file.display()));
    if depth > DEEPEST_INCLUDE {
        return Err(invalid("it includes itself"));
    }
    let text = std::fs::read_to_string(file).map_err(Failure::io("read", file))?;
    // The error's full text quotes the line, which may hold a token.
    let mut own: Table = text
        .parse()
        .map_err(|error: toml::de::Error| invalid(error.message()))?;
    let folder = file.parent().unwrap_or(file);

    let mut config = Table::new();
    for include in own
        .get("include")
        .and_then(Value::as_array)
        .into_iter()
        .flatten()
    {
        let name = include.get("path").unwrap_or(include).as_str();
        let included = folder.join(name.ok_or_else(|| invalid("an include has no path"))?);
        let is_optional = include.get("optional").and_then(Value::as_bool) == Some(true);
        if included.exists() || !is_optional {
            merge(&mut config, read_file(&included, depth + 1)?);
        }
    }
    // Cargo takes a path from the folder above the file's own.
    let base = folder.parent().unwrap_or(folder);
    for (name, value) in &mut own {
        anchor_paths(&[name], value, base);
    }
    merge(&mut config, own);
    Ok(config)
}

/// As cargo merges: tables key by key, arrays end to end, and otherwise the nearer value wins.
fn merge(config: &mut Table, nearer: Table) {
    for (name, value) in nearer {
        match (config.get_mut(&name), value) {
            (Some(Value::Table(known)), Value::Table(more)) => merge(known, more),
            (Some(Value::Array(known)), Value::Array(more)) if !is_command(&name) => {
                known.extend(more)
            }
            (_, value) => _ = config.insert(name, value),
        }
    }
}

/// The words of a command are replaced as one.
fn is_command(name: &str) -> bool {
    name == "credential-provider"
}

/// Makes each relative path in the setting `key` start from `base`.
fn anchor_paths(key: &[&str], value: &mut Value, base: &Path) {
    match (key, value) {
        (_, Value::Table(table)) => {
            for (name, inner) in table {
                anchor_paths(&[key, &[name]].concat(), inner, base);
            }
        }
        (
            ["source", _, "directory" | "local-registry"] | ["http", "cainfo" | "proxy-cainfo"],
            Value::String(path),
        ) => anchor(path, base),
        (["target", _, "linker"], Value::String(program)) if is_path(program) => {
            anchor(program, base)
        }
        (["registries", _, "index"] | ["source", _, "registry" | "git"], Value::String(url)) => {
            if let Some(path) = url
                .strip_prefix("file:")
                .filter(|path| !path.starts_with('/'))
            {
                *url = format!("file://{}", base.join(path).display());
            }
        }
        ([.., "credential-provider"] | ["credential-alias", _], command) => {
            anchor_command(command, base)
        }
        (["registry", "global-credential-providers"], Value::Array(commands)) => {
            for command in commands {
                anchor_command(command, base);
            }
        }
        _ => {}
    }
}

/// A command is an array of words, or a string of them. The first is its program.
fn anchor_command(command: &mut Value, base: &Path) {
    match command {
        Value::String(line) if line.split(' ').next().is_some_and(is_path) => anchor(line, base),
        Value::Array(words) => match words.first_mut() {
            Some(Value::String(program)) if is_path(program) => anchor(program, base),
            _ => {}
        },
        _ => {}
    }
}

fn anchor(path: &mut String, base: &Path) {
    *path = base.join(&path).to_string_lossy().into();
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn paths_start_from_their_own_file_and_the_including_file_wins() {
        let folder = tempfile::tempdir().unwrap();
        let base = folder.path().display();
        std::fs::create_dir_all(folder.path().join(".cargo/more")).unwrap();
        let write =
            |name, text| std::fs::write(folder.path().join(".cargo").join(name), text).unwrap();
        write(
            "more/other.toml",
            "http = { cainfo = 'ca.pem', timeout = 1 }\nregistry.credential-provider = ['old']",
        );
        write(
            "config.toml",
            "include = ['more/other.toml', { path = 'absent.toml', optional = true }]
             http.timeout = 2
             source = { a.directory = 'vendor', b.local-registry = '/fixed' }
             registries.c = { index = 'file:index', credential-provider = 'ask --from a/b' }
             registry = { credential-provider = ['bin/ask', 'a/b'], global-credential-providers = ['cargo:token', 'bin/ask x'] }
             target = { d.linker = 'clang', e.linker = 'bin/ld' }",
        );
        let expected = format!(
            "http = {{ cainfo = '{base}/.cargo/ca.pem', timeout = 2 }}
             source = {{ a.directory = '{base}/vendor', b.local-registry = '/fixed' }}
             registries.c = {{ index = 'file://{base}/index', credential-provider = 'ask --from a/b' }}
             registry.credential-provider = ['{base}/bin/ask', 'a/b']
             registry.global-credential-providers = ['cargo:token', '{base}/bin/ask x']
             target = {{ d.linker = 'clang', e.linker = '{base}/bin/ld' }}"
        );
        let file = folder.path().join(".cargo/config.toml");
        let mut config = read_file(&file, 0).ok().unwrap();
        config.remove("include");
        assert_eq!(config, expected.parse().unwrap());

        for bad in [
            "include = ['config.toml']",
            "include = [1]",
            "include = ['absent.toml']",
            "[http",
        ] {
            write("config.toml", bad);
            assert!(read_file(&file, 0).is_err(), "{bad}");
        }
    }
}
