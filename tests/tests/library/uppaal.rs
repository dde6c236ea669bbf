//! UPPAAL's language, against the definitions of its reference.

use crate::assert_answers;

tagen_macros::timed_automaton!(#[allow(deprecated)] mod language = "models/language.xta");
tagen_macros::timed_automaton!(mod priorities = "models/priorities.xta");
tagen_macros::timed_automaton!(mod broadcast = "models/broadcast.xta");
tagen_macros::timed_automaton!(mod corners = "models/corners.xta");
tagen_macros::timed_automaton!(mod old = "models/old.xta");
tagen_macros::timed_automaton!(mod cafe = "models/cafe.xml");

#[test]
fn compiled_functions_compute_what_c_would() {
    let expected = [21, 20, -1, 10, 15, -13, 22, 21, 4, 0, 0, 9, 0, 3, 0, 4];
    let mut checker = language::checker();
    let bounds = checker
        .ask(&format!(
            "sup{{W.done}}: {}",
            (0..16)
                .map(|at| format!("out[{at}]"))
                .collect::<Vec<_>>()
                .join(", ")
        ))
        .unwrap();
    assert_eq!(bounds.bounds(), expected.map(|value| format!("<={value}")));
    let after = "A[] W.done imply shared == 10 && W.own == 5 && flags[1] == 1 && timers[1] == 3 && timers[0] <= 4";
    assert_answers(language::checker, &[(after, "True"), ("explore", "2")]);
}

#[test]
fn copies_temporaries_and_ignored_doubles_keep_their_meaning() {
    let done = "E<> P.b && copied == 34 && picked == 1 && logged == 1 && x == 4 && squares[9] == 81 && small == INT8_MAX && odd";
    assert_answers(corners::checker, &[(done, "True"), ("explore", "2")]);
}

#[test]
fn queries_use_constants_types_and_pure_functions() {
    assert_answers(
        language::checker,
        &[
            (
                "A[] loops() == 15 && twice(TEN) == 20 && moved(ORIGINS[0], W.step).x == 4",
                "True",
            ),
            ("E<> exists (i : id_t) total(points[i].pair) == 10", "True"),
            ("E<> run()", "!expected an integer"),
            ("E<> (swap(out[0], out[1]), 1)", "!expected `)`"),
            ("E<> W.dne", "!did you mean `done`?"),
        ],
    );
    let table = [
        ("Caller(0).waiting --> Caller(0).away", "True"),
        ("A[] Lift.moving imply Lift.x <= Lift.travel()", "True"),
        (
            "A[] (sum (f : floor_t) Caller(f).waiting) == Lift.calls",
            "True",
        ),
        (
            "A[] forall (f : floor_t) f > 0 imply Caller(f - 1).waited >= 0",
            "True",
        ),
        ("E<> Caller(3).away", "!there is no process `Caller(3)`"),
    ];
    assert_answers(tagen_generated::lift::checker, &table);
}

#[test]
fn a_higher_priority_blocks_only_while_its_transition_can_be_taken() {
    assert_answers(
        priorities::checker,
        &[
            ("E<> A.by_low && x < 1", "True"),
            ("E<> A.by_low && x >= 1 && x <= 8", "False"),
            ("E<> A.by_low && x > 8", "True"),
            ("E<> A.by_tau && x >= 2 && x < 6", "False"),
            ("E<> A.by_tau && x == 6", "True"),
            ("E<> A.by_tau && x < 2", "True"),
            ("E<> Weak.b && Sender.a", "False"),
            ("E<> Weak.b && Strong.b", "True"),
        ],
    );
}

#[test]
fn a_receiver_joins_a_broadcast_exactly_where_its_clock_guard_holds() {
    assert_answers(
        broadcast::checker,
        &[
            (
                "A[] Sender.b imply (Early.b == 1 && x >= 1 && x < 3 || Early.a && (x < 1 || x >= 3))",
                "True",
            ),
            ("inf{Sender.b && trail == 123}: x", ">=2"),
            ("sup{Sender.b && trail == 123}: x", "<3"),
            ("sup{Sender.b && trail == 13}: x", "<5"),
            ("E<> Sender.b && trail == 1 && x >= 1 && x < 5", "False"),
            ("E<> Sender.b && x == 9", "False"),
            ("E<> Sender.b && x > 9", "True"),
            ("sup{trail == 12 && Eager.a}: x", "<2"),
        ],
    );
}

#[test]
fn the_old_syntax_passes_by_reference() {
    assert_answers(
        old::checker,
        &[
            ("E<> C.b && count == 5", "True"),
            ("explore", "4"),
            ("sup{C.a}: t", "<=3"),
        ],
    );
}

#[test]
fn what_the_symbolic_engine_ignores_is_ignored() {
    let table = [
        ("E<> Guest.café", "True"),
        ("E<> Guest.drinks == 2 && Waiter._id5", "True"),
        ("E<> takings > 1", "!a double is not supported"),
    ];
    assert_answers(cafe::checker, &table);
}
