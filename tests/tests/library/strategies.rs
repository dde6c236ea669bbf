//! Searches that the user programs.

use crate::{fischer, train};
use tagen_runtime::{BreadthFirst, ErrorKind, Follow, Options, StateView, Strategy, Waiting};

/// Breadth first, but no deeper than this.
struct Shallow(BreadthFirst, usize);

impl Strategy for Shallow {
    fn push(&mut self, waiting: Waiting, state: &StateView) {
        self.0.push(waiting, state);
    }

    fn pop(&mut self) -> Option<Waiting> {
        self.0.pop()
    }

    fn prune(&mut self, state: &StateView) -> bool {
        state.depth() > self.1
    }
}

/// Loses every state in which `turn` is set.
struct Forgetful(Vec<Waiting>);

impl Strategy for Forgetful {
    fn push(&mut self, waiting: Waiting, state: &StateView) {
        self.0
            .extend((state.variable("turn") == Some(0)).then_some(waiting));
    }

    fn pop(&mut self) -> Option<Waiting> {
        self.0.pop()
    }
}

#[test]
fn a_search_that_left_states_out_never_says_false() {
    let mut checker = fischer::checker();
    let shallow = |depth| Shallow(BreadthFirst::default(), depth);
    assert!(
        checker
            .ask_with("E<> P1.critical", shallow(3))
            .unwrap()
            .holds()
    );
    for query in ["E<> P1.critical", "A[] not P1.critical", "explore"] {
        assert_eq!(
            checker.ask_with(query, shallow(2)).unwrap_err().kind(),
            ErrorKind::Limit
        );
        assert_eq!(
            checker
                .ask_with(query, Forgetful(Vec::new()))
                .unwrap_err()
                .kind(),
            ErrorKind::Limit
        );
    }
    assert!(
        !checker
            .ask_with("E<> P1.critical && P2.critical", shallow(1000))
            .unwrap()
            .holds()
    );
}

fn run(pattern: Follow, query: &str) -> Option<String> {
    let answer = train::checker()
        .with(Options::default().trace(true).follow(pattern))
        .unwrap()
        .ask(query)
        .unwrap();
    answer.trace().map(|trace| trace.labels().join(" "))
}

#[test]
fn combinators_keep_to_the_runs_that_match() {
    let label = Follow::label;
    let anything = || Follow::any().repeat();
    let ending = |last| Follow::sequence([label("app"), anything(), last]);
    assert_eq!(
        run(
            ending(Follow::choice([label("exit"), label("enter")])),
            "E<> true"
        )
        .unwrap(),
        "app lower down enter"
    );
    assert_eq!(
        run(
            ending(Follow::first([label("exit"), label("enter")])),
            "E<> true"
        )
        .unwrap(),
        "app lower down enter out exit"
    );
    assert_eq!(
        run(
            ending(Follow::first([label("exit"), label("enter")])),
            "E<> In"
        )
        .unwrap(),
        "app lower down enter"
    );
    assert_eq!(
        run(Follow::sequence([label("app"), label("enter")]), "E<> true"),
        None
    );
    assert_eq!(
        run(
            Follow::sequence([label("app"), label("lower")]).repeat(),
            "E<> Far"
        )
        .unwrap(),
        ""
    );
    assert_eq!(run(ending(label("up")), "E<> After"), None);
    let wrong = train::checker().with(Options::default().follow(label("entre")));
    assert!(
        wrong
            .err()
            .unwrap()
            .to_string()
            .contains("did you mean `enter`?")
    );
}
