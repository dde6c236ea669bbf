//! Lets a test compare the guided and the dynamic kernel with the general one, successor by
//! successor.
//!
//! Verdicts alone would miss a zone that is a little too wide, and could not tell whether a
//! kernel had declined every state.

use super::Kernel;
use super::general::General;
use super::guided::Guided;
use super::source::Source;
use crate::limits::Limits;
use crate::semantics::Extent;
use crate::store::{GlobalNodeId, Marks, Outbox};
use std::cell::Cell;
use tagen_zones::{Block, Key};

/// How many states the fast kernel left. Each is shown to all the others, and the counts are those
/// of the dynamic one unless they say otherwise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    /// Those that it left to the general kernel.
    pub declined: u64,
    /// Those for which both kernels gave the same successors. The rest count some of these.
    pub agreed: u64,
    pub with_inactive_clocks: u64,
    pub with_differences: u64,
    pub with_ticks: u64,
    /// With a condition on clocks that must hold at every instant.
    pub with_conditions: u64,
    /// With one that cut the delay after some step into several parts.
    pub with_unions: u64,
    /// With a delay that went from one such part into another.
    pub with_crossings: u64,
    /// With a condition in which `deadlock` was evaluated.
    pub with_deadlock_tests: u64,
    /// With one where it held in only a part of a zone.
    pub with_partial_deadlocks: u64,
    /// With a step of a higher priority that only some valuations can take.
    pub with_blockers: u64,
    /// With a clock guard on a broadcast's receiver.
    pub with_optional_parties: u64,
    /// States in which it or the fast kernel ruled out a deadlock, and the general one found none.
    pub proved_live: u64,
    /// Those of them in which the fast kernel had tried and failed.
    pub proved_live_on_retry: u64,
    /// Those for which the guided kernel gave the same successors. The rest count some of these.
    pub guided: u64,
    pub guided_with_differences: u64,
    /// With a step that led to both sides of a difference.
    pub guided_with_splits: u64,
    /// With a receiver that stayed behind.
    pub guided_with_absences: u64,
    pub guided_with_conditions: u64,
    pub guided_with_unions: u64,
}

thread_local! {
    /// `None` unless a test is looking.
    static COMPARISON: Cell<Option<Comparison>> = const { Cell::new(None) };
}

impl Comparison {
    /// Runs `work`, and adds to these counts. Each state that the fast kernel leaves on this
    /// thread goes to all the others. Dynamic zones leave out inactive clocks, however few there
    /// are. That changes their keys, so a checker must get all of its queries inside `work`, or
    /// none.
    ///
    /// # Panics
    /// If two disagree.
    pub fn observe(&mut self, work: impl FnOnce()) {
        let outer = COMPARISON.replace(Some(*self));
        work();
        *self = COMPARISON.replace(outer).expect("it was set above");
    }
}

#[inline(always)]
pub(super) fn is_observed() -> bool {
    COMPARISON.get().is_some()
}

#[derive(Debug, PartialEq)]
struct Successor {
    state: Vec<u64>,
    marks: Marks,
    key: Vec<Block>,
}

fn successors(out: &Outbox, words: usize) -> Vec<Successor> {
    let batch = &out.batches[0];
    let found = (0..batch.len()).map(|at| batch.get(at, words));
    found
        .map(|found| Successor {
            state: found.state.into(),
            marks: found.marks,
            key: found.key.into(),
        })
        .collect()
}

/// Asserts that a kernel has given the same successors as the general one.
fn assert_same(name: &str, ours: &Outbox, theirs: &Outbox, state: &[u64]) {
    let ours = successors(ours, state.len());
    let theirs = successors(theirs, state.len());
    for successor in ours.iter().chain(&theirs) {
        assert!(
            ours.contains(successor) && theirs.contains(successor),
            "the {name} and the general kernel disagree on {state:?}:\n{ours:?}\n{theirs:?}"
        );
    }
}

#[cold]
pub(super) fn compare(kernel: &mut Kernel, state: &[u64], key: &Key, limits: &Limits) {
    const PARENT: GlobalNodeId = GlobalNodeId::NONE;
    let mut counts = COMPARISON.get().expect("a test is looking");
    let general = &mut kernel.general;
    let mut theirs = Outbox::single();
    let Ok(misstep) = general.expand(state, key, PARENT, &mut theirs, limits) else {
        return;
    };
    let source = Source::new(general, state, limits);
    let format = &general.abstraction.format;

    let mut ours = Outbox::single();
    if let Some(guided) = Guided::get(&mut kernel.guided, general)
        && guided.expand(&source, key, PARENT, &mut ours).is_ok()
    {
        assert!(misstep.is_none(), "the guided kernel missed a misstep");
        assert_same("guided", &ours, &theirs, state);
        counts.guided += 1;
        counts.guided_with_differences += u64::from(!format.differences.is_empty());
        counts.guided_with_splits += u64::from(guided.seen.split);
        counts.guided_with_absences += u64::from(guided.seen.absence);
        counts.guided_with_unions += u64::from(guided.seen.union);
        counts.guided_with_conditions += u64::from(general.observer.within.is_some());
    }

    let Some(dynamic) = kernel.dynamic.get(general) else {
        return COMPARISON.set(Some(counts));
    };
    let mut ours = Outbox::single();
    if dynamic.expand(&source, key, PARENT, &mut ours).is_err() {
        counts.declined += 1;
    } else {
        assert!(misstep.is_none(), "the dynamic kernel missed a misstep");
        assert_same("dynamic", &ours, &theirs, state);
        counts.agreed += 1;
        counts.with_inactive_clocks += u64::from(dynamic.slots() < format.dimension);
        counts.with_differences += u64::from(!format.differences.is_empty());
        counts.with_ticks += u64::from(general.abstraction.tick().is_some());
        counts.with_conditions += u64::from(general.observer.within.is_some());
        counts.with_unions += u64::from(dynamic.seen.union);
        counts.with_crossings += u64::from(dynamic.seen.crossing);
        counts.with_deadlock_tests += u64::from(dynamic.seen.deadlock);
        counts.with_partial_deadlocks += u64::from(dynamic.seen.partial_deadlock);
        counts.with_blockers += u64::from(dynamic.had_partial_blockers());
        counts.with_optional_parties += u64::from(dynamic.had_optional_parties());
    }
    COMPARISON.set(Some(counts));
}

/// For a state in which a kernel has ruled out a deadlock.
#[cold]
pub(super) fn confirm_live(
    general: &mut General,
    state: &[u64],
    key: Option<&Key>,
    is_retry: bool,
    limits: &Limits,
) {
    let zone = match key {
        Some(key) => general.zone(state, key),
        None => general
            .abstraction
            .zone(&general.stepper.stay(state).invariant),
    };
    let Some(zone) = zone else { return };
    if let Ok(stuck) = general
        .stepper
        .stuck_parts(state, zone, Extent::First, limits)
    {
        assert!(stuck.is_empty(), "a kernel missed a deadlock in {state:?}");
        let mut counts = COMPARISON.get().expect("a test is looking");
        counts.proved_live += 1;
        counts.proved_live_on_retry += u64::from(is_retry);
        COMPARISON.set(Some(counts));
    }
}
