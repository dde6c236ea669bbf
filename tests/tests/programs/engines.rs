//! The interpreter, and its handover to a compiled checker.

use crate::toolchain::Toolchain;
use crate::{feed, run, tagen, write};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const HANDOVER: &str = "the compiled checker takes over";

/// A counter whose steps each run a loop, which only a compiler makes short. Its comment is one that
/// no earlier run has put in the cache.
fn toiling(folder: &Path, top: u32) -> String {
    let model = format!(
        "// {}
        int[0, {top}] n;
        int sum() {{ int total = 0; for (i : int[1, 20000]) total = i; return total; }}
        process P() {{ state a; init a; trans a -> a {{ guard n < {top} && sum() > 0; assign n++; }}; }}
        system P;",
        folder.display()
    );
    write(folder, "toiling.xta", &model)
}

fn without_rust(arguments: &[&str], folder: &Path) -> Command {
    let mut command = tagen(arguments);
    command.env("PATH", folder).env_remove("RUSTC");
    command.env_remove("CARGO");
    command.env("TAGEN_CACHE", folder.join("cache"));
    command
}

/// Whether some process has `mark` among its arguments.
fn is_running(mark: &str) -> bool {
    let listed = Command::new("ps").args(["-Aww", "-o", "args"]).output();
    String::from_utf8_lossy(&listed.unwrap().stdout).contains(mark)
}

fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < Duration::from_secs(300), "{what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_verdict_needs_no_toolchain() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = ["check", "examples/train.ta", "A[] In imply Down"];
    let done = run(&mut without_rust(&arguments, folder.path()));
    assert_eq!((done.code, &*done.out, &*done.err), (Some(0), "True\n", ""));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_long_search_without_a_toolchain_says_once_what_one_would_gain() {
    let folder = tempfile::tempdir().unwrap();
    let model = toiling(folder.path(), 1_000_000);
    let queries = ["explore", "A[] n >= 0", "E<> n == 1"];
    let mut command = without_rust(&["check", &model, "--timeout", "1.5"], folder.path());
    let done = run(command.args(queries));
    assert!(done.out.ends_with("True\n"), "{}", done.out);
    assert_eq!(done.err.matches("rustup.rs").count(), 1, "{}", done.err);
}

#[test]
fn a_checker_takes_over_with_the_queries_the_limits_and_the_report() {
    let folder = tempfile::tempdir().unwrap();
    let model = toiling(folder.path(), 1_000_000);
    let report = folder.path().join("report.html");
    let mut command = tagen(&["check", &model, "--stats", "--format", "json"]);
    command.args(["--max-memory", "30M", "--search", "bfs", "--report"]);
    let queries = "E<> n == 1\nE<> n == 100000\nE<> n == 900000\nE<> m\nE<> n == 2\n";
    let done = feed(command.arg(&report), queries.as_bytes());
    assert_eq!(done.err.matches(HANDOVER).count(), 1, "{}", done.err);
    let replies = done.json();
    let asked: Vec<_> = replies.iter().map(|reply| &reply["query"]).collect();
    assert_eq!(asked, queries.lines().collect::<Vec<_>>());
    let is_true = |reply: &serde_json::Value| reply["answer"] == true;
    let verdicts: Vec<_> = replies.iter().map(is_true).collect();
    assert_eq!(verdicts, [true, true, false, false, true], "{}", done.out);
    assert!(replies[2].to_string().contains("memory"), "{}", replies[2]);
    assert_eq!(done.code, Some(3));
    let page = fs::read_to_string(report).unwrap();
    assert_eq!(page.matches("<tr>").count(), 5);

    // Now it is in the cache, and the interpreter would take minutes.
    let again = run(&mut tagen(&["check", &model, "explore", "--stats"]));
    assert_eq!(again.out, "1000001\n");
    assert!(!again.err.contains(HANDOVER), "{}", again.err);
}

#[test]
fn a_checker_that_took_over_ends_with_a_tagen_that_is_killed() {
    let folder = tempfile::tempdir().unwrap();
    let model = toiling(folder.path(), 400_000);
    let mark = folder.path().join("mark.html");
    let mark = mark.to_str().unwrap();
    let mut command = tagen(&["check", &model, "--report", mark]);
    let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut console = command.spawn().unwrap();
    let mut queries = console.stdin.take().unwrap();
    writeln!(queries, "explore").unwrap();
    let mut answers = BufReader::new(console.stdout.take().unwrap()).lines();
    assert_eq!(answers.next().unwrap().unwrap(), "400001");
    let deputy = format!("--deputy --stored --report {mark}");
    assert!(is_running(&deputy));
    console.kill().and_then(|()| console.wait()).unwrap();
    wait_until("the checker ends", || !is_running(&deputy));
}

#[test]
fn a_build_that_comes_too_late_is_called_off() {
    let tools = Toolchain::new();
    assert_eq!(run(&mut tools.build(0)).code, Some(0));
    let model = toiling(tools.folder(), 1_000_000);
    let mut command = tools.tagen(&["check", &model, "--timeout", "1"]);
    command.env("BEFORE_MODEL", crate::toolchain::PAUSE);
    let command = command.stdin(Stdio::piped()).stdout(Stdio::null());
    let mut console = command.stderr(Stdio::null()).spawn().unwrap();
    let mut queries = console.stdin.take().unwrap();
    writeln!(queries, "explore").unwrap();
    wait_until("the build begins", || tools.path("paused").exists());
    let rustc = tools.path("rustc");
    let rustc = rustc.to_str().unwrap();
    assert!(is_running(rustc));
    drop(queries);
    assert_eq!(console.wait().unwrap().code(), Some(3));
    assert!(tools.path("paused").exists());
    wait_until("the build ends", || !is_running(rustc));
}

#[test]
fn the_interpreter_is_not_relieved_if_it_is_asked_for() {
    let tools = Toolchain::new();
    let model = toiling(tools.folder(), 1_000_000);
    let mut command = tools.tagen(&["check", &model, "explore", "--timeout", "1"]);
    assert_eq!(run(command.args(["--engine", "interpret"])).code, Some(3));
    assert!(!tools.path("cache").exists());
}
