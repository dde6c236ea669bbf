//! The search in local time, on models where a process that runs ahead could mislead it.

use tagen_runtime::{Checker, ErrorKind, Options, Order, Reductions, Zones};

tagen_macros::timed_automaton!(mod apart = "models/local/apart.xta");
tagen_macros::timed_automaton!(mod drift = "models/local/drift.xta");
tagen_macros::timed_automaton!(mod faulty = "models/local/faulty.xta");
tagen_macros::timed_automaton!(mod joined = "models/local/joined.xta");
tagen_macros::timed_automaton!(mod loose = "models/local/loose.xta");

fn local() -> Options {
    Options::default()
        .reduce(Reductions::LOCAL_TIME)
        .trace(true)
}

/// Checks each verdict and the count, in local time and without, with each trace replayed.
#[track_caller]
fn assert_verdicts<M>(checker: fn() -> Checker<M>, table: &[(&str, bool)]) {
    let mut counts = Vec::new();
    for (reductions, order) in [
        (Reductions::NONE, Order::Auto),
        (Reductions::LOCAL_TIME, Order::Auto),
        (Reductions::LOCAL_TIME, Order::DepthFirst),
    ] {
        let options = local().reduce(reductions).search(order);
        let mut checker = checker().with(options).unwrap();
        for &(query, expected) in table {
            let answer = checker.ask(query).unwrap();
            assert_eq!(answer.holds(), expected, "{query}");
            assert_eq!(answer.trace().is_some(), expected, "{query}");
            assert_eq!(answer.stats().reductions, reductions, "{query}");
        }
        counts.push(checker.ask("explore").unwrap().count());
    }
    assert_eq!(counts, [counts[0]; 3]);
}

#[test]
fn only_what_all_processes_reach_at_one_time_counts() {
    assert_verdicts(
        apart::checker,
        &[
            ("E<> Runner.far", false),
            ("E<> Early.late", false),
            ("E<> Partner.never", false),
            ("E<> Early.hurried && Stopper.ticked", false),
            ("E<> Partner.second && Runner.near", true),
            ("E<> Partner.done && Stopper.ticked && Runner.near", true),
            ("E<> Partner.first && now > 2", false),
            (
                "E<> Partner.done && Runner.near && Runner.w > 4 && now < 5",
                true,
            ),
            ("E<> Runner.near && Runner.w >= 5", false),
        ],
    );
}

#[test]
fn processes_that_share_a_variable_or_a_broadcast_share_their_time() {
    assert_verdicts(
        joined::checker,
        &[
            ("E<> Reader.early", false),
            ("E<> Caller.after && Hearer.deaf", false),
            ("E<> Writer.after && Hearer.heard", true),
        ],
    );
}

#[test]
fn an_illegal_step_comes_with_a_real_run() {
    let mut checker = faulty::checker().with(local()).unwrap();
    let error = checker.ask("explore").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Illegal);
    assert_eq!(error.stats().reductions, Reductions::LOCAL_TIME);
    assert!(error.trace().unwrap().to_string().contains("open"));
}

#[test]
fn what_local_time_cannot_tell_is_left_to_the_ordinary_search() {
    for (options, query) in [
        (local(), "E<> deadlock"),
        (local(), "E<> Early.met && now - Early.x > 1"),
        (local().zones(Zones::FORMULA), "E<> Early.met"),
    ] {
        let answer = apart::checker().with(options).unwrap().ask(query).unwrap();
        assert!(answer.holds(), "{query}");
        assert_eq!(answer.stats().reductions, Reductions::NONE, "{query}");
    }
}

#[test]
fn times_that_drift_too_far_apart_cost_no_answer() {
    let mut checker = drift::checker().with(local()).unwrap();
    let answer = checker.ask("E<> Ticker.done").unwrap();
    assert!(answer.holds() && answer.trace().is_some());
    assert_eq!(answer.stats().reductions, Reductions::LOCAL_TIME);
}

#[test]
fn it_is_chosen_where_it_pays_and_is_kept() {
    let mut checker = loose::checker();
    let first = checker.ask("explore").unwrap();
    assert_eq!(first.count(), Some(3_u64.pow(7)));
    assert_eq!(first.stats().reductions, Reductions::LOCAL_TIME);
    let again = checker.ask("E<> P(1).busy && P(7).busy").unwrap();
    assert!(again.holds());
    assert_eq!(again.stats().visited, first.stats().stored);
}

#[test]
fn it_keeps_to_the_memory_limit() {
    let mut checker = loose::checker().with(local().max_memory(100_000)).unwrap();
    let error = checker.ask("explore").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert_eq!(error.stats().reductions, Reductions::LOCAL_TIME);
}
