//! Files are read as their own tools read them. The expected values follow from those tools'
//! grammars.

use crate::assert_answers;

tagen_macros::timed_automaton!(mod namesakes = "models/reading/namesakes.xta");

#[test]
fn the_last_branch_of_a_conditional_takes_in_an_assignment() {
    tagen_macros::timed_automaton!(mod model = "models/reading/grouping.xta");
    assert_answers(
        model::checker,
        &[
            (
                "E<> P.last && a == 1 && b == 1 && c == 0 && d == 2 && x == 3",
                "True",
            ),
            ("explore", "2"),
        ],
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

#[test]
#[allow(deprecated)]
fn a_select_ends_at_a_branchpoint_and_one_that_synchronises_is_committed() {
    tagen_macros::timed_automaton!(mod model = "models/reading/branches.xta");
    assert_answers(
        model::checker,
        &[
            ("A[] Scoped.middle imply seen == 7", "True"),
            ("E<> left == 1 && right == 4", "True"),
            ("A[] Teller.told == Hearer.heard", "True"),
            ("E<> Teller.told", "True"),
            ("Teller.upper --> !Teller.upper", "True"),
            ("E<> Teller.deep && depth == 2", "True"),
            ("E<> depth == 1", "False"),
        ],
    );
}

#[test]
#[allow(deprecated)]
fn of_two_labels_of_one_kind_the_last_counts() {
    tagen_macros::timed_automaton!(mod model = "models/reading/labels.xml");
    assert_answers(
        model::checker,
        &[
            ("sup{P.first}: x", "<=4"),
            ("E<> P.last && a == 0 && b == 6", "True"),
        ],
    );
}

#[test]
fn a_power_binds_to_the_left_and_less_tightly_than_a_sign() {
    tagen_macros::timed_automaton!(mod model = "models/reading/power.xta");
    assert_answers(
        model::checker,
        &[
            (
                "E<> P.last && chained == 64 && mixed == 18 && signed == 4 && computed == 8",
                "True",
            ),
            ("E<> three ** three == 27", "True"),
            ("E<> P.never", "!the exponent -1 is negative"),
        ],
    );
}

#[test]
fn continued_lines_old_comparisons_commas_and_words_of_c_are_read() {
    tagen_macros::timed_automaton!(mod model = "models/reading/spelling.xta");
    assert_answers(
        model::checker,
        &[
            ("E<> sum_of == 3 && switch == 5 && break == 5", "True"),
            ("sup{P.first}: x", "<=3"),
            ("inf{P.last}: x", ">=2"),
        ],
    );
}

#[test]
fn a_long_chain_of_cases_stops_at_the_first_that_holds() {
    tagen_macros::timed_automaton!(mod model = "models/reading/chain.xta");
    assert_answers(
        model::checker,
        &[
            (
                "A[] P.last && asked < 40 imply found == 100 + asked && tested == asked + 1",
                "True",
            ),
            ("E<> asked == 40 && found == -1 && tested == 40", "True"),
            ("explore", "42"),
        ],
    );
}

#[test]
fn a_long_sum_keeps_its_signs() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut checker = crate::fischer::checker();
    for length in [2, 16, 17, 33, 5000] {
        let terms: Vec<i64> = (0..length).map(|_| rng.i64(-99..99)).collect();
        let written: String = terms.iter().map(|term| format!(" {term:+}")).collect();
        let greatest = 3 + terms.iter().sum::<i64>();
        assert_eq!(
            checker
                .ask(&format!("sup: turn{written}"))
                .unwrap()
                .to_string(),
            format!("<={greatest}")
        );
    }
}

#[test]
fn a_range_without_zero_starts_at_its_lower_bound() {
    tagen_macros::timed_automaton!(mod model = "models/reading/ranges.xta");
    assert_answers(
        model::checker,
        &[
            ("A[] high == 2 && row[1] == 2 && low == -4", "True"),
            ("E<> seen == -894", "True"),
        ],
    );
}

#[test]
fn a_typedef_hands_on_its_qualifiers_and_a_parameter_hides_no_global_in_its_list() {
    tagen_macros::timed_automaton!(mod model = "models/reading/aliases.xta");
    assert_answers(
        model::checker,
        &[
            ("A[] row[1] == 0 && Q.own[0] == 0 && Q.n == 2", "True"),
            ("explore", "1"),
        ],
    );
}

#[test]
fn an_initialiser_may_name_its_fields() {
    tagen_macros::timed_automaton!(mod model = "models/reading/fields.xta");
    assert_answers(
        model::checker,
        &[(
            "E<> global.a == 1 && global.b == 2 && global.c[1] == 4 && seen == 567",
            "True",
        )],
    );
}

#[test]
#[allow(deprecated)]
fn a_file_that_only_the_old_syntax_can_read_passes_by_reference() {
    tagen_macros::timed_automaton!(mod model = "models/reading/old_reference.xta");
    assert_answers(model::checker, &[("E<> total == 4", "True")]);
}

#[test]
fn a_local_of_tchecker_reaches_the_later_attributes_of_its_edge() {
    tagen_macros::timed_automaton!(mod model = "models/reading/locals.tck");
    assert_answers(model::checker, &[("sup: n", "<=42")]);
}

#[test]
fn conditionals_and_assignments_stand_for_variables() {
    tagen_macros::timed_automaton!(mod model = "models/reading/targets.xta");
    assert_answers(
        model::checker,
        &[
            ("A[] P.last imply assigned == 3 && doubled == 2", "True"),
            (
                "E<> P.last && yes && element == 2 && picked.n == 1 && mixed == 2150 && row[1] == 0",
                "True",
            ),
            (
                "E<> P.last && !yes && element == 4 && picked.n == 40 && mixed == 2005 && row[1] == 1",
                "True",
            ),
            ("A[] (yes ? LOW : HIGH)[0] == 3 - 2 * yes", "True"),
        ],
    );
}

#[test]
fn strings_are_passed_and_compared() {
    tagen_macros::timed_automaton!(mod model = "models/reading/strings.xta");
    assert_answers(
        model::checker,
        &[
            ("E<> friend.inside && \"sesame\" == last", "True"),
            ("E<> stranger.inside", "False"),
            ("A[] friend.outside == (last == \"\")", "True"),
            ("E<> last == \"rye\" || knows(\"rye\")", "False"),
            ("E<> last == 1", "!expected a variable"),
            ("E<> last + 1 > 0", "!found a string"),
        ],
    );
}

#[test]
fn a_clock_starts_at_its_initialiser() {
    tagen_macros::timed_automaton!(mod model = "models/reading/starts.xta");
    assert_answers(
        model::checker,
        &[
            ("inf: ahead, pair[0], pair[1]", ">=1002, >=0, >=3"),
            ("sup: ahead", "<=1003"),
            ("E<> P.last && ahead - plain == 1002", "True"),
            ("E<> P.never", "False"),
        ],
    );
}

#[test]
fn a_record_holds_clocks_and_channels() {
    tagen_macros::timed_automaton!(mod model = "models/reading/records.xta");
    assert_answers(
        model::checker,
        &[
            (
                "sup: jobs[0].age, jobs[1].age, stamp.age, copy.age",
                "<=5, <=3, <=12, <=12",
            ),
            (
                "inf{Worker.resting}: jobs[1].marks[0], jobs[1].marks[1], copy.n",
                ">=5, >=4, >=1",
            ),
            (
                "A[] first.told == current && second.told == Worker.resting",
                "True",
            ),
            (
                "A[] jobs[current].age <= 3 && jobs[1].runs == current",
                "True",
            ),
            ("explore", "3"),
        ],
    );
}

#[test]
fn a_guard_may_be_a_disjunction_of_clock_constraints() {
    tagen_macros::timed_automaton!(mod model = "models/reading/disjunctions.xta");
    assert_answers(
        model::checker,
        &[
            (
                "A[] Bell.rung imply x < 1 || x > 2 && x <= 3 || x >= 4 && x != 5",
                "True",
            ),
            ("E<> Bell.rung && x == 0.5 && armed", "True"),
            ("E<> Bell.rung && x == 2.5 && !armed", "True"),
            ("E<> Bell.rung && x == 4", "True"),
            ("A[] Bell.rung && (x == 3 || x > 6) imply Ear.heard", "True"),
            ("A[] Ear.heard imply x == 3 || x > 6", "True"),
            ("E<> Bell.first && deadlock", "False"),
        ],
    );
}

#[test]
fn a_variable_picks_a_process_in_a_query() {
    tagen_macros::timed_automaton!(mod model = "models/reading/instances.xta");
    assert_answers(
        model::checker,
        &[
            (
                "A[] P(turn, 1).idle && P(turn, 0).own == turn && P(turn, 1).id == turn",
                "True",
            ),
            (
                "A[] P(turn, turn == 3).code() == (turn == 3 ? 31 : 10) && P(turn, 1).row[0] == turn",
                "True",
            ),
            (
                "E<> P(4 - turn, 1).busy && P(4 - turn, 1).x == 0 && P(turn, 1).x == 9",
                "True",
            ),
            ("A[] P(turn + 1, 0).idle", "!the process 4 is outside 1..3"),
            ("A[] Alone(turn).here", "!the process 3 is outside 1..1"),
            ("E<> P(turn).idle", "!there is no process `P(…)`"),
        ],
    );
}

#[test]
fn deadlock_stays_a_predicate_and_label_may_be_a_template() {
    assert_answers(
        namesakes::checker,
        &[
            ("A[] not deadlock", "False"),
            ("A[] deadlock == 0", "True"),
            ("E<> label(0).done", "True"),
            ("E<> done", "False"),
        ],
    );
}

#[test]
fn one_nested_query_is_a_leads_to_and_the_others_are_named() {
    let nested = "!a query cannot stand inside another";
    let table = [
        ("A[] (Near imply A<> In)", "True"),
        ("A[] Far imply (A<> In)", "False"),
        ("A[] (not Near or A<> X > 2 && In)", "True"),
        ("A[] (Near imply E<> In)", nested),
        ("A[] (Near and A<> In)", nested),
        ("E<> (Near imply A<> In)", nested),
        ("A[] (Near --> In)", nested),
        ("Near --> In --> Far", nested),
        ("Near --> A[] In", nested),
        ("not E<> In", nested),
        ("E<> In && E<> Far", nested),
    ];
    assert_answers(crate::train::checker, &table);
}

#[test]
fn a_query_that_may_be_misread_is_answered_with_a_warning() {
    let first_line =
        |answer: tagen_runtime::Answer| Some(answer.warning()?.lines().next()?.to_owned());
    let cases = [
        (
            "E<> done",
            Some("query:1:5: this is the global `done`, not the location of that name"),
        ),
        (
            "E<> deadlock",
            Some("query:1:5: this asks for a deadlock, and not for the model's own `deadlock`"),
        ),
        (
            "E<> deadlock == 1",
            Some("query:1:5: this is the model's own `deadlock`, since a number is needed here"),
        ),
        (
            "E<> not 1 == 2",
            Some("query:1:5: `not` covers only this, as `!` would"),
        ),
        ("E<> label(0).done && exists (done : int[0, 1]) done", None),
    ];
    for (query, warning) in cases {
        assert_eq!(
            first_line(namesakes::checker().ask(query).unwrap()).as_deref(),
            warning
        );
    }
    let truncated = first_line(crate::fischer::checker().ask("E<> x1 < 1/2").unwrap());
    assert_eq!(
        truncated.unwrap(),
        "query:1:10: this division drops its remainder, though it bounds a clock"
    );
    assert_eq!(
        first_line(crate::train::checker().ask("E<> X < 1/2").unwrap()),
        None
    );
}
