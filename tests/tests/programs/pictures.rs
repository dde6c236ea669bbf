//! Drawings and the report. Whatever a model says must stay text in them.

use crate::browser::Browser;
use crate::{run, tagen, write};
use std::path::Path;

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
        page.matches("<script").count() == 1 && !page.contains("<b>") && !page.contains("<img")
    );
    let rust = run(&mut tagen(&[&model, "--emit", "rust"])).out;
    assert!(!rust.contains(['\u{1b}', '\u{202e}']) && !rust.contains("compile_error!(\"ran"));
}

/// Writes the report of a check into the folder, and gives its address and its text.
fn report(folder: &Path, arguments: &[&str]) -> (String, String) {
    let page = folder.join("report.html");
    run(tagen(&["check", "--report"]).arg(&page).args(arguments));
    let text = std::fs::read_to_string(&page).unwrap();
    assert!(!text.contains("http"));
    (format!("file://{}", page.display()), text)
}

#[test]
fn a_template_is_drawn_as_its_author_did() {
    let folder = tempfile::tempdir().unwrap();
    let (_, page) = report(folder.path(), &["tests/models/drawn.xml"]);
    for part in [
        // Positions, a colour, and a label on two lines.
        "<g class='location l0-1' style='--own:#00ff80'>",
        "<rect class='body' x='190' y='-10' width='20' height='20' rx='10'/>",
        "<text class='update' x='40' y='23'>x = 0,</text><text class='update' x='40' y='40'>n = 1</text>",
        // A nail, on an edge of the second instance.
        "<g class='edge e3' style='--own:#ff0000'>",
        "Q100 -60 ",
        // Two transitions share the way into a branchpoint.
        "<g class='edge e1 e2'>",
        "<g class='edge e2'>",
        "<p class='comment'>Someone &lt;can&gt; finish.</p>",
        "<path class='message'",
    ] {
        assert!(page.contains(part), "{part} is not in {page}");
    }
    // The third process has no positions.
    assert!(page.contains("<text class='name inside'"));
}

#[test]
fn an_automaton_that_is_too_large_to_draw_is_listed() {
    let folder = tempfile::tempdir().unwrap();
    let mut model = String::from("system:s\nevent:e\nprocess:P\nlocation:P:l0{initial:}\n");
    for at in 1..200 {
        let before = at - 1;
        model += &format!("location:P:l{at}\nedge:P:l{before}:l{at}:e\nedge:P:l{at}:l0:e\n");
    }
    let model = write(folder.path(), "ladder.tck", &model);
    let (_, page) = report(folder.path(), &[&model, "E<> l3"]);
    assert!(
        page.contains("too large to draw") && page.contains("<li class='location l0-199'>l199")
    );
}

#[test]
#[ignore = "needs Chromium"]
fn stepping_through_a_trace_lights_up_locations_and_shows_clocks() {
    let folder = tempfile::tempdir().unwrap();
    let (address, _) = report(
        folder.path(),
        &["examples/train.ta", "A[] not deadlock", "E<> In"],
    );
    let mut browser = Browser::open(&address);
    let shown = ".location.lit .name, .values li";
    browser.expect(shown, "Far,Up,u0,X = 0,Y = 0,Z = 0");
    browser.click(".forth");
    browser.expect(shown, "Near,Up,u1,X = 0,Y = 0,Z = 0");
    browser.expect(".entry.lit .sync", "app");
    browser.click(".last");
    browser.expect(shown, "In,Down,u0,X = 3,Y = 2,Z = 3");
    let edges = "const box = name => document.querySelector(name).getBoundingClientRect(); \
                 box('.automata').right <= box('aside').left";
    assert_eq!(browser.evaluate(edges), true);
}
