//! Searches that are shared among threads.

use crate::fischer_9;
use tagen_runtime::{Checker, Options, Order};

tagen_macros::timed_automaton!(mod phases = "models/phases.xta");

const TEAMS: [(usize, Order); 4] = [
    (2, Order::Auto),
    (3, Order::Random(2)),
    (7, Order::Auto),
    (16, Order::Auto),
];

fn with_each_team<M>(checker: fn() -> Checker<M>, run: impl Fn(&dyn Fn() -> Checker<M>) + Sync) {
    std::thread::scope(|scope| {
        for (threads, order) in TEAMS {
            let (run, options) = (&run, move || {
                Options::default()
                    .threads(threads)
                    .search(order)
                    .trace(true)
            });
            scope.spawn(move || run(&|| checker().with(options()).unwrap()));
        }
    });
}

#[test]
fn many_threads_on_a_busy_machine_give_the_same_answers_and_valid_traces() {
    with_each_team(fischer_9::checker, |fresh| {
        let mut checker = fresh();
        let deep = checker
            .ask("E<> P(9).critical && forall (i : int[1, 8]) P(i).wait")
            .unwrap();
        assert!(deep.holds() && deep.trace().unwrap().labels().len() >= 19);
        assert!(
            checker
                .ask("A[] (sum (i : int[1, 9]) P(i).critical) <= 1")
                .unwrap()
                .holds()
        );
        assert_eq!(checker.ask("explore").unwrap().count(), Some(81035));
    });
}

#[test]
fn no_state_is_lost_when_threads_stop_often_or_the_states_are_dealt_anew() {
    with_each_team(phases::checker, |fresh| {
        let mut checker = fresh();
        for depth in 0..96 {
            assert!(
                checker
                    .ask(&format!(
                        "E<> P.climbing && a == 9 && b == 9 && n == {depth}"
                    ))
                    .unwrap()
                    .holds()
            );
        }
        assert_eq!(
            checker.ask("explore").unwrap().count(),
            Some(1 + 16 * 16 * 96 + 300 * 300)
        );
    });
}

#[test]
fn a_query_finds_its_state_and_a_trace_across_a_new_deal() {
    with_each_team(phases::checker, |fresh| {
        for k in (90..230).step_by(20) {
            let answer = fresh()
                .ask(&format!("E<> P.roaming && i == {k} && j == {k}"))
                .unwrap();
            assert_eq!(answer.trace().unwrap().labels().len(), 1 + 95 + 1 + 2 * k);
        }
    });
}

#[test]
fn an_illegal_step_is_remembered_across_a_new_deal() {
    with_each_team(phases::checker, |fresh| {
        let error = fresh()
            .ask("go(doomed.nil/true, never.nil/true)")
            .unwrap_err();
        assert_eq!(error.trace().unwrap().labels().len(), 1 + 1 + 40, "{error}");
    });
}
