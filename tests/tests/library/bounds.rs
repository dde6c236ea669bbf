//! The bounds of clocks are as large as priorities and variables need, and no larger.

use crate::assert_answers;
use tagen_runtime::{Checker, Options};

tagen_macros::timed_automaton!(mod bystander = "models/bounds/bystander.xta");
tagen_macros::timed_automaton!(mod copy = "models/bounds/copy.xta");
tagen_macros::timed_automaton!(mod counters = "models/bounds/counters.xta");
tagen_macros::timed_automaton!(mod guard = "models/bounds/guard.xta");
tagen_macros::timed_automaton!(mod level = "models/bounds/level.xta");
tagen_macros::timed_automaton!(mod partner = "models/bounds/partner.xta");
tagen_macros::timed_automaton!(mod ranked = "models/bounds/ranked.xta");
tagen_macros::timed_automaton!(mod target = "models/bounds/target.xta");

fn visited<M>(checker: Checker<M>) -> u64 {
    let mut checker = checker.with(Options::default().threads(1)).unwrap();
    checker.ask("explore").unwrap().stats().visited
}

#[test]
fn a_widened_zone_does_not_escape_a_higher_step() {
    let blocked = [("E<> Low.slipped", "False"), ("E<> High.b", "True")];
    assert_answers(guard::checker, &blocked);
    assert_answers(partner::checker, &blocked);
    assert_answers(target::checker, &blocked);
    assert_answers(bystander::checker, &blocked);
    assert_answers(copy::checker, &blocked);
}

#[test]
fn a_priority_that_tests_no_clock_adds_no_states() {
    assert!(visited(ranked::checker()) <= visited(level::checker()));
}

#[test]
fn small_integers_give_small_bounds() {
    assert_answers(
        counters::checker,
        &[
            ("sup: tries", "<=4"),
            ("sup: pause", "<=4"),
            ("sup: shared", "<=8"),
            ("inf{Retry.failed}: y", ">=8"),
        ],
    );
    let visited = visited(counters::checker());
    assert!(visited < 200, "{visited}");
}
