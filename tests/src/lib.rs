//! What the tests and the benchmark share.

pub mod families;

use std::path::{Path, PathBuf};

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is in the repository")
}

/// The `tagen` program of the same build as the running test or benchmark.
pub fn tagen_path() -> PathBuf {
    let own = std::env::current_exe().expect("a program knows its path");
    let mut near = own
        .ancestors()
        .skip(1)
        .take(2)
        .map(|folder| folder.join(format!("tagen{}", std::env::consts::EXE_SUFFIX)));
    near.find(|path| path.is_file()).expect("tagen is built: run `cargo test --workspace`")
}

/// The Rust examples of the manual, as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
