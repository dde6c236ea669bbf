//! What is shown only at a terminal. `script` lends one.

use crate::{cache, run, tagen, write};
use std::io::{BufReader, Read, Write};
use std::process::{Command, Stdio};
use tagen_tests::{families, root, tagen_path};

/// `arguments` are for a shell.
fn at_a_terminal(columns: usize, arguments: &str) -> Command {
    let program = tagen_path();
    let line = format!(
        "stty cols {columns} rows 50; exec '{}' {arguments}",
        program.display()
    );
    let mut command = Command::new("timeout");
    command.args(["300", "script", "-qec", &line, "/dev/null"]);
    command.env("TERM", "xterm").env("NO_COLOR", "1");
    command.env("TAGEN_CACHE", cache()).current_dir(root());
    command
}

fn screen(columns: usize, arguments: &str) -> String {
    let done = run(&mut at_a_terminal(
        columns,
        &format!("{arguments} --engine interpret"),
    ));
    done.out.replace('\r', "")
}

/// Waits for each text in turn, and types the keys beside it. It gives the exit code.
fn converse(arguments: &str, dialogue: &[(&str, &str)]) -> Option<i32> {
    let mut command = at_a_terminal(100, arguments);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut keys = child.stdin.take().unwrap();
    let mut screen = BufReader::new(child.stdout.take().unwrap()).bytes();
    for (awaited, typed) in dialogue {
        let mut seen = Vec::new();
        while !seen.ends_with(awaited.as_bytes()) {
            let Some(byte) = screen.next() else {
                panic!("no `{awaited}` in {}", String::from_utf8_lossy(&seen));
            };
            seen.push(byte.unwrap());
        }
        keys.write_all(typed.as_bytes()).unwrap();
    }
    child.wait().unwrap().code()
}

#[test]
#[ignore = "needs script"]
fn at_the_prompt_ctrl_c_ends_only_the_query_and_tab_completes() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "huge.tck", &families::fischer(20));
    let dialogue = [
        ("fischer> ", "explore\r"),
        (" waiting, ", "\x03"),
        ("error: no answer: interrupted", ""),
        ("fischer> ", "E<> (P1.wa\t)\r"),
        ("True", ""),
        ("fischer> ", "quit\r"),
    ];
    let arguments = format!("check {model} --engine compile --timeout 30 --reduce none");
    assert_eq!(converse(&arguments, &dialogue), Some(3));
}

#[test]
#[ignore = "needs script"]
fn the_simulator_has_a_prompt() {
    let dialogue = [
        ("Row 0, time 0", ""),
        ("lift> ", "2\r"),
        ("Caller(1) in waiting", ""),
        ("lift> ", "ask E<> Caller(2).waiti\t\r"),
        ("E<> Caller(2).waiting: True", ""),
        ("lift> ", "resu\t\r"),
        ("Caller(1) in waiting", ""),
        ("lift> ", "wait 1\r"),
        ("error: no time can pass here", ""),
        ("lift> ", "\x04"),
    ];
    assert_eq!(converse("simulate examples/lift.xta", &dialogue), Some(0));
}

#[test]
#[ignore = "needs script"]
fn a_trace_fits_the_terminal_and_folds_what_repeats() {
    let folder = tempfile::tempdir().unwrap();
    let text = "int[0, 500] n; broadcast chan tick;
        process Clock() { clock x; state a { x <= 1 }, b; init a;
            trans a -> b { guard x == 1 && n < 500; sync tick!; assign n++; }, b -> a { assign x = 0; }; }
        process Ear(const int[1, 20] id) { clock y; state on; init on; trans on -> on { sync tick?; }; }
        system Clock, Ear;";
    let model = write(folder.path(), "ticks.xta", text);
    let shown = screen(
        60,
        &format!("check {model} 'E<> n == 500' 'E<> n < 0' --shortest"),
    );
    assert!(shown.lines().all(|line| line.len() <= 60), "{shown}");
    insta::assert_snapshot!(shown);
    let piped = run(&mut tagen(&["check", &model, "E<> n == 500", "--shortest"]));
    assert_eq!(piped.out.lines().count(), 1502);
}

const MUTE: &str = "chan ask[3], grant[3];
process Van(const int[0, 2] id) { state road, waiting, loading; init road;
    trans road -> waiting { sync ask[id]!; },
        waiting -> loading { sync grant[id]!; }; }
process Dock() { state free, busy; init free;
    trans free -> busy { select v : int[0, 2]; sync ask[v]?; }; }
system Van, Dock;";

#[test]
#[ignore = "needs script"]
fn the_audit_says_a_thing_once_for_a_template() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "mute.xta", MUTE);
    insta::assert_snapshot!(screen(100, &format!("audit {model}")));
}

#[test]
fn on_a_pipe_the_audit_lists_each_instance_and_only_json_has_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "mute.xta", MUTE);
    let text = run(&mut tagen(&["audit", &model])).out;
    assert!(
        text.ends_with("9 findings\n") && !text.contains("receiver"),
        "{text}"
    );
    let reply = &run(&mut tagen(&["audit", &model, "--format", "json"])).json()[0];
    let findings = reply["findings"].as_array().unwrap().iter();
    let causes: Vec<_> = findings
        .filter_map(|finding| finding.get("cause"))
        .collect();
    assert_eq!(causes, ["the channel `grant` has no receiver"; 3]);
}
