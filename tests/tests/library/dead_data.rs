//! Dead variables tell no states apart, and `meta` ones follow their own rule.

use crate::assert_answers;
use tagen_runtime::{Checker, ErrorKind, Options, Reductions};

tagen_macros::timed_automaton!(mod worker = "models/dead-data.xta");
tagen_macros::timed_automaton!(mod names = "models/dead-names.xta");
tagen_macros::timed_automaton!(mod handshake = "models/handshake.xta");
tagen_macros::timed_automaton!(mod wire = "models/meta.xta");

/// The discrete states that a fresh checker finds to prove a query, and the reductions it uses.
fn proof<M>(checker: fn() -> Checker<M>, allowed: Reductions, query: &str) -> (u64, Reductions) {
    let mut checker = checker().with(Options::default().reduce(allowed)).unwrap();
    let answer = checker.ask(query).unwrap();
    assert!(answer.holds(), "{query}");
    (answer.stats().discrete, answer.stats().reductions)
}

#[test]
fn only_what_the_model_or_the_query_needs_tells_states_apart() {
    let reduced = |query| proof(worker::checker, Reductions::DATA, query);
    assert_eq!(reduced("A[] not deadlock"), (5, Reductions::DATA));
    assert_eq!(reduced("A[] round < 5 || deadlock"), (25, Reductions::DATA));
    assert_eq!(reduced("A[] log < 4 || deadlock"), (20, Reductions::DATA));
    let unreduced = proof(worker::checker, Reductions::NONE, "A[] not deadlock");
    assert_eq!(unreduced, (100, Reductions::NONE));
}

#[test]
fn a_kept_exploration_serves_no_query_that_reads_what_it_has_cleared() {
    assert_answers(
        worker::checker,
        &[
            ("A[] not deadlock", "True"),
            ("E<> Worker.idle && job == 3", "True"),
            ("E<> log == 2 && round == 4", "True"),
            ("E<> Worker.idle && log != job", "False"),
            ("sup: round", "<=4"),
            ("explore", "100"),
        ],
    );
}

#[test]
fn a_loop_is_unrolled_until_its_dead_variables_repeat() {
    let options = Options::default().reduce(Reductions::DATA).trace(true);
    let mut checker = worker::checker().with(options).unwrap();
    let answer = checker.ask("E[]<> Worker.busy").unwrap();
    assert_eq!(answer.stats().reductions, Reductions::DATA);
    assert!(answer.stats().discrete <= 5);
    let trace = answer.trace().unwrap();
    assert!(trace.loops_to().is_some() && trace.labels().len() >= 10);
}

#[test]
fn a_dead_variable_names_no_process() {
    let both = Reductions::DATA | Reductions::SYMMETRY;
    // The initial values set one process apart, which takes 7 states in place of 3.
    assert_eq!(proof(names::checker, both, "A[] not deadlock"), (7, both));
    assert_answers(
        names::checker,
        &[
            ("E[]<> taken", "True"),
            ("taken --> !taken", "True"),
            ("E<> P(1).idle && P(1).before == 2", "True"),
        ],
    );
}

#[test]
fn committed_states_are_stored_only_to_cut_a_cycle_or_for_the_query() {
    let reduced = |query| proof(handshake::checker, Reductions::DATA, query);
    // Four idle states, and one of the endless cycle.
    assert_eq!(reduced("A[] true"), (5, Reductions::DATA));
    // The states in which `sent` has just changed are stored too.
    assert_eq!(reduced("A[] sent != 2 || sent + sent == 4").0, 9);
    let unreduced = proof(handshake::checker, Reductions::NONE, "A[] true");
    assert_eq!(unreduced, (13, Reductions::NONE));
    // What is kept for one query must not serve a later one that watches more.
    let options = Options::default().reduce(Reductions::DATA);
    let mut checker = handshake::checker().with(options).unwrap();
    for (query, expected) in [
        ("A[] true", "True"),
        ("E<> flag == 1", "True"),
        ("E<> Sender.post && sent == 3", "True"),
        ("sup: flag", "<=1"),
        ("explore", "13"),
    ] {
        assert_eq!(checker.ask(query).unwrap().to_string(), expected, "{query}");
    }
}

#[test]
fn a_trace_has_the_committed_states_that_were_not_stored() {
    let options = Options::default().reduce(Reductions::DATA).trace(true);
    let mut checker = handshake::checker().with(options).unwrap();
    let answer = checker.ask("E<> sent == 2").unwrap();
    assert_eq!(answer.trace().unwrap().labels().len(), 5);
    assert!(answer.stats().visited < 5);
}

#[test]
fn meta_variables_are_cleared_without_any_reduction() {
    let unreduced = proof(wire::checker, Reductions::NONE, "A[] not deadlock");
    assert_eq!(unreduced, (2, Reductions::NONE));
}

#[test]
fn a_meta_variable_overflows_only_if_it_reaches_the_query() {
    assert_answers(
        wire::checker,
        &[
            ("explore", "2"),
            ("E<> wire == 7 && parity == 1", "True"),
            ("E<> wire == 7 && parity == 0", "False"),
            ("E<> seen == 2", "True"),
            ("A[] seen >= parity", "!outside the range"),
            ("A[] not deadlock", "True"),
            ("E[]<> parity == 1", "True"),
        ],
    );
    let error = wire::checker().ask("sup: sent").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Illegal);
}
