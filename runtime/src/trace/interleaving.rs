//! Puts the steps of a path in local time into an order in which the model can take them.
//!
//! The unknowns are instants, as in the module `schedule`, but each team has its own `now`. Any
//! solution will do: `explore::local` shows why the steps may be sorted by it.

use super::schedule::Origin;
use super::solver::{Difference, earliest};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::{Edge, Update};
use crate::semantics::Stepper;
use tagen_zones::{Bound, Constraint};

/// A step of some teams. One without edges, the start or the end, is a step of all.
pub(crate) struct LocalStep {
    pub edges: Vec<Edge>,
    /// On the clocks before it. Those on the clocks of other teams are part of their invariants.
    pub conditions: Vec<Constraint>,
    pub updates: Vec<Update>,
    pub target: Vec<u64>,
}

impl LocalStep {
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + heap_bytes(&self.edges)
            + heap_bytes(&self.conditions)
            + heap_bytes(&self.updates)
            + heap_bytes(&self.target)
    }
}

struct Instants {
    /// Times are counted in units so small that a cycle of strict bounds loses less than one unit
    /// of the zones.
    grid: i128,
    origins: Vec<Origin>,
    differences: Vec<Difference<i128>>,
}

impl Instants {
    fn bound(&mut self, left: usize, right: usize, bound: Bound) {
        let bound =
            bound.finite_constant().saturating_mul(self.grid) - i128::from(bound.is_strict());
        self.differences.push(Difference::new(left, right, bound));
    }

    /// The constraint holds at the instant of the zero clock's origin.
    fn require(&mut self, constraint: &Constraint) {
        let left = self.origins[constraint.left];
        let right = self.origins[constraint.right];
        let bound = constraint.bound + Bound::at_most(right.offset - left.offset);
        self.bound(right.since, left.since, bound);
    }
}

/// The places of the steps of `path`, which begins with the start, in an order after which all
/// teams can be at one time where `end` holds.
pub(crate) fn order_by_time(
    stepper: &mut Stepper,
    path: &[LocalStep],
    end: Vec<Constraint>,
    mut limits: Limits,
) -> Result<Option<Vec<usize>>, Limit> {
    let system = stepper.system.clone();
    let teams = &system.description.teams;
    let end = LocalStep {
        edges: Vec::new(),
        conditions: end,
        updates: Vec::new(),
        target: path[path.len() - 1].target.clone(),
    };
    // Each clock has an instant at which it would have been zero. Those of the steps follow.
    let start = teams.of_clock.len();
    let count = start + path.len() + 1;
    let mut instants = Instants {
        grid: count as i128 + 1,
        origins: (0..start).map(Origin::zero_at).collect(),
        differences: (1..start).map(|at| Difference::new(at, start, 0)).collect(),
    };
    let mut latest = vec![start; teams.count()];
    let mut source = &path[0].target;
    for (now, step) in (start..).zip(path.iter().chain([&end])) {
        let known = instants.differences.len();
        let mut moves = vec![step.edges.is_empty(); teams.count()];
        for edge in &step.edges {
            moves[teams.of_process[edge.process().index()] as usize] = true;
        }
        for team in (0..teams.count()).filter(|&team| moves[team]) {
            let before = std::mem::replace(&mut latest[team], now);
            instants.bound(before, now, Bound::ZERO);
            if system.holds_time_of(team, source) {
                instants.bound(now, before, Bound::ZERO);
            }
        }
        let is_theirs =
            |atom: &&Constraint| moves[teams.of_clock[atom.left.max(atom.right)] as usize];
        instants.origins[0].since = now;
        let invariant = stepper.stay(source).invariant;
        for atom in invariant.iter().chain(&step.conditions).filter(is_theirs) {
            instants.require(atom);
        }
        for update in &step.updates {
            let mut origin = instants.origins[update.from];
            origin.offset += update.offset;
            instants.origins[update.clock] = origin;
        }
        source = &step.target;
        for atom in stepper.stay(source).invariant.iter().filter(is_theirs) {
            instants.require(atom);
        }
        limits.spend(size_of_val(&instants.differences[known..]))?;
    }
    let Some(times) = earliest(count, instants.differences, count, &limits)? else {
        return Ok(None);
    };
    let mut order: Vec<_> = (1..path.len()).collect();
    order.sort_by_key(|&at| times[start + at]);
    Ok(Some(order))
}
