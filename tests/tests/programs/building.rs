//! Builds, the cache, and what can go wrong with them.

use crate::toolchain::{Toolchain, succeed};
use crate::{cache, run, tagen, write};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

/// A model with `states` states, and a comment that no earlier run has put in the cache.
fn counter(folder: &Path, states: u32) -> String {
    let model = format!(
        "# {}\nsystem:s\nevent:e\nint:1:1:{states}:1:n\nprocess:P\nlocation:P:a{{initial:}}\nedge:P:a:a:e{{provided:n<{states} : do:n=n+1}}\n",
        folder.display()
    );
    write(folder, &format!("counter-{states}.tck"), &model)
}

fn explore(model: &str) -> String {
    run(&mut tagen(&[
        "check", model, "explore", "--engine", "compile",
    ]))
    .out
}

#[test]
fn a_checker_stands_alone() {
    let folder = tempfile::tempdir().unwrap();
    let model = counter(folder.path(), 7);
    assert_eq!(
        run(tagen(&["counter-7.tck", "--portable"]).current_dir(folder.path())).code,
        Some(0)
    );
    fs::remove_file(model).unwrap();
    assert_eq!(
        run(Command::new(folder.path().join("counter-7-checker"))
            .arg("explore")
            .env_clear())
        .out,
        "7\n"
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn builds_at_once_or_after_a_killed_one_give_the_right_checkers() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(explore(&counter(folder.path(), 2)), "2\n");
    for (states, milliseconds) in [(3, 150), (4, 500)] {
        let mut victim = tagen(&["check", &counter(folder.path(), states), "explore"])
            .args(["--engine", "compile"])
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_millis(milliseconds));
        victim.kill().and_then(|()| victim.wait()).unwrap();
    }
    let models = [3, 4, 5, 5].map(|states| (states, counter(folder.path(), states)));
    std::thread::scope(|scope| {
        for (states, model) in &models {
            scope.spawn(move || assert_eq!(explore(model), format!("{states}\n")));
        }
    });
}

#[test]
fn a_damaged_checker_is_built_again() {
    let folder = tempfile::tempdir().unwrap();
    let model = counter(folder.path(), 6);
    let copy = folder.path().join("copy");
    run(tagen(&[&model, "-o"]).arg(&copy));
    let bytes = fs::read(&copy).unwrap();
    let mut cached = fs::read_dir(cache().join("tagen-checkers"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let cached = cached
        .find(|path| fs::read(path).is_ok_and(|other| other == bytes))
        .unwrap();
    fs::write(cached, &bytes[..bytes.len() / 2]).unwrap();
    assert_eq!(explore(&model), "6\n");
}

#[test]
fn output_never_replaces_the_model_and_a_failed_write_is_told() {
    let folder = tempfile::tempdir().unwrap();
    let model = counter(folder.path(), 2);
    let before = fs::read(&model).unwrap();
    let link = folder.path().join("link");
    std::os::unix::fs::symlink(&model, &link).unwrap();
    for arguments in [
        &[&model, "-o", &model][..],
        &[&model, "--emit", "rust", "-o", link.to_str().unwrap()],
        &["check", &model, "--report", &model],
    ] {
        let done = run(&mut tagen(arguments));
        assert!(
            done.code == Some(2) && done.err.contains("is the model"),
            "{arguments:?}"
        );
    }
    assert_eq!(
        run(tagen(&[&model, "--emit", "crate", "-o"]).arg(folder.path())).code,
        Some(2)
    );
    assert_eq!(fs::read(&model).unwrap(), before);
    for output in ["/dev/full", "/no/such/folder/out"]
        .into_iter()
        .filter(|path| !path.starts_with("/dev") || Path::new(path).exists())
    {
        let done = run(&mut tagen(&[&model, "--emit", "rust", "-o", output]));
        assert!(
            done.code == Some(3) && done.err.contains(&format!("cannot write {output}")),
            "{}",
            done.err
        );
    }
}

#[test]
fn without_a_toolchain_or_a_cache_it_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let model = counter(folder.path(), 2);
    let blocked = write(folder.path(), "file", "");
    let done = run(tagen(&["check", &model, "--engine", "compile"])
        .env("PATH", folder.path())
        .env_remove("RUSTC")
        .env("TAGEN_CACHE", format!("{blocked}/cache")));
    assert!(
        done.code == Some(3)
            && done.err.contains("set TAGEN_CACHE")
            && done.err.contains("Install Rust"),
        "{}",
        done.err
    );
}

#[test]
fn the_cache_keeps_its_bound_and_is_cleaned_of_its_own_files_only() {
    let tools = Toolchain::new();
    let precious = write(tools.folder(), "cache/precious", "mine");
    succeed(&mut tools.build(0));
    // It is three times as large where it is linked statically.
    let bytes = fs::metadata(&tools.cached("tagen-checkers")[0])
        .unwrap()
        .len();
    let megabytes = (2 * bytes).div_ceil(1 << 20);
    for number in 1..5 {
        succeed(
            tools
                .build(number)
                .env("TAGEN_CACHE_MB", megabytes.to_string()),
        );
    }
    let checkers = tools.cached("tagen-checkers");
    let fitting = (megabytes << 20) / bytes;
    assert!(
        fitting < 5 && checkers.len() as u64 == fitting,
        "{checkers:?}"
    );
    assert_eq!(
        fs::metadata(tools.path("cache/tagen-checkers"))
            .unwrap()
            .permissions()
            .mode()
            & 0o077,
        0
    );
    succeed(&mut tools.tagen(&["cache", "clean"]));
    let mut left = tools.cached("");
    left.sort();
    assert_eq!(left, [precious.into(), tools.path("cache/tagen.lock")]);
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    assert!(
        run(&mut tagen(&["--help"]))
            .out
            .contains("tagen check train.ta")
    );
    assert!(
        run(&mut tagen(&["completions", "bash"]))
            .out
            .contains("--max-memory")
    );
}
