//! The model `-`.

use crate::{Done, feed, run, tagen, write};
use std::process::Command;
use tagen_tests::source;

fn pipe(model: &str, arguments: &[&str]) -> Done {
    feed(&mut tagen(arguments), source(model).as_bytes())
}

#[test]
fn the_content_tells_the_format() {
    for model in [
        "examples/train.ta",
        "examples/fischer.tck",
        "tests/models/cafe.xml",
        "tests/models/language.xta",
    ] {
        let piped = pipe(model, &["-", "--emit", "dot"]);
        assert_eq!(piped.code, Some(0), "{}", piped.err);
        let named = run(&mut tagen(&[model, "--emit", "dot"]));
        // The first line has the model's name.
        assert!(
            piped.out.lines().skip(1).eq(named.out.lines().skip(1)),
            "{model}"
        );
    }
    let done = feed(&mut tagen(&["-"]), b"system:s\nprocess:P\nlocation:Q:a\n");
    assert!(
        done.code == Some(2) && done.err.contains("stdin:3:10"),
        "{}",
        done.err
    );
    let done = run(&mut tagen(&["-"]));
    assert!(
        done.code == Some(2) && done.err.contains("cannot tell the format"),
        "{}",
        done.err
    );
}

#[test]
fn it_is_checked_audited_and_compiled() {
    assert_eq!(
        pipe("examples/train.ta", &["check", "-", "explore"]).out,
        "9\n"
    );
    assert_eq!(
        pipe("examples/train.ta", &["audit", "-"]).out,
        "0 findings\n"
    );
    let folder = tempfile::tempdir().unwrap();
    let done = feed(
        tagen(&["-"]).current_dir(folder.path()),
        source("examples/train.ta").as_bytes(),
    );
    assert_eq!(done.code, Some(0));
    assert_eq!(
        run(Command::new(folder.path().join("stdin-checker")).arg("explore")).out,
        "9\n"
    );
}

#[test]
fn its_queries_come_from_elsewhere() {
    let done = pipe("examples/train.ta", &["check", "-"]);
    assert!(
        done.code == Some(2) && done.err.contains("standard input holds the model"),
        "{}",
        done.err
    );
    assert!(
        pipe("tests/models/cafe.xml", &["check", "-"])
            .out
            .starts_with("E<> Guest.café: True\n")
    );
}

#[test]
fn a_redirected_model_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "train.ta", &source("examples/train.ta"));
    let output = tagen(&["-", "-o", &model])
        .stdin(std::fs::File::open(&model).unwrap())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(
        std::fs::read_to_string(model).unwrap(),
        source("examples/train.ta")
    );
}
