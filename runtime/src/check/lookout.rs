//! What is looked for in an exploration as it grows, on one machine or in each part of a cluster.

use crate::explore::{Exploration, Explorer, FoundState, Scan};
use crate::kernel::Kernel;
use crate::limits::{Limit, Limits};
use crate::property::{Predicate, Start};
use crate::query::Side;
use crate::semantics::Stepper;
use crate::stop::Stop;
use crate::store::GlobalNodeId;
use tagen_lang::ir::Expr;

/// Where something was found. What has no clocks is looked for among the discrete states, which are
/// fewer.
#[derive(Clone, Copy)]
pub(super) enum Hit {
    State(FoundState),
    Node(GlobalNodeId),
}

impl Hit {
    pub fn node(self, exploration: &Exploration) -> GlobalNodeId {
        match self {
            Self::State(state) => exploration.first_node(state),
            Self::Node(node) => node,
        }
    }
}

/// Looks for a discrete state in which a goal holds for any clock values at all.
pub(super) struct Prospect<'q> {
    goal: &'q Predicate,
    stepper: Stepper,
    scan: Scan,
}

impl<'q> Prospect<'q> {
    pub fn new(explorer: &Explorer, start: &Start, goal: &'q Predicate) -> Result<Self, Stop> {
        let scale = goal.needs(explorer.coarse(start))?.scale;
        Ok(Self {
            goal,
            stepper: Stepper::new(explorer.system.clone(), scale.into()),
            scan: Scan::new(goal.filter()),
        })
    }

    pub fn look(
        &mut self,
        explorer: &Explorer,
        exploration: &mut Exploration,
    ) -> Result<Option<Hit>, Stop> {
        let Self {
            goal,
            stepper,
            scan,
        } = self;
        let zones = explorer.settings.zones;
        let dimension = explorer.system.description.clocks.len();
        let may_hold_in = |kernel: &mut Kernel, state: &[u64], limits: &Limits| {
            if !goal.may_hold(state, &mut || kernel.is_surely_live(state, None, limits)) {
                return Ok(false);
            }
            let Some(anywhere) = zones.zone(dimension, &stepper.stay(state).invariant) else {
                return Ok(false);
            };
            match goal.first_part(stepper, state, anywhere, limits) {
                Ok(part) => Ok(part.is_some()),
                // The zones that are really reached may be simpler, and the finer search will tell.
                Err(Stop::Undefined(_) | Stop::Limit(Limit::Memory | Limit::Other(_))) => Ok(true),
                Err(stop) => Err(stop),
            }
        };
        Ok(scan
            .states(explorer, exploration, may_hold_in)?
            .map(Hit::State))
    }
}

/// Looks for a goal, in an exploration that meets its needs.
pub(super) struct Lookout<'q> {
    goal: &'q Predicate,
    scan: Scan,
    /// Where the goal cannot be evaluated.
    pub undefined: Option<Stop>,
}

impl<'q> Lookout<'q> {
    pub fn new(goal: &'q Predicate) -> Self {
        Self {
            goal,
            scan: Scan::new(goal.filter()),
            undefined: None,
        }
    }

    pub fn look(
        &mut self,
        explorer: &mut Explorer,
        exploration: &mut Exploration,
    ) -> Result<Option<Hit>, Stop> {
        let Self {
            goal,
            scan,
            undefined,
        } = self;
        if goal.is_discrete() {
            let state = scan.states(explorer, exploration, |_, state, _| {
                postponing(undefined, goal.holds(state))
            })?;
            Ok(state.map(Hit::State))
        } else {
            let node = scan.nodes(explorer, exploration, |_, mut seen| {
                postponing(undefined, seen.meets(goal))
            })?;
            Ok(node.map(Hit::Node))
        }
    }
}

/// A state where the query cannot be evaluated is passed over, as an illegal step is, and spoils
/// only an answer that has no witness. So the answer does not depend on which is found first.
pub(super) fn postponing(
    undefined: &mut Option<Stop>,
    outcome: Result<bool, Stop>,
) -> Result<bool, Stop> {
    match outcome {
        Err(stop @ Stop::Undefined(_)) => {
            undefined.get_or_insert(stop);
            Ok(false)
        }
        other => other,
    }
}

/// The largest value of `expr` where `within` holds, or for the lower side the least.
pub(super) fn extreme_value(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    within: &Predicate,
    expr: &Expr,
    side: Side,
) -> Result<Option<i64>, Stop> {
    let mut best = None;
    let mut note = |state: &[u64]| {
        let value = within.evaluate(expr, state)?;
        best = Some(best.map_or(value, |best| side.further(best, value)));
        Ok::<_, Stop>(())
    };
    let mut scan = Scan::new(within.filter());
    if within.is_discrete() {
        scan.states(explorer, exploration, |_, state, _| {
            if within.holds(state)? {
                note(state)?;
            }
            Ok(false)
        })?;
    } else {
        scan.nodes(explorer, exploration, |_, mut seen| {
            // A bound is no witness, so a part that holds does not excuse an undefined one.
            if !seen.parts(within)?.is_empty() {
                note(seen.state)?;
            }
            Ok(false)
        })?;
    }
    Ok(best)
}
