//! A crate outside the workspace that depends on the macro and the runtime, and on nothing else of
//! ours.

use crate::{Done, fuzz, run, write};
use std::path::Path;
use std::process::Command;
use tagen_tests::{root, source};

/// Compiling every accepted mutant would take minutes.
const COMPILED_MUTANTS: usize = 150;

const MAIN: &str = r#"#![deny(warnings)]
tagen_macros::timed_automaton! { TRAIN }
tagen_macros::timed_automaton!(mod robots = "models/robots.ta");

fn main() -> Result<(), tagen_runtime::Error> {
    let mut train = train::checker();
let mut robots = robots::checker();
    for target in ["In.Down.u0", "In.Up.u0"] {
        println!("{}", train.ask(&format!("go(Far.Up.u0.nil/true, {target}.nil/true)"))?.holds());
    }
    for target in ["D-Turn-L.G-Inspect.S-Empty.B-Mov", "D-Turn-R.G-Turn-L.S-Empty.B-On-S"] {
        println!("{}", robots.ask(&format!("go(D-Wait.G-Inspect.S-Empty.B-Mov.nil/true, {target}.nil/true)"))?.holds());
    }
    Ok(())
}
"#;

const MISTAKES: &str = r#"tagen_macros::timed_automaton! {
    specification wrong Clocks X nil States Left-Up b nil Labels go nil Automata
    ( Locations Left-Up b nil Labels go nil Invariants nil Transitions
      Left-Up, go : W>2, nil, b .
      b, go : true, nil, Left-Upp .
    nil ) . nil end
}
tagen_macros::timed_automaton!(mod broken = "models/broken.tck");
tagen_macros::timed_automaton!(mod missing = "models/missing.ta");
fn main() {}
"#;

const MISSPELT: &str = r#"tagen_macros::timed_automaton!(mod a = "models/robots.ta");
tagen_macros::timed_automaton!(mod b = "models/robots.ta");
fn main() {
    let _ = a::A1::DWiat;
    let _ = a::checker().check(&tagen_runtime::Query::possibly(b::XD.gt(1)));
}
"#;

fn cargo(folder: &Path, command: &str, program: &str) -> Done {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        command,
        "--offline",
        "--quiet",
        "--message-format",
        "short",
        "--bin",
        program,
    ]);
    run(cargo.current_dir(folder).env(
        "CARGO_TARGET_DIR",
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside"),
    ))
}

#[test]
fn the_macro_and_the_generated_code_work_in_another_crate() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let manifest = format!(
        "[package]\nname = 'outside'\nedition = '2021'\n[profile.dev]\ndebug = false\n[dependencies]\n\
         tagen-macros.path = '{0}/macros'\ntagen-runtime.path = '{0}/runtime'\n",
        root().display()
    );
    write(folder, "Cargo.toml", &manifest);
    write(folder, "Cargo.lock", &source("Cargo.lock"));
    write(folder, "models/robots.ta", &source("examples/robots.ta"));
    write(
        folder,
        "src/bin/paper.rs",
        &MAIN.replace("TRAIN", &source("examples/train.ta").replace('#', "//")),
    );
    let done = cargo(folder, "run", "paper");
    assert_eq!(done.out, "true\nfalse\ntrue\nfalse\n", "{}", done.err);

    // A changed file is compiled again: D can now never finish its turn.
    write(
        folder,
        "models/robots.ta",
        &source("examples/robots.ta").replace(
            "Xd>=4 ^ true,   Xd nil, D-Put",
            "Xd>=8 ^ true, Xd nil, D-Put",
        ),
    );
    assert_eq!(
        cargo(folder, "run", "paper").out,
        "true\nfalse\nfalse\nfalse\n"
    );

    write(
        folder,
        "models/broken.tck",
        &source("examples/fischer.tck").replacen("turn==0", "trun==0", 1),
    );
    write(folder, "src/bin/mistakes.rs", MISTAKES);
    write(folder, "src/bin/misspelt.rs", MISSPELT);
    let said = cargo(folder, "check", "mistakes").err + &cargo(folder, "check", "misspelt").err;
    let expected = [
        "mistakes.rs:4:21: error: `W` is not declared under `Clocks`",
        "mistakes.rs:5:26: error: `Left-Upp` is not a location of this automaton; did you mean `Left-Up`?",
        "mistakes.rs:8:45: error: models/broken.tck:13:36: `trun` is not declared",
        "mistakes.rs:9:46: error: cannot read models/missing.ta",
        "misspelt.rs:4:20: error[E0599]",
        "misspelt.rs:5:32: error[E0308]",
    ];
    for line in expected {
        assert!(said.contains(line), "{line} in\n{said}");
    }

    let mut mutants = fuzz::accepted_mutants();
    assert!(mutants.len() >= COMPILED_MUTANTS, "{}", mutants.len());
    if std::env::var_os("TAGEN_FUZZ_ROUNDS").is_none() {
        mutants.truncate(COMPILED_MUTANTS);
    }
    let modules: String = mutants
        .iter()
        .enumerate()
        .map(|(at, rust)| format!("pub mod mutant_{at} {{\n{rust}}}\n"))
        .collect();
    write(
        folder,
        "src/bin/mutants.rs",
        &format!("#![deny(warnings)]\n{modules}fn main() {{}}\n"),
    );
    let done = cargo(folder, "check", "mutants");
    let line = |error: &str| {
        modules.lines().nth(
            error
                .split(':')
                .nth(1)?
                .parse::<usize>()
                .ok()?
                .checked_sub(2)?,
        )
    };
    assert!(
        done.code == Some(0),
        "{}\n{:?}",
        done.err,
        done.err
            .lines()
            .filter_map(line)
            .take(5)
            .collect::<Vec<_>>()
    );
}
