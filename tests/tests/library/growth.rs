//! Clocks that have no bound, and clocks that only seem to have none.

use crate::{assert_answers, fischer_9};
use std::time::Duration;
use tagen_runtime::{Checker, Options};

tagen_macros::timed_automaton!(mod loops = "models/growth.xta");
tagen_macros::timed_automaton!(mod alarm = "models/alarm.xta");
tagen_macros::timed_automaton!(mod drummers = "models/drummers.xta");

#[test]
fn only_a_loop_that_can_take_any_time_makes_a_clock_unbounded() {
    assert_answers(
        loops::checker,
        &[
            ("sup{P.beat}: w", "unbounded"),
            ("sup{P.beat}: w - x, x - w", "unbounded, <=-900"),
            ("sup{P.free}: w", "unbounded"),
            ("sup{P.idle}: w", "unbounded"),
            // The first limit is also the last.
            ("sup{P.idle && x >= 300000000000000000}: w", "unbounded"),
            ("sup{P.zeno}: w", "<=910"),
            ("sup{P.unreset}: w", "<=905"),
            ("sup{P.preset}: w", "<=910"),
            ("sup{P.copy}: w", "<=910"),
            ("sup{P.wiped}: w", "<=905"),
            ("sup{P.late}: w", "<=909"),
        ],
    );
}

/// The last search of such a query is the one that proves it.
#[track_caller]
fn assert_unbounded_in_a_small_part<M>(checker: Checker<M>, query: &str) {
    let options = Options::default().timeout(Duration::from_secs(120));
    let answer = checker.with(options).unwrap().ask(query).unwrap();
    assert_eq!(answer.to_string(), "unbounded", "{query}");
    let stored = answer.stats().stored;
    assert!(stored <= 2048, "{query}: {stored}");
}

#[test]
fn growth_is_proved_from_a_small_part_of_the_zone_graph() {
    assert_unbounded_in_a_small_part(drummers::checker(), "sup: wall");
    assert_unbounded_in_a_small_part(drummers::checker(), "sup: wall - Drummer(1).x");
}

#[test]
fn growth_is_proved_along_the_run_to_a_distant_goal() {
    let query = "sup{P(1).request && P(2).wait && P(3).wait && P(4).wait && P(5).wait}: P(9).x";
    assert_unbounded_in_a_small_part(fischer_9::checker(), query);
}

#[test]
fn growth_is_proved_from_the_end_of_a_long_run() {
    assert_unbounded_in_a_small_part(alarm::checker(), "sup{Alarm.ringing}: wall");
}

/// Each round of the loop leaves less time than the one before, so its zone is subsumed.
#[test]
fn a_loop_whose_zone_shrinks_is_no_cycle() {
    assert_answers(loops::checker, &[("sup{P.shrinking}: w", "<=910")]);
}
