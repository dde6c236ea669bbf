//! Each mistake is shown with its place and its cause, and several together.

use crate::{refusal, source, xta};
use tagen::Model;

/// The messages for a file with each set of changes in turn.
fn messages(path: &str, cases: &[&[(&str, &str)]]) -> String {
    let spoil = |changes: &&[(&str, &str)]| {
        let text = changes.iter().fold(source(path), |text, (right, wrong)| {
            assert!(text.contains(right), "{right}");
            text.replacen(right, wrong, 1)
        });
        refusal(path.rsplit('/').next().unwrap(), &text)
    };
    cases.iter().map(spoil).collect::<Vec<_>>().join("\n\n")
}

#[test]
fn paper() {
    insta::assert_snapshot!(messages(
        "examples/train.ta",
        &[
            &[
                ("X>2", "W>2"),
                ("nil,   After", "nil,   Aftre"),
                ("t2,   up", "t2,   Up")
            ],
            &[("X>2", "X+Y>2"), ("Near .", "Near"), ("Z=1", "Z=1/0")],
            &[("X Y Z nil", "X Y Z")],
            &[("X Y Z nil", "X Y Z X nil")],
            &[("nil\nend", "")],
            &[("X>2", "X>1/999999999989 ^ X<1/999999999959")],
        ],
    ));
}

#[test]
fn tchecker() {
    insta::assert_snapshot!(messages(
        "examples/fischer.tck",
        &[
            &[
                ("turn==0", "trun==0"),
                ("P2:idle:request", "P2:idel:request"),
                ("event:tau", "event:tau\nevnet:a")
            ],
            &[
                ("x1>2", "x1!=2"),
                ("do: turn=0", "do: turn==0"),
                ("x2=0", "turn=x2")
            ],
            &[
                ("int:1:0:3:0:turn", "int:1:0:3:7:turn\nint:1:0:3:0:turn"),
                ("location:P1:wait{}", "location:P1:wait{")
            ],
            &[("do: turn=0}\n", "do: turn=0}\nsync:P1@tau?\n")],
            &[(
                "P1:wait:request:tau{provided: turn==0 : do: x1=0",
                "P1:wait:wait:tau{do: x1=x1-1"
            )],
            &[("do: turn=1; x1=0", "do: x1=1+x1"), ("x1>2", "x1-x2>2")],
        ],
    ));
}

#[test]
fn uppaal() {
    let xml = messages(
        "tests/models/cafe.xml",
        &[
            &[
                ("x &lt;= LIMIT", "x &lt;= LIMT"),
                ("drinks < 2", "drinks < takings"),
            ],
            &[("heat' == 3", "(x > 1 imply x' == 0)")],
            &[("heat' == 3", "exists (i : int[0, 1]) x' == i")],
            &[("heat' == 3", "drinks' == 0")],
            &[("drinks < 2", "x' == 0")],
            &[("x := 0,", "x := ,")],
            &[("chan order;", "import \"library.so\" { int f(); };")],
            &[("</location>", "</place>")],
            &[(
                "'flat-1_2.dtd'>",
                "'flat-1_2.dtd' [<!ENTITY secret SYSTEM 'notes.txt'>]>",
            )],
            &[("Guest, Waiter", "Guest, Waitre, Unused")],
        ],
    );
    let xta = messages(
        "examples/lift.xta",
        &[
            &[
                ("guard calls > 0;", "guard calls > 0 && x > 1;"),
                ("guard x >= travel()", "guard calls++ > 0"),
            ],
            &[("2 * abs(queue[0] - at) + 1", "travel()")],
            &[("const floor_t floor", "int floor")],
            &[("floor_t at;", "int[1, 2] at = 0;")],
        ],
    );
    insta::assert_snapshot!(format!("{xml}\n\n{xta}"));
}

#[test]
fn an_attribute_that_is_ignored_is_pointed_out() {
    let model = Model::parse(
        "fischer.txt",
        &source("examples/fischer.tck").replacen("invariant", "invarient", 1),
    )
    .unwrap();
    assert!(
        matches!(model.warnings(), [only] if only.starts_with("fischer.txt:10:21") && only.contains("did you mean `invariant`?"))
    );
}

#[track_caller]
fn assert_refused(declarations: &str, labels: &str, cause: &str) {
    let message = refusal("model.xta", &xta(declarations, labels));
    assert!(
        message.contains(cause) && message.starts_with("model.xta:"),
        "{cause}: {message}"
    );
}

#[test]
fn a_comparison_never_skips_a_double() {
    assert_refused(
        "struct { int n; double d; } s, t;",
        "guard s == t;",
        "compares a double",
    );
    assert_refused("double s[2], t[2];", "guard s != t;", "compares a double");
}

/// The first line of each warning.
fn warnings(name: &str, text: &str) -> Vec<String> {
    let model = Model::parse(name, text).unwrap();
    model
        .warnings()
        .iter()
        .map(|warning| warning.lines().next().unwrap().to_owned())
        .collect()
}

#[test]
fn a_short_not_and_a_truncated_clock_bound_are_pointed_out() {
    let about =
        |guard: &str| warnings("m.xta", &xta("clock x; int n;", &format!("guard {guard};")));
    assert_eq!(
        about("not n == 1"),
        ["m.xta:2:53: `not` covers only this, as `!` would"]
    );
    assert_eq!(
        about("x < 1 + 1/2"),
        ["m.xta:2:61: this division drops its remainder, though it bounds a clock"]
    );
    for plain in [
        "not (n == 1)",
        "(not n) == 1",
        "!n == 1",
        "not n && n",
        "x < 4/2",
        "n < 1/2",
        "x < n/2",
    ] {
        assert_eq!(about(plain), [""; 0], "{plain}");
    }
}

#[test]
fn a_selected_name_that_is_out_of_reach_is_pointed_out() {
    let expected = ["m.xta:2:53: this is the declared `i`, not the selected one"];
    assert_eq!(
        warnings(
            "m.xta",
            &xta("int i;", "guard i == 1; select i : int[0, 1];")
        ),
        expected
    );
    assert_eq!(
        warnings(
            "m.xta",
            &xta("int i;", "select i : int[0, 1]; guard i == 1;")
        ),
        [""; 0]
    );
}

#[test]
fn each_label_and_element_that_is_ignored_is_pointed_out() {
    let expected = [
        "m.xml:7:7: this invariant is ignored, as in UPPAAL, since another follows",
        "m.xml:10:20: a label of the kind `remark` is ignored here",
        "m.xml:13:5: the element `<sticker>` is ignored",
        "m.xml:19:7: this guard is ignored, as in UPPAAL, since another follows",
        "m.xml:21:7: this assignment is ignored, as in UPPAAL, since another follows",
    ];
    assert_eq!(
        warnings("m.xml", &source("tests/models/reading/labels.xml")),
        expected
    );
}

#[test]
fn statements_that_only_c_has_are_named() {
    for body in ["while (true) { break; }", "switch (1) { case 1: ; }"] {
        assert_refused(
            &format!("void f() {{ {body} }}"),
            "",
            "are not in UPPAAL's language",
        );
    }
}

#[test]
fn each_field_gets_exactly_one_value() {
    let record = |values: &str| format!("struct {{ int low; int high; }} s = {{ {values} }};");
    assert_refused(&record("1, low: 2"), "", "a field has two values");
    assert_refused(&record("high: 1, 2"), "", "follows that of the last field");
    assert_refused(&record("1, hihg: 2"), "", "did you mean `high`?");
    assert_refused("int row[1] = { a: 1 };", "", "an array has no fields");
}

#[test]
fn a_variable_for_a_value_is_a_reference_only_if_the_file_may_be_old() {
    let old = source("tests/models/reading/old_reference.xta");
    assert_eq!(
        warnings("m.xta", &old),
        ["m.xta:3:10: `sum_so_far` is taken for a reference, as in UPPAAL 3.x"]
    );
    assert!(refusal("m.xta", &format!("const int N = 1; {old}")).contains("is passed by value"));
}

#[test]
fn a_clock_starts_at_a_whole_number_that_is_not_negative() {
    assert_refused("clock x = -1;", "", "the clock's value -1 is outside");
    assert_refused("clock x = 0.5;", "", "doubles are not supported");
    assert_refused("clock x = 1e400;", "", "doubles are not supported");
    assert_refused("clock y, x = y;", "", "a clock starts at a constant");
    assert_refused("chan c = 1;", "", "a channel has no initial value");
}

#[test]
fn clocks_and_channels_in_records_are_not_copied_behind_the_scenes() {
    let record = "typedef struct { clock x; chan c; } job_t; job_t a, b;";
    assert_refused(record, "assign a = b;", "a channel cannot be assigned");
    assert_refused(
        &format!("{record} void f(job_t job) {{ }}"),
        "assign f(a);",
        "would be a copy of a clock",
    );
    assert_refused(
        "const struct { clock x; } s = { 0 };",
        "",
        "a constant cannot hold a clock",
    );
}

#[test]
fn a_disjunction_of_clock_constraints_is_no_invariant_and_has_a_limit() {
    let invariant = "clock x, y; process P() { state a { x < 1 || y < 1 }; init a; } system P;";
    assert!(
        refusal("m.xta", invariant)
            .contains("in an invariant, clock constraints can only be joined")
    );
    assert_refused(
        "clock x;",
        "guard forall (i : int[1, 20]) x != i;",
        "more than 1000000 cases",
    );
}
