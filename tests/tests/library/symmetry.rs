//! Interchangeable processes. `programs/reductions` compares many more answers with unreduced ones.

use crate::{fischer_9, unreduced};
use tagen_runtime::{Answer, Checker, DepthFirst, Options, Reductions, Zones};

tagen_macros::timed_automaton!(mod dials = "models/symmetry/dials.xta");
tagen_macros::timed_automaton!(mod first_name = "models/symmetry/first-name.xta");
tagen_macros::timed_automaton!(mod rota = "models/symmetry/rota.xta");

fn uses_symmetry(answer: &Answer) -> bool {
    answer.stats().reductions.contains(Reductions::SYMMETRY)
}

fn symmetric() -> Options {
    Options::default().reduce(Reductions::SYMMETRY)
}

#[track_caller]
fn reduced<M>(checker: Checker<M>, options: Options, query: &str) -> Answer {
    let answer = checker.with(options).unwrap().ask(query).unwrap();
    assert!(uses_symmetry(&answer), "{query}");
    answer
}

#[test]
fn every_kind_of_query_visits_few_states() {
    for (query, expected) in [
        ("explore", "81035"),
        ("A[] (sum (i : int[1, 9]) P(i).critical) <= 1", "True"),
        ("E<> P(3).critical && turn == 5", "False"),
        ("A[] not deadlock", "True"),
        ("P(7).request --> P(7).wait", "True"),
        ("E[]<> P(1).critical, P(2).critical", "True"),
        ("sup{P(7).request}: P(7).x", "<=2"),
    ] {
        let answer = reduced(fischer_9::checker(), Options::default().trace(true), query);
        assert_eq!(answer.to_string(), expected, "{query}");
        assert!(
            answer.stats().visited < 8000,
            "{query}: {:?}",
            answer.stats()
        );
    }
}

#[test]
fn a_count_past_64_bits_is_exact() {
    let answer = reduced(dials::checker(), Options::default(), "explore");
    assert_eq!(answer.to_string(), 3_u128.pow(42).to_string());
    assert_eq!(answer.count(), None);
}

#[test]
fn a_loop_goes_on_until_each_process_is_back_in_its_place() {
    let query = "E[]<> next != -1";
    let answer = reduced(rota::checker(), symmetric().trace(true), query);
    // Three join the rota, and each then takes at least one turn.
    let labels = answer.trace().unwrap().labels();
    let turns = labels.iter().filter(|label| label.starts_with("turn"));
    assert_eq!(
        turns.collect::<std::collections::BTreeSet<_>>().len(),
        3,
        "{labels:?}"
    );
}

#[test]
fn a_kept_exploration_serves_only_queries_that_cannot_tell_its_states_apart() {
    let mut checker = fischer_9::checker().with(symmetric()).unwrap();
    let all_together = checker.ask("explore").unwrap().stats().visited;
    // Only one process is ever the critical one in a sorted state.
    for process in 1..=9 {
        assert!(
            checker
                .ask(&format!("E<> P({process}).critical"))
                .unwrap()
                .holds()
        );
    }
    let served = checker
        .ask("E<> (sum (i : int[1, 9]) P(i).critical) == 2")
        .unwrap();
    assert!(!served.holds() && served.stats().visited == all_together);
}

#[test]
fn after_some_misses_one_exploration_serves_all_queries() {
    let mut checker = fischer_9::checker();
    let pairs = (1..=9).flat_map(|a| (1..a).map(move |b| (a, b)));
    let mut were_reduced = Vec::new();
    for (a, b) in pairs {
        for c in (1..b).take(2) {
            let query = format!("E<> P({a}).critical && P({b}).critical && P({c}).wait");
            let answer = checker.ask(&query).unwrap();
            assert!(!answer.holds());
            were_reduced.push(uses_symmetry(&answer));
        }
    }
    assert_eq!(
        [were_reduced.first(), were_reduced.last()],
        [Some(&true), Some(&false)]
    );
}

#[test]
fn a_strategy_and_other_zones_see_the_real_states_unless_asked() {
    let query = "E<> P(1).critical";
    let with_strategy = |options| {
        let mut checker = fischer_9::checker().with(options).unwrap();
        checker.ask_with(query, DepthFirst::default()).unwrap()
    };
    assert!(!uses_symmetry(&with_strategy(Options::default())));
    assert!(!uses_symmetry(&with_strategy(unreduced())));
    assert!(uses_symmetry(&with_strategy(symmetric())));

    let formulas = Options::default().zones(Zones::FORMULA);
    let mut checker = rota::checker().with(formulas).unwrap();
    let whole = checker.ask("explore").unwrap();
    assert!(!uses_symmetry(&whole));
    let counted = reduced(
        rota::checker(),
        symmetric().zones(Zones::FORMULA),
        "explore",
    );
    assert_eq!(counted.count(), whole.count());
}

#[test]
fn a_variable_that_is_dead_in_one_process_only_keeps_its_illegal_step() {
    let options = Options::default().reduce(Reductions::SYMMETRY | Reductions::DATA);
    let mut checker = first_name::checker().with(options).unwrap();
    let error = checker.ask("E<> forall (i : name_t) P(i).e").unwrap_err();
    assert!(error.to_string().contains("5 is outside"), "{error}");
    assert!(error.stats().reductions.contains(Reductions::SYMMETRY));
}
