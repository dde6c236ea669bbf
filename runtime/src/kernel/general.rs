//! The kernel that is compiled once: any representation, any scale, and the observers of the
//! searches for cycles.

use super::abstraction::Abstraction;
use super::observer::Observer;
use super::successor::{Sink, Successor};
use super::within::wait_within;
use crate::limits::{Limit, Limits, heap_bytes};
use crate::property::{Matcher, Predicate, Start};
use crate::semantics::{Extent, Misstep, Step, Stepper, outside};
use crate::stop::Stop;
use crate::store::{GlobalNodeId, Marks, Outbox};
use std::sync::Arc;
use tagen_zones::{AnyZone, Bound, Constraint, Key};

/// Other zones than matrices ask for a bound on each pair of clocks, and cannot be stopped at it.
const MOST_CLOCKS_WITHOUT_MATRICES: usize = 1000;

pub(crate) struct General {
    pub abstraction: Arc<Abstraction>,
    pub stepper: Stepper,
    pub observer: Observer,
}

impl General {
    pub fn new(abstraction: Arc<Abstraction>, observer: Observer) -> Self {
        let scale = abstraction.needs.scale.into();
        Self {
            stepper: Stepper::new(abstraction.system.clone(), scale),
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
        constraints.extend(self.stepper.stay(state).invariant);
        self.abstraction.zone(&constraints)
    }

    /// As [`Kernel::expand`](super::Kernel::expand).
    pub(super) fn expand(
        &mut self,
        state: &[u64],
        key: &Key,
        parent: GlobalNodeId,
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
        let clocks = self.abstraction.system.description.clocks.len() - 1;
        if clocks > MOST_CLOCKS_WITHOUT_MATRICES && !self.abstraction.zones.has_matrices() {
            let message =
                format!("only matrices hold more than {MOST_CLOCKS_WITHOUT_MATRICES} clocks");
            return Err(Limit::other(message).into());
        }
        for (mut state, constraints) in start.zones(self.stepper.scale) {
            limits.check_time()?;
            let stay = self.stepper.try_stay(&state).map_err(Stop::IllegalStart)?;
            let Some(stay) = stay else { continue };
            let Some(universe) = self.abstraction.zone(&[]) else {
                continue;
            };
            if self.observer.follow.is_some() {
                state.push(Matcher::START);
            }
            let constraints = [constraints, stay.invariant].concat();
            if let Some(root) = Successor::at(&state, universe).meeting(&constraints) {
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
        debug_assert_eq!(state.len(), self.words());
        let first_illegal = self.take_steps(state, zone, limits, sink)?;
        self.take_tick(state, zone, limits, sink)?;
        self.take_visits(state, zone, limits, sink)?;
        Ok(first_illegal)
    }

    /// The successors by the model's own steps. Gives the first illegal one.
    fn take_steps(
        &mut self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
        sink: Sink,
    ) -> Result<Option<Box<Misstep>>, Stop> {
        let mut first_illegal = None;
        for step in self.stepper.steps(state, zone.clone(), limits)? {
            let (mut step, mut zone) = step?;
            let is_admitted = self.admit(state, &mut step);
            if !is_admitted {
                continue;
            }
            match &step.target {
                Ok(target) => {
                    for update in &step.updates {
                        zone.assign(update.clock, update.from, update.offset);
                    }
                    let mut entered = Successor::at(target, zone);
                    entered.marks = Marks::ACTION;
                    entered.step = Some(step);
                    self.arrive(entered, limits, sink)?;
                }
                Err(misstep) => {
                    if first_illegal.is_none() {
                        first_illegal = Some(Box::new(misstep.clone()));
                    }
                }
            }
        }
        Ok(first_illegal)
    }

    /// The successors by a tick, if the abstraction has ticks and a period can have passed.
    fn take_tick(
        &mut self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
        sink: Sink,
    ) -> Result<(), Stop> {
        let Some((clock, period)) = self.abstraction.tick() else {
            return Ok(());
        };
        let is_due = Constraint::new(0, clock, Bound::at_most(-period));
        let Some(mut ticked) = Successor::at(state, zone.clone()).meeting(&[is_due]) else {
            return Ok(());
        };
        ticked.marks = Marks::TICK;
        ticked.reset(clock);
        self.arrive(ticked, limits, sink)
    }

    /// The successors by the observer's edges, which only mark that a condition was met.
    fn take_visits(
        &mut self,
        state: &[u64],
        zone: &AnyZone,
        limits: &Limits,
        sink: Sink,
    ) -> Result<(), Stop> {
        for (marks, condition) in self.observer.visits.clone() {
            let mut visitor = Successor::at(state, zone.clone());
            visitor.marks = marks;
            self.enter(&visitor, &condition, limits, sink)?;
        }
        Ok(())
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

    /// Whether the observer lets a step from `state` through. If so, the matcher in its target is
    /// moved on.
    pub fn admit(&self, state: &[u64], step: &mut Step) -> bool {
        let banned = &self.observer.banned;
        let mut transitions = step.edges.iter().map(|edge| edge.transition());
        if transitions.any(|transition| banned.contains(&transition)) {
            return false;
        }
        let Some(matcher) = &self.observer.follow else {
            return true;
        };
        let system = &self.abstraction.system;
        // The word after the model's has a bit for each position in the pattern where a run may be.
        let word = system.words;
        let Some(positions) = matcher.advance(state[word], step.channel, &step.edges) else {
            return false;
        };
        if let Ok(target) = &mut step.target {
            target[word] = positions;
        }
        true
    }

    /// Goes on from the parts of `from` where `predicate` holds.
    pub fn enter(
        &mut self,
        from: &Successor,
        predicate: &Predicate,
        limits: &Limits,
        sink: Sink,
    ) -> Result<(), Stop> {
        let zone = from.zone.clone();
        let parts = predicate.restrict(&mut self.stepper, &from.state, zone, limits)?;
        for part in parts {
            limits.check_time()?;
            if let Some(entered) = from.meeting(&part.constraints()) {
                self.arrive(entered, limits, sink)?;
            }
        }
        Ok(())
    }

    /// A part of `zone` where a maximal run can end: from there it waits as long as it may, without
    /// leaving what must hold, and either that is for ever or no action is possible. It is one
    /// where the wait is over, if there is such a one.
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
        if let Some(within) = &self.observer.within
            && !parts.is_empty()
        {
            // Take away the valuations that would leave `within` while they wait.
            let future = stay.future(zone);
            let inside = within.restrict(&mut self.stepper, state, future.clone(), limits)?;
            let inside = described(inside, AnyZone::constraints, limits)?;
            let forbidden = outside(vec![future], &inside, Extent::All, limits)?;
            let leaving = described(forbidden, |part| stay.past(part), limits)?;
            parts = outside(parts, &leaving, Extent::All, limits)?;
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
            for next in wait_within(&entered, &stay, &parts, &self.abstraction, limits)? {
                sink(&self.abstraction, next)?;
            }
            return Ok(());
        }
        if stay.urgent {
            return sink(&self.abstraction, entered);
        }
        match entered.delayed(&stay).into_meeting(&stay.invariant) {
            Some(waited) => sink(&self.abstraction, waited),
            None => Ok(()),
        }
    }
}

/// Turns each zone into constraints, within the limits.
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
