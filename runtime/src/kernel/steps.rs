//! The steps of the network from a discrete state and a set of valuations, and what follows from them.

use super::recorder::{Recorder, Update};
use crate::model::{Description, Edge, Fault, Moves, System};
use crate::search::Stop;
use crate::zone::{AnyZone, Bound, Constraint};
use std::sync::Arc;

/// How many combinations of partners are tried from one state before giving up.
const MOST_COMBINATIONS: usize = 1 << 20;

/// A set of clock valuations that can be narrowed: a zone, or a single point.
pub(crate) trait Valuations: Clone {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self>;
}

impl Valuations for AnyZone {
    fn meeting(self, constraints: &[Constraint]) -> Option<Self> {
        self.and(constraints)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// The participants, in the order of their updates.
    pub edges: Vec<Edge>,
    pub channel: Option<usize>,
    /// When it can be taken: the guards, and what the target's invariant asks of the source.
    pub conditions: Vec<Constraint>,
    pub updates: Vec<Update>,
    pub target: Result<Vec<u64>, Fault>,
}

impl Step {
    /// The event or channel of each participant.
    pub fn labels<'a>(&'a self, description: &'a Description) -> impl Iterator<Item = &'a str> {
        self.edges.iter().map(|edge| match self.channel {
            Some(channel) => description.channels[channel].name.as_str(),
            None => &description.transitions[edge.index() as usize].label,
        })
    }

    /// The channel's priority decides, and then the highest of the processes'.
    fn priority(&self, description: &Description) -> (u32, u32) {
        let channel =
            self.channel.map_or(description.default_priority, |at| description.channels[at].priority);
        let processes =
            self.edges.iter().map(|edge| description.processes[usize::from(edge.process())].priority);
        (channel, processes.max().unwrap_or(0))
    }
}

/// How a discrete state lets time pass.
pub(crate) struct Stay {
    pub invariant: Vec<Constraint>,
    pub urgent: bool,
}

impl Stay {
    pub fn is_endless(&self) -> bool {
        !self.urgent && !self.invariant.iter().any(Constraint::is_upper_bound)
    }

    /// All that `zone`, which meets the invariant, can reach by waiting.
    pub fn future(&self, zone: AnyZone) -> AnyZone {
        if self.urgent {
            return zone;
        }
        zone.delayed().and(&self.invariant).expect("waiting for no time keeps the invariant")
    }

    /// The valuations from which waiting leads into `zone`.
    pub fn past(&self, zone: &AnyZone) -> Vec<Constraint> {
        if self.urgent { zone.constraints() } else { zone.past() }
    }

    /// The parts of `zone` where no time at all can pass.
    pub fn at_the_end(&self, zone: &AnyZone) -> Vec<AnyZone> {
        if self.urgent {
            return vec![zone.clone()];
        }
        let reached = |limit: &Constraint| Constraint::new(0, limit.left, Bound(2 - limit.bound.weak().0));
        let limits = self.invariant.iter().filter(|constraint| constraint.is_upper_bound());
        limits.filter_map(|limit| zone.clone().and([&reached(limit)])).collect()
    }
}

/// Some partners of a move, with the constraints that their guards have brought.
#[derive(Clone)]
struct Partial<V> {
    edges: Vec<Edge>,
    conditions: Vec<Constraint>,
    fault: Option<Fault>,
    valuations: V,
}

impl<V: Valuations> Partial<V> {
    fn meeting(&self, constraints: &[Constraint]) -> Option<Self> {
        let valuations = self.valuations.clone().meeting(constraints)?;
        let conditions = [&self.conditions, constraints].concat();
        Some(Self { edges: self.edges.clone(), conditions, fault: self.fault, valuations })
    }

    /// The disjoint parts that fail `hole`. Each is cut out by atoms of the hole, whatever the zone, so
    /// that a zone which simulates another has the same parts.
    fn failing(self, hole: &[Constraint]) -> Vec<Self> {
        let (mut parts, mut rest) = (Vec::new(), Some(self));
        for &atom in hole {
            let Some(whole) = rest else { break };
            parts.extend(whole.meeting(&[atom.negated()]));
            rest = whole.meeting(&[atom]);
        }
        parts
    }
}

pub(crate) struct Stepper {
    pub system: Arc<System>,
    /// How many units of a zone make one unit of time.
    pub scale: i128,
    prioritised: bool,
    moves: Moves,
}

impl Stepper {
    /// `scale` is a multiple of the model's.
    pub fn new(system: Arc<System>, scale: i128) -> Self {
        Self { prioritised: system.description.has_priorities(), system, scale, moves: Moves::default() }
    }

    fn recorder(&self) -> Recorder {
        Recorder::new(self.scale / i128::from(self.system.description.scale))
    }

    /// `None` if the variables break the invariant.
    pub fn try_stay(&mut self, state: &[u64]) -> Result<Option<Stay>, Fault> {
        let mut recorder = self.recorder();
        let holds = self.system.code.invariant(state, &mut recorder)?;
        Ok(holds.then(|| Stay {
            invariant: recorder.conditions,
            urgent: self.system.code.is_urgent(state, &mut self.moves),
        }))
    }

    /// For a state that was reached.
    pub fn stay(&mut self, state: &[u64]) -> Stay {
        self.try_stay(state).ok().flatten().expect("a state that was reached meets its invariant")
    }

    /// Whether the locations and variables offer a move with an edge that passes `test`.
    #[cfg(feature = "cli")]
    pub fn offers(&mut self, state: &[u64], test: impl Fn(&Edge) -> bool) -> bool {
        self.system.code.step(state, &mut self.moves);
        self.moves.groups().iter().any(|&group| self.moves.edges(group).iter().any(&test))
    }

    /// Each step, legal or not, with the valuations from which it can be taken.
    pub fn steps<V: Valuations>(&mut self, state: &[u64], from: &V) -> Result<Vec<(Step, V)>, Stop> {
        self.system.code.step(state, &mut self.moves);
        let whole =
            Partial { edges: Vec::new(), conditions: Vec::new(), fault: None, valuations: from.clone() };
        let mut steps = Vec::new();
        for &group in self.moves.groups() {
            // Guards prune the product as it grows.
            let mut partials = vec![whole.clone()];
            for party in self.moves.parties(group) {
                partials = self.join(state, &partials, party)?;
            }
            for partial in partials {
                if !self.moves.is_committed() || partial.edges.iter().any(|edge| edge.is_committed()) {
                    self.complete(state, partial, group.channel(), &mut steps);
                }
            }
        }
        Ok(if self.prioritised { self.unblocked(&steps) } else { steps })
    }

    fn join<V: Valuations>(
        &self,
        state: &[u64],
        partials: &[Partial<V>],
        party: &[Edge],
    ) -> Result<Vec<Partial<V>>, Stop> {
        let mut joined = Vec::new();
        let mut abstaining =
            if party.iter().all(|edge| edge.is_optional()) { partials.to_vec() } else { Vec::new() };
        for &edge in party {
            let mut guard = self.recorder();
            let outcome =
                if edge.is_timed() { self.system.code.guard(edge, state, &mut guard) } else { Ok(true) };
            if outcome == Ok(false) {
                continue;
            }
            for mut partial in partials.iter().filter_map(|partial| partial.meeting(&guard.conditions)) {
                partial.edges.push(edge);
                partial.fault = partial.fault.or(self.moves.fault(edge)).or(outcome.err());
                joined.push(partial);
            }
            abstaining =
                abstaining.into_iter().flat_map(|partial| partial.failing(&guard.conditions)).collect();
            if joined.len() + abstaining.len() > MOST_COMBINATIONS {
                return Err(Stop::Limit(format!(
                    "one synchronisation has more than {MOST_COMBINATIONS} outcomes"
                )));
            }
        }
        joined.append(&mut abstaining);
        Ok(joined)
    }

    /// Runs the updates and the target's invariant.
    fn complete<V: Valuations>(
        &self,
        state: &[u64],
        partial: Partial<V>,
        channel: Option<usize>,
        steps: &mut Vec<(Step, V)>,
    ) {
        let (code, mut recorder, mut target) = (&self.system.code, self.recorder(), state.to_vec());
        let outcome = partial
            .fault
            .map_or(Ok(()), Err)
            .and_then(|()| {
                partial.edges.iter().try_for_each(|&edge| code.post(edge, &mut target, &mut recorder))
            })
            .and_then(|()| code.invariant(&target, &mut recorder));
        let mut add = |part: Option<Partial<V>>, target| {
            if let Some(Partial { edges, conditions, valuations, .. }) = part {
                steps.push((
                    Step { edges, channel, conditions, updates: recorder.updates.clone(), target },
                    valuations,
                ));
            }
        };
        for &(at, fault) in &recorder.checks {
            let earlier = partial.meeting(&recorder.conditions[..at]);
            add(earlier.and_then(|part| part.meeting(&[recorder.conditions[at].negated()])), Err(fault));
        }
        if outcome != Ok(false) {
            add(partial.meeting(&recorder.conditions), outcome.map(|_| target));
        }
    }

    /// What is left of each step where none of a higher priority can be taken.
    fn unblocked<V: Valuations>(&self, steps: &[(Step, V)]) -> Vec<(Step, V)> {
        let priorities: Vec<_> =
            steps.iter().map(|(step, _)| step.priority(&self.system.description)).collect();
        let mut kept = Vec::new();
        for ((step, valuations), priority) in steps.iter().cloned().zip(&priorities) {
            let mut parts = vec![Partial {
                edges: Vec::new(),
                conditions: step.conditions.clone(),
                fault: None,
                valuations,
            }];
            for ((higher, _), _) in steps.iter().zip(&priorities).filter(|&(_, other)| other > priority) {
                parts = parts.into_iter().flat_map(|part| part.failing(&higher.conditions)).collect();
            }
            let restricted =
                |part: Partial<V>| (Step { conditions: part.conditions, ..step.clone() }, part.valuations);
            kept.extend(parts.into_iter().map(restricted));
        }
        kept
    }

    /// The parts of `zone` from which no step can be taken, now or after a delay; or, unless `stuck`, the
    /// other parts. An illegal step counts as one that can be taken, so it never passes for a deadlock.
    pub fn deadlock(&mut self, state: &[u64], zone: AnyZone, stuck: bool) -> Result<Vec<AnyZone>, Stop> {
        let stay = self.stay(state);
        let steps = self.steps(state, &stay.future(zone.clone()))?;
        let pasts = steps.iter().map(|(_, enabled)| stay.past(enabled));
        Ok(if stuck {
            pasts.fold(vec![zone], |rest, past| AnyZone::subtract(rest, &past))
        } else {
            pasts.filter_map(|past| zone.clone().and(&past)).collect()
        })
    }
}
