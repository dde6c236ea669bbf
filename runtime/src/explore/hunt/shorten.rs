//! Cuts the loops and the steps that do not matter out of a walk.
//!
//! A cut is tried by walking what is left. A step that can no longer be taken is left out too, and
//! a delay that no longer fits moves to the nearest one that does. If that gets to the goal, it is
//! the new walk. So whatever is cut, the result is a walk that the walker has really taken.

use super::distance::HOPELESS;
use super::ground::Ground;
use super::hunter::Hunter;
use super::target::Sight;
use super::walker::{Chooser, Position, Walker};
use crate::limits::{Limit, Limits};
use crate::model::Edge;
use crate::semantics::Window;
use crate::trace::{Stride, Walk};
use fastrand::Rng;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use tagen_lang::id::ProcessId;

/// The steps that all attempts may take, times the processes and moves that each looks at. That is
/// about half a second's worth. It is not a time, so that one seed gives one run.
const WORK: usize = 100_000_000;
/// The same for finding other walks, of which at most so many are cut.
const WORK_FOR_OTHER_WALKS: usize = WORK / 16;
const MOST_WALKS: usize = 8;
/// A step costs as much as looking at so many processes.
const WORK_PER_STEP: usize = 64;

/// What becomes of the time of the steps that are cut.
#[derive(Clone, Copy)]
enum Gap {
    /// Each later step keeps its delay, as after a loop.
    Closed,
    /// Each later step keeps its time, as if the others had only been bystanders.
    Kept,
    /// Each step comes as soon as it can.
    Hurried,
}

/// Chooses a step as much like one of the walk as it can.
struct Imitator<'a> {
    edges: &'a [Edge],
    delay: i128,
    rng: Rng,
}

impl Chooser for Imitator<'_> {
    fn weight(&self, edges: &[Edge]) -> u64 {
        if !edges.contains(&self.edges[0]) {
            return 0;
        }
        let last = self.edges[self.edges.len() - 1];
        if edges.contains(&last) { 1 << 40 } else { 1 }
    }

    fn preference(&self, edge: Edge) -> u64 {
        if self.edges.contains(&edge) {
            1 << 40
        } else {
            1
        }
    }

    fn abstains(&mut self, alternatives: &[Edge]) -> bool {
        !alternatives.iter().any(|edge| self.edges.contains(edge))
    }

    fn delay(&mut self, _: &[Edge], window: Window, _: i128) -> Option<i128> {
        Some(self.delay.clamp(window.first, window.last))
    }

    fn rng(&mut self) -> &mut Rng {
        &mut self.rng
    }
}

struct Shortener<'a> {
    ground: &'a Ground<'a>,
    walker: Walker,
    first: Position,
    walk: Walk,
    /// A hash of the discrete state before each stride, and after the last.
    states: Vec<u64>,
    work_left: usize,
    limits: Limits<'a>,
}

/// A walk to the same goal, with no more steps and mostly far fewer.
///
/// Some detours cannot be cut, since the order of the later steps rests on them. So if other walks
/// are quickly found, those are cut too.
pub(super) fn shortened(ground: &Ground, walk: &Walk, limits: Limits) -> Result<Walk, Limit> {
    let mut best = walk.clone();
    match improve(ground, &mut best, limits) {
        // What is left of the time and the memory is for the trace.
        Ok(()) | Err(Limit::Time | Limit::Memory) => Ok(best),
        Err(limit) => Err(limit),
    }
}

fn improve(ground: &Ground, best: &mut Walk, limits: Limits) -> Result<(), Limit> {
    let processes = ground.abstraction.system.description.processes.len();
    let mut hunter = Hunter::new(ground, Rng::with_seed(0));
    let mut steps_left = WORK_FOR_OTHER_WALKS / (WORK_PER_STEP + 2 * processes);
    let mut work_left = WORK;
    let mut next = Some(best.clone());
    for _ in 0..MOST_WALKS {
        while next.is_none() && steps_left > 0 && work_left > 0 {
            limits.check_time()?;
            steps_left -= 1;
            next = hunter.work(&limits)?;
        }
        let Some(walk) = next.take() else { break };
        let mut shortener = Shortener::new(ground, walk, work_left, limits)?;
        let outcome = shortener.run();
        work_left = shortener.work_left;
        if shortener.len() < best.strides.len() {
            *best = shortener.walk;
        }
        outcome?;
    }
    Ok(())
}

impl<'a> Shortener<'a> {
    fn new(
        ground: &'a Ground<'a>,
        walk: Walk,
        work_left: usize,
        limits: Limits<'a>,
    ) -> Result<Self, Limit> {
        /// The walk that was found, the best so far, this one, and an attempt.
        const COPIES: usize = 4;
        limits.check(COPIES * walk.strides.iter().map(Stride::bytes).sum::<usize>())?;
        let mut walker = ground.walker();
        let stay = walker.stepper.stay(&walk.first_state);
        Ok(Self {
            ground,
            walker,
            first: Position::new(walk.first_state.clone(), walk.first_clocks.clone(), &stay),
            walk,
            states: Vec::new(),
            work_left,
            limits,
        })
    }

    fn len(&self) -> usize {
        self.walk.strides.len()
    }

    /// Large cuts come first, since each attempt takes as long as the walk is.
    fn run(&mut self) -> Result<(), Limit> {
        if !self.attempt(Gap::Closed, |_, _| false)? {
            return Ok(());
        }
        loop {
            let before = self.len();
            self.attempt(Gap::Hurried, |_, _| false)?;
            self.cut_loops()?;
            self.cut_processes()?;
            self.cut_stretches()?;
            self.cut_detours()?;
            if self.len() == before || self.work_left == 0 {
                return Ok(());
            }
        }
    }

    /// From each state on, to the last time that the walk is in it.
    fn cut_loops(&mut self) -> Result<(), Limit> {
        let mut at = 0;
        let mut last_visits = HashMap::new();
        while at < self.len() && self.work_left > 0 {
            if last_visits.is_empty() {
                last_visits.extend(self.states.iter().copied().zip(0..));
            }
            let end = last_visits[&self.states[at]];
            if end > at && self.cut(at..end)? {
                last_visits.clear();
            } else {
                // A loop that is needed for its time has many others inside that are too.
                at += ((end - at) / 2).max(1);
            }
        }
        Ok(())
    }

    /// All steps of some processes: of half of them, of a quarter, and so on.
    fn cut_processes(&mut self) -> Result<(), Limit> {
        let edges = self.walk.strides.iter().flat_map(|stride| &stride.edges);
        let processes: BTreeSet<_> = edges.map(|edge| edge.process()).collect();
        let processes = Vec::from_iter(processes);
        let mut size = processes.len();
        while size > 1 {
            size = size.div_ceil(2);
            for some in processes.chunks(size) {
                let is_theirs = |stride: &Stride| involves(stride, some);
                if self.walk.strides.iter().any(is_theirs) {
                    self.attempt_both(|_, stride| is_theirs(stride))?;
                }
            }
        }
        Ok(())
    }

    /// Halves of the walk, then quarters, and so on down to single steps.
    fn cut_stretches(&mut self) -> Result<(), Limit> {
        let mut size = self.len();
        while size > 1 && self.work_left > 0 {
            size = size.div_ceil(2);
            let mut at = 0;
            while at < self.len() && self.work_left > 0 {
                if !self.cut(at..at + size)? {
                    at += size;
                }
            }
        }
        Ok(())
    }

    /// The steps of one process between two times that it is in the same location, while the others
    /// go on.
    fn cut_detours(&mut self) -> Result<(), Limit> {
        let description = &self.ground.abstraction.system.description;
        let mut at = 0;
        while at < self.len() && self.work_left > 0 {
            let edge = self.walk.strides[at].edges[0];
            let home = description.transition(edge.transition()).source;
            let leads_home = |other: &Edge| {
                other.process() == edge.process()
                    && description.transition(other.transition()).target == home
            };
            let mut later = self.walk.strides[at..].iter();
            let length = later.position(|stride| stride.edges.iter().any(leads_home));
            let is_detour = |place: usize, stride: &Stride| {
                length.is_some_and(|length| (at..=at + length).contains(&place))
                    && involves(stride, &[edge.process()])
            };
            if length.is_none() || !self.attempt_both(is_detour)? {
                self.work_left = self.work_left.saturating_sub(self.len());
                at += 1;
            }
        }
        Ok(())
    }

    fn cut(&mut self, places: Range<usize>) -> Result<bool, Limit> {
        self.attempt_both(|place, _| places.contains(&place))
    }

    fn attempt_both(&mut self, is_cut: impl Fn(usize, &Stride) -> bool) -> Result<bool, Limit> {
        Ok(self.attempt(Gap::Closed, &is_cut)? || self.attempt(Gap::Kept, &is_cut)?)
    }

    /// Walks without the strides that are cut, and tells whether that has become the walk.
    fn attempt(
        &mut self,
        gap: Gap,
        is_cut: impl Fn(usize, &Stride) -> bool,
    ) -> Result<bool, Limit> {
        let Self { ground, walker, .. } = self;
        let hash = |walker: &Walker| ground.layout.hash(&walker.position().state);
        let processes = ground.abstraction.system.description.processes.len();
        let mut imitator = Imitator {
            edges: &[],
            delay: 0,
            rng: Rng::with_seed(0),
        };
        walker.place(self.first.clone());
        let mut strides = Vec::new();
        let mut states = vec![hash(walker)];
        let mut sight = ground.target.sight(walker, &mut imitator, &self.limits)?;
        let mut time = 0;
        for (place, stride) in self.walk.strides.iter().enumerate() {
            if !matches!(sight, Sight::Away(distance) if distance < HOPELESS) {
                break;
            }
            time += stride.delay;
            if is_cut(place, stride) {
                continue;
            }
            if self.work_left == 0 {
                return Ok(false);
            }
            self.limits.check_time()?;
            let work = WORK_PER_STEP + processes + walker.move_count();
            self.work_left = self.work_left.saturating_sub(work);
            imitator.edges = &stride.edges;
            imitator.delay = match gap {
                Gap::Closed => stride.delay,
                Gap::Hurried => 0,
                Gap::Kept => time - walker.position().clocks.now(),
            };
            if let Some(delay) = walker.step(&mut imitator, &self.limits)? {
                let edges = walker.edges().into();
                strides.push(Stride { delay, edges });
                states.push(hash(walker));
                sight = ground.target.sight(walker, &mut imitator, &self.limits)?;
            }
        }
        let Sight::Reached(arrival) = sight else {
            return Ok(false);
        };
        self.walk.strides = strides;
        self.walk.arrival = arrival;
        self.states = states;
        Ok(true)
    }
}

/// Whether one of `processes`, which are in order, begins the step or is its only partner. Any of
/// a broadcast's receivers can be done without.
fn involves(stride: &Stride, processes: &[ProcessId]) -> bool {
    let leading = match *stride.edges {
        [_, _] => 2,
        _ => 1,
    };
    let mut edges = stride.edges[..leading].iter();
    edges.any(|edge| processes.binary_search(&edge.process()).is_ok())
}
