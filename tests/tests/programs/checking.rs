//! A checker's command line.

use crate::{feed, run, tagen, write};
use serde_json::json;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use tagen_tests::families;

const TRAIN: &str = "examples/train.ta";

#[test]
fn with_stopwatches_the_output_says_what_no_run_has_confirmed() {
    let report = tempfile::NamedTempFile::new().unwrap();
    let mut command = tagen(&["check", "tests/models/stopwatches.xta", "--search", "bfs"]);
    let bounds = "sup{paused && x == 2 && y == 1}: s, y";
    command.args([bounds, "sup{paused}: s", "E<> spurious", "E<> resumed"]);
    let done = run(command
        .args(["--format", "json", "--report"])
        .arg(report.path()));
    assert_eq!(done.code, Some(3), "{}", done.err);
    let replies = done.json();
    assert_eq!(replies[0]["answer"], json!(["<=2", "<=1"]));
    assert_eq!(replies[0]["approximate"], true);
    assert_eq!(replies[0]["confirmed"], json!([false, true]));
    assert_eq!(replies[1].get("approximate"), None);
    assert!(
        replies[2]["error"]
            .as_str()
            .unwrap()
            .contains("may be reachable")
    );
    let page = std::fs::read_to_string(report.path()).unwrap();
    assert!(page.contains("s = 1 (stopped)"));
    let audit = run(&mut tagen(&["audit", "tests/models/stopwatches.xta"]));
    assert!(audit.code == Some(2) && audit.err.contains("stopwatches"));
}

#[test]
fn the_highest_exit_code_wins_and_no_query_stops_the_rest() {
    let cases: [(&[&str], _, _); 6] = [
        (&[TRAIN, "E<> In", "E<> In && Up"], 0, "True\nFalse\n"),
        (
            &["--assert", TRAIN, "E<> In && Up", "explore"],
            1,
            "False\n9\n",
        ),
        (
            &[TRAIN, "E<> Nowhere", "E<> In && Up", "--assert"],
            2,
            "False\n",
        ),
        (&[TRAIN, "--search", "sideways"], 2, ""),
        (
            &["tests/models/illegal.tck", "explore", "E<> (", "E<> safe"],
            3,
            "True\n",
        ),
        (
            &[
                "examples/fischer.tck",
                "-l",
                "cs1,cs2",
                "explore",
                "-l",
                "cs3",
            ],
            0,
            "False\n65\nTrue\n",
        ),
    ];
    for (arguments, code, out) in cases {
        let done = run(tagen(&["check"]).args(arguments));
        assert_eq!(
            (done.code, done.out.as_str()),
            (Some(code), out),
            "{arguments:?}: {}",
            done.err
        );
    }
}

#[test]
fn json_has_one_line_for_each_query() {
    let replies = run(&mut tagen(&[
        "check",
        TRAIN,
        "E<> Near && X = 1/2",
        "E<> \"",
        "inf{In}: X",
        "E[]<> In",
        "--format",
        "json",
        "--trace",
    ]))
    .json();
    let last = json!({"delay": "1/2", "locations": ["Near", "Up", "u1"], "clocks": {"X": "1/2", "Y": "1/2", "Z": "1/2"}, "variables": {}});
    assert_eq!(
        (
            &replies[0]["answer"],
            &replies[0]["trace"][1]["label"],
            &replies[0]["trace"][2]
        ),
        (&json!(true), &json!("app"), &last)
    );
    assert!(
        replies[0]["stats"]["visited"].is_u64()
            && replies[1]["error"]
                .as_str()
                .unwrap()
                .starts_with("query:1:5")
    );
    assert_eq!(
        (replies.len(), &replies[1]["query"], &replies[2]["answer"]),
        (4, &json!("E<> \""), &json!(">2"))
    );
    let trace = replies[3]["trace"].as_array().unwrap();
    let to = replies[3]["loop"].as_u64().unwrap() as usize;
    assert_eq!(
        (&trace[to]["clocks"], &replies[3]["exact"]),
        (&trace.last().unwrap()["clocks"], &json!(true))
    );
}

#[test]
fn stored_queries_run_and_a_statistical_one_fails_alone() {
    let done = run(&mut tagen(&["check", "tests/models/cafe.xml"]));
    assert_eq!(
        done.out,
        "E<> Guest.café: True\nPr[<=10](<> Guest.tea): no answer\nsup{Guest.waiting}: Guest.x, Guest.drinks: <=4, <=2\n"
    );
    assert!(
        done.code == Some(2)
            && done
                .err
                .contains("cafe.xml:43:21: statistical queries are not supported"),
        "{}",
        done.err
    );
}

#[test]
fn files_and_standard_input_are_read_however_they_were_saved() {
    let queries = "\u{feff}// queries\r\n\r\nE<> In ∧\\\r\n X ≥ 5\r\nE<>\u{a0}Inn";
    let utf16: Vec<u8> = queries.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let done = feed(&mut tagen(&["check", TRAIN]), &utf16);
    assert!(
        done.out == "True\n" && done.err.contains("stdin:5:5: `Inn` is not declared"),
        "{}",
        done.err
    );
    let folder = tempfile::tempdir().unwrap();
    let done = run(&mut tagen(&[
        "check",
        TRAIN,
        &write(folder.path(), "mes requêtes.Q", queries),
    ]));
    assert!(
        done.out.starts_with("E<> In ∧ X ≥ 5: True\n") && done.err.contains("mes requêtes.Q:5:5")
    );
    assert_eq!(
        run(&mut tagen(&[
            "check",
            TRAIN,
            &write(folder.path(), "empty.q", ""),
            "--assert"
        ]))
        .code,
        Some(2)
    );
}

#[test]
fn on_a_pipe_each_answer_comes_before_the_next_query_and_a_closed_one_ends_quietly() {
    let mut child = tagen(&["check", TRAIN])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for (query, answer) in [("E<> In\n", "True"), ("explore\r", "9")] {
        input.write_all(query.as_bytes()).unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), answer);
    }
    drop(lines);
    input.write_all(b"explore\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn limits_and_an_interrupt_end_a_search_with_its_figures() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "huge.tck", &families::fischer(20));
    for limit in [["--timeout", "0.2"], ["--max-memory", "4M"]] {
        let mut command = tagen(&["check", &model, "explore", "--format", "json"]);
        let done = run(command.args(limit).args(["--reduce", "none"]));
        assert!(
            done.code == Some(3)
                && done.json()[0]["answer"].is_null()
                && done.json()[0]["stats"]["visited"].as_u64() > Some(0)
        );
    }
    let mut command = tagen(&["check", &model, "E<> true", "explore", "--timeout", "60"]);
    let mut child = command
        .args(["--reduce", "none"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert_eq!(
        BufReader::new(child.stdout.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap(),
        "True"
    );
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(3)
            && said.contains("interrupted")
            && said.contains("so far: visited"),
        "{said}"
    );
}

#[test]
fn follow_takes_a_pattern() {
    let ask = |pattern| {
        run(&mut tagen(&[
            "check",
            TRAIN,
            "E<> In",
            "E<> Far",
            "E<> After",
            "--follow",
            pattern,
        ]))
    };
    assert_eq!(ask("app; any*; (enter | exit)").out, "True\nTrue\nFalse\n");
    assert_eq!(
        ask("(app; lower; down)+; first(raise, enter); out?").out,
        "True\nFalse\nTrue\n"
    );
    assert!(ask("app;; x").err.contains("--follow:1:5"));
}

#[test]
fn an_audit_lists_each_kind_of_finding_with_its_place() {
    let done = run(&mut tagen(&["audit", "tests/models/flawed.ta", "--assert"]));
    assert_eq!(done.code, Some(1));
    insta::assert_snapshot!(done.out);
    let report = &run(&mut tagen(&[
        "audit",
        "tests/models/flawed.ta",
        "--format",
        "json",
    ]))
    .json()[0];
    assert_eq!(
        (
            &report["findings"][0]["kind"],
            &report["findings"][0]["line"]
        ),
        (&json!("unreachable-location"), &json!(7))
    );
    let clean = run(&mut tagen(&["audit", TRAIN, "--assert"]));
    assert_eq!((clean.code, clean.out.as_str()), (Some(0), "0 findings\n"));
}

#[test]
fn a_label_shared_by_fifty_automata_does_not_blow_up() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(
        run(&mut tagen(&[
            "check",
            &write(folder.path(), "shared.ta", &families::shared_label(50)),
            "explore"
        ]))
        .out,
        "3\n"
    );
}

#[test]
fn an_impossible_initial_state_fails_an_assertion() {
    let folder = tempfile::tempdir().unwrap();
    let text = "clock x; process P() { state a { x >= 1 }; init a; } system P;";
    let model = write(folder.path(), "late.xta", text);
    for (query, answer) in [
        ("A[] false", "True\n"),
        ("A<> false", "True\n"),
        ("explore", "0\n"),
    ] {
        let done = run(&mut tagen(&["check", &model, query, "--assert"]));
        assert_eq!((done.code, done.out.as_str()), (Some(1), answer), "{query}");
        assert!(
            done.err.contains("no start state meets the invariants"),
            "{}",
            done.err
        );
        assert_eq!(run(&mut tagen(&["check", &model, query])).code, Some(0));
    }
    assert_eq!(
        run(&mut tagen(&["audit", &model, "--assert"])).code,
        Some(1)
    );
}

#[test]
fn a_stored_query_of_several_lines_is_shown_as_the_same_query() {
    let folder = tempfile::tempdir().unwrap();
    let text =
        "<nta><template><name>P</name><location id='a'><name>a</name></location><init ref='a'/></template>
        <system>system P;</system><queries><query><formula>E[] P.a // at first
        and true # still
        and /* but
        now */ false</formula></query></queries></nta>";
    let model = write(folder.path(), "stored.xml", text);
    let report = folder.path().join("report.html");
    let shown = "E[] P.a and true and false";
    assert_eq!(
        run(tagen(&["check", &model, "--report"]).arg(&report)).out,
        format!("{shown}: False\n")
    );
    assert!(
        std::fs::read_to_string(report)
            .unwrap()
            .contains(&format!("<code>{shown}</code>"))
    );
    assert_eq!(run(&mut tagen(&["check", &model, shown])).out, "False\n");
}

#[test]
fn an_assertion_without_a_query_is_refused() {
    for input in ["", "\n// only a comment\n"] {
        let done = feed(&mut tagen(&["check", TRAIN, "--assert"]), input.as_bytes());
        assert_eq!((done.code, done.out.as_str()), (Some(2), ""));
        assert!(
            done.err.contains("standard input held none"),
            "{}",
            done.err
        );
        assert_eq!(
            feed(&mut tagen(&["check", TRAIN]), input.as_bytes()).code,
            Some(0)
        );
    }
    assert_eq!(
        feed(&mut tagen(&["check", TRAIN, "--assert"]), b"E<> In").code,
        Some(0)
    );
    assert_eq!(
        run(&mut tagen(&[
            "check",
            TRAIN,
            "--assert",
            "// only a comment"
        ]))
        .code,
        Some(2)
    );

    let folder = tempfile::tempdir().unwrap();
    let graph = folder.path().join("graph.dot");
    let done = feed(
        tagen(&["check", TRAIN, "--assert", "--graph"]).arg(&graph),
        b"A[] false",
    );
    assert!(
        done.code == Some(2) && done.err.contains("with --graph"),
        "{}",
        done.err
    );
    assert!(!graph.exists());
}
