//! Which runs a zone graph is searched for, as far as discrete states tell.

use crate::kernel::{Kernel, Observer};
use crate::limits::Limits;
use crate::property::{Predicate, Shape};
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

/// For which valuations of a discrete state the condition holds that a run must keep to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Allowed {
    Nowhere,
    Everywhere,
    /// Only the kernel can tell.
    ByClocks,
}

/// What is known of a discrete state.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    pub allowed: Allowed,
    /// The marks that each edge out of it gets.
    pub visits: Marks,
    /// Whether time can pass in it for ever, if such runs count.
    pub is_endless: bool,
    pub first_vertex: Option<FirstVertex>,
}

/// What a run must keep to.
enum Within {
    Anything,
    Discrete(Predicate),
    /// A condition that the kernel has.
    Timed,
    /// The same, with `deadlock` in it. Few states have a deadlock anywhere in their invariant, and
    /// in all others the condition comes to this.
    WhereLive(Predicate),
}

/// The runs that count. Predicates without clocks are tested here, once a discrete state, so that
/// the fast kernel can run.
pub(super) struct Wanted {
    within: Within,
    visits: Vec<(Marks, Predicate)>,
    pub ends: Ends,
}

impl Wanted {
    /// Takes the predicates without clocks away from `observer`.
    pub fn take_from(observer: &mut Observer, ends: Ends) -> Self {
        let discrete = observer.within.take_if(|predicate| predicate.is_discrete());
        let within = match (discrete, &observer.within) {
            (Some(discrete), _) => Within::Discrete(discrete),
            (None, Some(timed)) if timed.tests_deadlock() => Within::WhereLive(timed.where_live()),
            (None, Some(_)) => Within::Timed,
            (None, None) => Within::Anything,
        };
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

    /// Whether the kernel has a condition that most discrete states decide by themselves.
    pub fn is_mostly_discrete(&self) -> bool {
        matches!(self.within, Within::WhereLive(_))
    }

    fn allowed(
        &self,
        kernel: &mut Kernel,
        state: &[u64],
        limits: &Limits,
    ) -> Result<Allowed, Stop> {
        Ok(match &self.within {
            Within::Anything => Allowed::Everywhere,
            Within::Discrete(within) if within.holds(state)? => Allowed::Everywhere,
            Within::Discrete(_) => Allowed::Nowhere,
            Within::Timed => Allowed::ByClocks,
            Within::WhereLive(within) => {
                let mut atoms = Vec::new();
                let scale = kernel.general.stepper.scale;
                let if_live = match within.shape(state, scale, &mut atoms) {
                    Shape::Empty => Allowed::Nowhere,
                    Shape::Convex if atoms.is_empty() => Allowed::Everywhere,
                    Shape::Convex | Shape::Other => return Ok(Allowed::ByClocks),
                };
                if kernel.is_surely_live(state, None, limits) {
                    if_live
                } else {
                    Allowed::ByClocks
                }
            }
        })
    }

    pub fn facts(
        &self,
        kernel: &mut Kernel,
        state: &[u64],
        limits: &Limits,
    ) -> Result<Facts, Stop> {
        let allowed = self.allowed(kernel, state, limits)?;
        let mut visits = Marks::NONE;
        for (mark, condition) in &self.visits {
            if condition.holds(state)? {
                visits = visits.with(*mark);
            }
        }
        let may_end = allowed != Allowed::Nowhere && self.ends != Ends::None;
        Ok(Facts {
            allowed,
            visits,
            is_endless: may_end && kernel.general.stepper.stay(state).is_endless(),
            first_vertex: None,
        })
    }
}
