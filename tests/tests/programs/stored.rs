//! Queries that are stored in a model's text.

use crate::{run, tagen, write};

#[test]
fn queries_after_the_system_line_are_run_and_their_mistakes_placed() {
    let folder = tempfile::tempdir().unwrap();
    let text = "int n = 4; process P() { state a; init a; } system P;\n\
                query { sup{P.a}: n } query { }\nquery { E<> P.b }";
    let done = run(&mut tagen(&[
        "check",
        &write(folder.path(), "asked.xta", text),
    ]));
    assert_eq!(done.out, "sup{P.a}: n: <=4\nE<> P.b: no answer\n");
    assert!(
        done.err.contains("asked.xta:3:15: `P` has no location"),
        "{}",
        done.err
    );
}
