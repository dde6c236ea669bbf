//! Builds share one runtime, and do not get in each other's way.

use crate::toolchain::{PAUSE, Toolchain, succeed, wait_until};
use crate::{run, write};
use std::fs::{self, File};
use std::process::{Child, Command};
use std::time::{Duration, SystemTime};

fn paused_build(tools: &Toolchain, number: u32) -> Child {
    let build = tools
        .build(number)
        .env("BEFORE_MODEL", PAUSE)
        .spawn()
        .unwrap();
    wait_until(|| tools.path("paused").exists());
    build
}

fn resume(tools: &Toolchain, mut build: Child) {
    assert_eq!(build.try_wait().unwrap(), None);
    fs::remove_file(tools.path("paused")).unwrap();
    assert!(build.wait().unwrap().success());
}

#[test]
fn another_model_is_built_meanwhile_and_the_same_one_only_once() {
    let tools = Toolchain::new();
    let slow = paused_build(&tools, 1);
    let crates = tools.compilations("runtime").len();
    let mut same = tools.build(1).spawn().unwrap();
    succeed(&mut tools.build(2));
    resume(&tools, slow);
    assert!(same.wait().unwrap().success());
    assert_eq!(tools.compilations("model").len(), 2);
    assert_eq!(tools.compilations("runtime").len(), crates);
}

#[test]
fn trimming_and_cleaning_leave_a_running_build_its_runtime() {
    let tools = Toolchain::new();
    let slow = paused_build(&tools, 1);
    for name in ["newer", "newest"] {
        let other = File::open(write(
            tools.folder(),
            &format!("cache/tagen-projects/{name}"),
            "",
        ))
        .unwrap();
        other
            .set_modified(SystemTime::now() + Duration::from_secs(3600))
            .unwrap();
    }
    succeed(&mut tools.build(2));
    assert_eq!(tools.cached("tagen-projects").len(), 3);
    resume(&tools, slow);
    assert_eq!(tools.cached("tagen-projects").len(), 2);

    let slow = paused_build(&tools, 3);
    let mut clean = tools.tagen(&["cache", "clean"]).spawn().unwrap();
    std::thread::sleep(Duration::from_millis(500));
    assert_eq!(clean.try_wait().unwrap(), None);
    resume(&tools, slow);
    assert!(clean.wait().unwrap().success());
    assert!(tools.cached("tagen-projects").is_empty());
}

#[test]
fn a_failed_build_keeps_the_runtime_and_only_damage_builds_it_again() {
    let tools = Toolchain::new();
    succeed(&mut tools.build(1));
    let crates = tools.compilations("runtime").len();
    for failure in [
        "echo 'No space left' >&2; exit 1",
        "echo 'error[E0786]' >&2; exit 1",
        "kill -s KILL $$",
    ] {
        let done = run(tools.build(2).env("BEFORE_MODEL", failure));
        assert!(
            done.code == Some(3) && done.err.contains("rustc could not build"),
            "{}",
            done.err
        );
    }
    succeed(&mut tools.build(2));
    assert_eq!(tools.compilations("runtime").len(), crates);

    let libraries = tools.cached("tagen-projects")[0].join("libraries");
    let library = fs::read_dir(libraries)
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .path();
    let mut bytes = fs::read(&library).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(library, bytes).unwrap();
    let done = run(&mut tools.build(3));
    assert!(
        done.code == Some(0) && done.err.contains("runtime is damaged"),
        "{}",
        done.err
    );
    assert_eq!(tools.compilations("runtime").len(), 2 * crates);
}

/// A process that has ended may stay listed, as a zombie, until it is collected.
fn is_running(id: &str) -> bool {
    let state = run(Command::new("ps").args(["-o", "stat=", "-p", id])).out;
    !state.trim().is_empty() && !state.trim().starts_with('Z')
}

#[test]
fn the_tools_end_with_tagen() {
    let tools = Toolchain::new();
    for hook in ["BEFORE_RUNTIME", "BEFORE_MODEL"] {
        for signal in ["TERM", "KILL"] {
            let mut build = tools.build(1).env(hook, PAUSE).spawn().unwrap();
            wait_until(|| tools.path("paused").exists());
            // rustc, and its parent: cargo or tagen.
            let ids = fs::read_to_string(tools.path("paused")).unwrap();
            assert!(ids.split_whitespace().all(is_running));
            succeed(Command::new("sh").args(["-c", &format!("kill -s {signal} {}", build.id())]));
            assert_eq!(build.wait().unwrap().code(), None);
            wait_until(|| !ids.split_whitespace().any(is_running));
            fs::remove_file(tools.path("paused")).unwrap();
        }
    }
    assert!(!tools.cached("tagen-builds").is_empty());
    succeed(&mut tools.build(1));
    assert!(tools.cached("tagen-builds").is_empty());
}
