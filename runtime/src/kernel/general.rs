//! The kernel that is compiled once: any representation, any scale, and the observers of the searches
//! for cycles.

use super::recorder::Update;
use super::steps::Stay;
use super::{Abstraction, Key, Outbox, Step, Stepper};
use crate::query::{Predicate, Start};
use crate::search::{Matcher, Stop};
use crate::zone::{AnyZone, Bound, Constraint};
use std::sync::Arc;

/// What an edge of the symbolic graph does, as a set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Marks(u8);

impl Marks {
    pub const NONE: Self = Self(0);
    /// A step of the model.
    pub const ACTION: Self = Self(1);
    /// A whole period of time has passed since the last tick.
    pub const TICK: Self = Self(2);
    /// The run is in a state that it is to pass through.
    pub const VISIT: Self = Self(4);

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn contains(self, other: Self) -> bool {
        other.without(self) == Self::NONE
    }
}

/// Restrictions on runs, and further edges that watch them. Ticks come with the abstraction.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    pub follow: Option<Arc<Matcher>>,
    /// What must hold at every instant.
    pub within: Option<Predicate>,
    /// Where a [`Marks::VISIT`] edge can be taken.
    pub visit: Option<Predicate>,
    /// Whether time never passes.
    pub frozen: bool,
    /// Transitions that are not taken.
    pub banned: Vec<u32>,
}

impl Observer {
    pub fn is_plain(&self) -> bool {
        self.follow.is_none() && self.within.is_none() && self.visit.is_none() && self.banned.is_empty()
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
        Self { state: state.to_vec(), zone, marks: Marks::NONE, step: None, ops: Vec::new() }
    }

    pub fn meeting(&self, constraints: &[Constraint]) -> Option<Self> {
        let zone = self.zone.clone().and(constraints)?;
        let ops = self.ops.iter().copied().chain(Op::require(constraints)).collect();
        Some(Self { state: self.state.clone(), zone, marks: self.marks, step: self.step.clone(), ops })
    }

    fn delayed(mut self) -> Self {
        self.ops.push(Op::Delay);
        Self { zone: self.zone.delayed(), ..self }
    }
}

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

    pub fn emit(&self, successor: &Successor, parent: u32, out: &mut Outbox) {
        for key in self.abstraction.keys(&successor.state, &successor.zone) {
            out.add_key((&successor.state, parent, successor.marks), &key);
        }
    }

    /// The first symbolic states.
    pub fn roots(&mut self, start: &Start) -> Result<Vec<Successor>, Stop> {
        let mut roots = Vec::new();
        for (mut state, constraints) in start.zones(self.stepper.scale) {
            let stay = self.stepper.try_stay(&state).map_err(|fault| Stop::Illegal(fault, None))?;
            let (Some(stay), Some(universe)) = (stay, self.abstraction.zone(&[])) else { continue };
            state.extend(self.observer.follow.as_ref().map(|_| Matcher::START));
            if let Some(root) =
                Successor::at(&state, universe).meeting(&[constraints, stay.invariant].concat())
            {
                self.arrive(root, &mut roots)?;
            }
        }
        Ok(roots)
    }

    /// The successors, and whether some step is illegal.
    pub fn successors(&mut self, state: &[u64], zone: &AnyZone) -> Result<(Vec<Successor>, bool), Stop> {
        let (mut successors, mut faulty) = (Vec::new(), false);
        for (step, mut zone) in self.steps(state, zone)? {
            let Ok(target) = &step.target else {
                faulty = true;
                continue;
            };
            step.updates.iter().for_each(|update| zone.assign(update.clock, update.from, update.offset));
            let entered = Successor::at(target, zone);
            self.arrive(Successor { marks: Marks::ACTION, step: Some(step), ..entered }, &mut successors)?;
        }
        let here = |marks| Successor { marks, ..Successor::at(state, zone.clone()) };
        if let Some((clock, period)) = self.abstraction.tick()
            && let Some(mut tick) =
                here(Marks::TICK).meeting(&[Constraint::new(0, clock, Bound::new(-period, false))])
        {
            tick.zone.assign(clock, 0, 0);
            tick.ops.push(Op::Update(Update { clock, from: 0, offset: 0 }));
            self.arrive(tick, &mut successors)?;
        }
        if let Some(visit) = self.observer.visit.clone() {
            self.enter(&here(Marks::VISIT), &visit, &mut successors)?;
        }
        Ok((successors, faulty))
    }

    /// The steps that the observer lets through, with the matcher moved on.
    pub fn steps(&mut self, state: &[u64], zone: &AnyZone) -> Result<Vec<(Step, AnyZone)>, Stop> {
        let mut steps = self.stepper.steps(state, zone)?;
        steps.retain(|(step, _)| !step.edges.iter().any(|edge| self.observer.banned.contains(&edge.index())));
        if let Some(matcher) = &self.observer.follow {
            let system = &self.abstraction.system;
            steps.retain_mut(|(step, _)| {
                let positions = matcher.advance(state[system.words], step.labels(&system.description));
                step.target.iter_mut().for_each(|target| target[system.words] = positions);
                positions != 0
            });
        }
        Ok(steps)
    }

    /// Goes on from the parts of `from` where `predicate` holds.
    pub fn enter(
        &mut self,
        from: &Successor,
        predicate: &Predicate,
        out: &mut Vec<Successor>,
    ) -> Result<(), Stop> {
        for part in predicate.restrict(&mut self.stepper, &from.state, from.zone.clone())? {
            from.meeting(&part.constraints()).map_or(Ok(()), |entered| self.arrive(entered, out))?;
        }
        Ok(())
    }

    /// The parts of `zone` where a maximal run can end: from there it waits as long as it may, without
    /// leaving what must hold, and either that is for ever or no action is possible. Those where the wait is
    /// over come first.
    pub fn last_parts(&mut self, state: &[u64], zone: AnyZone) -> Result<Vec<AnyZone>, Stop> {
        let stay = self.stepper.stay(state);
        let mut parts = if stay.is_endless() {
            vec![zone.clone()]
        } else {
            self.stepper.deadlock(state, zone.clone(), true)?
        };
        if let Some(within) = self.observer.within.as_ref().filter(|_| !parts.is_empty()) {
            let future = stay.future(zone);
            let inside = within.restrict(&mut self.stepper, state, future.clone())?;
            let outside =
                inside.iter().fold(vec![future], |rest, part| AnyZone::subtract(rest, &part.constraints()));
            parts = outside.iter().fold(parts, |rest, part| AnyZone::subtract(rest, &stay.past(part)));
        }
        Ok(parts.iter().flat_map(|part| stay.at_the_end(part)).chain(parts.clone()).collect())
    }

    /// Lets time pass in a state that has just been entered.
    fn arrive(&mut self, entered: Successor, out: &mut Vec<Successor>) -> Result<(), Stop> {
        let mut stay = self.stepper.stay(&entered.state);
        stay.urgent |= self.observer.frozen;
        if let Some(within) = &self.observer.within {
            let parts =
                within.restrict(&mut self.stepper, &entered.state, stay.future(entered.zone.clone()))?;
            wait_within(&entered, &stay, &parts, out);
        } else if stay.urgent {
            out.push(entered);
        } else {
            let mut waited = entered.delayed();
            waited.ops.extend(Op::require(&stay.invariant));
            out.extend(waited.zone.and(&stay.invariant).map(|zone| Successor { zone, ..waited }));
        }
        Ok(())
    }
}

/// All that `entered` reaches by waiting without ever leaving the union of `parts`.
///
/// Inside one convex part, the ends of a delay vouch for all between. A delay crosses into another part at
/// an instant that belongs to the one or to the other, which gives two ways to go on.
fn wait_within(entered: &Successor, stay: &Stay, parts: &[AnyZone], out: &mut Vec<Successor>) {
    let parts: Vec<_> = parts.iter().map(AnyZone::constraints).collect();
    let with_edge = |part: &[Constraint], on_edge: fn(&Constraint) -> bool| -> Vec<Constraint> {
        part.iter()
            .map(|&atom| if on_edge(&atom) { Constraint { bound: atom.bound.weak(), ..atom } } else { atom })
            .collect()
    };
    let mut inside: Vec<_> =
        (0..parts.len()).filter_map(|at| Some((at, entered.meeting(&parts[at])?))).collect();
    let mut reached: Vec<(usize, AnyZone)> = Vec::new();
    while let Some((at, arrived)) = inside.pop() {
        if stay.urgent {
            out.push(arrived);
            continue;
        }
        let later = arrived.delayed();
        let Some(waited) = later.meeting(&parts[at]) else { continue };
        if reached.iter().any(|(part, zone)| *part == at && zone.includes(&waited.zone)) {
            continue;
        }
        let up_to_edge = later.meeting(&with_edge(&parts[at], Constraint::is_upper_bound));
        for (next, part) in parts.iter().enumerate().filter(|&(next, _)| next != at) {
            let from_edge = waited.meeting(&with_edge(part, |atom| atom.left == 0)).map(Successor::delayed);
            inside.extend(
                up_to_edge.iter().chain(&from_edge).filter_map(|way| Some((next, way.meeting(part)?))),
            );
        }
        reached.push((at, waited.zone.clone()));
        out.push(waited);
    }
}
