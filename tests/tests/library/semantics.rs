//! The contract's semantics, and the places where checkers have gone wrong.

use crate::{assert_answers, train};
use tagen_generated::{csmacd, robots};
use tagen_runtime::{ErrorKind, Options, Order};

tagen_macros::timed_automaton!(mod beat = "models/beat.xta");
tagen_macros::timed_automaton!(mod illegal = "models/illegal.tck");
tagen_macros::timed_automaton!(mod updates = "models/updates.tck");
tagen_macros::timed_automaton!(mod wide = "models/wide.ta");

tagen_macros::timed_automaton! {
    specification drift
      Clocks X Y nil
      States tick early late fn nil
      Labels match both nil
      Automata
        ( Locations tick early late nil Labels match both nil
          Invariants tick : X<=1 nil
          Transitions
            tick, match : X=1, X nil, tick .
            // The partner's guard is tested before this reset.
            tick, both : Y-X>=3 ^ X>1/2, X nil, late .
            tick, both : Y-X>2 ^ Y-X<3, nil, early .
            nil ) .
        ( Locations fn nil Labels both nil Invariants nil Transitions fn, both : X>0.75, nil, fn . nil ) .
        nil
    end
}

tagen_macros::timed_automaton! {
    specification still Clocks nil States here nil Labels nil
      Automata ( Locations here nil Labels nil Invariants nil Transitions nil ) . nil
    end
}

tagen_macros::timed_automaton! {
    specification spin Clocks X nil States a b nil Labels stay leave nil
      Automata ( Locations a b nil Labels stay leave nil Invariants a : X<=2 b : X<3 nil
        Transitions a, stay : true, nil, a . a, leave : X>=1, nil, b . nil ) . nil
    end
}

#[test]
fn the_train_answers_every_kind_of_query() {
    assert_answers(
        train::checker,
        &[
            ("go(Far.Up.u0.nil/true,In.Down.u0.nil/true)", "True"),
            ("go(Far.Up.u0.nil/true,In.Up.u0.nil/true)", "False"),
            (
                "go(Near.Up.u1.nil/X-Z<=1 ^ true, In.Up.u1.nil/true)",
                "False",
            ),
            (
                "go(Near.Up.u1.nil/X−Z ≤ 3/2 ∧ true, In.Up.u1.nil/true)",
                "True",
            ),
            ("explore", "9"),
            ("E<> In && X <= 2", "False"),
            ("E<> In && X < 2.001", "True"),
            ("E<> Far && X > 1000000000000000", "True"),
            ("E<> X = 1/1000003 && Y > 1000000000000000", "!overflows"),
            ("A[] not deadlock", "True"),
            ("Near --> In", "True"),
            ("A<> Near", "False"),
            ("E[] X < 1 || X > 1", "False"),
            ("E[] X < 1 || X == 1 && Far || X > 1", "True"),
            ("Near --> X = 2", "False"),
            ("Near && X < 1 --> X = 2", "True"),
            ("E[]<> In && X = 5", "True"),
            ("sup{In}: X, A1.In + A2.Down", "<=5, <=2"),
            ("inf{In}: X", ">2"),
            ("sup{Far}: X", "unbounded"),
            ("sup{In && Up}: X", "empty"),
            ("E<> Dwon", "!did you mean `Down`?"),
        ],
    );
}

#[test]
fn the_checked_in_examples_run() {
    let start = "D-Wait.G-Inspect.S-Empty.B-Mov.nil/true";
    let mut checker = robots::checker();
    assert!(
        checker
            .ask(&format!(
                "go({start}, D-Turn-L.G-Inspect.S-Empty.B-Mov.nil/true)"
            ))
            .unwrap()
            .holds()
    );
    assert!(
        !checker
            .ask(&format!(
                "go({start}, D-Turn-R.G-Turn-L.S-Empty.B-On-S.nil/true)"
            ))
            .unwrap()
            .holds()
    );
    assert_answers(
        csmacd::checker,
        &[
            ("sup{S1.sending && S2.sending}: x1", "<26"),
            ("E<> label(sending1) && Bus.free", "False"),
        ],
    );
}

#[test]
fn differences_and_a_querys_constants_are_kept() {
    assert_answers(
        drift::checker,
        &[
            ("E<> early", "False"),
            ("inf{late}: Y", ">15/4"),
            ("E<> tick && X = 0 && Y = 300", "True"),
            ("E<> tick && X = 0 && Y > 300 && Y < 301", "False"),
            ("E<> tick && Y - X > 12 && Y - X < 13", "False"),
            ("go(tick.fn.nil/X=0 ^ Y=1/2, early.fn.nil/true)", "True"),
            ("sup{tick}: Y", "unbounded"),
            ("sup{tick && Y - X <= 40}: Y", "<=41"),
        ],
    );
}

#[test]
fn uncertain_resets_and_copies_pass_their_bounds_on() {
    let table = [
        ("E<> wrong", "False"),
        ("E<> two", "True"),
        ("sup{copied}: y", "<=9"),
        ("inf{copied}: x", ">=11"),
        ("explore", "7"),
    ];
    assert_answers(updates::checker, &table);
}

#[test]
fn constants_of_fifteen_digits_are_exact() {
    let table = [
        ("inf{loop}: Y", ">=1999999999999999"),
        ("E<> loop && Y < 1999999999999999", "False"),
        ("E<> near && Y = 999999999999999.5", "True"),
    ];
    assert_answers(wide::checker, &table);
}

#[test]
fn a_model_needs_no_clock_and_no_edge() {
    assert_answers(
        still::checker,
        &[
            ("explore", "1"),
            ("E<> here", "True"),
            ("A[] deadlock", "True"),
            ("E[] here", "True"),
            ("E[]<> here", "False"),
        ],
    );
}

#[test]
fn an_illegal_step_spoils_only_answers_without_a_witness() {
    let outside = "!illegal.tck:15:34: the value 3 is outside 0..2";
    let table = [
        ("E<> safe", "True"),
        ("A[] n < 2", "False"),
        ("E<> never", outside),
        ("explore", outside),
        ("A<> not start", outside),
        ("E[]<> start", outside),
        ("E<> safe", "True"),
    ];
    assert_answers(illegal::checker, &table);
    let error = illegal::checker().ask("explore").unwrap_err();
    assert_eq!(
        (error.kind(), error.trace().unwrap().labels().len()),
        (ErrorKind::Illegal, 3)
    );
}

#[test]
fn a_query_that_cannot_be_evaluated_has_no_answer_unless_it_has_a_witness() {
    let table = [
        ("E<> 6 / turn == 2", "True"),
        ("E<> 6 / turn == 5", "!division by 0"),
        ("A<> 6 / turn == 5", "!division by 0"),
    ];
    assert_answers(crate::fischer::checker, &table);
}

#[test]
fn zeno_runs_count_unless_they_are_left_out() {
    let mut checker = spin::checker()
        .with(Options::default().trace(true))
        .unwrap();
    let answer = checker.ask("A<> b").unwrap();
    assert!(!answer.holds() && answer.warning().unwrap().contains("no time"));
    assert!(answer.trace().unwrap().loops_to().is_some());
    assert!(
        checker
            .ask("E[] X < 3 && (a imply X <= 1)")
            .unwrap()
            .holds()
    );
    let mut checker = spin::checker()
        .with(Options::default().non_zeno(true))
        .unwrap();
    assert!(checker.ask("A<> b").unwrap().holds() && !checker.ask("E[]<> a").unwrap().holds());
}

#[test]
fn a_trace_is_short_and_whole_where_it_can_be() {
    let mut checker = train::checker()
        .with(Options::default().trace(true).search(Order::BreadthFirst))
        .unwrap();
    let answer = checker.ask("E<> In && X > 4 && X < 5").unwrap();
    let entries: serde_json::Value =
        serde_json::from_str(&answer.trace().unwrap().to_json()).unwrap();
    let delays: Vec<_> = entries
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|entry| entry["delay"].as_str())
        .collect();
    assert_eq!(
        (answer.trace().unwrap().labels(), delays),
        (vec!["app", "lower", "down", "enter"], vec!["1", "2", "3/2"])
    );
}

#[test]
fn a_predicate_is_undefined_only_where_a_reachable_valuation_evaluates_the_illegal_part() {
    tagen_macros::timed_automaton!(mod undefined = "models/undefined.xta");
    let out_of_bounds = "!the index 2 is outside 0..1";
    let table = [
        ("A[] P.late imply x > 5 || row[i] == 1", "True"),
        ("E<> P.late && x <= 5 && row[i] == 1", "False"),
        ("E[] P.any || x > 5 || row[i] == 0", "True"),
        ("inf{P.late && (x > 5 || row[i] == 1)}: i, x", ">=2, >5"),
        ("E<> P.any && (x > 5 || row[i] == 1)", "True"),
        (
            "E<> P.any && (x > 5 || row[i] == 1 || true) && x < 7",
            "True",
        ),
        (
            "E<> P.any && (x > 5 || row[i] == 1 || true) && x < 5",
            out_of_bounds,
        ),
        ("E<> P.any && (row[i] == 1 || x > 5)", out_of_bounds),
        ("E<> P.any && (deadlock || row[i] == 1)", "True"),
        ("E<> P.any && (not deadlock || row[i] == 1)", out_of_bounds),
        ("E[] x > 5 || row[i] == 0", out_of_bounds),
        ("sup{x > 5 || row[i] == 0}: i", out_of_bounds),
    ];
    assert_answers(undefined::checker, &table);
}

#[test]
fn one_run_must_pass_through_each_condition_of_a_list() {
    tagen_macros::timed_automaton!(mod fork = "models/fork.xta");
    let table = [
        ("E[]<> P.left", "True"),
        ("E[]<> P.right", "True"),
        ("E[]<> P.left, P.right", "False"),
        ("E[]<> P.right, P.beyond, x == 0.5", "True"),
        ("E[]<> P.left && x > 1, x < 1", "False"),
    ];
    assert_answers(fork::checker, &table);
    let list = |count: usize| format!("E[]<> {}", vec!["P.left"; count].join(", "));
    assert_answers(
        fork::checker,
        &[(&list(30), "True"), (&list(31), "!30 conditions at most")],
    );
}

#[test]
fn a_bound_may_be_of_a_difference_or_of_a_clock_that_a_variable_picks() {
    tagen_macros::timed_automaton!(mod gaps = "models/gaps.xta");
    let table = [
        (
            "sup{P.apart}: x - y, y - x, x - x, x",
            "<15, <=-4, <=0, unbounded",
        ),
        ("inf{P.apart}: x - y, y - x", ">=4, >-15"),
        ("sup{P.apart && x < 4.5}: x - y", "<9/2"),
        ("sup{P.far}: x - y, y - x, z - y", "unbounded, <=-4, <=1"),
        ("inf{P.far}: y - x", "unbounded"),
        ("sup{P.far && rounds == 0}: x - y", "empty"),
        (
            "sup{P.slow}: age[current], age[1 - current], age[1 - current] - age[current]",
            "<3, <6, <3",
        ),
        ("inf{P.slow && rounds > 0}: age[1 - current]", ">=1"),
        ("sup: age[rounds]", "!the index"),
        ("sup: x - age[rounds]", "!the index"),
        (
            "sup: x + y",
            "!expected a clock, the difference of two, or an integer",
        ),
        (
            "sup: x + 1",
            "!expected a clock, the difference of two, or an integer",
        ),
    ];
    assert_answers(gaps::checker, &table);
}

#[test]
fn the_loop_against_a_leads_to_begins_after_the_last_response() {
    let mut checker = beat::checker()
        .with(Options::default().trace(true))
        .unwrap();
    let answer = checker.ask("Beat.on && y > 4 --> y == 4").unwrap();
    assert!(!answer.holds());
    let trace = answer.trace().unwrap();
    let rows: Vec<serde_json::Value> = serde_json::from_str(&trace.to_json()).unwrap();
    assert_eq!(
        rows[trace.loops_to().unwrap()]["clocks"]["y"],
        "5",
        "{trace}"
    );
}
