//! Lets a test compare the dynamic kernel with the general one, successor by successor.
//!
//! Verdicts alone would miss a zone that is a little too wide, and could not tell whether the
//! dynamic kernel had declined every state.

use super::dynamic::{Dynamic, Source};
use super::general::General;
use crate::limits::Limits;
use crate::semantics::Extent;
use crate::store::{GlobalNodeId, Marks, Outbox};
use std::cell::Cell;
use tagen_zones::{Block, Key};

/// How many states came to the dynamic kernel.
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
}

thread_local! {
    /// `None` unless a test is looking.
    static COMPARISON: Cell<Option<Comparison>> = const { Cell::new(None) };
}

impl Comparison {
    /// Runs `work`, and adds to these counts. Each state that the dynamic kernel explores on this
    /// thread also goes to the general one. Its zones leave out inactive clocks, however few there
    /// are. That changes their keys, so a checker must get all of its queries inside `work`, or
    /// none.
    ///
    /// # Panics
    /// If the two disagree.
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

#[cold]
pub(super) fn compare(
    dynamic: &mut Dynamic,
    general: &mut General,
    state: &[u64],
    key: &Key,
    limits: &Limits,
) {
    let mut counts = COMPARISON.get().expect("a test is looking");
    let mut ours = Outbox::single();
    let mut theirs = Outbox::single();
    let source = Source::new(general, state, limits);
    if dynamic
        .expand(&source, key, GlobalNodeId::NONE, &mut ours)
        .is_err()
    {
        counts.declined += 1;
    } else if let Ok(misstep) = general.expand(state, key, GlobalNodeId::NONE, &mut theirs, limits)
    {
        assert!(
            misstep.is_none(),
            "the dynamic kernel missed an illegal step"
        );
        let ours = successors(&ours, state.len());
        let theirs = successors(&theirs, state.len());
        for successor in ours.iter().chain(&theirs) {
            assert!(
                ours.contains(successor) && theirs.contains(successor),
                "the kernels disagree on {state:?}:\n{ours:?}\n{theirs:?}"
            );
        }
        let format = &general.abstraction.format;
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
        COMPARISON.set(Some(counts));
    }
}
