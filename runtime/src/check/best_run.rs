//! The run to a goal that has the fewest steps, or takes the least time.
//!
//! These searches begin once the goal is known to be reachable. Symmetry and dead data merge only
//! states that have the same runs, step for step and delay for delay, so they change neither figure.

use super::extremum::Extremum;
use super::lookout::postponing;
use super::near::{CLOSENESS, reaching};
use super::run::Run;
use crate::explore::{Earliest, Exploration, Explorer, Frontier, Scan};
use crate::kernel::{Abstraction, Compiled, Merging};
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::store::GlobalNodeId;
use crate::trace::Trace;
use tagen_lang::id::ClockId;
use tagen_lang::ir::Address;
use tagen_lang::needs::{ClockTest, Needs, Unbounded};
use tagen_zones::Bound;

/// Which of the runs to a goal is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    Any,
    Shortest,
    Fastest,
}

pub(super) struct BestRun {
    pub run: Run,
    /// The least time to the goal, if that was the aim and it has been found.
    pub least_time: Option<Extremum>,
}

impl From<Run> for BestRun {
    fn from(run: Run) -> Self {
        let least_time = None;
        Self { run, least_time }
    }
}

pub(super) fn unreached() -> Stop {
    Stop::Bug("a goal that was reached could not be reached again".into())
}

/// The query's merging, but with every state stored.
fn stepwise(explorer: &Explorer) -> Merging {
    Merging {
        watched: None,
        ..explorer.merging.clone()
    }
}

/// For a goal that is reachable.
pub(super) fn shortest(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
) -> Result<BestRun, Stop> {
    let run = Run::sought(explorer, |explorer| {
        let needs = goal.needs(explorer.coarse(start))?;
        let abstraction = explorer.abstraction_with(needs, stepwise(explorer))?;
        let mut exploration = explorer.begin_by_depth(&abstraction, start)?;
        let mut scan = Scan::new(goal.filter());
        debug_assert!(explorer.settings.short_runs, "the scan leaves out no node");
        let node = explorer.search(&mut exploration, |explorer, exploration| {
            scan.nodes(explorer, exploration, |_, mut seen| {
                match goal.is_discrete() {
                    true => postponing(&mut None, goal.holds(seen.state)),
                    false => postponing(&mut None, seen.meets(goal)),
                }
            })
        })?;
        let tracer = exploration.retrace(node.ok_or_else(unreached)?, start, explorer.limits())?;
        tracer.ending_in(exploration.general(), goal)
    })?;
    Ok(run.into())
}

/// For a goal that is reachable. If no run takes the least time, this one comes close to it.
pub(super) fn fastest(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
) -> Result<BestRun, Stop> {
    let clock = explorer.system.description.clocks.len();
    let timed = Timed {
        model: explorer.model.with_total_time(),
        start: start.with_zero(clock),
        clock,
        goal,
    };
    let mut least_time = None;
    let run = Run::sought(explorer, |explorer| {
        let scale = goal.scale(start.scale)?;
        let mut soonest = timed.soonest(explorer, scale, 0)?;
        least_time = Some(Extremum::least(soonest.bound, scale));
        if soonest.bound.is_strict() {
            let finer = scale.checked_mul(CLOSENESS).ok_or(Unbounded::Overflow)?;
            let limit = (1 - soonest.bound.finite_constant()) * i128::from(CLOSENESS);
            drop(soonest);
            soonest = timed.soonest(explorer, finer, limit)?;
        }
        timed.trace(explorer, soonest)
    })?;
    Ok(BestRun { run, least_time })
}

/// A model and a start with one more clock, which counts the total time.
struct Timed<'a> {
    model: Compiled,
    start: Start,
    clock: usize,
    goal: &'a Predicate,
}

/// Where the goal holds first.
struct Soonest {
    exploration: Exploration,
    node: GlobalNodeId,
    /// On the negated time.
    bound: Bound,
}

impl Timed<'_> {
    /// In units of `1 / scale`. The first round is exact up to `limit` at least.
    ///
    /// The total time is tested only from above, so a valuation simulates those that differ from it
    /// only in being later. A key is therefore exact about its earliest time, up to the limit.
    fn soonest(&self, explorer: &mut Explorer, scale: i64, limit: i128) -> Result<Soonest, Stop> {
        /// Each round takes a new exploration, so the limit rises steeply.
        const GROWTH: i128 = 8;
        let description = &self.model.system.description;
        let zones = explorer.settings.zones;
        let needs = Needs::new(description, self.start.scale);
        let needs = needs.local_if(zones.are_compact(description.clocks.len()));
        let needs = self.goal.needs(needs.rescaled(scale)?)?;
        let largest = needs.clone().close(description)?;
        let mut limit = limit.max(largest.into()).max(1);
        loop {
            let mut needs = needs.clone();
            needs.note(ClockTest {
                left: ClockId(self.clock as u32),
                right: ClockId::ZERO,
                strict: false,
                bound: limit,
            })?;
            let abstraction = Abstraction::new(&self.model, needs, stepwise(explorer), zones)?;
            let frontier = Frontier::default();
            let order = Earliest::new(abstraction.clone(), self.clock, frontier.clone());
            let exploration = explorer.begin_in_order(&abstraction, &self.start, order)?;
            if let Some(soonest) = self.round(explorer, exploration, &frontier, limit)? {
                return Ok(soonest);
            }
            limit *= GROWTH;
        }
    }

    /// `None` if the goal does not hold by the time `limit`.
    ///
    /// Time never runs backwards, so once no waiting node is earlier than the best one so far, none
    /// of their descendants is.
    fn round(
        &self,
        explorer: &mut Explorer,
        mut exploration: Exploration,
        frontier: &Frontier,
        limit: i128,
    ) -> Result<Option<Soonest>, Stop> {
        let too_late = Bound::below(-limit);
        let mut scan = Scan::new(self.goal.filter());
        let mut best = too_late;
        let mut best_node = None;
        explorer.search(&mut exploration, |explorer, exploration| {
            // The scan stops at each node that is better than all before.
            while let Some(node) = scan.nodes(explorer, exploration, |_, mut seen| {
                let before = best;
                for part in seen.defined_parts(self.goal)? {
                    best = best.max(part.bound(0, self.clock));
                }
                Ok(best > before)
            })? {
                best_node = Some(node);
            }
            let is_settled = frontier.get().is_none_or(|earliest| earliest <= best);
            Ok(is_settled.then_some(()))
        })?;
        Ok(best_node.map(|node| Soonest {
            exploration,
            node,
            bound: best,
        }))
    }

    fn trace(&self, explorer: &mut Explorer, soonest: Soonest) -> Result<Trace, Stop> {
        let mut exploration = soonest.exploration;
        let scale = exploration.abstraction.needs.scale;
        let time = Address::fixed(self.clock as u32);
        let in_time = reaching(&Address::ZERO, &time, soonest.bound, scale)?;
        let tracer = exploration.retrace(soonest.node, &self.start, explorer.limits())?;
        let trace = tracer.ending_in(exploration.general(), &self.goal.and(in_time))?;
        Ok(trace.narrowed_to(explorer.system))
    }
}
