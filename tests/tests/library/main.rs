//! The checker as a Rust program uses it, through the macro.

mod bounds;
mod dead_data;
mod growth;
mod hunts;
mod kernels;
mod large;
mod limits;
mod local_time;
mod reading;
mod reuse;
mod semantics;
mod sharing;
mod stopwatches;
mod strategies;
mod symmetry;
mod threads;
mod typed;
mod uppaal;

use tagen_runtime::{Checker, Options, Order, Reductions, Zones};

tagen_macros::timed_automaton!(mod train = "../examples/train.ta");
tagen_macros::timed_automaton!(mod fischer = "../examples/fischer.tck");
tagen_macros::timed_automaton!(mod fischer_9 = "models/fischer-9.xta");

/// For a test of what a search does with many states.
fn unreduced() -> Options {
    Options::default().reduce(Reductions::NONE)
}

/// Checks each answer, as text, in every order and representation, with each trace built and
/// replayed. An expected error is given by a part of its message, after `!`.
#[track_caller]
fn assert_answers<M>(checker: fn() -> Checker<M>, table: &[(&str, &str)]) {
    let traced = || Options::default().trace(true);
    for options in [
        Options::default(),
        traced().search(Order::DepthFirst),
        traced().search(Order::Random(1)).zones(Zones::FORMULA),
    ] {
        let mut checker = checker().with(options).unwrap();
        for &(query, expected) in table {
            match (checker.ask(query), expected.strip_prefix('!')) {
                (Ok(answer), _) => assert_eq!(answer.to_string(), expected, "{query}"),
                (Err(error), part) => {
                    assert!(
                        part.is_some_and(|part| error.to_string().contains(part)),
                        "{query}: {error}"
                    )
                }
            }
        }
    }
}
