//! Reads Cargo's configuration files as cargo would, and makes their paths absolute, so that the
//! result means the same from any folder.

use super::Failure;
use std::path::Path;
use toml::{Table, Value};

/// Files that include each other never end.
const DEEPEST_INCLUDE: usize = 16;

/// All that cargo would read if it ran in `folder`, with `home` as its `CARGO_HOME`.
pub(super) fn read(folder: &Path, home: Option<&Path>) -> Result<Table, Failure> {
    // The nearest comes first, and wins.
    let mut places: Vec<_> = folder
        .ancestors()
        .map(|above| above.join(".cargo"))
        .collect();
    if let Some(home) = home
        && !places.iter().any(|place| place == home)
    {
        places.push(home.into());
    }
    let mut config = Table::new();
    for place in places.iter().rev() {
        let files = ["config", "config.toml"].map(|name| place.join(name));
        if let Some(file) = files.iter().find(|file| file.is_file()) {
            merge(&mut config, read_file(file, 0)?);
        }
    }
    Ok(config)
}

/// A program's bare name is looked up on the `PATH`.
pub(super) fn is_path(program: &str) -> bool {
    program.contains(std::path::is_separator)
}

/// One file with those that it includes. `depth` counts the includes that led to it.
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
    let includes = own.get("include").and_then(Value::as_array);
    for include in includes.into_iter().flatten() {
        // An include is a path, or a table that holds one.
        let Some(name) = include.get("path").unwrap_or(include).as_str() else {
            return Err(invalid("an include has no path"));
        };
        let included = folder.join(name);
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
            if let Some(path) = url.strip_prefix("file:")
                && !path.starts_with('/')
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
             registry.credential-provider = ['bin/ask', 'a/b']
             registry.global-credential-providers = ['cargo:token', 'bin/ask x']
             target = { d.linker = 'clang', e.linker = 'bin/ld' }",
        );
        let expected = format!(
            "http = {{ cainfo = '{base}/.cargo/ca.pem', timeout = 2 }}
             source = {{ a.directory = '{base}/vendor', b.local-registry = '/fixed' }}
             registries.c.index = 'file://{base}/index'
             registries.c.credential-provider = 'ask --from a/b'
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
