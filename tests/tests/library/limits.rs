//! Limits hold inside one step, one predicate and one trace, and never change a verdict.

use crate::unreduced;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use tagen_runtime::{Bound, Checker, Constraint, Error, ErrorKind, Options, Zone, Zones};

tagen_macros::timed_automaton!(mod choir = "models/choir.xta");
tagen_macros::timed_automaton!(mod culprits = "models/culprits.xta");
tagen_macros::timed_automaton!(mod free_clocks = "models/free-clocks.xta");
tagen_macros::timed_automaton!(mod market = "models/market.xta");
tagen_macros::timed_automaton!(mod metronome = "models/metronome.xta");
tagen_macros::timed_automaton!(mod veto = "models/veto.tck");
tagen_macros::timed_automaton!(mod votes = "models/votes.xta");

fn little_memory() -> Options {
    unreduced().max_memory(8 << 20)
}

fn little_time() -> Options {
    unreduced().timeout(Duration::from_millis(200))
}

#[track_caller]
fn limit<M>(checker: Checker<M>, options: Options, query: &str, cause: &str) -> Error {
    let error = checker.with(options).unwrap().ask(query).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Limit && error.to_string().contains(cause),
        "{query}: {error}"
    );
    error
}

#[test]
fn a_wide_step_is_stopped_before_it_ends() {
    for (options, cause) in [
        (little_memory(), "memory limit"),
        (little_time(), "time limit"),
    ] {
        let error = limit(choir::checker(), options.clone(), "explore", cause);
        assert_eq!(error.stats().visited, 0);
        limit(choir::checker(), options, "E[]<> Conductor.ready", cause);
    }
}

#[test]
fn a_product_of_dead_ends_is_stopped() {
    for query in ["explore", "E<> deadlock"] {
        limit(veto::checker(), little_time(), query, "time limit");
    }
}

#[test]
fn the_pairs_on_a_channel_are_not_listed_past_the_memory_limit() {
    assert_eq!(
        limit(
            market::checker(),
            little_memory(),
            "explore",
            "memory limit"
        )
        .stats()
        .visited,
        0
    );
}

/// Cuts a zone of `free_clocks` into 2²⁴ parts.
const OFF_THE_BEAT: &str = "(forall (i : int[0,23]) (x[i] < 1 || x[i] > 2))";

#[test]
fn splitting_a_predicate_is_stopped() {
    let impossible = format!("E<> {OFF_THE_BEAT} && x[0] > 10");
    limit(
        free_clocks::checker(),
        little_time(),
        &impossible,
        "time limit",
    );
    let anywhere = format!(
        "go({}nil/{OFF_THE_BEAT}, {0}nil/true)",
        "running.".repeat(24)
    );
    limit(
        free_clocks::checker(),
        little_memory(),
        &anywhere,
        "memory limit",
    );
}

#[test]
fn one_part_is_enough_for_a_witness() {
    let everywhere = "running.".repeat(24);
    let query = format!("go({everywhere}nil/true, {everywhere}nil/{OFF_THE_BEAT})");
    let answer = free_clocks::checker()
        .with(little_memory().trace(true))
        .unwrap()
        .ask(&query)
        .unwrap();
    assert!(answer.holds() && answer.trace().is_some());
}

#[test]
fn a_step_at_each_deadline_rules_out_deadlock_without_cutting_the_zone() {
    let everywhere = "running.".repeat(24);
    let query = format!("go({everywhere}nil/true, {everywhere}nil/deadlock)");
    assert!(
        !free_clocks::checker()
            .with(little_memory())
            .unwrap()
            .ask(&query)
            .unwrap()
            .holds()
    );
}

#[test]
fn a_verdict_stands_when_only_its_trace_hits_a_limit() {
    for query in ["E<> beat == 29999", "E[] true"] {
        let answer = metronome::checker()
            .with(little_memory().trace(true))
            .unwrap()
            .ask(query)
            .unwrap();
        let warning = answer.warning().unwrap();
        assert!(answer.holds() && answer.trace().is_none(), "{query}");
        assert!(
            warning.contains("no trace") && warning.contains("memory limit"),
            "{warning}"
        );
    }
}

#[test]
fn an_illegal_step_is_reported_when_only_its_run_hits_a_limit() {
    let error = metronome::checker()
        .with(little_memory())
        .unwrap()
        .ask("explore")
        .unwrap_err();
    let message = error.to_string();
    assert!(
        error.kind() == ErrorKind::Illegal && error.trace().is_none(),
        "{message}"
    );
    assert!(
        message.contains("Metronome: ticking -> broken") && message.contains("no trace"),
        "{message}"
    );
}

#[test]
fn a_long_loop_is_timed() {
    let answer = metronome::checker()
        .with(Options::default().trace(true))
        .unwrap()
        .ask("E[] true")
        .unwrap();
    assert!(answer.warning().is_none() && answer.trace().unwrap().labels().len() >= 30000);
}

#[test]
fn an_illegal_step_names_the_transition_that_ran_the_faulting_function() {
    for (start, note) in [
        ("updating", "in the transition Second: here -> there"),
        ("guarding", "in the transition Caller: guarding -> rest"),
        ("timing", "in the transition Caller: timing -> rest"),
        ("indexing", "in the transition Caller: indexing -> rest"),
        (
            "entering",
            "in an invariant, after the transition Caller: entering -> bounded",
        ),
        ("bounded", "in an invariant of the start state"),
    ] {
        let query = format!("go({start}.here.here.nil/true, rest.there.there.nil/true)");
        let error = culprits::checker().ask(&query).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Illegal && error.to_string().contains(note),
            "{start}: {error}"
        );
    }
}

static INTERRUPT: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static DELAYS: AtomicUsize = AtomicUsize::new(0);

/// A zone of one clock that sets [`INTERRUPT`] at every so many delays, which happen only inside a
/// step.
#[derive(Clone)]
struct Tripwire {
    /// The bound on `0 - x`.
    below: Bound,
    above: Bound,
}

impl Zone for Tripwire {
    fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self> {
        assert_eq!(dimension, 2);
        let mut zone = Self {
            below: Bound::ZERO,
            above: Bound::NONE,
        };
        constraints
            .iter()
            .all(|&constraint| zone.constrain(constraint))
            .then_some(zone)
    }

    fn constrain(&mut self, Constraint { left, right, bound }: Constraint) -> bool {
        match (left, right) {
            (0, 1) => self.below = self.below.min(bound),
            (1, 0) => self.above = self.above.min(bound),
            _ => return bound >= Bound::ZERO,
        }
        self.below + self.above >= Bound::ZERO
    }

    fn assign(&mut self, _: usize, _: usize, _: i128) {
        unreachable!("the model sets no clock");
    }

    fn delay(&mut self) {
        self.above = Bound::NONE;
        // The first trip is in the first step, and the next is far enough for that step to end.
        if DELAYS.fetch_add(1, Relaxed) % 2501 == 1000 {
            INTERRUPT.store(true, Relaxed);
        }
    }

    fn bound(&self, left: usize, _: usize) -> Bound {
        if left == 0 { self.below } else { self.above }
    }
}

#[test]
fn an_exploration_that_was_stopped_inside_steps_is_resumed_without_loss() {
    for threads in [1, 3] {
        DELAYS.store(0, Relaxed);
        let options = Options::default()
            .threads(threads)
            .zones(Zones::custom::<Tripwire>());
        let mut checker = votes::checker()
            .with(options.interrupt(INTERRUPT.clone()))
            .unwrap();
        let mut stops = Vec::new();
        let answer = loop {
            INTERRUPT.store(false, Relaxed);
            match checker.ask("explore") {
                Ok(answer) => break answer,
                Err(error) => {
                    assert!(
                        error.to_string().contains("interrupted") && stops.len() < 100,
                        "{error}"
                    );
                    stops.push(error.stats().visited);
                }
            }
        };
        assert_eq!(answer.count(), Some(1 + 2100 + 4 * 2100));
        assert!(
            stops.len() >= 4 && stops[0] == 0 && stops.is_sorted(),
            "{stops:?}"
        );
    }
}
