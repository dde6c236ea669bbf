//! What the tests and the benchmark share.

pub mod families;

use std::path::{Path, PathBuf};

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("this crate is in the repository")
}

/// The text of a file, by its path from the root.
pub fn source(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// Generated code without its comments, and without the source and the places in it.
pub fn bare_code(rust: &str) -> String {
    let kernel = rust
        .split_once("const SOURCE: &str")
        .map_or(rust, |(kernel, _)| kernel);
    kernel
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// A checker's JSON, a value for each query.
pub fn replies(output: &str) -> Vec<serde_json::Value> {
    output
        .lines()
        .map(|line| serde_json::from_str(line).expect("the checker prints JSON"))
        .collect()
}

/// The `tagen` program of the same build as the running test or benchmark.
pub fn tagen_path() -> PathBuf {
    let own = std::env::current_exe().expect("a program knows its path");
    let mut near = own
        .ancestors()
        .skip(1)
        .take(2)
        .map(|folder| folder.join(format!("tagen{}", std::env::consts::EXE_SUFFIX)));
    near.find(|path| path.is_file())
        .expect("tagen is built: run `cargo test --workspace`")
}

/// The Rust examples of the manual, as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;

/// The example on the macro's first page, as a test.
#[cfg(doctest)]
#[doc = include_str!("../../macros/README.md")]
struct MacroPage;
