//! Drawings and the report. Whatever a model says must stay text in them.

use crate::{run, tagen, write};
use std::path::Path;
use std::process::Command;

const HOSTILE: &str =
    "system:s\nevent:e\nprocess:P\n# \"#; compile_error!(\"ran\"); \u{202e} \u{1b}[2J
location:P:a{initial: : labels: </script><img src=x>\"\\}\nlocation:P:b\nedge:P:a:b:e\n";

#[test]
fn the_zone_graph_is_drawn() {
    let done = run(&mut tagen(&[
        "check",
        "examples/train.ta",
        "--graph",
        "/dev/stdout",
    ]));
    insta::assert_snapshot!(done.out);
}

#[test]
fn the_zone_graph_is_reduced_only_if_that_is_asked_for() {
    let nodes = |reductions| {
        let mut command = tagen(&["check", "tests/models/dead-data.xta", "--graph"]);
        let done = run(command.args(["/dev/stdout", "--reduce", reductions]));
        let is_node = |line: &&str| line.contains("label=") && !line.contains("->");
        done.out.lines().filter(is_node).count()
    };
    assert_eq!(["none", "auto", "data"].map(nodes), [100, 100, 5]);
}

#[test]
fn a_models_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path(), "<b>\"x\"\n.tck", HOSTILE);
    let report = folder.path().join("report.html");
    let done = run(tagen(&[
        "check",
        &model,
        "E<> b /* </code><script>alert(1)</script> */",
        "E<> \u{1b}[2J",
        "--report",
    ])
    .arg(&report));
    assert!(
        done.out == "True\n" && !done.err.contains('\u{1b}'),
        "{}",
        done.err
    );
    let page = std::fs::read_to_string(report).unwrap();
    assert!(
        page.matches("<script>").count() == 1 && !page.contains("<b>") && !page.contains("<img")
    );
    let rust = run(&mut tagen(&[&model, "--emit", "rust"])).out;
    assert!(!rust.contains(['\u{1b}', '\u{202e}']) && !rust.contains("compile_error!(\"ran"));
}

/// The page as Chromium has it after `script` has run.
fn after(page: &Path, script: &str) -> String {
    let text = std::fs::read_to_string(page).unwrap();
    let driven = write(
        page.parent().unwrap(),
        "driven.html",
        &format!("{text}<script>{script}</script>"),
    );
    let mut browser = Command::new("chromium");
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    browser.args([
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
        &format!(
            "--user-data-dir={}",
            page.with_extension("profile").display()
        ),
    ]);
    // Chromium's sandbox does not start as root.
    browser.args((run(Command::new("id").arg("-u")).out.trim() == "0").then_some("--no-sandbox"));
    let output = browser.arg(format!("file://{driven}")).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn stepping_through_a_trace_lights_up_locations_and_shows_clocks() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("report.html");
    run(tagen(&[
        "check",
        "examples/train.ta",
        "A[] not deadlock",
        "E<> In",
        "--report",
    ])
    .arg(&page));
    assert!(!std::fs::read_to_string(&page).unwrap().contains("http"));
    let shown = "document.title = [...document.querySelectorAll('.location.lit text:first-of-type, .values li')].map(e => e.textContent).join()";
    assert!(after(&page, shown).contains("<title>Far,Up,u0,X = 0,Y = 0,Z = 0</title>"));
    let stepped = after(
        &page,
        &format!("for (let i = 0; i < 9; i++) document.querySelector('.forth').click(); {shown}"),
    );
    assert!(stepped.contains("<title>In,Down,u0,X = 3,Y = 2,Z = 3</title>"));
}
