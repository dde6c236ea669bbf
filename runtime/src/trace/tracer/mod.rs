//! Follows a path of a search again, with exact zones.
//!
//! The search's zones were widened, so its own constraints may describe no run. But an exact zone
//! that simulates a node has a successor that simulates the node's successor, so the keys serve as
//! a guide.
//!
//! The tracer keeps a tree of [`Stage`]s, which tell what happened to the clocks, and the exact
//! zone at each of the leaves that are still followed. Without stopwatches, two things hold after each
//! waypoint:
//!
//! - Each valuation of such a zone is reached by a run along the stages that lead to it. So the
//!   [`Schedule`] of those stages has a solution, which ends in any part of the zone that is asked.
//! - Together, the zones simulate the waypoint. So the path can be followed further, and what the
//!   search found at its end is found in one of them.
//!
//! A zone of many clocks is exact only in those that are active. No run reads the others before it
//! sets them, so they may as well take any value, and the schedule finds the values that they have.
//!
//! If either fails, that is a bug and is reported as one. But with stopwatches the zones here may
//! have more than is reached, and those of the search more still, so the path may be *spurious*.
//! No trace leaves here without a replay.

mod loops;

use super::replay::{Finish, check_end, checked, holding};
use super::restoring::Restoring;
use super::schedule::{Course, Happening, Schedule};
use super::unfolding::Unfolding;
use super::waypoint::{Candidate, Candidates, Waypoint};
use super::{Ending, Trace};
use crate::kernel::{General, Op, Successor};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::Edge;
use crate::property::{Predicate, Start};
use crate::semantics::{Misstep, Step};
use crate::stop::Stop;
use crate::store::Marks;
use tagen_zones::{AnyZone, Constraint};

/// Of the parts of a zone where a goal holds.
const MOST_PARTS_TRIED: usize = 16;

/// What happened from one waypoint to the next.
struct Stage {
    /// The index of the stage before, unless this leads to a first state.
    parent: Option<usize>,
    step: Option<Step>,
    /// What happened after the step, or without one.
    ops: Vec<Op>,
}

impl Stage {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.step.as_ref().map_or(0, Step::bytes) + heap_bytes(&self.ops)
    }

    fn happenings(&self) -> impl Iterator<Item = Happening<'_>> {
        let step = self.step.iter().map(Happening::Step);
        step.chain(self.ops.iter().copied().map(Happening::Op))
    }
}

/// One way to the current waypoint.
struct Branch {
    /// The index of its last stage.
    stage: usize,
    /// Exactly the valuations that it reaches, or with stopwatches at least those.
    zone: AnyZone,
}

pub(crate) struct Tracer<'a> {
    start: &'a Start,
    first_state: Vec<u64>,
    /// The discrete state of the current waypoint.
    state: Vec<u64>,
    /// Each comes after its parent.
    stages: Vec<Stage>,
    /// At least one. There are several only where no single one is seen to simulate the waypoint.
    branches: Vec<Branch>,
    /// Whether no step has been taken since the observer was changed. The latest wait then began
    /// under the old one.
    has_just_entered: bool,
    /// `None` unless the waypoints have their processes sorted.
    unfolding: Option<Unfolding>,
    /// `None` unless they have their dead variables cleared.
    restoring: Option<Restoring>,
    /// What is left beside the stages.
    limits: Limits<'a>,
}

fn lost(general: &General) -> Stop {
    if general.abstraction.system.description.has_stopwatches() {
        return Stop::Spurious;
    }
    Stop::Bug("a path of the search could not be followed again".into())
}

/// The first illegal step from `zone` that `is_wanted`, and the part from which it can be taken.
pub(crate) fn illegal_step(
    general: &General,
    state: &[u64],
    zone: AnyZone,
    limits: &Limits,
    is_wanted: impl Fn(&Misstep) -> bool,
) -> Result<Option<(Misstep, AnyZone)>, Limit> {
    for step in general.stepper.steps(state, zone, limits)? {
        let (mut step, enabled) = step?;
        if !general.admit(state, &mut step) {
            continue;
        }
        if let Err(misstep) = step.target
            && is_wanted(&misstep)
        {
            return Ok(Some((misstep, enabled)));
        }
    }
    Ok(None)
}

impl<'a> Tracer<'a> {
    /// A tracer that stands at `root`, one of the first nodes of a search from `start`.
    pub fn start(
        general: &mut General,
        start: &'a Start,
        root: &Waypoint,
        limits: Limits<'a>,
    ) -> Result<Self, Stop> {
        let mut unfolding = Unfolding::new(general);
        let unfolded = unfolding
            .as_mut()
            .map(|unfolding| unfolding.root(general, start, root, &limits));
        let unfolded = unfolded.transpose()?;
        let root = unfolded.as_ref().unwrap_or(root);
        let restoring = Restoring::new(general, start, root)?;
        let root = &restoring.as_ref().map_or(root, Restoring::latest).clone();
        let mut tracer = Self {
            start,
            first_state: root.state.clone(),
            state: Vec::new(),
            stages: Vec::new(),
            branches: Vec::new(),
            has_just_entered: false,
            unfolding,
            restoring,
            limits,
        };
        let mut candidates = Candidates::new(root, None);
        candidates.gather(None, &limits, |sink| general.roots(start, &limits, sink))?;
        tracer.move_to(general, root, candidates.found)?;
        Ok(tracer)
    }

    pub fn state(&self) -> &[u64] {
        &self.state
    }

    /// Counts memory that the caller holds for the trace.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Limit> {
        self.limits.spend(bytes)
    }

    /// Takes one more edge of the search.
    pub fn follow(&mut self, general: &mut General, to: &Waypoint) -> Result<(), Stop> {
        self.has_just_entered &= !to.marks.contains(Marks::ACTION);
        let limits = &self.limits;
        let unfolded = self
            .unfolding
            .as_mut()
            .map(|unfolding| unfolding.step(general, to, limits));
        let unfolded = unfolded.transpose()?;
        let to = unfolded.as_ref().unwrap_or(to);
        let clearer = self.restoring.as_ref().map(Restoring::clearer);
        let mut candidates = Candidates::new(to, clearer);
        for branch in &self.branches {
            let known = candidates.found.len();
            candidates.gather(Some(branch.stage), limits, |sink| {
                general.successors(&self.state, &branch.zone, limits, sink)
            })?;
            for candidate in &mut candidates.found[known..] {
                candidate.drop_implied_conditions(&branch.zone);
            }
        }
        // Mostly only one state fits, which spares working out the successors of the key as well.
        let only_state = candidates.only_state().map(Vec::from);
        let candidates = candidates.found;
        let restored = match (&mut self.restoring, only_state) {
            (None, _) => to.clone(),
            (Some(restoring), Some(state)) => restoring.step_to(to, &state).clone(),
            (Some(restoring), None) => restoring.step(general, to, limits)?.clone(),
        };
        self.move_to(general, &restored, candidates)
    }

    /// Takes the step of these edges, without a waypoint as a guide.
    pub fn take(&mut self, general: &mut General, edges: &[Edge]) -> Result<(), Stop> {
        let mut found = Vec::new();
        for branch in std::mem::take(&mut self.branches) {
            let parent = Some(branch.stage);
            general.successors(
                &self.state,
                &branch.zone,
                &self.limits,
                &mut |_, successor| {
                    if (successor.step.as_ref()).is_some_and(|step| step.edges == edges) {
                        found.push(Candidate { parent, successor });
                    }
                    Ok(())
                },
            )?;
        }
        self.state = (found.first().ok_or_else(|| lost(general))?)
            .successor
            .state
            .clone();
        for mut candidate in found {
            self.limits.check_time()?;
            (general.abstraction).forget_inactive(&self.state, &mut candidate.successor.zone);
            self.add_branch(candidate)?;
        }
        Ok(())
    }

    /// Goes on under another observer, from where `predicate` holds.
    pub fn enter(
        &mut self,
        general: &mut General,
        predicate: &Predicate,
        root: &Waypoint,
    ) -> Result<(), Stop> {
        self.has_just_entered = true;
        let limits = &self.limits;
        let unfolded = self.unfolding.as_mut().map(|unfolding| {
            let mut from = unfolding.latest();
            from.zone = from.zone.widened(general.abstraction.dimension());
            unfolding.unfold(general, root, limits, |general, sink| {
                general.enter(&from, predicate, limits, sink)
            })
        });
        let unfolded = unfolded.transpose()?;
        let root = unfolded.as_ref().unwrap_or(root);
        let restored = self
            .restoring
            .as_mut()
            .map(|restoring| restoring.stay(root).clone());
        let root = restored.as_ref().unwrap_or(root);
        let mut candidates = Candidates::new(root, None);
        for branch in &self.branches {
            // The other search may have a clock of its own.
            let zone = branch.zone.widened(general.abstraction.dimension());
            let from = Successor::at(&self.state, zone);
            candidates.gather(Some(branch.stage), limits, |sink| {
                general.enter(&from, predicate, limits, sink)
            })?;
        }
        self.move_to(general, root, candidates.found)
    }

    /// Makes the best of the candidates the branches, and their waypoint the current one.
    fn move_to(
        &mut self,
        general: &General,
        waypoint: &Waypoint,
        candidates: Vec<Candidate>,
    ) -> Result<(), Stop> {
        self.state.clone_from(&waypoint.state);
        self.branches.clear();
        let abstraction = &general.abstraction;
        for mut candidate in waypoint.best(candidates, abstraction, &self.limits)? {
            self.limits.check_time()?;
            abstraction.forget_inactive(&self.state, &mut candidate.successor.zone);
            self.add_branch(candidate)?;
        }
        if self.branches.is_empty() {
            return Err(lost(general));
        }
        Ok(())
    }

    /// Adds a branch, unless another reaches all of its valuations.
    fn add_branch(&mut self, Candidate { parent, successor }: Candidate) -> Result<(), Limit> {
        debug_assert_eq!(successor.state, self.state);
        debug_assert!(parent.is_none_or(|parent| parent < self.stages.len()));
        debug_assert_eq!(
            successor.step.is_some(),
            successor.marks.contains(Marks::ACTION),
            "the steps of a round are counted by their marks"
        );
        let zone = successor.zone;
        if self.branches.iter().any(|other| other.zone.includes(&zone)) {
            return Ok(());
        }
        let stage = Stage {
            parent,
            step: successor.step,
            ops: successor.ops,
        };
        self.limits.spend(stage.bytes())?;
        self.branches.push(Branch {
            stage: self.stages.len(),
            zone,
        });
        self.stages.push(stage);
        Ok(())
    }

    /// All that happened along a branch, from the start on.
    fn path(&self, branch: &Branch) -> impl Iterator<Item = Happening<'_>> {
        let mut backwards = Vec::new();
        let mut next = Some(branch.stage);
        while let Some(at) = next {
            backwards.push(&self.stages[at]);
            next = self.stages[at].parent;
        }
        backwards.into_iter().rev().flat_map(Stage::happenings)
    }

    /// The schedule of a branch that ends in a part of its zone.
    fn schedule_to(
        &self,
        general: &General,
        branch: &Branch,
        mut last_part: AnyZone,
    ) -> Result<Schedule<'_>, Limit> {
        // The run may give an inactive clock none of the values that it has in this part.
        let abstraction = &general.abstraction;
        abstraction.forget_inactive(&self.state, &mut last_part);
        let in_last_part = last_part.constraints().into_iter().map(Op::Require);
        let path = self.path(branch).chain(in_last_part.map(Happening::Op));
        Schedule::new(
            general,
            &self.first_state,
            path,
            Course::Finite,
            self.limits,
        )
    }

    /// The run of a schedule, if it has one. It must end where `finish` says.
    fn run(
        &self,
        general: &General,
        schedule: &Schedule,
        ending: Ending,
        finish: Finish,
    ) -> Result<Option<Trace>, Stop> {
        let Some(trace) = schedule.run(ending)? else {
            return Ok(None);
        };
        let trace = checked(trace, self.start, general, &self.limits)?;
        check_end(&trace, general, finish, &self.limits)?;
        Ok(Some(trace))
    }

    /// The run that ends where `finish` says.
    pub fn ending(
        &self,
        general: &mut General,
        ending: Ending,
        finish: Finish,
    ) -> Result<Trace, Stop> {
        debug_assert!(!matches!(ending, Ending::Loops { .. }));
        for branch in &self.branches {
            let zone = branch.zone.clone();
            let Some(last_part) = finish(general, &self.state, zone, &self.limits)? else {
                continue;
            };
            let schedule = self.schedule_to(general, branch, last_part)?;
            if let Some(trace) = self.run(general, &schedule, ending, finish)? {
                return Ok(trace);
            }
        }
        Err(lost(general))
    }

    /// The run that ends where `goal` holds.
    pub fn ending_in(&self, general: &mut General, goal: &Predicate) -> Result<Trace, Stop> {
        if general.abstraction.system.description.has_stopwatches() {
            return self.ending_in_any_part(general, goal, &|_| Ok(true));
        }
        self.ending(general, Ending::Reached, &holding(goal))
    }

    /// The same for a run that ends within one part in `parts` of a unit of the strict `limit`, on a
    /// path whose runs come as close to it as one likes.
    pub fn approaching(
        &self,
        general: &mut General,
        goal: &Predicate,
        limit: Constraint,
        parts: i128,
    ) -> Result<Trace, Stop> {
        self.ending_in_any_part(general, goal, &|schedule| schedule.approach(limit, parts))
    }

    /// With stopwatches, one part of a zone may be reached and another not. `narrow` may ask more of
    /// a schedule, and tells whether to go on with it.
    fn ending_in_any_part(
        &self,
        general: &mut General,
        goal: &Predicate,
        narrow: &dyn Fn(&mut Schedule) -> Result<bool, Limit>,
    ) -> Result<Trace, Stop> {
        for branch in &self.branches {
            let zone = branch.zone.clone();
            let parts =
                goal.defined_parts(&mut general.stepper, &self.state, zone, &self.limits)?;
            for part in parts.into_iter().take(MOST_PARTS_TRIED) {
                let mut schedule = self.schedule_to(general, branch, part)?;
                if narrow(&mut schedule)?
                    && let Some(trace) =
                        self.run(general, &schedule, Ending::Reached, &holding(goal))?
                {
                    return Ok(trace);
                }
            }
        }
        Err(lost(general))
    }

    /// An illegal step that can be taken from here.
    pub fn misstep(&self, general: &General) -> Result<Misstep, Stop> {
        for branch in &self.branches {
            let zone = branch.zone.clone();
            let found = illegal_step(general, &self.state, zone, &self.limits, |_| true)?;
            if let Some((misstep, _)) = found {
                return Ok(misstep);
            }
        }
        Err(lost(general))
    }

    /// The run that ends where that step can be taken.
    pub fn ending_before(&self, general: &mut General, misstep: &Misstep) -> Result<Trace, Stop> {
        self.ending(general, Ending::Illegal, &|general, state, zone, limits| {
            let found = illegal_step(general, state, zone, limits, |other| other == misstep)?;
            Ok(found.map(|(_, enabled)| enabled))
        })
    }
}
