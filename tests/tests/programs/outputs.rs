//! No output replaces an input, or another output.

use crate::{run, tagen, write};
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use tagen_tests::source;

const QUERY: &str = "E<> In\n";

/// A folder with a model, and with queries under several names.
fn workplace() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "train.ta", &source("examples/train.ta"));
    let queries = write(folder.path(), "all.q", QUERY);
    std::os::unix::fs::symlink(&queries, folder.path().join("soft")).unwrap();
    fs::hard_link(&queries, folder.path().join("hard")).unwrap();
    std::os::unix::fs::symlink(".", folder.path().join("here")).unwrap();
    folder
}

/// A tagen that cannot build, so that a refusal is known to come before the work.
fn without_tools(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = tagen(arguments);
    command
        .current_dir(folder)
        .env("RUSTC", folder.join("absent"));
    command
}

#[track_caller]
fn assert_refused(command: &mut Command, role: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        said.contains(&format!("is {role}, and is not overwritten")),
        "{command:?}: {said}"
    );
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
}

#[test]
fn neither_tagen_nor_a_checker_writes_over_queries_or_writes_a_file_twice() {
    let folder = workplace();
    let folder = folder.path();
    assert_eq!(run(tagen(&["train.ta"]).current_dir(folder)).code, Some(0));
    let checker = || {
        let mut command = Command::new(folder.join("train-checker"));
        command.current_dir(folder);
        command
    };
    let check = || without_tools(folder, &["check", "train.ta"]);
    for program in [&checker as &dyn Fn() -> Command, &check] {
        for option in ["--report", "--graph"] {
            for name in ["all.q", "soft", "hard", "here/all.q"] {
                assert_refused(program().args(["all.q", option, name]), "a file of queries");
                assert_refused(
                    program().args(["--queries", name, option, "all.q"]),
                    "a file of queries",
                );
                let queries = File::open(folder.join("all.q")).unwrap();
                assert_refused(
                    program().args([option, name]).stdin(queries),
                    "standard input",
                );
            }
        }
        let answers = File::create(folder.join("answers")).unwrap();
        assert_refused(
            program()
                .args(["all.q", "--report", "answers"])
                .stdout(answers),
            "standard output",
        );
        for (graph, report) in [("new", "new"), ("new", "here/new"), ("soft", "hard")] {
            assert_refused(
                program().args(["--graph", graph, "--report", report]),
                "the output of --graph",
            );
        }
    }
    assert_refused(
        checker().args(["explore", "--report", "train-checker"]),
        "the running program",
    );
    assert_eq!(fs::read_to_string(folder.join("all.q")).unwrap(), QUERY);
    assert!(!folder.join("new").exists());

    // A device replaces nothing, and an earlier report is no input.
    assert_eq!(
        run(checker().args(["all.q", "--graph", "/dev/null", "--report", "/dev/null"])).code,
        Some(0)
    );
    let report = write(folder, "report.html", "old");
    assert_eq!(
        run(checker().args(["all.q", "--report", &report])).code,
        Some(0)
    );
    assert!(fs::read_to_string(report).unwrap().starts_with("<!DOCTYPE"));
}

#[test]
fn a_model_is_kept_under_a_hard_link_and_inside_a_crate() {
    let folder = workplace();
    let folder = folder.path();
    fs::hard_link(folder.join("train.ta"), folder.join("train-checker")).unwrap();
    assert_refused(&mut without_tools(folder, &["train.ta"]), "the model");
    assert_refused(
        &mut without_tools(folder, &["check", "train.ta", "--graph", "train-checker"]),
        "the model",
    );

    assert_eq!(
        run(&mut without_tools(folder, &["train.ta", "--emit", "crate"])).code,
        Some(0)
    );
    let model = write(
        folder,
        "train-crate/src/model.rs",
        &source("examples/train.ta"),
    );
    assert_refused(
        &mut without_tools(folder, &[&model, "--emit", "crate", "-o", "train-crate"]),
        "the model",
    );
    assert_eq!(
        fs::read_to_string(model).unwrap(),
        source("examples/train.ta")
    );
}
