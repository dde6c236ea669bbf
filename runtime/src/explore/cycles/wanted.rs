//! Which runs a zone graph is searched for, as far as discrete states tell.

use crate::kernel::{Kernel, Observer};
use crate::property::Predicate;
use crate::stop::Stop;
use crate::store::{FirstVertex, Marks};

/// Which runs count, beside those with a marked cycle.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ends {
    None,
    /// Those that wait for ever.
    Waiting,
    /// Those, and those that are stuck.
    WaitingOrStuck,
}

/// What is known of a discrete state.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    /// Whether a run may pass through it.
    pub is_allowed: bool,
    /// The marks that each edge out of it gets.
    pub visits: Marks,
    /// Whether time can pass in it for ever, if such runs count.
    pub is_endless: bool,
    pub first_vertex: Option<FirstVertex>,
}

/// The runs that count. Predicates without clocks are tested here, once a discrete state, so that
/// the fast kernel can run.
pub(super) struct Wanted {
    within: Option<Predicate>,
    visits: Vec<(Marks, Predicate)>,
    pub ends: Ends,
}

impl Wanted {
    /// Takes the predicates without clocks away from `observer`.
    pub fn take_from(observer: &mut Observer, ends: Ends) -> Self {
        let within = observer.within.take_if(|predicate| predicate.is_discrete());
        let visits = observer
            .visits
            .extract_if(.., |(_, condition)| condition.is_discrete())
            .collect();
        Self {
            within,
            visits,
            ends,
        }
    }

    /// The marks that come from here, and of which the kernel knows nothing.
    pub fn own_marks(&self) -> Marks {
        let each = self.visits.iter().map(|&(mark, _)| mark);
        each.fold(Marks::NONE, Marks::with)
    }

    pub fn facts(&self, kernel: &mut Kernel, state: &[u64]) -> Result<Facts, Stop> {
        let is_allowed = match &self.within {
            Some(within) => within.holds(state)?,
            None => true,
        };
        let mut visits = Marks::NONE;
        for (mark, condition) in &self.visits {
            if condition.holds(state)? {
                visits = visits.with(*mark);
            }
        }
        let may_end = is_allowed && self.ends != Ends::None;
        Ok(Facts {
            is_allowed,
            visits,
            is_endless: may_end && kernel.general.stepper.stay(state).is_endless(),
            first_vertex: None,
        })
    }
}
