//! The kernel that is compiled once: any representation, any scale, and the observers of the searches
//! for cycles.

use super::abstraction::Abstraction;
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::Update;
use crate::property::{Matcher, Predicate, Start};
use crate::semantics::{Extent, Misstep, Stay, Step, Stepper, outside};
use crate::stop::Stop;
use crate::store::{Marks, Outbox};
use std::sync::Arc;
use tagen_lang::id::TransitionId;
use tagen_zones::{AnyZone, Bound, Constraint, Key};

/// Restrictions on runs, and further edges that watch them. Ticks come with the abstraction.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    pub follow: Option<Arc<Matcher>>,
    /// What must hold at every instant.
    pub within: Option<Predicate>,
    /// Where an edge with each [`Marks::visit`] can be taken.
    pub visits: Vec<(Marks, Predicate)>,
    /// Whether time never passes.
    pub frozen: bool,
    /// Transitions that are not taken.
    pub banned: Vec<TransitionId>,
}

impl Observer {
    pub fn is_plain(&self) -> bool {
        self.follow.is_none()
            && self.within.is_none()
            && self.visits.is_empty()
            && self.banned.is_empty()
    }
}

/// One thing that happened to the clocks. A trace is found by solving a list of these.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Require(Constraint),
    Update(Update),
    Delay,
}

impl Op {
    pub fn require(constraints: &[Constraint]) -> impl Iterator<Item = Self> {
        constraints.iter().copied().map(Self::Require)
    }
}

#[derive(Clone)]
pub(crate) struct Successor {
    pub state: Vec<u64>,
    pub zone: AnyZone,
    pub marks: Marks,
    pub step: Option<Step>,
    /// What happened after the step, or without one.
    pub ops: Vec<Op>,
}

impl Successor {
    pub fn at(state: &[u64], zone: AnyZone) -> Self {
        Self {
            state: state.to_vec(),
            zone,
            marks: Marks::NONE,
            step: None,
            ops: Vec::new(),
        }
    }

    pub fn meeting(&self, constraints: &[Constraint]) -> Option<Self> {
        let zone = self.zone.clone().and(constraints)?;
        let ops = self
            .ops
            .iter()
            .copied()
            .chain(Op::require(constraints))
            .collect();
        Some(Self {
            state: self.state.clone(),
            zone,
            marks: self.marks,
            step: self.step.clone(),
            ops,
        })
    }

    pub fn bytes(&self) -> usize {
        let step = self.step.as_ref().map_or(0, Step::bytes);
        size_of::<Self>()
            + heap_bytes(&self.state)
            + self.zone.bytes()
            + step
            + heap_bytes(&self.ops)
    }

    /// Adds its keys to `out`.
    pub fn emit(
        &self,
        abstraction: &Abstraction,
        parent: u32,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Stop> {
        for key in abstraction.keys(&self.state, &self.zone, limits)? {
            out.add_key((&self.state, parent, self.marks), &key);
        }
        Ok(out.check(limits)?)
    }

    fn delayed(mut self) -> Self {
        self.ops.push(Op::Delay);
        Self {
            zone: self.zone.delayed(),
            ..self
        }
    }
}

/// Takes successors one at a time, so that those of a wide step need not be held together.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&Abstraction, Successor) -> Result<(), Stop>;

pub(crate) struct General {
    pub abstraction: Arc<Abstraction>,
    pub stepper: Stepper,
    pub observer: Observer,
}

impl General {
    pub fn new(abstraction: Arc<Abstraction>, observer: Observer) -> Self {
        Self {
            stepper: Stepper::new(abstraction.system.clone(), abstraction.needs.scale.into()),
            abstraction,
            observer,
        }
    }

    /// The words of a state. Following labels takes one more, for the matcher.
    pub fn words(&self) -> usize {
        self.abstraction.system.words + usize::from(self.observer.follow.is_some())
    }

    /// The zone of a key, within the invariant.
    pub fn zone(&mut self, state: &[u64], key: &Key) -> Option<AnyZone> {
        let mut constraints = self.abstraction.read_key(state, key);
        constraints.append(&mut self.stepper.stay(state).invariant);
        self.abstraction.zone(&constraints)
    }

    /// As [`Kernel::expand`](super::Kernel::expand).
    pub(super) fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: u32,
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<Option<Box<Misstep>>, Stop> {
        limits.check_time()?;
        let Some(zone) = self.zone(state, key) else {
            return Ok(None);
        };
        self.successors(state, &zone, limits, &mut |abstraction, next| {
            next.emit(abstraction, parent, out, limits)
        })
    }

    /// The first symbolic states.
    pub fn roots(&mut self, start: &Start, limits: &Limits, sink: Sink) -> Result<(), Stop> {
        for (mut state, constraints) in start.zones(self.stepper.scale) {
            limits.check_time()?;
            let stay = self.stepper.try_stay(&state).map_err(Stop::IllegalStart)?;
            let (Some(stay), Some(universe)) = (stay, self.abstraction.zone(&[])) else {
                continue;
            };
            state.extend(self.observer.follow.as_ref().map(|_| Matcher::START));
            if let Some(root) =
                Successor::at(&state, universe).meeting(&[constraints, stay.invariant].concat())
            {
                self.arrive(root, limits, sink)?;
            }
        }
        Ok(())
    }

    /// Hands the successors to `sink`, and gives the first illegal step.
    pub fn successors(
        &mut self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
        sink: Sink,
    ) -> Result<Option<Box<Misstep>>, Stop> {
        let mut illegal = None;
        for step in self.stepper.steps(state, zone.clone(), limits)? {
            let (mut step, mut zone) = step?;
            if !self.admits(state, &mut step) {
                continue;
            }
            match &step.target {
                Ok(target) => {
                    for update in &step.updates {
                        zone.assign(update.clock, update.from, update.offset);
                    }
                    let entered = Successor::at(target, zone);
                    self.arrive(
                        Successor {
                            marks: Marks::ACTION,
                            step: Some(step),
                            ..entered
                        },
                        limits,
                        sink,
                    )?;
                }
                Err(misstep) => _ = illegal.get_or_insert_with(|| misstep.clone().into()),
            }
        }
        let here = |marks| Successor {
            marks,
            ..Successor::at(state, zone.clone())
        };
        if let Some(super::abstraction::Tick { clock, period }) = self.abstraction.tick()
            && let Some(mut tick) =
                here(Marks::TICK).meeting(&[Constraint::new(0, clock, Bound::new(-period, false))])
        {
            tick.zone.assign(clock, 0, 0);
            tick.ops.push(Op::Update(Update {
                clock,
                from: 0,
                offset: 0,
            }));
            self.arrive(tick, limits, sink)?;
        }
        for (mark, condition) in self.observer.visits.clone() {
            self.enter(&here(mark), &condition, limits, sink)?;
        }
        Ok(illegal)
    }

    /// All successors together, for a caller that needs this kernel while it handles them.
    pub fn listed_successors(
        &mut self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
    ) -> Result<Vec<Successor>, Stop> {
        let mut successors = Vec::new();
        let mut bytes = 0;
        self.successors(state, zone, limits, &mut |_, next| {
            bytes += next.bytes();
            successors.push(next);
            Ok(limits.check_list(bytes)?)
        })?;
        Ok(successors)
    }

    /// Whether the observer lets a step from `state` through. If so, the matcher in its target is moved on.
    pub fn admits(&self, state: &[u64], step: &mut Step) -> bool {
        if step
            .edges
            .iter()
            .any(|edge| self.observer.banned.contains(&edge.transition()))
        {
            return false;
        }
        let Some(matcher) = &self.observer.follow else {
            return true;
        };
        let system = &self.abstraction.system;
        let positions = matcher.advance(state[system.words], step.labels(&system.description));
        if let Ok(target) = &mut step.target {
            target[system.words] = positions;
        }
        positions != 0
    }

    /// Goes on from the parts of `from` where `predicate` holds.
    pub fn enter(
        &mut self,
        from: &Successor,
        predicate: &Predicate,
        limits: &Limits,
        sink: Sink,
    ) -> Result<(), Stop> {
        for part in predicate.restrict(&mut self.stepper, &from.state, from.zone.clone(), limits)? {
            limits.check_time()?;
            if let Some(entered) = from.meeting(&part.constraints()) {
                self.arrive(entered, limits, sink)?;
            }
        }
        Ok(())
    }

    /// A part of `zone` where a maximal run can end: from there it waits as long as it may, without leaving
    /// what must hold, and either that is for ever or no action is possible. It is one where the wait is
    /// over, if there is such a one.
    pub fn last_part(
        &mut self,
        state: &[u64],
        zone: AnyZone,
        limits: &Limits,
    ) -> Result<Option<AnyZone>, Stop> {
        let stay = self.stepper.stay(state);
        let mut parts = if stay.is_endless() {
            vec![zone.clone()]
        } else {
            self.stepper
                .stuck_parts(state, zone.clone(), Extent::All, limits)?
        };
        if let Some(within) = self.observer.within.as_ref().filter(|_| !parts.is_empty()) {
            let future = stay.future(zone);
            let inside = within.restrict(&mut self.stepper, state, future.clone(), limits)?;
            let inside = described(inside, AnyZone::constraints, limits)?;
            let forbidden = outside(vec![future], &inside, Extent::All, limits)?;
            let doomed = described(forbidden, |part| stay.past(part), limits)?;
            parts = outside(parts, &doomed, Extent::All, limits)?;
        }
        for part in &parts {
            limits.check_time()?;
            if let Some(end) = stay.at_the_end(part).into_iter().next() {
                return Ok(Some(end));
            }
        }
        Ok(parts.into_iter().next())
    }

    /// Lets time pass in a state that has just been entered.
    fn arrive(&mut self, entered: Successor, limits: &Limits, sink: Sink) -> Result<(), Stop> {
        let mut stay = self.stepper.stay(&entered.state);
        stay.urgent |= self.observer.frozen;
        if let Some(within) = &self.observer.within {
            let future = stay.future(entered.zone.clone());
            let parts = within.restrict(&mut self.stepper, &entered.state, future, limits)?;
            let parts = described(parts, AnyZone::constraints, limits)?;
            return wait_within(&entered, &stay, &parts, limits, |next| {
                sink(&self.abstraction, next)
            });
        }
        if stay.urgent {
            return sink(&self.abstraction, entered);
        }
        let mut waited = entered.delayed();
        waited.ops.extend(Op::require(&stay.invariant));
        match waited.zone.and(&stay.invariant) {
            Some(zone) => sink(&self.abstraction, Successor { zone, ..waited }),
            None => Ok(()),
        }
    }
}

/// Turns each zone into constraints.
fn described(
    zones: Vec<AnyZone>,
    describe: impl Fn(&AnyZone) -> Vec<Constraint>,
    limits: &Limits,
) -> Result<Vec<Vec<Constraint>>, Limit> {
    let mut lists = Vec::new();
    let mut bytes = 0;
    for zone in zones {
        let constraints = describe(&zone);
        bytes += heap_bytes(&constraints);
        limits.check_list(bytes)?;
        lists.push(constraints);
    }
    Ok(lists)
}

/// All that `entered` reaches by waiting without ever leaving the union of `parts`.
///
/// Inside one convex part, the ends of a delay vouch for all between. A delay crosses into another part at
/// an instant that belongs to the one or to the other, which gives two ways to go on.
fn wait_within(
    entered: &Successor,
    stay: &Stay,
    parts: &[Vec<Constraint>],
    limits: &Limits,
    mut sink: impl FnMut(Successor) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let with_edge = |part: &[Constraint], on_edge: fn(&Constraint) -> bool| -> Vec<Constraint> {
        part.iter()
            .map(|&atom| {
                if on_edge(&atom) {
                    Constraint {
                        bound: atom.bound.weak(),
                        ..atom
                    }
                } else {
                    atom
                }
            })
            .collect()
    };
    let mut inside = Arrivals::default();
    for (at, part) in parts.iter().enumerate() {
        inside.push(at, entered.meeting(part), limits)?;
    }
    let mut reached: Vec<(usize, AnyZone)> = Vec::new();
    while let Some((at, arrived)) = inside.pop() {
        limits.check_list(reached.len() * arrived.zone.bytes())?;
        if stay.urgent {
            sink(arrived)?;
            continue;
        }
        let later = arrived.delayed();
        let Some(waited) = later.meeting(&parts[at]) else {
            continue;
        };
        if reached
            .iter()
            .any(|(part, zone)| *part == at && zone.includes(&waited.zone))
        {
            continue;
        }
        let up_to_edge = later.meeting(&with_edge(&parts[at], Constraint::is_upper_bound));
        for (next, part) in parts.iter().enumerate().filter(|&(next, _)| next != at) {
            limits.check_time()?;
            let from_edge = waited
                .meeting(&with_edge(part, |atom| atom.left == 0))
                .map(Successor::delayed);
            for way in up_to_edge.iter().chain(&from_edge) {
                inside.push(next, way.meeting(part), limits)?;
            }
        }
        reached.push((at, waited.zone.clone()));
        sink(waited)?;
    }
    Ok(())
}

/// A stack of ways into numbered parts, which keeps within the limits.
#[derive(Default)]
struct Arrivals {
    ways: Vec<(usize, Successor)>,
    bytes: usize,
}

impl Arrivals {
    fn push(&mut self, part: usize, way: Option<Successor>, limits: &Limits) -> Result<(), Limit> {
        if let Some(way) = way {
            self.bytes += way.bytes();
            self.ways.push((part, way));
        }
        limits.check_list(self.bytes)
    }

    fn pop(&mut self) -> Option<(usize, Successor)> {
        let (part, way) = self.ways.pop()?;
        self.bytes -= way.bytes();
        Some((part, way))
    }
}
