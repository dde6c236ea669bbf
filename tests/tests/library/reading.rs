//! Files are read as their own tools read them. The expected values follow from those tools' grammars.

use crate::assert_answers;

#[test]
fn the_last_branch_of_a_conditional_takes_in_an_assignment() {
    tagen_macros::timed_automaton!(mod model = "models/reading/grouping.xta");
    assert_answers(
        model::checker,
        &[("E<> P.last && a == 1 && b == 1 && c == 0 && d == 2 && x == 3", "True"), ("explore", "2")],
    );
}

#[test]
fn what_we_cannot_run_is_refused_only_where_it_is_used() {
    tagen_macros::timed_automaton!(mod model = "models/reading/unused.xta");
    assert_answers(
        model::checker,
        &[
            ("E<> P.last", "True"),
            ("E<> is_late()", "!found a clock"),
            ("E<> turns() == 3", "!a double"),
            ("E<> exists (i : spare_t) true", "!1..0 is empty"),
        ],
    );
}
