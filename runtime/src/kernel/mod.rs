//! Successors of symbolic states.
//!
//! The fast kernel is compiled for each model and covers the common cases. The general one is
//! compiled once and covers all. Both run the same generated functions, and write the same keys, so
//! a search can take each state to whichever of them will have it.

mod abstraction;
mod compiled;
mod fast;
mod general;
mod observer;
mod successor;
mod within;

pub(crate) use abstraction::Abstraction;
pub use compiled::Compiled;
pub(crate) use general::General;
pub(crate) use observer::Observer;
pub(crate) use successor::{Op, Sink, Successor};

use crate::limits::{Limits, WIDE_STEP};
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{GlobalNodeId, Outbox};
use fast::{Expansion, FastKernel};
use std::sync::Arc;
use tagen_zones::Key;

/// Both kernels, under one abstraction and one observer.
pub(crate) struct Kernel {
    /// `None` unless both the abstraction and the observer suit it.
    fast: Option<Box<dyn FastKernel>>,
    pub general: General,
}

impl Kernel {
    pub fn new(abstraction: &Arc<Abstraction>, observer: Observer) -> Self {
        let suits = abstraction.suits_fast_kernel() && observer.is_plain();
        let fast = suits.then(|| (abstraction.fast_kernel)(abstraction, observer.frozen));
        Self {
            fast,
            general: General::new(abstraction.clone(), observer),
        }
    }

    pub fn is_fast(&self) -> bool {
        self.fast.is_some()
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
        let expansion = match &mut self.fast {
            Some(fast) => fast.expand(state, key, parent, limits.list_room(), out),
            None => Expansion::Declined,
        };
        let outcome = match expansion {
            Expansion::Complete { moves } if moves <= WIDE_STEP => return Ok(None),
            Expansion::Complete { .. } => match out.check(limits) {
                Ok(()) => Ok(None),
                Err(limit) => Err(limit.into()),
            },
            Expansion::Declined => self.general.expand(state, key, parent, out, limits),
        };
        if outcome.is_err() {
            for batch in &mut out.batches {
                batch.withdraw(parent, state.len());
            }
        }
        outcome
    }

    /// True only if no valuation is deadlocked: of the key's zone, or without a key of the whole
    /// invariant.
    pub fn is_surely_live(&mut self, state: &[u64], key: Option<&Key>) -> bool {
        match &mut self.fast {
            Some(fast) => fast.is_surely_live(state, key),
            None => false,
        }
    }
}
