//! Writes the oracle's random models, so that one test crate compiles all their checkers at once.
//! Some of those, and some models of the library's tests, get shared code as if they were large.

// The test uses the rest of these modules.
#[allow(dead_code)]
#[path = "tests/oracle"]
mod oracle {
    pub mod model;
    pub mod print;
    pub mod random;
    pub mod semantics;
}

use oracle::{model, print, random};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const MODELS: u64 = 36;
const MODELS_WITH_STOPWATCHES: u64 = 16;

/// The random models take turns in runs of this many, with shared code and without.
const RUN: u64 = 6;

/// The models that `library/sharing.rs` has in both forms.
const IN_BOTH_FORMS: [&str; 7] = [
    "../examples/csmacd.tck",
    "../examples/lift.xta",
    "models/broadcast.xta",
    "models/crowd.xta",
    "models/culprits.xta",
    "models/illegal.tck",
    "models/relay.tck",
];

/// The model of `library/large.rs`.
const LARGE: &str = "models/large/ring.xta";

fn read(path: &Path) -> tagen::Model {
    tagen::Model::read(path).unwrap_or_else(|error| panic!("{error}"))
}

/// A module of this name, in which all code that is alike is shared.
fn sharing_module(name: &str, path: &Path) -> String {
    let code = read(path).always_sharing().to_rust();
    format!("mod {name} {{\n{code}}}\n")
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-env-changed=TAGEN_ORACLE_SEED");
    let shift: u64 = env::var("TAGEN_ORACLE_SEED").map_or(0, |text| {
        text.parse()
            .expect("TAGEN_ORACLE_SEED must be a whole number")
    });
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let mut modules = String::new();
    // Writes a batch of models and adds their modules, and gives the table of their checkers.
    let mut add_batch = |letter: char, size: u64, draw: fn(u64) -> model::Model| {
        let mut table = String::new();
        for seed in shift * size..(shift + 1) * size {
            let model = draw(seed);
            let name = format!("{letter}{seed}");
            let path = folder.join(format!("{name}.{}", model.format.extension()));
            fs::write(&path, print::model(&model))?;
            modules += &match seed / RUN % 2 {
                0 => format!("tagen_macros::timed_automaton!(mod {name} = {path:?});\n"),
                _ => sharing_module(&name, &path),
            };
            table += &format!("    ({seed}, |options| erase({name}::checker(), options)),\n");
        }
        io::Result::Ok(format!("&[(u64, Build)] = &[\n{table}];\n"))
    };
    let plain = add_batch('m', MODELS, random::model)?;
    let stopwatches = add_batch('w', MODELS_WITH_STOPWATCHES, random::with_stopwatches)?;
    assert!(modules.contains("Shared by"), "some code is shared");
    let mut shared = String::new();
    for path in IN_BOTH_FORMS.map(Path::new) {
        println!("cargo::rerun-if-changed={}", path.display());
        let name = path.file_stem().expect("it is a file").to_string_lossy();
        shared += &format!("pub {}", sharing_module(&name, path));
    }
    fs::write(folder.join("shared.rs"), shared)?;
    // The macro would add an enum for each of its processes, which rustc is slow to compile.
    println!("cargo::rerun-if-changed={LARGE}");
    fs::write(folder.join("large.rs"), read(LARGE.as_ref()).to_bare_rust())?;
    fs::write(
        folder.join("checkers.rs"),
        format!("{modules}const CHECKERS: {plain}const STOPWATCH_CHECKERS: {stopwatches}"),
    )
}
