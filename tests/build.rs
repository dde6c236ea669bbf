//! Writes the oracle's random models, so that one test crate compiles all their checkers at once.

// The test uses the rest of these modules.
#[allow(dead_code)]
#[path = "tests/oracle"]
mod oracle {
    pub mod model;
    pub mod print;
    pub mod random;
    pub mod semantics;
}

use oracle::{print, random};
use std::path::PathBuf;
use std::{env, fs, io};

const MODELS: u64 = 36;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-env-changed=TAGEN_ORACLE_SEED");
    let shift: u64 = env::var("TAGEN_ORACLE_SEED").map_or(0, |text| {
        text.parse()
            .expect("TAGEN_ORACLE_SEED must be a whole number")
    });
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let mut modules = String::new();
    let mut table = String::new();
    for seed in shift * MODELS..(shift + 1) * MODELS {
        let model = random::model(seed);
        let path = folder.join(format!("m{seed}.{}", model.format.extension()));
        fs::write(&path, print::model(&model))?;
        modules += &format!("tagen_macros::timed_automaton!(mod m{seed} = {path:?});\n");
        table += &format!("    ({seed}, |options| erase(m{seed}::checker(), options)),\n");
    }
    fs::write(
        folder.join("checkers.rs"),
        format!("{modules}const CHECKERS: &[(u64, Build)] = &[\n{table}];\n"),
    )
}
