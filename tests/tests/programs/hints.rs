//! A mistaken command line is told what it probably meant.

use crate::{Done, run, tagen, write};
use tagen_tests::source;

fn in_workplace(arguments: &[&str]) -> Done {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "m.ta", &source("examples/train.ta"));
    for name in ["m.q", "queries.txt", "list", "explore"] {
        write(folder.path(), name, "E<> In\n");
    }
    run(tagen(arguments).current_dir(folder.path()))
}

fn hint(done: &Done) -> Option<&str> {
    done.err
        .lines()
        .find_map(|line| line.strip_prefix("hint: "))
}

#[test]
fn a_misspelt_missing_or_misplaced_word_is_named() {
    let cases: [(&[&str], &str); 14] = [
        (&["chek"], "`tagen check`"),
        (&["chekc", "m.ta", "E<> In"], "`tagen check m.ta 'E<> In'`"),
        (&["Audti", "m.ta"], "`tagen audit m.ta`"),
        (&["cahce", "clean"], "`tagen cache clean`"),
        (&["m.ta", "m.q"], "`tagen check m.ta m.q`"),
        (
            &["m.ta", "A[] In imply Down"],
            "`tagen check m.ta 'A[] In imply Down'`",
        ),
        (
            &["m.ta", "--format=json"],
            "`tagen check m.ta --format=json`",
        ),
        (
            &["m.ta", "audit", "--assert"],
            "`tagen audit m.ta --assert`",
        ),
        (&["check", "m.q", "m.ta"], "the model comes first"),
        (&["check", "E<> In"], "the model comes first"),
        (&["check", "m.ta", "queries.txt"], "`--queries queries.txt`"),
        (&["check", "m.ta", "absent.txt"], "`--queries absent.txt`"),
        (&["check", "m.ta", "list"], "`--queries list`"),
        (&["check", "m.ta", "m.ta"], "m.ta looks like a model"),
    ];
    for (arguments, meant) in cases {
        let done = in_workplace(arguments);
        assert!(
            hint(&done).is_some_and(|hint| hint.contains(meant)),
            "{arguments:?}: {}",
            done.err
        );
        assert_eq!((done.code, done.out.as_str()), (Some(2), ""));
    }
}

#[test]
fn other_mistakes_and_sound_commands_get_no_hint() {
    let cases: [(&[&str], _); 6] = [
        (&["absent.ta"], 2),
        (&["m.ta", "--emit", "pdf"], 2),
        (&["check", "m.ta", "E<> A1.txt"], 2),
        (&["check", "m.ta", "explore"], 0),
        (&["check", "m.ta", "explore", "--max-memory", "200M"], 0),
        (
            &["check", "m.ta", "explore", "--max-memory", "200000000"],
            0,
        ),
    ];
    for (arguments, code) in cases {
        let done = in_workplace(arguments);
        assert_eq!(
            (done.code, hint(&done)),
            (Some(code), None),
            "{arguments:?}"
        );
    }
}

#[test]
fn a_small_size_without_a_unit_stays_bytes() {
    let done = in_workplace(&["check", "m.ta", "explore", "--max-memory", "200"]);
    assert_eq!(
        hint(&done),
        Some("--max-memory 200 counts bytes; did you mean 200M or 200G?")
    );
}
