//! Successors of symbolic states.
//!
//! There are four kernels. The *fast* one is compiled for each model and covers the plainest cases.
//! The *guided* one covers the others for which the model's packed zone will do, the *dynamic* one
//! nearly all the rest, and the *general* one all. They run the same generated functions and write
//! the same keys, so each state goes to the first that will have it.

mod abstraction;
mod clearing;
mod comparison;
mod compiled;
mod dynamic;
mod fast;
mod general;
mod guided;
mod largest;
mod merging;
mod observer;
mod parts;
mod reduce;
mod reductions;
mod source;
mod successor;
mod within;

pub(crate) use abstraction::Abstraction;
pub(crate) use clearing::Clearing;
pub use comparison::Comparison;
pub use compiled::Compiled;
pub(crate) use general::General;
pub(crate) use merging::{Group, Merging};
pub(crate) use observer::Observer;
pub(crate) use reduce::{Arrangement, Clearer, Reducer, Sorter};
pub use reductions::Reductions;
pub(crate) use successor::{Op, Sink, Successor};

use crate::limits::{Limits, WIDE_STEP};
use crate::property::Predicate;
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{GlobalNodeId, Outbox};
use dynamic::LazyDynamic;
use fast::{Expansion, FastKernel};
use guided::Guided;
use source::Source;
use std::sync::Arc;
use tagen_zones::Key;

/// All kernels, under one abstraction and one observer.
pub(crate) struct Kernel {
    /// `None` unless the abstraction suits it.
    fast: Option<Box<dyn FastKernel>>,
    /// Whether the observer asks no more than the fast kernel can do.
    is_plain: bool,
    /// `None` until it is needed.
    guided: Option<Box<Guided>>,
    dynamic: LazyDynamic,
    pub general: General,
    /// `None` unless the abstraction merges states.
    reducing: Option<Box<Reducing>>,
}

/// A reducer, and the successors that it is yet to see.
struct Reducing {
    reducer: Reducer,
    unreduced: Outbox,
}

impl Kernel {
    pub fn new(abstraction: &Arc<Abstraction>, observer: Observer) -> Self {
        let packed = abstraction.packed.filter(|_| abstraction.suits_fast_kernel);
        let fast = packed.map(|packed| (packed.fast_kernel)(abstraction, observer.frozen));
        Self {
            fast,
            is_plain: observer.keeps_steps() && observer.within.is_none(),
            guided: None,
            dynamic: LazyDynamic::new(abstraction, &observer),
            general: General::new(abstraction.clone(), observer),
            reducing: Reducer::new(abstraction).map(|reducer| {
                let unreduced = Outbox::single();
                Box::new(Reducing { reducer, unreduced })
            }),
        }
    }

    /// Whether most states will be spared the general kernel.
    pub fn is_fast(&self) -> bool {
        self.fast.is_some() || self.dynamic.is_available()
    }

    /// Adds each successor to the batch of its shard. Some may come twice.
    ///
    /// Gives the first illegal step, if there is one; the others still have their successors. If it
    /// is stopped, it leaves none of this state's successors in `out`.
    #[inline]
    pub fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<Option<Box<Misstep>>, Stop> {
        let reducer = self.reducing.as_ref().map(|reducing| &reducing.reducer);
        if reducer.is_some_and(Reducer::sorts) {
            return self.expand_and_reduce(state, key, parent, out, limits);
        }
        // The fast kernel clears dead variables itself, which spares a copy of each successor.
        let clearer = reducer.map(|reducer| &reducer.clearer);
        let expansion = match &mut self.fast {
            Some(fast) if self.is_plain => {
                fast.expand(state, key, parent, clearer, limits.list_room(), out)
            }
            _ => Expansion::Declined,
        };
        let outcome = match expansion {
            Expansion::Complete { moves } if moves <= WIDE_STEP => return Ok(None),
            Expansion::Complete { .. } => match out.check(limits) {
                Ok(()) => Ok(None),
                Err(limit) => Err(limit.into()),
            },
            Expansion::Declined if self.reducing.is_some() => {
                out.withdraw(parent, state.len());
                self.expand_and_reduce(state, key, parent, out, limits)
            }
            Expansion::Declined => self.expand_declined(state, key, parent, out, limits),
        };
        if outcome.is_err() {
            out.withdraw(parent, state.len());
        }
        outcome
    }

    #[inline(never)]
    fn expand_and_reduce(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<Option<Box<Misstep>>, Stop> {
        // Without its reducer, the kernel gives the successors as they are.
        let mut reducing = self.reducing.take().expect("it reduces");
        let Reducing { reducer, unreduced } = &mut *reducing;
        let mut outcome = self.expand(state, key, parent, unreduced, limits);
        if let Err(limit) = reducer.pass_on(&unreduced.batches[0], state.len(), out, limits) {
            out.withdraw(parent, state.len());
            outcome = Err(limit.into());
        }
        unreduced.batches[0].clear();
        self.reducing = Some(reducing);
        outcome
    }

    /// Replaces the symbolic states in `out`, which has one batch, by their representatives. Those
    /// that [`Self::expand`] gives need none of this.
    pub fn reduce(&mut self, out: &mut Outbox, limits: &Limits) -> Result<(), Stop> {
        let Some(reducing) = &mut self.reducing else {
            return Ok(());
        };
        let unreduced = std::mem::replace(out, Outbox::single());
        let words = self.general.words();
        Ok(reducing
            .reducer
            .pass_on(&unreduced.batches[0], words, out, limits)?)
    }

    /// The same state, with its dead variables as they are stored.
    pub fn cleared(&self, state: &[u64]) -> Vec<u64> {
        match &self.reducing {
            Some(reducing) => reducing.reducer.clearer.cleared(state),
            None => state.to_vec(),
        }
    }

    #[inline(never)]
    fn expand_declined(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<Option<Box<Misstep>>, Stop> {
        if comparison::is_observed() {
            comparison::compare(self, state, key, limits);
        }
        // What another kernel has added would count twice against the memory.
        out.withdraw(parent, state.len());
        let source = Source::new(&self.general, state, limits);
        if let Some(guided) = Guided::get(&mut self.guided, &self.general) {
            if guided.expand(&source, key, parent, out).is_ok() {
                return Ok(None);
            }
            out.withdraw(parent, state.len());
        }
        if let Some(dynamic) = self.dynamic.get(&self.general) {
            if dynamic.expand(&source, key, parent, out).is_ok() {
                return Ok(None);
            }
            out.withdraw(parent, state.len());
        }
        self.general.expand(state, key, parent, out, limits)
    }

    /// Adds the successors as if the observer had no condition, if the fast kernel can. Otherwise
    /// it adds none, and gives false. They are yet to be reduced.
    pub fn expand_unconditionally(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
        out: &mut Outbox,
        limits: &Limits,
    ) -> bool {
        let expansion = match &mut self.fast {
            Some(fast) if self.general.observer.keeps_steps() => {
                fast.expand(state, key, parent, None, limits.list_room(), out)
            }
            _ => Expansion::Declined,
        };
        let is_complete = match expansion {
            Expansion::Complete { moves } => moves <= WIDE_STEP || out.check(limits).is_ok(),
            Expansion::Declined => false,
        };
        if !is_complete {
            out.withdraw(parent, state.len());
        }
        is_complete
    }

    /// Adds to `out` what the key's zone reaches by waiting, from where `predicate` holds.
    pub fn enter(
        &mut self,
        state: &[u64],
        key: &Key,
        predicate: &Predicate,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Stop> {
        if let Some(dynamic) = self.dynamic.get(&self.general) {
            let source = Source::new(&self.general, state, limits);
            if dynamic.enter(&source, key, predicate, out).is_ok() {
                return Ok(());
            }
        }
        let Some(zone) = self.general.zone(state, key) else {
            return Ok(());
        };
        let from = Successor::at(state, zone);
        self.general
            .enter(&from, predicate, limits, &mut |abstraction, next| {
                next.emit(abstraction, GlobalNodeId::NONE, out, limits)
            })
    }

    /// False only if the observer's condition holds nowhere in the key's zone without the help of
    /// an upper bound on a clock. Each valuation that waits within it for ever comes to such a
    /// place.
    pub fn may_last(&mut self, state: &[u64], key: &Key, limits: &Limits) -> bool {
        let Some(within) = &self.general.observer.within else {
            return true;
        };
        let Some(dynamic) = self.dynamic.get(&self.general) else {
            return true;
        };
        let source = Source::new(&self.general, state, limits);
        dynamic.may_last(&source, key, within).unwrap_or(true)
    }

    /// True only if no valuation is deadlocked: of the key's zone, or without a key of the whole
    /// invariant.
    pub fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>, limits: &Limits) -> bool {
        let by_fast = self
            .fast
            .as_mut()
            .map(|fast| fast.is_surely_live(state, key));
        // The dynamic kernel proves more: it has optional parties, and the faces of a key's zone.
        let is_live = by_fast == Some(true) || self.dynamic_proves_live(state, key, limits);
        if is_live && comparison::is_observed() {
            let is_retry = by_fast == Some(false);
            comparison::confirm_live(&mut self.general, state, key, is_retry, limits);
        }
        is_live
    }

    fn dynamic_proves_live(&mut self, state: &[u64], key: Option<&Key>, limits: &Limits) -> bool {
        let Some(dynamic) = self.dynamic.get(&self.general) else {
            return false;
        };
        let source = Source::new(&self.general, state, limits);
        dynamic.is_surely_live(&source, key).unwrap_or(false)
    }
}
