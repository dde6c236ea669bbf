//! What the fast kernel leaves goes to the guided or the dynamic one, and not to the general one.

use crate::{assert_answers, fischer, train};
use tagen_runtime::internal::Comparison;
use tagen_runtime::{Checker, Follow, Options};

tagen_macros::timed_automaton!(mod pipeline = "models/pipeline.xta");
tagen_macros::timed_automaton!(mod watches = "models/watches.xta");

/// Checks one answer, and tells what the kernels did for it.
#[track_caller]
fn observed<M>(checker: Checker<M>, options: Options, query: &str, expected: &str) -> Comparison {
    let mut checker = checker.with(options.threads(1)).unwrap();
    let mut comparison = Comparison::default();
    comparison.observe(|| assert_eq!(checker.ask(query).unwrap().to_string(), expected));
    comparison
}

#[test]
fn a_zone_holds_only_the_active_ones_of_many_clocks() {
    let seen = observed(pipeline::checker(), Options::default(), "explore", "43");
    assert_eq!(seen.declined, 0);
    assert!(seen.agreed >= 43);
    assert_eq!(seen.with_inactive_clocks, seen.agreed);

    let mut checker = pipeline::checker()
        .with(Options::default().trace(true))
        .unwrap();
    let table = [
        ("inf{Bin.filled}: total", ">=40"),
        ("sup{Bin.filled}: total", "<=80"),
        ("sup{Bin.filled}: handed", "<=2"),
        ("E<> Bin.quick", "True"),
        ("E<> Bin.slow", "False"),
        // A query makes a clock active that the model no longer reads.
        ("inf{Bin.filled}: Stage(30).t", ">=10"),
        ("E<> Stage(5).busy && Stage(3).t - Stage(5).t > 4", "False"),
        ("E<> Stage(5).busy && Stage(3).t - Stage(5).t == 4", "True"),
    ];
    for (query, expected) in table {
        assert_eq!(checker.ask(query).unwrap().to_string(), expected, "{query}");
    }
}

#[test]
fn a_query_may_have_finer_or_larger_constants_than_the_model() {
    for (query, expected) in [
        ("E<> In && X < 2.5001", "True"),
        ("E<> In && X < 1.5001", "False"),
        ("E<> In && X < 1 && Z > 4100", "False"),
        ("E<> In && X < 1 && Z > 30000000", "False"),
        ("E<> After && Z > 30000000000", "False"),
    ] {
        let seen = observed(train::checker(), Options::default(), query, expected);
        assert!(seen.agreed > 0 && seen.declined == 0, "{query}: {seen:?}");
    }
}

#[test]
fn a_finer_scale_keeps_to_the_packed_zone() {
    for (query, expected) in [
        ("E<> In && X < 2.5", "True"),
        ("E<> In && X < 1.5", "False"),
    ] {
        let seen = observed(train::checker(), Options::default(), query, expected);
        assert!(seen.guided > 0 && seen.guided == seen.agreed, "{seen:?}");
    }
}

#[test]
fn a_pattern_is_followed_on_the_packed_zone() {
    let all = fischer::checker().ask("explore").unwrap().to_string();
    let options = Options::default().follow(Follow::any().repeat());
    let seen = observed(fischer::checker(), options, "explore", &all);
    assert!(seen.agreed > 0 && seen.declined == 0, "{seen:?}");
    assert_eq!(seen.guided, seen.agreed);
}

#[test]
fn a_difference_is_tested_beside_the_packed_zone() {
    for (query, expected) in [
        ("E<> Near && t1 && X - Y > 1", "False"),
        ("E<> Near && t1 && X - Y >= 1", "True"),
    ] {
        let seen = observed(train::checker(), Options::default(), query, expected);
        assert!(seen.guided_with_differences > 0, "{seen:?}");
        assert_eq!(seen.guided, seen.agreed);
    }
}

#[test]
fn a_convex_condition_on_clocks_is_kept_on_the_packed_zone() {
    for (query, expected) in [
        ("Near --> In && X > 2", "True"),
        ("Near --> In && X > 3", "False"),
    ] {
        let seen = observed(train::checker(), Options::default(), query, expected);
        assert!(seen.with_conditions > 0 && seen.declined == 0, "{seen:?}");
        assert_eq!(seen.guided_with_conditions, seen.with_conditions);
    }
}

#[test]
fn a_delay_crosses_between_the_parts_of_a_condition_on_the_dynamic_kernel() {
    // The train has up to 5 units to enter, so one wait can go past 3.
    let closed = "Near --> X > 3 && X <= 3";
    let seen = observed(train::checker(), Options::default(), closed, "False");
    assert!(seen.with_crossings > 0 && seen.declined == 0, "{seen:?}");
    let gap = "Near && X == 0 --> X == 1";
    assert_answers(train::checker, &[(gap, "True")]);
}

#[test]
fn a_run_keeps_clear_of_deadlocks_on_the_dynamic_kernel() {
    let query = "late --> deadlock || Guard(6).done && Guard(6).x > 100";
    let seen = observed(watches::checker(), Options::default(), query, "False");
    assert!(seen.with_partial_deadlocks > 0, "{seen:?}");
    assert_eq!(seen.declined, 0);
}

#[test]
fn deadlock_costs_a_query_over_runs_nothing_where_none_is_reachable() {
    for (query, expected) in [
        ("Near --> In || deadlock", "True"),
        ("Near --> deadlock", "False"),
    ] {
        let seen = observed(train::checker(), Options::default(), query, expected);
        assert_eq!(seen.agreed + seen.declined, 0, "{query}: {seen:?}");
    }
}

#[test]
fn ticks_are_needed_only_once_a_cycle_is_found_without_them() {
    let options = || Options::default().non_zeno(true);
    let seen = observed(train::checker(), options(), "Near --> In", "True");
    assert_eq!(seen.with_ticks, 0);
    let seen = observed(train::checker(), options(), "E[]<> In", "True");
    assert!(seen.with_ticks > 0);
}

#[test]
fn a_step_on_each_face_of_the_invariant_rules_out_a_deadlock() {
    let seen = observed(
        watches::checker(),
        Options::default(),
        "A[] late || not deadlock",
        "True",
    );
    assert!(seen.proved_live > 0, "{seen:?}");
    let table = [
        ("E<> deadlock && Guard(6).due && Guard(6).x == 60", "True"),
        ("E<> deadlock && Guard(6).x < 60", "False"),
    ];
    assert_answers(watches::checker, &table);
}
