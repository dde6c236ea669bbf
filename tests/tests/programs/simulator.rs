//! `tagen simulate` on a pipe.

use crate::{Done, feed, run, tagen, write};
use serde_json::{Value, json};

fn simulate(arguments: &[&str], commands: &str) -> Done {
    feed(tagen(&["simulate"]).args(arguments), commands.as_bytes())
}

/// The last run that was printed as JSON.
fn printed_run(done: &Done) -> Value {
    let line = done.out.lines().rfind(|line| line.starts_with('{'));
    serde_json::from_str::<Value>(line.unwrap()).unwrap()["trace"].take()
}

#[test]
fn each_blocked_edge_has_its_reason() {
    let commands = "why P\nwhy P.free\n1\nwhy P\nwhy Q\n1\n";
    let done = simulate(&["tests/models/blocked.xta"], commands);
    insta::assert_snapshot!(done.out + &done.err);
    assert_eq!(done.code, Some(3));
}

#[test]
fn a_missing_party_and_an_urgent_channel_are_named() {
    let done = simulate(&["examples/train.ta"], "why A2\n");
    assert!(done.out.contains("it needs lower in A3"), "{}", done.out);
    let folder = tempfile::tempdir().unwrap();
    let text = "clock x; urgent broadcast chan now;
        process P() { state a, b; init a; trans a -> a { sync now!; }, a -> b { guard x > 1; }; } system P;";
    let done = simulate(&[&write(folder.path(), "m.xta", text)], "why P a b\n");
    assert!(
        done.out
            .contains("d > 1, but a synchronisation on an urgent channel"),
        "{}",
        done.out
    );
}

#[test]
fn delays_are_exact_and_a_refused_command_changes_nothing() {
    let commands = "take 1 after 1/3\nwait 0.5\nwait 7\n1 after 2\n1\nback 2\njson\nwiat 1\n";
    let done = simulate(&["examples/train.ta"], commands);
    let trace = printed_run(&done);
    let entries = trace.as_array().unwrap().iter();
    let delays: Vec<_> = entries.filter_map(|entry| entry.get("delay")).collect();
    assert_eq!(delays, ["1/3", "1/2", "1/2"]);
    assert!(done.out.contains("Row 3 of 5, time 5/6"), "{}", done.out);
    assert_eq!(
        done.err,
        "error: stdin:3: a delay d must keep d <= 1/2\n\
         error: stdin:4: that step needs a delay d with d = 1/2\n\
         error: stdin:8: there is no command `wiat`; did you mean `wait`?\n"
    );
    assert_eq!(done.code, Some(2));
}

#[test]
fn no_run_is_lost_to_later_queries() {
    let commands =
        "wait 77\nask E<> In\nask E<> Down\nrestart\nrestart\nresume\nresume\nresume\njson\n";
    let done = simulate(&["examples/train.ta"], commands);
    assert_eq!(printed_run(&done)[1]["delay"], "77");
}

#[test]
fn a_random_run_may_begin_in_any_start_state() {
    let folder = tempfile::tempdir().unwrap();
    let text = "system:s\nprocess:P\nlocation:P:a{initial:}\nlocation:P:b{initial:}\n";
    let model = write(folder.path(), "two.tck", text);
    let with_seed =
        |seed: u8| simulate(&[&model, "--steps", "1", "--seed", &seed.to_string()], "").out;
    let runs: String = (0..8).map(with_seed).collect();
    assert!(runs.contains("P.a") && runs.contains("P.b"), "{runs}");
    assert!(
        simulate(&[&model], "")
            .err
            .contains("first of 2 start states")
    );
}

#[test]
fn times_that_become_too_fine_or_too_large_are_refused() {
    let commands = format!("wait 1/{}\nwait {}\nwait 1\n", 1_u128 << 70, 1_u128 << 110);
    let done = simulate(&["examples/train.ta"], &commands);
    assert_eq!(
        done.err.matches("too large or too fine").count(),
        2,
        "{}",
        done.err
    );
    assert!(done.out.contains("Row 1, time 1\n"), "{}", done.out);
}

#[test]
fn a_seed_decides_a_random_run() {
    let with_seed =
        |seed| simulate(&["examples/lift.xta", "--steps", "40", "--seed", seed], "").out;
    assert_eq!(with_seed("1"), with_seed("1"));
    assert_ne!(with_seed("1"), with_seed("2"));
    assert_eq!(
        with_seed("1")
            .lines()
            .filter(|line| line.contains(" -> "))
            .count(),
        40
    );
}

#[test]
fn a_random_run_ends_before_an_illegal_step() {
    let done = simulate(&["tests/models/blocked.xta", "--steps", "100"], "");
    assert!(
        done.out.ends_with("The illegal step can be taken here.\n"),
        "{}",
        done.out
    );
    assert!(done.err.contains("blocked.xta:31:"), "{}", done.err);
    assert_eq!(done.code, Some(3));
}

#[test]
fn it_starts_from_what_a_checker_or_an_audit_printed() {
    let folder = tempfile::tempdir().unwrap();
    for arguments in [
        &[
            "check",
            "examples/lift.xta",
            "A[] true",
            "E<> Lift.at == 2 && Lift.calls == 3",
        ][..],
        &[
            "check",
            "examples/train.ta",
            "go(Near.Up.u1.nil/X=1/3 ^ true, In.Down.u0.nil/true)",
        ],
        &["check", "examples/tasks.xta", "E<> Task(2).work > 0"],
        &["audit", "tests/models/flawed.ta"],
    ] {
        let printed = run(tagen(arguments).args(["--trace", "--format", "json"]));
        let file = write(folder.path(), "trace.json", &printed.out);
        let done = simulate(&[arguments[1], "--from", &file], "json\n");
        assert_eq!((done.code, &*done.err), (Some(0), ""), "{arguments:?}");
        let replies = printed.json();
        let findings = replies[0]["findings"].as_array().unwrap_or(&replies);
        let first = findings.iter().find_map(|one| one.get("trace")).unwrap();
        assert_eq!(printed_run(&done), *first);
    }
}

/// As format version 1 has it, without `edges`.
const RELEASED: &str = r#"{"query": "E<> Near && Z > 0", "answer": true, "stats": {}, "trace": [
{"locations": ["Far", "Up", "u0"], "clocks": {"X": "0", "Y": "0", "Z": "0"}, "variables": {}},
{"label": "app", "locations": ["Near", "Up", "u1"], "clocks": {"X": "0", "Y": "0", "Z": "0"}, "variables": {}},
{"delay": "1/2", "locations": ["Near", "Up", "u1"], "clocks": {"X": "1/2", "Y": "1/2", "Z": "1/2"}, "variables": {}}]}"#;

fn from(text: &str) -> Done {
    let folder = tempfile::tempdir().unwrap();
    let file = write(folder.path(), "t.json", text);
    simulate(&["examples/train.ta", "--from", &file], "json\n")
}

#[test]
fn a_trace_without_edges_gets_them() {
    let done = from(&format!("\u{feff}{RELEASED}").replace('\n', "\r\n"));
    assert!(done.out.starts_with("Row 2, time 1/2\n"), "{}", done.err);
    let edges = json!([
        {"process": "A1", "from": "Far", "to": "Near", "line": 17},
        {"process": "A3", "from": "u0", "to": "u1", "line": 43},
    ]);
    assert_eq!(printed_run(&done)[1]["edges"], edges);
}

#[test]
fn a_trace_that_does_not_fit_is_refused_with_its_place() {
    for (right, wrong, message) in [
        (
            "\"app\"",
            "\"exit\"",
            "entry 1 of the trace does not fit this model: no step `exit`",
        ),
        (
            "\"Y\": \"1/2\"",
            "\"Y\": \"1\"",
            "entry 2 of the trace does not fit this model: Y would be 1/2",
        ),
        ("\"Far\"", "\"Away\"", "A1 has no location `Away`"),
        (
            "\"delay\": \"1/2\"",
            "\"delay\": \"1/0\"",
            "`1/0` is not a time",
        ),
        (
            "\"delay\": \"1/2\"",
            "\"delay\": 1",
            "entry 2 of the trace has no valid `delay`",
        ),
        ("\"label\":", "\"label\"", "t.json:3:10: this is not JSON"),
        ("\"trace\"", "\"other\"", "t.json holds no trace"),
    ] {
        let done = from(&RELEASED.replace(right, wrong));
        assert!(done.err.contains(message), "{}", done.err);
        assert_eq!((done.code, &*done.out), (Some(2), ""));
    }
}
