//! Imports go one way, between the crates and between the top modules of each.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use tagen_tests::{root, source};

/// For each top module, the others that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// The top modules that a crate's root declares, in order.
fn top_modules(root_file: &str) -> Vec<String> {
    let declared = |line: &str| {
        let rest = line
            .strip_prefix("pub ")
            .unwrap_or(line)
            .strip_prefix("mod ")?;
        Some(rest.strip_suffix(';')?.to_owned())
    };
    source(root_file).lines().filter_map(declared).collect()
}

/// Adds the first name of each path that starts at the crate's root, in code `depth` modules below
/// it.
fn gather(code: TokenStream, depth: usize, names: &mut BTreeSet<String>) {
    let tokens: Vec<TokenTree> = code.into_iter().collect();
    let is = |at: usize, text: &str| {
        tokens
            .get(at)
            .is_some_and(|token| token.to_string() == text)
    };
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && is(at - 2, "mod");
            gather(group.stream(), depth + usize::from(is_module), names);
            continue;
        }
        // Each segment of a path takes three tokens, with its two colons. `$crate` is in a macro's
        // output.
        let climbs = (0..depth).all(|step| is(at + 3 * step, "super"));
        let after_root = if is(at, "crate") && !(at > 0 && is(at - 1, "$")) {
            at + 3
        } else if climbs {
            at + 3 * depth
        } else {
            continue;
        };
        match tokens.get(after_root).filter(|_| is(after_root - 1, ":")) {
            Some(TokenTree::Group(list)) => {
                let list: Vec<_> = list
                    .stream()
                    .into_iter()
                    .map(|token| token.to_string())
                    .collect();
                names.extend(
                    list.split(|token| token == ",")
                        .filter_map(|path| path.first().cloned()),
                );
            }
            Some(name) => _ = names.insert(name.to_string()),
            None => {}
        }
    }
}

/// The files of a module, each with its depth.
fn files(module: &Path, depth: usize) -> Vec<(PathBuf, usize)> {
    let Ok(entries) = module.read_dir() else {
        return vec![(module.with_extension("rs"), depth)];
    };
    let mut found = Vec::new();
    for path in entries.map(|entry| entry.unwrap().path()) {
        if path.ends_with("mod.rs") {
            found.push((path, depth));
        } else if path.is_dir() || path.extension().is_some_and(|extension| extension == "rs") {
            found.extend(files(&path.with_extension(""), depth + 1));
        }
    }
    found
}

fn imports(root_file: &str) -> Imports {
    let folder = root().join(root_file).with_file_name("");
    let modules = top_modules(root_file);
    let mut imports = Imports::new();
    for module in modules.iter().filter(|&module| module != "tests") {
        let mut names = BTreeSet::new();
        for (path, depth) in files(&folder.join(module), 1) {
            gather(
                std::fs::read_to_string(path).unwrap().parse().unwrap(),
                depth,
                &mut names,
            );
        }
        names.remove(module);
        for name in &names {
            assert!(
                modules.contains(name),
                "{root_file}: `{module}` hides an import of `{name}` behind the root"
            );
        }
        imports.insert(module.clone(), names);
    }
    imports
}

/// What is left once every module that imports none of the others has been taken away, again and
/// again.
fn in_circles(mut imports: Imports) -> Vec<String> {
    loop {
        let left: BTreeSet<_> = imports.keys().cloned().collect();
        imports.retain(|_, names| !names.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.into_iter().collect();
        }
    }
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    for root_file in [
        "runtime/src/lib.rs",
        "runtime/lang/src/lib.rs",
        "runtime/zones/src/lib.rs",
        "compiler/src/lib.rs",
        "compiler/src/main.rs",
    ] {
        let imports = imports(root_file);
        assert!(
            imports.values().any(|names| !names.is_empty()),
            "{root_file}: no import was seen"
        );
        assert_eq!(in_circles(imports), [""; 0], "{root_file}");
    }
}

#[test]
fn each_layer_of_the_runtime_uses_only_those_declared_before_it() {
    let layers = top_modules("runtime/src/lib.rs");
    let height = |name: &String| layers.iter().position(|layer| layer == name);
    for (layer, used) in imports("runtime/src/lib.rs") {
        for name in used {
            assert!(
                height(&name) < height(&layer),
                "`{layer}` must not use `{name}`"
            );
        }
    }
}

#[test]
fn every_way_to_write_an_import_is_seen_and_so_is_a_circle() {
    let code = "use crate::a::A; use crate::{b::{B, C}, c}; use super::own; use super::super::d::D;
                pub(crate) fn f() { crate::e::f() } mod tests { use super::super::sibling; }";
    let mut names = BTreeSet::new();
    gather(code.parse().unwrap(), 2, &mut names);
    assert_eq!(Vec::from_iter(names), ["a", "b", "c", "d", "e"]);

    let uses = |module: &str, name: &str| (module.into(), BTreeSet::from([name.into()]));
    assert_eq!(
        in_circles([uses("a", "b"), uses("b", "a"), uses("c", "d")].into()),
        ["a", "b"]
    );
}

#[test]
fn the_macro_needs_the_language_alone() {
    let arguments = [
        "tree",
        "--offline",
        "--package",
        "tagen-macros",
        "--prefix",
        "none",
    ];
    let output = Command::new(env!("CARGO"))
        .args(arguments)
        .current_dir(root())
        .output()
        .unwrap();
    let tree = String::from_utf8(output.stdout).unwrap();
    let crates = tree.lines().filter_map(|line| line.split(' ').next());
    let ours: BTreeSet<_> = crates.filter(|name| name.starts_with("tagen")).collect();
    assert_eq!(
        Vec::from_iter(ours),
        ["tagen", "tagen-lang", "tagen-macros"]
    );
}
