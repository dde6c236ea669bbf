//! Searches that are shared among threads.

use crate::{fischer_9, unreduced};
use tagen_runtime::internal::{ParallelEvents, Thresholds};
use tagen_runtime::{Checker, Order};

tagen_macros::timed_automaton!(mod phases = "models/phases.xta");

/// Numbers of threads, each with an order.
const SETTINGS: [(usize, Order); 4] = [
    (2, Order::Auto),
    (3, Order::Random(2)),
    (7, Order::Auto),
    (16, Order::Auto),
];

/// `phases` is only 256 states wide, which by default is too few for 16 threads. A hunt would
/// find the goals before the threads do.
const THRESHOLDS: Thresholds = Thresholds {
    waiting_per_thread: 12,
    hunt_share: 0.0,
    ..Thresholds::DEFAULT
};

/// Runs `test` in all settings at once, which keeps the machine busy, and tells what happened in
/// each. The test is given a way to make fresh checkers.
fn in_each_setting<M>(
    checker: fn() -> Checker<M>,
    test: impl Fn(&dyn Fn() -> Checker<M>) + Sync,
) -> [ParallelEvents; SETTINGS.len()] {
    let run = &|threads, order| {
        let options = || unreduced().threads(threads).search(order).trace(true);
        THRESHOLDS.observe(|| test(&|| checker().with(options()).unwrap()))
    };
    std::thread::scope(|scope| {
        let running = SETTINGS.map(|(threads, order)| scope.spawn(move || run(threads, order)));
        running.map(|thread| thread.join().unwrap())
    })
}

fn assert_resharded(events: &[ParallelEvents]) {
    assert!(events.iter().all(|each| each.reshards > 0), "{events:?}");
}

#[test]
fn many_threads_on_a_busy_machine_give_the_same_answers_and_valid_traces() {
    let events = in_each_setting(fischer_9::checker, |fresh| {
        let mut checker = fresh();
        let all_wait = "E<> P(9).critical && forall (i : int[1, 8]) P(i).wait";
        let deep = checker.ask(all_wait).unwrap();
        assert!(deep.holds());
        assert!(deep.trace().unwrap().labels().len() >= 19);
        let exclusion = "A[] (sum (i : int[1, 9]) P(i).critical) <= 1";
        assert!(checker.ask(exclusion).unwrap().holds());
        assert_eq!(checker.ask("explore").unwrap().count(), Some(81035));
    });
    assert!(events.iter().all(|each| each.shares > 0), "{events:?}");
}

#[test]
fn the_explorations_around_a_search_for_cycles_are_shared() {
    let shares = |query: &str, non_zeno: bool, expected: bool| {
        let options = unreduced().threads(2).non_zeno(non_zeno);
        let mut checker = fischer_9::checker().with(options).unwrap();
        let ask = || assert_eq!(checker.ask(query).unwrap().holds(), expected, "{query}");
        Thresholds::DEFAULT.observe(ask).shares
    };
    assert_eq!(shares("P(1).wait --> not P(1).idle", false, true), 1);
    assert_eq!(shares("P(1).wait --> not P(1).idle", true, true), 1);
    assert_eq!(
        shares("E[]<> P(1).critical && P(2).critical", false, false),
        1
    );
    // The coarse exploration, and then the one that tells the clock's values apart.
    assert_eq!(
        shares(
            "P(1).wait --> P(1).x >= 0 && P(2).x < 1 || P(1).wait",
            false,
            true
        ),
        2
    );
    // An unreachable trigger needs no finer one.
    let unreachable = "P(1).critical && P(2).critical --> P(3).x > 7";
    assert_eq!(shares(unreachable, false, true), 1);
}

#[test]
fn no_state_is_lost_when_threads_stop_often_or_reshard() {
    let events = in_each_setting(phases::checker, |fresh| {
        let mut checker = fresh();
        for depth in 0..96 {
            let query = format!("E<> P.climbing && a == 9 && b == 9 && n == {depth}");
            assert!(checker.ask(&query).unwrap().holds());
        }
        let climbing = 16 * 16 * 96;
        let roaming = 300 * 300;
        let count = checker.ask("explore").unwrap().count();
        assert_eq!(count, Some(1 + climbing + roaming));
    });
    assert_resharded(&events);
}

#[test]
fn a_query_finds_its_state_and_a_trace_across_resharding() {
    let events = in_each_setting(phases::checker, |fresh| {
        for k in (90..230).step_by(20) {
            let query = format!("E<> P.roaming && i == {k} && j == {k}");
            let answer = fresh().ask(&query).unwrap();
            assert_eq!(answer.trace().unwrap().labels().len(), 1 + 95 + 1 + 2 * k);
        }
    });
    assert_resharded(&events);
}

#[test]
fn an_illegal_step_is_remembered_across_resharding() {
    let events = in_each_setting(phases::checker, |fresh| {
        let query = "go(doomed.nil/true, never.nil/true)";
        let error = fresh().ask(query).unwrap_err();
        assert_eq!(error.trace().unwrap().labels().len(), 1 + 1 + 40, "{error}");
    });
    assert_resharded(&events);
}
